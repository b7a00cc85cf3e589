"""What the package computes, against defining sums: so each argument reaches C in its place, and each result
has the right shape and space."""

import itertools
import unittest

import numpy as np
import so3dfs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation
from so3dfs import Group, Space
from support import (
    basis,
    defining_sum,
    some_angles,
    some_numbers,
    some_rotations,
    some_series,
    unitary,
    whole,
)

D2, D3 = Group("dihedral", 2), Group("dihedral", 3, azimuth=0.4)
SPACES = (
    Space(3),
    Space(4, real=True, left=D2, right=D3),
    Space(4, real=True, packed=True, right=Group("octahedral")),
    Space(3, inversion=True, packed=True, left=D3, right=D3),
    Space(4, left_orders=3, right_orders=1),
    Space(3, real=True, inversion=True, left_orders=2, right_orders=2),
)
ANGLES = some_angles(2, 5)
NODES = Rotation.from_euler("ZYZ", ANGLES.reshape(-1, 3))


def assert_close(actual, expected, tolerance=1e-6):
    assert np.shape(actual) == np.shape(expected), (np.shape(actual), np.shape(expected))
    assert_allclose(actual, expected, rtol=0, atol=tolerance)


def sum_at(series, rotations):
    return defining_sum(series, rotations.as_euler("ZYZ"))


class Transforms(unittest.TestCase):
    def test_stacks_of_series_at_arrays_of_rotations(self):
        for space in SPACES:
            f = some_series(space, 3, 1)
            expected = defining_sum(f, ANGLES)
            for values in (
                so3dfs.evaluate(*f, ANGLES),
                f(ANGLES),
                so3dfs.NSOFT(space, ANGLES).forward(f.fhat),
            ):
                assert_close(values, expected)
                self.assertEqual(values.dtype, np.float64 if space.real else np.complex128)

    def test_stacks_of_adjoints(self):
        for space in SPACES:
            values = some_numbers(3, 2, 5, real=space.real)
            sums = np.tensordot(values, basis(space.bandwidth, ANGLES).conj(), 2)
            expected = so3dfs.convert_coefficients(Space(space.bandwidth), sums, space).fhat
            assert_close(so3dfs.evaluate_adjoint(space, values, ANGLES), expected)
            assert_close(so3dfs.NSOFT(space, ANGLES).adjoint(values.reshape(3, 10)), expected)

    def test_every_format_gives_the_same_values(self):
        f, quaternions = some_series(Space(3)), NODES.as_quat()
        for format, numbers in {
            "zyz": NODES.as_euler("ZYZ"),
            "bunge": NODES.as_euler("ZXZ"),
            "wxyz": quaternions[:, [3, 0, 1, 2]],
            "xyzw": quaternions,
            "matrix": NODES.as_matrix(),
        }.items():
            assert_close(f(numbers.reshape(2, 5, *numbers.shape[1:]), format=format), defining_sum(f, ANGLES))
            assert_close(so3dfs.convert_rotations(numbers, "matrix", format=format), NODES.as_matrix(), 1e-14)

    def test_keywords_override_options_and_leave_them_as_they_were(self):
        f, angles, options = some_series(Space(8)), some_angles(2000), so3dfs.Options(1e-2, oversampling=2)
        exact = defining_sum(f, angles)
        self.assertGreater(np.abs(f(angles, options) - exact).max(), 1e-4)
        assert_close(f(angles, options, tolerance=1e-12, window="kaiser-bessel"), exact, 1e-9)
        self.assertEqual(options, so3dfs.Options(1e-2, oversampling=2))

    def test_grids(self):
        rules = ("clenshaw-curtis", "gauss-legendre", "kostelec-rockmore", "mcewen-wiaux")
        counts = [len(so3dfs.Grid(Space(3), rule)) for rule in rules]
        self.assertEqual(counts, [7 * 64, 4 * 64, 8 * 64, 4 * 49])
        for space, rule in itertools.product(SPACES, rules):
            f, grid = some_series(space, 2), so3dfs.Grid(space, rule)
            values = grid.synthesize(f.fhat)
            assert_close(values, defining_sum(f, grid.angles), 1e-11)
            assert_close(grid.analyze(values), f.fhat, 1e-12)
            assert_close(values @ grid.weights, whole(f)[:, 0], 1e-12)

    def test_the_cube_is_the_fourier_series(self):
        f, plan, cube = some_series(Space(3), 2), so3dfs.Wigner(Space(3)), some_numbers(7, 7, 7)
        waves = np.exp(1j * np.outer(ANGLES[0, 0], np.arange(-3, 4)))
        ghat = plan.forward(f.fhat)
        assert_close(np.einsum("skjl,k,j,l->s", ghat, *waves), defining_sum(f, ANGLES[0, 0]), 1e-12)
        assert_close(np.vdot(plan.adjoint(cube), f.fhat[0]), np.vdot(cube, ghat[0]), 1e-11)

    def test_wigner_functions(self):
        assert_close(so3dfs.wigner_unitary(3, ANGLES), unitary(3, ANGLES), 1e-13)
        assert_close(so3dfs.wigner_d(3, ANGLES[..., 1]), unitary(3, ANGLES * [0, 1, 0]), 1e-13)

    def test_a_fit_finds_the_function_and_ignores_a_sample_without_weight(self):
        angles = some_angles(20, 30)
        for space in SPACES:
            f, weights = some_series(space), np.ones((20, 30))
            values = f(angles)
            values[3, 4], weights[3, 4] = 1000, 0
            assert_close(so3dfs.fit(space, values, angles, weights, convergence=1e-9).fhat, f.fhat, 1e-5)

    def test_a_fit_takes_its_penalty(self):
        """On a grid with its weights, the penalty only scales each degree."""
        f, grid = some_series(Space(1)), so3dfs.Grid(Space(1))
        penalty = {"regularization": 0.5, "sobolev_order": 2}
        result = so3dfs.fit(Space(1), grid.synthesize(f.fhat), grid.rotations, grid.weights, **penalty)
        assert_close(result.fhat, f.fhat / (1 + 0.5 * np.array([1] + [9] * 9)), 1e-5)


