"""What odf answers about a texture, against closed forms, plain sums over the rows, and random draws.

The kernel is a multiple of cos(angle / 2) ** (2 KAPPA). With a whole KAPPA, its series ends at that degree.
"""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation
from scipy.special import beta, betainc

ODF = os.environ["ODF"]
SVG = "{http://www.w3.org/2000/svg}"

KAPPA = 16
KERNEL = ["--halfwidth", str(np.degrees(2 * np.arccos(0.5 ** (0.5 / KAPPA)))), "--bandwidth", str(KAPPA)]
ANGLES = np.array([[200, 50, 60], [35, 110, 300], [310, 20, 145]])
WEIGHTS = np.array([0.6, 0.3, 0.1])
GROUPS = {"1": "C1", "3": "C3", "222": "D2", "422": "D4", "622": "D6", "23": "T", "432": "O"}
X, Y, Z = np.eye(3)


def bunge(degrees):
    return Rotation.from_euler("ZXZ", degrees, degrees=True)


ROWS = bunge(ANGLES)


def group(name):
    return Rotation.create_group(GROUPS[name])


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def along(polar, azimuth):
    theta, phi = np.radians(polar), np.radians(azimuth)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def table(angles, weights):
    return "\n".join(" ".join(map(str, row)) for row in np.column_stack([angles, weights]))


def edges(lengths, degrees, axes):
    """The rows a, b and c, as a triangular factor of the metric: a along x, or else c along z."""
    a, b, c = np.cos(np.radians(degrees))
    metric = np.outer(lengths, lengths) * [[1, c, b], [c, 1, a], [b, a, 1]]
    return np.linalg.cholesky(metric) if axes == "a" else np.linalg.cholesky(metric[::-1, ::-1])[::-1, ::-1]


def figure(crystal, specimen, name="1", rows=ROWS, weights=WEIGHTS):
    """The pole figure's closed form. Either argument may be a list of unit vectors."""
    value = 0
    for row, weight in zip(rows, weights, strict=True):
        for turn in group(name):
            cosine = np.sum((row * turn).apply(crystal) * specimen, -1)
            value += weight * (KAPPA + 1) * (((1 + cosine) / 2) ** KAPPA + ((1 - cosine) / 2) ** KAPPA) / 2
    return value / len(group(name))


def draws(count, seed):
    """From the density of the rows, without any group. sin(angle / 2) ** 2 has a beta distribution."""
    rng = np.random.default_rng(seed)
    angles = 2 * np.arcsin(np.sqrt(rng.beta(1.5, KAPPA + 0.5, (count, 1))))
    spread = Rotation.from_rotvec(angles * unit(rng.normal(size=(count, 3))))
    return ROWS[rng.choice(len(ROWS), count, p=WEIGHTS)] * spread


def least_degrees(rotations, images):
    return np.degrees(2 * np.arccos(np.abs(rotations.as_quat() @ images.as_quat().T).max(1).clip(0, 1)))


def degree_weights(halfwidth, degrees):
    kappa = np.log(0.5) / (2 * np.log(np.cos(np.radians(halfwidth) / 2)))
    return np.cumprod([1, *((kappa - degrees[:-1]) / (kappa + degrees[:-1] + 2))])


def characters(degrees, angles):
    """sin((n + 1/2) w) / sin(w / 2), as a sum of cosines, with the degree last."""
    return 2 * np.cumsum(np.cos(np.multiply.outer(angles, degrees)), -1) - 1


PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
MANDEL = np.sqrt([1, 1, 1, 2, 2, 2])
BASIS = np.array(
    [np.outer(np.eye(3)[i], np.eye(3)[j]) + np.outer(np.eye(3)[j], np.eye(3)[i]) for i, j in PAIRS]
)
BASIS /= np.linalg.norm(BASIS, axis=(1, 2), keepdims=True)


