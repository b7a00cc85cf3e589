"""The package against so3dfs.h: every function, enum and struct."""

import ctypes
import os
import re
import runpy
import shlex
import subprocess
import typing
import unittest
from unittest import mock

import numpy as np
import so3dfs
from so3dfs import _library, _structs, _work
from support import PACKAGE, TOP, in_a_new_folder, run_examples

HEADER = (TOP / "so3dfs.h").read_text("utf-8")
SECTIONS = runpy.run_path(TOP / "tests" / "docs" / "header.py")["read_header"](HEADER)


def entries(kind):
    return [entry for section in SECTIONS for entry in section.entries if entry.kind == kind]


def short(name):
    return name.removeprefix("so3dfs_")


ENUMS = {short(entry.names[0]): [member.name for member in entry.members] for entry in entries("enum")}


def type_of(declaration):
    """The word that SIGNATURES has for the type in a declaration, such as `const double *fhat`."""
    if "char" in declaration.split():
        return "text"
    if "*" in declaration or "[" in declaration or declaration.startswith("so3dfs_progress "):
        return "*"
    word = declaration.split()[0]
    return "int" if short(word) in (*ENUMS, "status") else word.removesuffix("_t")


def signatures_in(source):
    found = re.findall(r"^SO3DFS_API ([\w *]*?)so3dfs_(\w+)\((.*?)\)", source, re.S | re.M)
    return {
        name: " ".join(
            [type_of(result) + ":", *(type_of(a.strip()) for a in given.split(",") if a != "void")]
        )
        for result, name, given in found
    }


DECLARED = signatures_in(HEADER.partition("#endif /* SO3DFS_H */")[0])


class Functions(unittest.TestCase):
    maxDiff = None

    def test_each_is_declared_with_the_types_of_c(self):
        self.assertEqual(len(DECLARED), sum(len(entry.names) for entry in entries("function")))
        self.assertEqual(_library.SIGNATURES, DECLARED | signatures_in((PACKAGE / "library.c").read_text()))

    def test_each_is_reached_by_an_example_in_a_docstring(self):
        """But for the three of the next test."""
        used = {"index", "space_index", "cube_index"}

        def spy(name, function):
            return function if name.startswith("python") else lambda *a: (used.add(name), function(*a))[1]

        functions = _library.functions()
        so3dfs._spaces._storage.cache_clear()
        so3dfs._densities._truncation.cache_clear()
        with mock.patch.dict(functions, {name: spy(name, function) for name, function in functions.items()}):
            run_examples()
        self.assertEqual(set(DECLARED) - used, set())

    def test_the_places_that_numpy_computes_are_those_of_c(self):
        c = _library.functions()
        for limits in ((0, 0), (1, 0), (3, 2), (9, 1)):
            space = so3dfs.Space(5, left_orders=limits[0], right_orders=limits[1])
            tops = [limit - 1 if limit else 5 for limit in limits]
            n, k, l = np.mgrid[:6, -5:6, -5:6].reshape(3, -1)
            exists = (abs(k) <= np.minimum(n, tops[0])) & (abs(l) <= np.minimum(n, tops[1]))
            n, k, l = n[exists], k[exists], l[exists]
            triples = np.transpose([n, k, l]).tolist()
            self.assertEqual(so3dfs.index(n, k, l).tolist(), [c["index"](*t) for t in triples])
            self.assertEqual(
                so3dfs.cube_index(5, n, k, l).tolist(), [c["cube_index"](5, *t) for t in triples]
            )
            places = [c["space_index"](bytes(space), *t) for t in triples]
            self.assertEqual(so3dfs.space_index(space, n, k, l).tolist(), places)


class Types(unittest.TestCase):
    def test_each_name_of_an_enum_has_its_place_in_c(self):
        for enum, enumerators in ENUMS.items():
            names = typing.get_args(getattr(_structs, enum.title().replace("_", "")))
            for name, enumerator in zip(names, enumerators, strict=True):
                self.assertTrue(enumerator.endswith("_" + name.upper().replace("-", "_")), (name, enumerator))

    def test_each_struct_has_the_fields_of_c(self):
        in_c = {short(entry.names[0]): entry.members for entry in entries("struct")}
        self.assertEqual(list(_structs.STRUCTS), list(in_c))
        for name, struct in _structs.STRUCTS.items():
            for (field, kind), member in zip(struct._fields_, in_c[name], strict=True):
                self.assertEqual(field.lstrip("_"), member.name)
                if issubclass(kind, ctypes.Structure):
                    self.assertIs(kind, _structs.STRUCTS[short(member.declaration.split()[0])])
                else:
                    element = kind._type_ if issubclass(kind, ctypes.Array) else kind
                    self.assertIs(element, _library.TYPES[type_of(member.declaration.split("[")[0])], field)

    def test_each_struct_has_the_layout_that_the_compiler_gives_it(self):
        facts = []
        for name, struct in (_structs.STRUCTS | {"python_line": _work.Line}).items():
            facts.append(f"sizeof(so3dfs_{name}) == {ctypes.sizeof(struct)}")
            for field, _ in struct._fields_:
                place, member = getattr(struct, field), field.lstrip("_")
                facts.append(f"offsetof(so3dfs_{name}, {member}) == {place.offset}")
                facts.append(f"sizeof ((so3dfs_{name} *)0)->{member} == {place.size}")
        lines = ['#include "library.c"', *(f'_Static_assert({fact}, "{fact}");' for fact in facts)]
        with in_a_new_folder() as folder:
            (folder / "facts.c").write_text("\n".join(lines))
            flags = ["-std=c11", "-fsyntax-only", "-DSO3DFSI_IMPLEMENTED", f"-I{TOP}", f"-I{PACKAGE}"]
            subprocess.run([*shlex.split(os.environ.get("CC", "cc")), *flags, "facts.c"], check=True)

    def test_each_option_is_a_keyword(self):
        fields = {name.lstrip("_") for name, _ in so3dfs.Options._fields_} - {"progress_data"}
        self.assertEqual(set(_work.Settings.__annotations__), fields)

    def test_the_version_is_the_headers(self):
        self.assertIn(f'#define SO3DFS_VERSION "{so3dfs.__version__}"', HEADER)
