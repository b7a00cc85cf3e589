"""Arguments that a binding easily gets wrong. Each gives the right result, or an exception with the cause."""

import copy
import ctypes.util
import gc
import os
import pickle
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

import numpy as np
import so3dfs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from so3dfs import Group, Space
from support import PACKAGE, defining_sum, in_a_new_folder, some_angles, some_rotations, some_series

F = some_series(Space(3, real=True))
ANGLES = some_angles(6)


class Numbers(unittest.TestCase):
    def test_an_array_without_axes_is_its_number(self):
        assert_array_equal(so3dfs.maxima(*F, np.array(2))[1], so3dfs.maxima(*F, 2)[1])
        space = Space(np.array(12), np.True_)
        assert_array_equal(so3dfs.density(space, ANGLES, np.array(0.5)), so3dfs.density(space, ANGLES, 0.5))
        assert_array_equal(F(ANGLES, tolerance=np.array(1e-3)), F(ANGLES, tolerance=1e-3))

    def test_places_do_not_overflow(self):
        for kind in (np.int16, np.int32, np.uint32, np.uint64):
            n = np.array([2048], kind)
            self.assertEqual(so3dfs.index(n, n, n).tolist(), [2049 * 4097 * 4099 // 3 - 1])
            self.assertEqual(
                so3dfs.space_index(Space(2048), n[0], n[0], n[0]), so3dfs.index(n[0], n[0], n[0])
            )
            self.assertEqual(so3dfs.cube_index(n[0], n, n, n).tolist(), [4097**3 - 1])

    def test_a_packed_space_is_right(self):
        space = Space(8, True, False, True)
        f = some_series(space.replace(packed=False))
        assert_allclose(so3dfs.evaluate(space, so3dfs.pack(*f), ANGLES), defining_sum(f, ANGLES), atol=1e-6)
        with self.assertRaisesRegex(TypeError, "fhat must hold real"):
            so3dfs.evaluate(space, f.fhat, ANGLES)


class Rotations(unittest.TestCase):
    def test_a_matrix_is_not_taken_for_three_rotations(self):
        matrices = some_rotations(4).as_matrix()
        for given in (matrices[0], matrices[0].round(2).tolist(), np.eye(3, dtype=int), matrices):
            with self.assertRaisesRegex(ValueError, "format='matrix' or format='zyz'.*from_matrix"):
                so3dfs.evaluate(*F, given)
        assert_allclose(F(matrices[0], format="zyz"), defining_sum(F, matrices[0]), atol=1e-6)
        assert_allclose(F(matrices[0], format="matrix"), F(Rotation.from_matrix(matrices[0])), atol=1e-6)
        assert_allclose(
            F([[1, 0, 0], [0, 1, 0], [0, 1, 1]]), defining_sum(F, [[1, 0, 0], [0, 1, 0], [0, 1, 1]])
        )

    def test_a_rotation_of_two_axes_can_keep_them(self):
        angles = some_angles(2, 5)
        try:
            rotations = Rotation.from_euler("ZYZ", angles)
        except ValueError:
            self.skipTest("this SciPy has no such rotations")
        expected = defining_sum(F, angles)
        assert_allclose(so3dfs.evaluate(*F, rotations), expected.ravel(), atol=1e-6)
        for values in (
            so3dfs.evaluate(*F, rotations, keep_shape=True),
            F(rotations),
            so3dfs.Interpolator(*F)(rotations),
        ):
            assert_allclose(values, expected, atol=1e-6)

    def test_none_at_all(self):
        for shape in ((0,), (2, 0), (0, 3)):
            self.assertEqual(F(np.zeros((*shape, 3))).shape, shape)
            self.assertEqual(so3dfs.Interpolator(*F)(np.zeros((*shape, 3))).shape, shape)
            assert_array_equal(
                so3dfs.evaluate_adjoint(F.space, np.zeros(shape), np.zeros((*shape, 3))), 0 * F.fhat
            )
        self.assertEqual(so3dfs.evaluate(F.space, np.zeros((0, 84)), ANGLES).shape, (0, 6))


class Arrays(unittest.TestCase):
    def test_any_storage_gives_the_same_values(self):
        def read_only(array):
            return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)

        def unaligned(array):
            return np.frombuffer(bytearray(b"0" + array.tobytes()), array.dtype, offset=1).reshape(
                array.shape
            )

        for change in (
            read_only,
            unaligned,
            np.asfortranarray,
            np.ndarray.tolist,
            np.ma.masked_invalid,
            lambda array: array.astype(array.dtype.newbyteorder()),
            lambda array: array.astype(object),
            lambda array: array[::-1].copy()[::-1],
        ):
            assert_array_equal(so3dfs.evaluate(F.space, change(F.fhat), change(ANGLES)), F(ANGLES))

    def test_nan_in_coefficients_gives_nan_and_leaves_the_plan_clean(self):
        plan = so3dfs.NSOFT(F.space, ANGLES)
        self.assertTrue(np.isnan(plan.forward(F.fhat * np.nan)).all())
        assert_allclose(plan.forward(F.fhat), defining_sum(F, ANGLES), atol=1e-6)


class Plans(unittest.TestCase):
    def test_a_plan_outlives_its_arguments_and_changes_to_them(self):
        space, angles, options = F.space.replace(), ANGLES.copy(), so3dfs.Options()
        plan = so3dfs.NSOFT(space, angles, options)
        space.bandwidth = plan.space.bandwidth = 100
        angles[:], options.threads = np.nan, -1
        del space, angles, options
        gc.collect()
        assert_allclose(plan.forward(F.fhat), defining_sum(F, ANGLES), atol=1e-6)

    def test_refused_nodes_leave_the_old_ones(self):
        plan = so3dfs.NSOFT(F.space, ANGLES)
        with self.assertRaisesRegex(so3dfs.Error, "NaN"):
            plan.set_nodes([0, np.inf, 0])
        assert_allclose(plan.forward(F.fhat), defining_sum(F, ANGLES), atol=1e-6)


class Refusals(unittest.TestCase):
    def test_each_names_its_cause(self):
        for kind, message, call in (
            (TypeError, "real must be True or False", lambda: Space(8, Group("octahedral"))),
            (TypeError, "right must be a Group", lambda: Space(8, right="m-3m")),
            (TypeError, "bandwidth must be an integer", lambda: Space(8.5)),
            (TypeError, "must be a Space", lambda: so3dfs.evaluate(3, F.fhat, ANGLES)),
            (TypeError, "must be Options", lambda: so3dfs.evaluate(*F, ANGLES, 1e-3)),
            (TypeError, "tolerence", lambda: F(ANGLES, tolerence=1e-3)),
            (TypeError, "_progress", lambda: F(ANGLES, _progress=1)),
            (TypeError, "progress must be a function", lambda: F(ANGLES, progress=True)),
            (TypeError, "rotations must hold real", lambda: F(None)),
            (TypeError, "halfwidth must hold real", lambda: so3dfs.density_bandwidth(np.complex128(1j))),
            (TypeError, "needs none", lambda: F(Rotation.identity(), format="bunge")),
            (TypeError, "Rotation.concatenate", lambda: F([Rotation.identity(), Rotation.identity()])),
            (TypeError, "no arithmetic", lambda: F + F),
            (TypeError, "no arithmetic", lambda: 2 * F),
            (TypeError, "no arithmetic", lambda: F * 2),
            (ValueError, "for quaternions", lambda: F(some_rotations(2).as_quat())),
            (TypeError, "cannot be copied", lambda: copy.copy(so3dfs.Grid(F.space))),
            (ValueError, "masked", lambda: F(np.ma.masked_greater(ANGLES, 1))),
            (ValueError, "'kaiser-bessel'", lambda: F(ANGLES, window="kaiser")),
            (ValueError, "null character", lambda: so3dfs.laue_group("4\0mm")),
            (ValueError, "x_axis", lambda: so3dfs.laue_group("321", x_axis="b")),
            (ValueError, "x_axis", lambda: so3dfs.estimate_density(ANGLES, 1, Group(), x_axis="a*")),
            (ValueError, "most must not be negative", lambda: so3dfs.maxima(*F, -1)),
            (ValueError, "fhat", lambda: so3dfs.maxima(F.space, [F.fhat, F.fhat])),
            (ValueError, "one rotation", lambda: so3dfs.rotate(*F, ANGLES)),
            (ValueError, "weights", lambda: so3dfs.density(Space(9), some_angles(2, 3), 1, np.ones((3, 2)))),
            (OverflowError, "seed", lambda: so3dfs.random_rotations(*F, 1, 2**64)),
            (OverflowError, "count", lambda: so3dfs.NSOFT.memory(F.space, 2**64 + 1)),
            (IndexError, "order", lambda: so3dfs.space_index(Space(3, right_orders=1), 2, 0, 1)),
            (IndexError, "degree", lambda: so3dfs.space_index(Space(3), -1, 0, 0)),
            (so3dfs.Error, "halfwidth", lambda: so3dfs.estimate_density(ANGLES, 10)),
            (so3dfs.Error, "bandwidth", lambda: so3dfs.wigner_d(10**6, 0)),
            (so3dfs.Error, "fold", lambda: so3dfs.group_order(Group("cyclic", -1))),
            (
                so3dfs.Error,
                "inversion",
                lambda: so3dfs.coefficient_count(Space(2, inversion=True, left_orders=1)),
            ),
        ):
            with self.subTest(message), self.assertRaisesRegex(kind, message):
                call()

    def test_an_error_reaches_another_process_whole(self):
        with self.assertRaises(so3dfs.NotConvergedError) as caught:
            so3dfs.fit(F.space, ANGLES[:, 0], ANGLES, max_iterations=1)
        error = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((error.status, error.fit.iterations), ("NOT_CONVERGED", 1))

    def test_a_missing_library_is_named_at_its_first_use(self):
        code = "import so3dfs; space = so3dfs.Space(1); print('imported'); so3dfs.coefficient_count(space)"
        environment = os.environ | {"SO3DFS_LIBRARY": os.path.abspath("no-such-library")}
        run = subprocess.run(
            [sys.executable, "-B", "-c", code], env=environment, capture_output=True, text=True
        )
        self.assertEqual(run.stdout, "imported\n")
        self.assertRegex(run.stderr, "OSError: .*no-such-library.*make shared")


FORK_AFTER_OPENMP = """
import ctypes, os, signal, sys, numpy as np, so3dfs
ctypes.CDLL(sys.argv[1]).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)  # as another package would
if os.fork() == 0:
    signal.alarm(30)
    ones = so3dfs.evaluate(so3dfs.Space(16), np.eye(1, 6545), np.ones((10**5, 3)), threads=2)
    print(ones.real.round().sum())
else:
    os.wait()
"""


class Loading(unittest.TestCase):
    def test_a_child_may_make_the_first_call(self):
        openmp = ctypes.util.find_library("gomp")
        if openmp is None:
            self.skipTest("there is no GNU OpenMP")
        run = subprocess.run(
            [sys.executable, "-B", "-c", FORK_AFTER_OPENMP, openmp], capture_output=True, text=True
        )
        self.assertEqual(run.stdout, "100000.0\n", run.stderr)

    def test_an_example_beside_the_sources_finds_the_library_of_pip(self):
        library = Path(so3dfs._library._path()).resolve()
        with in_a_new_folder() as folder:
            shutil.copytree(PACKAGE, "clone/examples/python")
            Path("site/so3dfs").mkdir(parents=True)
            shutil.copy(library, "site/so3dfs")
            run = subprocess.run(
                [sys.executable, "-B", "clone/examples/python/example.py"],
                env=os.environ | {"SO3DFS_LIBRARY": "", "PYTHONPATH": str(folder / "site")},
                capture_output=True,
                text=True,
            )
        self.assertIn("texture index", run.stdout, run.stderr)