def elastic_means(stiffness, rotations, weights):
    """In an orthonormal basis of the symmetric matrices, a rotation is an orthogonal matrix of 6 by 6."""
    r = rotations.as_matrix()
    turns = np.einsum("aij,mik,mjl,bkl->mab", BASIS, r, r, BASIS, optimize=True)
    factors = np.outer(MANDEL, MANDEL)

    def mean(matrix):
        return np.einsum("m,mab,bc,mdc->ad", weights / weights.sum(), turns, matrix, turns, optimize=True)

    voigt, reuss = mean(stiffness * factors), np.linalg.inv(mean(np.linalg.inv(stiffness * factors)))
    return {"voigt": voigt / factors, "reuss": reuss / factors, "hill": (voigt + reuss) / 2 / factors}


def quadrature():
    """Rotations and weights that integrate the density of the rows times a tensor of rank 4 exactly."""
    cosines, gauss = np.polynomial.legendre.leggauss(KAPPA // 2 + 3)
    around = np.linspace(0, 2 * np.pi, KAPPA + 5, endpoint=False)
    grid = np.meshgrid(around, np.arccos(cosines), around, indexing="ij")
    nodes = Rotation.from_euler("ZXZ", np.stack(grid, -1).reshape(-1, 3))
    density = (nodes.as_quat() @ ROWS.as_quat().T) ** (2 * KAPPA) @ WEIGHTS
    return nodes, density * np.broadcast_to(gauss[:, None], grid[0].shape).ravel()


def orthotropic(c11, c12, c13, c22, c23, c33, c44, c55, c66):
    matrix = np.diag([0.0, 0, 0, c44, c55, c66])
    matrix[:3, :3] = [[c11, c12, c13], [c12, c22, c23], [c13, c23, c33]]
    return matrix


def listed(numbers):
    return ",".join(map(str, numbers))


class Tool(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)
        self.out = self.directory / "out"

    def ask(self, *options, text=None, kernel=KERNEL):
        data = table(ANGLES, WEIGHTS) if text is None else text
        data = data if isinstance(data, bytes) else data.encode()
        return json.loads(subprocess.check_output([ODF, "-", "--json", *kernel, *options], input=data))

    def columns(self):
        """The directions in the file of --csv, and its figures by name."""
        names, *rows = csv.reader(self.out.read_text().splitlines())
        numbers = np.array(rows, float).T
        return along(*numbers[:2]), dict(zip(names[2:], numbers[2:], strict=True))


class Figures(Tool):
    def test_planes_and_directions_of_a_triclinic_cell(self):
        lengths, degrees = [3, 4, 5.5], [80, 105, 95]
        for axes in ("a", "a*"):
            cell = ["--cell", listed(lengths + degrees), "--axes", axes]
            report = self.ask(*cell, "--pole=1-23", "--pole=[2,11,-1]", "--pole=0.6,0,0.8", "--csv", self.out)
            basis = edges(lengths, degrees, axes)
            poles = unit(np.array([np.linalg.solve(basis, [1, -2, 3]), [2, 11, -1] @ basis, [3, 0, 4]]))
            directions, columns = self.columns()
            self.assertEqual(list(columns), ["{1-23}", "[2 11 -1]", "{0.6000 0.0000 0.8000}"])
            for pole, entry in zip(poles, report["pole_figures"], strict=True):
                assert_allclose(columns[entry["label"]], figure(pole, directions), atol=2e-6)
                assert_allclose(entry["on_axes"], figure(pole, np.eye(3)), atol=1e-7)

    def test_four_indices_in_the_cell_of_each_vendor(self):
        ctf = "Channel Text File\nPhases\t1\n3;3;5\t90;90;120\tOre\t9\t0\nEuler1\tEuler2\tEuler3\n9\t8\t7\n"
        ang = "# Symmetry 62\n# LatticeConstants 3 3 5 90 90 120\n1.234 0.567 2.345\n"
        for text, axes in ((ctf, "a*"), (ang, "a")):
            a, b, c = basis = edges([3, 3, 5], [90, 90, 120], axes)
            plane, direction = self.ask("--pole=2-1-13", "--pole=<11-23>", text=text)["pole_figures"]
            assert_allclose(plane["vector"], unit(np.linalg.solve(basis, [2, -1, 3])), atol=1e-9)
            assert_allclose(direction["vector"], unit(a + b - 2 * (-a - b) + 3 * c), atol=1e-9)

    def test_the_extremes_are_those_of_the_whole_figure(self):
        dense = along(*np.meshgrid(np.arange(0, 90.1, 0.5), np.arange(0, 360, 0.5))).reshape(-1, 3)
        pole, specimen = unit(np.array([[0.3, 0.5, 0.8], [1, -2, 2]]))
        for name, span in {"1": 360, "3": 120, "222": 90, "622": 30, "23": 90, "432": 45}.items():
            report = self.ask(
                "--group", name, "--pole=0.3,0.5,0.8", "--inverse-pole=1,-2,2", "--csv", self.out
            )
            (direct,), (inverse,) = report["pole_figures"], report["inverse_pole_figures"]
            peaks = [along(entry["polar"], entry["azimuth"]) for entry in (direct, inverse)]
            assert_allclose(direct["highest"], figure(pole, peaks[0], name), rtol=1e-7)
            assert_allclose(inverse["highest"], figure(peaks[1], specimen, name), rtol=1e-7)
            self.assertTrue(0 <= inverse["azimuth"] <= span + 1e-3 and inverse["polar"] <= 90)
            directions, columns = self.columns()
            assert_allclose(columns["inverse (1 -2 2)"], figure(directions, specimen, name), atol=2e-6)
            if name in ("1", "222"):
                for entry, values in (
                    (direct, figure(pole, dense, name)),
                    (inverse, figure(dense, specimen, name)),
                ):
                    assert_allclose(
                        [entry["lowest"], entry["highest"]], [values.min(), values.max()], atol=3e-3
                    )

    def test_the_peak_of_an_inverse_figure_is_named(self):
        brass = self.ask("--group=432", "--inverse-pole=ND", text="35.26439 45 0", kernel=[])
        self.assertEqual(brass["inverse_pole_figures"][0]["nearest_plane"], "(101)")


class Fractions(Tool):
    def test_one_kernel_has_closed_forms(self):
        direction = listed(ROWS[0].apply(Z))
        report = self.ask(
            "--component=200,50,60", f"--fibre=0.0,0,1:{direction}", "--radius=25", text="200 50 60"
        )
        (ball,), (tube,) = report["components"], report["fibres"]
        radius = np.radians(25)
        square = np.sin(radius / 2) ** 2
        assert_allclose(ball["density"], betainc(1.5, KAPPA + 0.5, square), atol=1e-7)
        assert_allclose(tube["density"], 1 - (1 - square) ** (KAPPA + 1) + square ** (KAPPA + 1), atol=1e-7)
        assert_allclose([ball["random"], tube["random"]], [(radius - np.sin(radius)) / np.pi, 2 * square])
        self.assertEqual([ball["rows"], tube["rows"]], [1, 1])

    def test_a_fibre_counts_both_signs_without_any_symmetry(self):
        up, down = (self.ask(f"--fibre=0.0,0,{sign}:1,2,2")["fibres"][0] for sign in (1, -1))
        assert_allclose([up["density"], up["rows"]], [down["density"], down["rows"]], atol=1e-7)

    def test_overlapping_images_count_once(self):
        """The same points are the rows of one run, and draws from the density of another."""
        points = draws(200_000, 1)
        weights = np.random.default_rng(2).random(500)
        rows = table(points[:500].as_euler("ZXZ", degrees=True), weights)
        for name, specimen in ("432", "222"), ("622", "1"), ("3", "1"):
            flags = ["--group", name, "--specimen", specimen, "--radius=32"]
            flags += ["--component=10,30,50", "--fibre=0.8,0.1,0.59:Y"]
            centres = Rotation.concatenate([s * bunge([10, 30, 50]) * group(name) for s in group(specimen)])
            poles = group(name).apply(unit(np.array([0.8, 0.1, 0.59])))
            inside = {
                "components": least_degrees(points, centres) <= 32,
                "fibres": np.abs(points.inv().apply(Y) @ poles.T).max(1) >= np.cos(np.radians(32)),
            }
            smooth, counted = self.ask(*flags), self.ask(*flags, text=rows)
            for key, is_inside in inside.items():
                assert_allclose(smooth[key][0]["density"], is_inside.mean(), atol=4e-3)
                assert_allclose(counted[key][0]["rows"], np.average(is_inside[:500], weights=weights))

    def test_named_components_lie_at_their_usual_angles_in_every_variant(self):
        usual = {
            "cube": [0, 0, 0],
            "rotated-cube": [45, 0, 0],
            "goss": [0, 45, 0],
            "rotated-goss": [90, 45, 0],
            "brass": [35, 45, 0],
            "copper": [90, 35, 45],
            "s": [59, 37, 63],
            "taylor": [90, 27, 45],
            "p": [70.5, 45, 0],
            "q": [58, 18, 0],
            "e": [0, 55, 45],
            "f": [90, 55, 45],
        }
        weights = 2.0 ** np.arange(len(usual))
        variants = [(s * bunge(angles)).as_quat() for angles in usual.values() for s in group("222")]
        text = table(variants, np.repeat(weights, 4))
        flags = ["--notation=quaternion-xyzw", "--sense=crystal-to-specimen", "--weights=5", "--group=432"]
        found = self.ask(*flags, "--component=all", "--radius=1", text=text)["components"]
        self.assertEqual([entry["name"] for entry in found], list(usual))
        assert_allclose([entry["rows"] for entry in found], weights / weights.sum())

    def test_variants_count_in_the_density_as_the_specimens_group_would(self):
        by_name = self.ask("--group=432", "--component=brass")["components"][0]
        by_angles = self.ask("--group=432", "--specimen=222", "--component=35.26439,45,0")["components"][0]
        assert_allclose(by_name["density"], by_angles["density"], rtol=1e-5)

    def test_named_fibres(self):
        text = table([[0, 20, 45], [25, 45, 0], [13, 54.7, 45], [0, 20, 0], [20, 0, 0]], [1, 2, 4, 8, 16])
        found = self.ask("--group=432", "--fibre=all", "--radius=1", text=text)["fibres"]
        shares = {entry["name"]: round(31 * entry["rows"]) for entry in found}
        self.assertEqual(shares, {"alpha-bcc": 1, "alpha-fcc": 2, "gamma": 4, "eta": 8, "theta": 16})


class Turns(Tool):
    def assert_turned(self, report, turn):
        rows = turn * ROWS
        places = bunge([[10, 20, 30], [200, 100, 50]])
        kernels = (places.as_quat() @ rows.as_quat().T) ** (2 * KAPPA) * np.pi / 2 / beta(1.5, KAPPA + 0.5)
        assert_allclose(report["density_at"], kernels @ WEIGHTS, atol=1e-6)
        peak = bunge([report["maxima"][0][key] for key in ("phi1", "Phi", "phi2")])
        self.assertLess(np.degrees((peak.inv() * rows[0]).magnitude()), 0.1)
        stated = np.radians(report["rotation"]["degrees"]) * np.array(report["rotation"]["axis"])
        assert_allclose(Rotation.from_rotvec(stated).as_matrix(), turn.as_matrix(), atol=1e-8)

    def test_turns_follow_each_other_for_rows_and_for_a_series(self):
        flags = ["--rotate=X:30", "--rotate=1,2,2:-100", "--at=10,20,30", "--at=200,100,50"]
        turn = Rotation.from_rotvec(np.radians(-100) * np.array([1, 2, 2]) / 3) * bunge([0, 30, 0])
        self.assert_turned(self.ask(*flags), turn)
        self.ask("--save", self.out)
        self.assert_turned(self.ask(*flags, text=self.out.read_bytes(), kernel=[]), turn)

    def test_the_vendors_turns(self):
        images = {
            "edax": [-Y, -X, -Z],
            "edax-1": [Y, X, -Z],
            "edax-2": [-Y, -X, -Z],
            "edax-3": [X, -Y, -Z],
            "edax-4": [-X, Y, -Z],
            "oxford": [-X, Y, -Z],
        }
        for name, columns in images.items():
            report = self.ask("--rotate", name, "--at=10,20,30", "--at=200,100,50")
            self.assert_turned(report, Rotation.from_matrix(np.transpose(columns)))


class Statistics(Tool):
    def test_the_halfwidth_minimises_the_error_of_leaving_one_out(self):
        rows, degrees = draws(150, 3), np.arange(65)
        angles = 2 * np.arccos(np.abs(rows.as_quat() @ rows.as_quat().T).clip(0, 1))
        pairs = (2 * degrees + 1) * characters(degrees, angles).sum((0, 1))
        others = pairs - 150 * (2 * degrees + 1) ** 2

        def error(halfwidth):
            a = degree_weights(halfwidth, degrees)
            return a**2 @ pairs / 150**2 - 2 * a @ others / (150 * 149)

        text = table(rows.as_euler("ZXZ", degrees=True), np.ones(150))
        report = self.ask(text=text, kernel=["--halfwidth=auto"])
        assert_allclose(report["halfwidth"], minimize_scalar(error, bounds=(5, 60)).x, rtol=2e-3)
        self.assertFalse(report["halfwidth_at_bound"])

    def test_the_angles_are_those_of_random_pairs(self):
        pairs = draws(200_000, 4).inv() * draws(200_000, 5)
        uniform = Rotation.from_quat(np.random.default_rng(6).normal(size=(200_000, 4)))
        for name, largest in {"432": 62.7994, "23": 90, "622": 93.8410, "222": 120, "3": 180}.items():
            bins = self.ask("--group", name, "--misorientations")["misorientation_angles"]
            limits = [0, *(entry["to"] for entry in bins)]
            assert_allclose(limits[-1], largest, atol=1e-3)
            for key, rotations in ("density", pairs), ("random", uniform):
                counts = np.histogram(least_degrees(rotations, group(name)), limits)[0]
                self.assertEqual(counts.sum(), 200_000)
                assert_allclose([entry[key] for entry in bins], counts / 200_000, atol=3e-3)

    def test_the_angles_of_one_sharp_kernel_have_their_closed_form(self):
        """Its misorientations are the sum of a_n^2 (2n+1) X_n about the identity. Other images are far."""
        degrees, limits = np.arange(1, 53), np.radians(np.arange(0, 31, 5))[:, None]
        a = degree_weights(5, np.arange(53))[1:]
        balls = np.sin(degrees * limits) / degrees - np.sin((degrees + 1) * limits) / (degrees + 1)
        uniform = (limits - np.sin(limits)).ravel() / np.pi
        within = uniform + balls @ (a**2 * (2 * degrees + 1)) / np.pi
        for name, order in ("432", 24), ("3", 3):
            kernel = ["--halfwidth=5", "--bandwidth=52"]
            report = self.ask("--group", name, "--misorientations", text="200 50 60", kernel=kernel)
            bins = report["misorientation_angles"]
            assert_allclose([entry["density"] for entry in bins[:6]], np.diff(within), atol=1e-4)
            assert_allclose([entry["random"] for entry in bins[:6]], order * np.diff(uniform), atol=1e-5)
            assert_allclose(sum(entry["density"] for entry in bins), 1, atol=1e-4)

    def test_the_misorientation_density_is_a_sum_over_pairs(self):
        degrees = np.arange(KAPPA + 1)
        a = degree_weights(float(KERNEL[1]), degrees)
        place, expected = Rotation.from_rotvec(np.radians(70) * np.array([1, 2, 2]) / 3), 0
        for i, j in np.ndindex(3, 3):
            angles = [
                (place.inv() * s * ROWS[i].inv() * ROWS[j] * group("23")).magnitude() for s in group("23")
            ]
            kernels = characters(degrees, np.array(angles)) @ (a**2 * (2 * degrees + 1))
            expected += WEIGHTS[i] * WEIGHTS[j] * kernels.mean()
        assert_allclose(
            self.ask("--group=23", "--misorientation-at=122:70")["misorientation_at"], expected, 1e-7
        )


class Properties(Tool):
    def test_the_kearns_factors_are_mean_squared_cosines(self):
        found = self.ask("--group=622", "--kearns")["kearns"]
        for key, (rotations, weights) in {"rows": (ROWS, WEIGHTS), "density": quadrature()}.items():
            assert_allclose(found[key], np.average(rotations.apply(Z) ** 2, 0, weights), atol=1e-8)

    def test_the_elastic_means_for_each_list_of_constants(self):
        olivine = [320, 68, 72, 197, 77, 234, 64, 77, 79]
        general = orthotropic(*olivine) + np.add.outer(np.arange(6), np.arange(6)) ** 2 / 10
        cases = {
            "432": ([168, 121, 75], orthotropic(168, 121, 121, 168, 121, 168, 75, 75, 75)),
            "622": ([162, 92, 69, 181, 47], orthotropic(162, 92, 69, 162, 69, 181, 47, 47, 35)),
            "222": (olivine, orthotropic(*olivine)),
            "1": (general[np.triu_indices(6)], general),
        }
        for name, (constants, stiffness) in cases.items():
            found = self.ask("--group", name, "--stiffness", listed(constants))["stiffness"]
            for key, (rotations, weights) in {"rows": (ROWS, WEIGHTS), "density": quadrature()}.items():
                for mean, matrix in elastic_means(stiffness, rotations, weights).items():
                    assert_allclose(found[key][mean]["matrix"], matrix, atol=1e-5)
                    assert_allclose(found[key][mean]["young"], 1 / np.diag(np.linalg.inv(matrix))[:3], 1e-7)


class Export(Tool):
    def grains(self):
        self.assertEqual(self.out.read_text().splitlines()[3], "B 400")
        numbers = np.loadtxt(self.out, skiprows=4)
        assert_allclose(numbers[:, 3], np.full(400, 1 / 400))
        return bunge(numbers[:, :3])

    def test_the_grains_have_the_stiffness_of_the_density_and_its_specimen_group(self):
        """With 400 random draws, the entries would be off by about 1."""
        flags = ["--group=432", "--stiffness=168,121,75"]
        report = self.ask(*flags, "--specimen=222", "--export", self.out, "--grains=400")
        crystal = orthotropic(168, 121, 121, 168, 121, 168, 75, 75, 75)
        of_grains = elastic_means(crystal, self.grains(), np.ones(400))["voigt"]
        assert_allclose(of_grains, report["stiffness"]["density"]["voigt"]["matrix"], atol=0.1)
        again = self.ask(*flags, text=self.out.read_text())
        self.assertEqual([again["format"], again["count"]], ["vpsc", 400])
        assert_allclose(again["stiffness"]["rows"]["voigt"]["matrix"], of_grains, atol=1e-6)

    def test_the_grains_have_x_along_a(self):
        degrees = [80, 105, 95]
        flags = ["--axes=a*", "--cell", listed([3, 4, 5, *degrees]), "--export", self.out, "--grains=400"]
        self.ask(*flags, text="200 50 60")
        mean = self.grains().mean()
        assert_allclose(
            mean.apply(edges([3, 4, 5], degrees, "a")),
            ROWS[0].apply(edges([3, 4, 5], degrees, "a*")),
            atol=0.02,
        )


class PoleFiguresAsInput(Tool):
    def test_incomplete_scaled_and_superposed_figures_give_the_density(self):
        grid = np.stack(np.meshgrid(np.arange(0, 81, 5), np.arange(0, 360, 10)), -1).reshape(-1, 2)
        directions, rows = along(*grid.T), ROWS[:1]
        poles = unit(np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1 / 3, 1 / 4, 0], [0, 1 / 4, 1 / 5]]))
        a, b, c, ab, bc = (0.4 + 0.6 * figure(pole, directions, "222", rows, [1]) for pole in poles)
        c[grid[:, 0] > 70] = np.nan
        body = table(grid, np.column_stack([1000 * a, 0.1 * b, 7 * c, 50 * (0.25 * ab + 0.75 * bc)]))
        text = "# both: {110} 1 + {011} 3\npolar azimuth {100} {010} {002} both\n" + body
        flags = ["--group=222", "--cell=3,4,5", "--pole=111"]
        report = self.ask(*flags, text=text, kernel=["--halfwidth=10"])
        fits = report["measured_figures"]
        assert_allclose([fit["scale"] for fit in fits], [1000, 0.1, 7, 50], rtol=0.02)
        self.assertEqual([fit["count"] for fit in fits], [612, 612, 540, 612])
        self.assertLess(max(fit["rp_error"] for fit in fits), 0.02)
        peak = bunge([[report["maxima"][0][key] for key in ("phi1", "Phi", "phi2")]])
        self.assertLess(least_degrees(peak, rows[0] * group("222"))[0], 1)
        unmeasured = 0.4 + 0.6 * figure(unit(1 / np.array([3, 4, 5])), np.eye(3), "222", rows, [1])
        assert_allclose(report["pole_figures"][0]["on_axes"], unmeasured, atol=0.05)

        turned = self.ask(*flags, "--rotate=X:40", text=text, kernel=["--halfwidth=10"])
        peak = bunge([[turned["maxima"][0][key] for key in ("phi1", "Phi", "phi2")]])
        self.assertLess(least_degrees(peak, bunge([0, 40, 0]) * rows[0] * group("222"))[0], 1)


