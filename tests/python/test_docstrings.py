"""The examples in the docstrings and in the manual, and the example programs."""

import doctest
import inspect
import re
import subprocess
import sys
import unittest

import so3dfs
from support import PACKAGE, TOP, in_a_new_folder, run_examples


def public_objects():
    found = {name: thing for name, thing in vars(so3dfs).items() if not name.startswith("_")}
    return {
        name: thing for name, thing in found.items() if getattr(thing, "__module__", "").startswith("so3dfs")
    }


def output_of(*arguments):
    return subprocess.check_output([sys.executable, "-B", "-W", "error", *arguments], text=True)


class Docstrings(unittest.TestCase):
    def test_their_examples_print_what_they_show(self):
        results = run_examples()
        self.assertEqual(results.failed, 0)
        self.assertGreater(results.attempted, 100)

    def test_everything_public_is_exported_and_has_an_example(self):
        for name, thing in public_objects().items():
            with self.subTest(name):
                self.assertIn(name, [*so3dfs.__all__, "filter"])
                self.assertTrue(doctest.DocTestParser().get_examples(inspect.getdoc(thing)))


class Manual(unittest.TestCase):
    def test_its_python_runs(self):
        """The blocks of a page run one after the other, as a reader would type them."""
        for page in [TOP / "README.md", *(TOP / "docs").glob("*.md")]:
            blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)
            if blocks:
                with self.subTest(page.name), in_a_new_folder():
                    output_of("-c", "\n".join(blocks))

    def test_it_names_everything_public(self):
        words = re.findall(r"\w+", (TOP / "docs" / "python.md").read_text("utf-8"))
        self.assertEqual(set(public_objects()) - set(words), set())


class Examples(unittest.TestCase):
    def test_the_cloud_has_its_centre_found(self):
        text = output_of(PACKAGE / "example.py")
        self.assertLess(float(re.search(r"([\d.]+) degrees", text)[1]), 0.3)

    def test_the_pole_figure_is_drawn(self):
        with in_a_new_folder() as folder:
            text = subprocess.check_output(
                [sys.executable, "-B", PACKAGE / "pole_figure.py", "111.svg"], text=True
            )
            self.assertIn("multiples of random", (folder / "111.svg").read_text())
        self.assertGreater(float(text.split()[-1]), 3)
