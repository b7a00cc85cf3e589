"""What odf writes, read back by NumPy and by Python's own parsers of JSON and XML."""

import json
import os
import pty
import re
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

ODF = os.environ["ODF"]
SVG = "{http://www.w3.org/2000/svg}"


def ctf(laue_class, cell_angles, name="Ore"):
    lines = ["Channel Text File", "Phases\t1", f"3;4;5\t{cell_angles}\t{name}\t{laue_class}\t0"]
    return "\n".join([*lines, "Phase\tEuler1\tEuler2\tEuler3", "1\t200\t50\t60\n"])


def ang(symmetry, cell_angles):
    header = f"# MaterialName Ore\n# Symmetry {symmetry}\n# LatticeConstants 3 4 5 {cell_angles}\n"
    return header + " ".join(map(str, np.radians([200, 50, 60])))


def peaks_of(contours):
    """The centres of the outlines of the highest band that is drawn."""
    outlines = contours.findall(f"{SVG}path")[-1].get("d").rstrip("Z").split("Z")
    return [np.array(outline[1:].split(), float).reshape(-1, 2).mean(0) for outline in outlines]


class Outputs(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def run_on(self, text, *options, name="data.txt"):
        path = self.directory / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return json.loads(subprocess.check_output([ODF, path, "--json", *options]))

    def plot(self, text, *options, name="data.txt"):
        report = self.run_on(text, "--plot", self.directory / "plot.svg", *options, name=name)
        return report, ElementTree.parse(self.directory / "plot.svg").getroot()

    def test_the_saved_coefficients_of_one_orientation_have_their_closed_form(self):
        """This pins the format. With a halfwidth of 90 degrees, the kernel's a_1 is 1/3."""
        self.run_on("200 50 60", "--halfwidth", "90", "--bandwidth", "1", "--save", self.directory / "saved")
        alpha, beta, gamma = np.radians([110, 50, 150])
        c, s = np.cos(beta), np.sin(beta) / np.sqrt(2)
        d = np.array([[(1 + c) / 2, s, (1 - c) / 2], [-s, c, s], [(1 - c) / 2, -s, (1 + c) / 2]])
        orders = np.arange(-1, 2)
        block = np.sqrt(3) / 3 * d * np.outer(np.exp(1j * orders * alpha), np.exp(1j * orders * gamma))
        saved = np.load(self.directory / "saved")
        self.assertEqual(saved.dtype, np.complex128)
        assert_allclose(saved, [1, *block.ravel()], atol=1e-8)

    def test_the_json_has_the_kernel_at_each_place(self):
        places = [[200, 50, 60], [-10, 100, 400], [300, 130, 340]]
        flags = [f"--at={a},{b},{c}" for a, b, c in places]
        report = self.run_on("200 50 60\n" * 3, "--halfwidth", "90", *flags)
        rotations = Rotation.from_euler("ZXZ", places, degrees=True)
        assert_allclose(
            report["density_at"], 4 * np.cos((rotations[0].inv() * rotations).magnitude() / 2) ** 2, atol=1e-7
        )
        assert_allclose([report["count"], report["texture_index"]], [3, 2])
        assert_allclose(
            [report["maxima"][0][key] for key in ("phi1", "Phi", "phi2", "value")], [200, 50, 60, 4]
        )

    def test_text_from_the_file_stays_text(self):
        name = "</text><script>&\\ \"'%s ]]> α 😀"
        report, svg = self.plot(ctf(1, "90;90;90", name).encode("utf-16"), name='<a href="x">\n\udcff.ctf')
        self.assertEqual(report["phases"][0]["name"], name)
        self.assertEqual(svg.find(f"{SVG}text").text, f'<a href="x">\ufffdÿ.ctf: {name}')
        report, _ = self.plot(ctf(1, "90;90;90", "Eisen\x1b\x01 \u20ac" + "ü" * 60).encode("cp1252"))
        self.assertRegex(report["phases"][0]["name"], "^Eisen\ufffd\ufffd €ü+$")

    def assert_pole(self, text, figure, crystal_direction):
        """X is up and Y is left, and the radius is sqrt(1 - z)."""
        svg = self.plot(text)[1]
        x, y, z = Rotation.from_euler("ZXZ", [200, 50, 60], degrees=True).apply(crystal_direction)
        disc = svg.findall(f"{SVG}circle")[figure]
        radius, centre = float(disc.get("r")), np.array([disc.get("cx"), disc.get("cy")], float)
        expected = centre - radius * np.sign(z) * np.array([y, x]) / np.sqrt(1 + abs(z))
        peaks = peaks_of(svg.findall(f"{SVG}g[@clip-path]/{SVG}g")[figure])
        self.assertLess(min(np.linalg.norm(peak - expected) for peak in peaks), 1.5)

    def test_poles_lie_where_each_vendor_has_the_cell(self):
        c, s = np.cos(np.radians(20)), np.sin(np.radians(20))
        self.assert_pole(ctf(2, "90;110;90"), 0, [1, 0, 0])
        self.assert_pole(ctf(2, "90;110;90"), 2, [s, 0, c])
        self.assert_pole(ang(20, "90 110 90"), 0, [c, 0, s])
        self.assert_pole(ang(20, "90 110 90"), 2, [0, 0, 1])
        self.assert_pole(ctf(9, "90;90;120"), 1, [1, 0, 0])
        self.assert_pole(ang(62, "90 90 120"), 2, [1, 0, 0])

    def test_a_section_has_phi1_to_the_right_and_phi_down(self):
        svg = self.plot("200 50 60")[1]
        frame = svg.findall(f"{SVG}rect[@fill='none']")[3]
        x, y, width, height = (float(frame.get(key)) for key in ("x", "y", "width", "height"))
        (peak,) = peaks_of(svg.findall(f"{SVG}g[@fill-rule]")[3])
        assert_allclose(peak, [x + width * 200 / 360, y + height * 50 / 180], atol=1)
        self.assertLessEqual({"φ₂ = 60°", "multiples of random"}, set(svg.itertext()))

    def test_slow_work_shows_progress_on_a_terminal_only(self):
        ours, theirs = pty.openpty()
        for errors in (theirs, subprocess.PIPE):
            tool = subprocess.Popen(
                [ODF, "-", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
            tool.stdin.write(b"10 20 30\n" * 20000)  # more than a pipe holds, so the tool has started
            time.sleep(0.7)
            report, messages = tool.communicate(b"10 20 30\n" * 20000)
            self.assertEqual(json.loads(report)["count"], 40000)
            self.assertFalse(messages)
        os.close(theirs)
        self.assertTrue(re.match(rb"\rreading +\d+ MB", os.read(ours, 1000)))
        os.close(ours)