class SharpPlots(Tool):
    def plot(self, *options):
        """The texts of the page, and each section's count of contours by its title."""
        text = "30 40 7.5 9\n100 50 30 1"
        self.ask("--group=222", "--plot", self.out, *options, text=text, kernel=["--halfwidth=3"])
        svg = ElementTree.parse(self.out).getroot()
        titles = [t for t in svg.itertext() if t.startswith("φ₂ = ")]
        contours = [len(g) for g in svg.findall(f"{SVG}g[@fill-rule]")]
        return set(svg.itertext()), dict(zip(titles, contours, strict=True))

    def test_both_peaks_show_at_their_heights(self):
        texts, contours = self.plot()
        places = [float(title[5:-1]) for title in contours]
        self.assertLessEqual(np.diff([*places, 180]).max(), 6)
        self.assertLessEqual({"12821", "1425", "16", "16384"}, texts)
        self.assertEqual([contours["φ₂ = 7.5°"], contours["φ₂ = 30°"]], [10, 7])  # 16 to 8192, and to 1024
        heights = ElementTree.parse(self.out).findall(f"{SVG}g[@class='maximum']/{SVG}text")
        self.assertEqual([text.get("stroke") for text in heights], ["white", "white"])

    def test_the_user_chooses_the_sections_and_the_scale(self):
        texts, contours = self.plot("--sections=30,7.5,90", "--scale=linear")
        self.assertEqual(list(contours.items()), [("φ₂ = 30°", 0), ("φ₂ = 7.5°", 6), ("φ₂ = 90°", 0)])
        self.assertIn("14000", texts)