class Interpolators(unittest.TestCase):
    def test_values_and_gradients(self):
        for space in SPACES:
            f = some_series(space)
            interpolator = so3dfs.Interpolator(*f, tolerance=1e-10)
            values, gradients = interpolator.with_gradient(ANGLES)
            assert_close(interpolator(ANGLES), defining_sum(f, ANGLES))
            assert_close(values, defining_sum(f, ANGLES))
            assert_close(gradients.reshape(10, 3).T, differences(f))

    def test_a_call_in_several_parts(self):
        angles = some_angles(3, 2**18 + 1)
        cosine = so3dfs.Interpolator(Space(1, real=True), np.eye(10)[5] / np.sqrt(3), tolerance=1e-3)
        values, gradients = cosine.with_gradient(angles)
        assert_close(values, np.cos(angles[..., 1]), 1e-2)
        assert_close(np.linalg.norm(gradients, axis=-1), abs(np.sin(angles[..., 1])), 1e-2)


def differences(f):
    steps = Rotation.from_rotvec(1e-5 * np.eye(3))
    return np.array([(sum_at(f, NODES * step) - sum_at(f, NODES * step.inv())) / 2e-5 for step in steps])


class Operations(unittest.TestCase):
    """A default space with a symmetry or a limit too many would change the values."""

    def test_gradient(self):
        for f in map(some_series, SPACES):
            assert_close(so3dfs.gradient(*f)(NODES), differences(f))

    def test_rotate(self):
        (a, b), one = some_rotations(2), Rotation.identity()
        for f, left, right in itertools.product(map(some_series, SPACES), (None, a), (None, b)):
            moved = (one if left is None else left) * NODES * (one if right is None else right)
            assert_close(so3dfs.rotate(*f, left, right)(moved), sum_at(f, NODES))

    def test_invert(self):
        for f in map(some_series, SPACES):
            assert_close(so3dfs.invert(*f)(NODES.inv()), sum_at(f, NODES))

    def test_filter(self):
        for f in map(some_series, SPACES):
            n = np.arange(f.space.bandwidth + 1)
            assert_close(
                whole(so3dfs.filter(*f, n - 0.5)), whole(f) * np.repeat(n - 0.5, (2 * n + 1) ** 2), 1e-13
            )

    def test_multiply(self):
        for f, g in itertools.product(map(some_series, SPACES), repeat=2):
            assert_close(so3dfs.multiply(*f, *g)(NODES, tolerance=1e-12), sum_at(f, NODES) * sum_at(g, NODES))

    def test_convolve(self):
        grid = so3dfs.Grid(Space(4))
        for f, g in itertools.product(map(some_series, SPACES), repeat=2):
            mean = grid.weights @ (f(grid.angles) * g(grid.rotations.inv() * NODES[0]))
            assert_close(so3dfs.convolve(*f, *g)(NODES[0]), mean)

    def test_the_groups_that_stay_are_kept(self):
        f = some_series(SPACES[1])
        self.assertEqual(so3dfs.gradient(*f).space, Space(4, real=True, left=D2))
        self.assertEqual(so3dfs.rotate(*f, left=NODES[0]).space, Space(4, real=True, right=D3))
        self.assertEqual(so3dfs.convolve(*f, *f).space, f.space)
        self.assertEqual(so3dfs.multiply(*f, *f).space, f.space.replace(bandwidth=8))
        self.assertEqual(so3dfs.multiply(*f, *f, Space(2)).space, Space(2))

    def test_packing_keeps_the_function_and_symmetrize_its_input(self):
        noise = some_numbers(2, 165)
        before = noise.copy()
        packed, projected = so3dfs.pack(SPACES[1], noise), so3dfs.symmetrize(SPACES[1], noise)
        assert_array_equal(noise, before)
        assert_close(so3dfs.unpack(SPACES[1], packed), projected, 1e-14)
        assert_close(so3dfs.texture_index(SPACES[1], noise), np.sum(packed**2, axis=-1), 1e-12)

    def test_shells_sum_their_correlations(self):
        a, b, weights = some_numbers(2, 3, 16), some_numbers(3, 16, seed=2), [1, -2, 3]
        each = so3dfs.sphere_correlation(Space(3), a, b)
        assert_close(each[1, 2, 1:10], np.outer(a[1, 2, 1:4].conj(), b[2, 1:4]).ravel() / np.sqrt(3), 1e-14)
        assert_close(so3dfs.shell_correlation(Space(3), a, b, weights), weights @ each, 1e-13)


