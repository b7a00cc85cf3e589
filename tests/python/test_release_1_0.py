"""Programs that were written for the binding of 1.0, on today's package."""

import copy
import os
import pickle
import re
import subprocess
import sys
import unittest

import numpy as np
import so3dfs
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support import TOP, some_rotations

RELEASE = TOP / "tests" / "release" / "1.0"


def degree_one(k, l):
    fhat = np.zeros(10, complex)
    fhat[so3dfs.index(1, k, l)] = 1
    return fhat


class Binding(unittest.TestCase):
    def test_a_basis_function_is_an_entry_of_scipys_matrix_also_at_the_poles(self):
        poles = Rotation.from_euler("ZYZ", [[1, 0, 2], [1, np.pi, 2], [1, 1e-9, 2]])
        rotations = Rotation.concatenate([poles, some_rotations(3000)])
        matrices = rotations.as_matrix()
        expected = -np.sqrt(1.5) * (matrices[:, 0, 2] - 1j * matrices[:, 1, 2])
        for window in (so3dfs.GAUSSIAN, so3dfs.KAISER_BESSEL):
            options = so3dfs.Options(tolerance=1e-12, window=window, threads=1)
            values = so3dfs.evaluate(so3dfs.Space(1), degree_one(1, 0), rotations, options)
            assert_allclose(values, expected, rtol=0, atol=1e-11)

    def test_the_adjoint_sums_the_conjugates_of_strided_input(self):
        angles = np.asfortranarray(some_rotations(50).as_euler("ZYZ"))
        values = (np.arange(100) * (1 + 2j))[::2]
        expected = np.sum(values * -np.sqrt(1.5) * np.sin(angles[:, 1]) * np.exp(1j * angles[:, 0]))
        fhat = so3dfs.evaluate_adjoint(so3dfs.Space(1), values, angles)
        assert_allclose(fhat[so3dfs.index(1, 1, 0)], expected, rtol=1e-7)

    def test_a_density_peaks_at_its_heaviest_rotation_and_keeps_both_groups(self):
        space = so3dfs.Space(40, real=True, left=so3dfs.laue_group("112"), right=so3dfs.laue_group("m-3m"))
        rotations = Rotation.from_euler("ZXZ", [[20, 30, 25], [110, 40, 50]], degrees=True)
        fhat = so3dfs.density(space, rotations, np.radians(6), weights=[1, 3])
        peaks, heights = so3dfs.maxima(space, fhat, 2)
        turned = Rotation.from_euler("z", np.pi) * rotations[1] * Rotation.create_group("O")
        assert_allclose(so3dfs.evaluate(space, fhat, turned), heights[0], rtol=1e-4)
        assert_allclose(so3dfs.evaluate(space, fhat, peaks), heights, rtol=1e-6)
        assert_allclose(heights[0] / heights[1], 3, rtol=0.02)

    def test_bad_input_raises_its_cause(self):
        space, fhat, origin = so3dfs.Space(1, real=True), degree_one(0, 0), [0, 0, 0]
        for kind, message, call in (
            (so3dfs.Error, "NaN", lambda: so3dfs.evaluate(space, fhat, [0, np.nan, 0])),
            (so3dfs.Error, "bandwidth", lambda: so3dfs.evaluate(so3dfs.Space(-1), fhat, origin)),
            (so3dfs.Error, "tolerance", lambda: so3dfs.evaluate(space, fhat, origin, so3dfs.Options(2))),
            (
                so3dfs.Error,
                "threads?",
                lambda: so3dfs.evaluate(space, fhat, origin, so3dfs.Options(threads=-1)),
            ),
            (so3dfs.Error, "point group", lambda: so3dfs.laue_group("433")),
            (ValueError, "fhat", lambda: so3dfs.evaluate(space, fhat[:9], origin)),
            (ValueError, "Euler", lambda: so3dfs.evaluate(space, fhat, np.zeros((3, 4)))),
            (ValueError, "weights", lambda: so3dfs.density(space, origin, 1, weights=[1, 2])),
            (TypeError, "real", lambda: so3dfs.evaluate_adjoint(space, [1j], origin)),
            (TypeError, "rigth", lambda: so3dfs.Space(1, rigth=so3dfs.Group())),
            (OverflowError, "bandwidth", lambda: so3dfs.Space(2**32 + 1)),
        ):
            with self.subTest(message), self.assertRaisesRegex(kind, message):
                call()

    def test_structs_can_be_changed_copied_and_pickled(self):
        space, options = (
            so3dfs.Space(3, True, False, False, so3dfs.Group(1, 2)),
            so3dfs.Options(1e-3, 1, 0, 2),
        )
        space.bandwidth, space.right = 5, so3dfs.laue_group("32")
        space.right.azimuth = 0.5
        self.assertEqual(so3dfs.coefficient_count(space), 286)
        for clone in (copy.copy, copy.deepcopy, lambda struct: pickle.loads(pickle.dumps(struct))):
            self.assertEqual((clone(space).left.fold, clone(space).right.azimuth), (2, 0.5))
            self.assertEqual((clone(options).window, clone(options).threads), (so3dfs.KAISER_BESSEL, 2))

    def test_one_rotation_gives_an_array_of_one_value(self):
        for rotation in (Rotation.identity(), [0, 0, 0]):
            assert_allclose(so3dfs.evaluate(so3dfs.Space(0), 2, rotation), [2])
            self.assertEqual(so3dfs.evaluate(so3dfs.Space(0), 2, rotation).shape, (1,))
            assert_allclose(so3dfs.evaluate_adjoint(so3dfs.Space(0), 2, rotation), [2])


class Programs(unittest.TestCase):
    """The release's own programs, run so that they find today's package and not the one beside them."""

    def test_its_example_prints_what_it_did(self):
        """The slack allows for another random sample, as NumPy may change its generator."""
        code = (RELEASE / "examples" / "python" / "example.py").read_text()
        printed = subprocess.check_output([sys.executable, "-B", "-W", "error", "-c", code], text=True)
        now, then = (
            [float(number) for number in re.findall(r"\d+\.\d+", text)]
            for text in (printed, (RELEASE / "printed" / "example.txt").read_text())
        )
        assert_allclose(now, then, rtol=0, atol=0.3)

    def test_its_tests_of_calls_pass(self):
        """They open the array that its odf stored, and compute it again."""
        environment = os.environ | {
            "RELEASE_STORED": str(RELEASE),
            "RELEASE_BUILT": "",
            "STRUCT_LAYOUTS": "true",
        }
        command = [sys.executable, "-B", "-m", "unittest", "-k", "odf_stored", "test_binding"]
        run = subprocess.run(command, cwd=RELEASE.parent, env=environment, capture_output=True, text=True)
        self.assertRegex(run.stderr, r"Ran 2 tests.*\s+OK")