class Densities(unittest.TestCase):
    def test_a_halfwidth_picks_its_bandwidth_and_a_low_one_warns(self):
        with self.assertWarnsRegex(so3dfs.TruncationWarning, "bandwidth 26") as caught:
            cut = so3dfs.estimate_density(NODES[0], np.radians(5), bandwidth=26)
        self.assertEqual(caught.filename, __file__)
        with self.assertWarns(so3dfs.TruncationWarning):
            assert_close(so3dfs.density(cut.space, NODES[0], np.radians(5)), cut.fhat)
        odf, turn = (
            so3dfs.estimate_density(NODES[0], np.radians(5)),
            Rotation.from_euler("x", 5, degrees=True),
        )
        assert_close(odf(NODES[0] * turn) / odf(NODES[0]), 0.5, 0.01)
        self.assertLess(cut(NODES[0]), 0.8 * odf(NODES[0]))

    def test_a_very_wide_kernel_gets_a_small_bandwidth(self):
        """Cross-validation gives such halfwidths for orientations with next to no texture."""
        for halfwidth in (1.6, 2.0, 2.5, 3.0, 3.13, np.pi):
            odf = so3dfs.estimate_density(Rotation.identity(), halfwidth)
            self.assertLess(odf.space.bandwidth, 64)
            self.assertLessEqual(so3dfs.density_truncation(halfwidth, odf.space.bandwidth), 0.01)

    def test_the_half_turns_of_quartz_lie_along_a(self):
        for name, x_axis, degrees in (
            ("321", "a", 0),
            ("321", "a*", -30),
            ("312", "a", 90),
            ("312", "a*", 0),
        ):
            odf = so3dfs.estimate_density(NODES[0], np.radians(20), name, x_axis=x_axis)
            axis = Rotation.from_euler("z", degrees, degrees=True).apply([np.pi, 0, 0])
            assert_close(odf(NODES[0] * Rotation.from_rotvec(axis)), odf(NODES[0]), 1e-5)
        self.assertEqual(so3dfs.laue_group("m-3m", x_axis="a*"), so3dfs.laue_group("m-3m"))

    def test_weights_and_the_specimen_group(self):
        odf = so3dfs.estimate_density(NODES[:2], np.radians(10), "1", "112", weights=[1, 3])
        heights = odf(Rotation.from_euler("z", np.pi) * NODES[:2])
        assert_close(heights[1] / heights[0], 3, 0.01)

    def test_pole_figures_peak_where_the_rotation_takes_a_direction(self):
        odf, crystal = so3dfs.estimate_density(NODES[0], np.radians(15)), np.array([1, 2, 2]) / 3
        specimen = NODES[0].apply(crystal)
        direct = so3dfs.pole_figure(*odf, crystal, [[specimen, -specimen]])
        assert_close(so3dfs.inverse_pole_figure(*odf, specimen, [[crystal, -crystal]]), direct, 1e-4)
        kappa = np.log(0.5) / (2 * np.log(np.cos(np.radians(7.5))))
        assert_close(direct, [[kappa + 1, 0]], 0.05)

    def test_a_seed_repeats_the_draws_and_no_seed_does_not(self):
        odf = so3dfs.estimate_density(NODES[0], np.radians(30))
        first, again, fresh, other = (
            so3dfs.random_rotations(*odf, 5, s).as_quat() for s in (7, 7, None, None)
        )
        assert_array_equal(first, again)
        self.assertFalse(np.allclose(fresh, other))


class Textures(unittest.TestCase):
    CRYSTAL, KAPPA = np.array([1, 2, 2]) / 3, 10  # a kernel of this kappa has the bandwidth 10
    HALFWIDTH = 2 * np.arccos(0.5 ** (0.5 / KAPPA))

    def test_volumes_are_the_integrals_of_the_kernel(self):
        space, specimen, angles = (
            Space(10, real=True),
            NODES[0].apply(self.CRYSTAL),
            np.linspace(0, np.pi, 1001),
        )
        peak = so3dfs.density(space, NODES[0], self.HALFWIDTH)
        mass = cumulative_trapezoid(
            np.cos(angles / 2) ** (2 * self.KAPPA) * np.sin(angles / 2) ** 2, initial=0
        )
        volumes = so3dfs.volume(space, [peak, 2 * peak], NODES[0], angles[200])
        assert_close(volumes, np.array([1, 2]) * mass[200] / mass[-1], 1e-4)
        fibre = so3dfs.fibre_density(space, self.CRYSTAL, specimen, self.HALFWIDTH)
        for fhat in (peak, fibre):
            volume = so3dfs.fibre_volume(space, fhat, self.CRYSTAL, specimen, 0.6)
            assert_close(volume, 1 - np.cos(0.3) ** (2 * self.KAPPA + 2))

    def test_the_mean_tensor_of_a_list_of_orientations(self):
        tensor, r = some_numbers(3, 3, 3, real=True), NODES.as_matrix()
        weights = some_numbers(2, 10, real=True)
        fhat = so3dfs.evaluate_adjoint(Space(3, real=True), weights, NODES)
        expected = np.einsum("sm,mia,mjb,mkc,abc->sijk", weights, r, r, r, tensor)
        assert_close(so3dfs.mean_tensor(Space(3, real=True), fhat, tensor), expected)

    def test_cross_validation_ignores_rotations_without_weight(self):
        grains = Rotation.from_rotvec(some_numbers(200, 3, real=True) / 2)
        padded, weights = Rotation.concatenate([grains, Rotation.identity(50)]), np.arange(250) < 200
        assert_close(
            so3dfs.density_halfwidth(Space(24), padded, weights),
            so3dfs.density_halfwidth(Space(24), grains),
            1e-4,
        )

    def test_a_reconstruction_takes_shares_and_weights_and_tells_the_scales(self):
        space = Space(16, real=True, right=so3dfs.laue_group("m-3m"))
        fhat = so3dfs.density(space, NODES[0], np.radians(25)) / 2
        fhat[0] += 0.5
        directions, poles = some_numbers(20, 30, 3, real=True), [[1, 1, 1], [1, 0, 0], [1, 1, 0]]
        first, second, third = (so3dfs.pole_figure(space, fhat, pole, directions) for pole in poles)
        weights = np.ones((20, 30))
        first[0], weights[0] = 50, 0
        figures = [
            so3dfs.MeasuredFigure(poles[0], directions, 10 * first, weights=weights),
            so3dfs.MeasuredFigure(poles[1:], directions, 30 * second + 10 * third, shares=[3, 1]),
        ]
        result = so3dfs.reconstruct_density(space, iter(figures), np.radians(15))
        assert_allclose(result.scales, [10, 40], rtol=0.01)
        assert_close(so3dfs.pole_figure(space, result.fhat, poles[1], directions), second, 0.05)
        self.assertGreater(result.uniform_share, 0.4)
        plain = so3dfs.reconstruct_density(
            space, figures, np.radians(15), max_iterations=2, ghost_correction=False
        )
        self.assertEqual((plain.iterations, plain.uniform_share), (2, 0))
