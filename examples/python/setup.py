"""Compiles library.c into a plain shared library inside the package. backend.py runs this."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

WITH_FFTW = os.environ.get("SO3DFS_FFTW") == "true"
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }\n"


def version() -> str:
    found = re.search(r'#define SO3DFS_VERSION "(.*)"', Path("so3dfs.h").read_text("utf-8"))
    assert found
    return found[1]


def fftw_flags(kind: str) -> list[str]:
    """Ask pkg-config, which knows of Homebrew and conda. Without it, the compiler must find FFTW."""
    try:
        return shlex.split(subprocess.check_output(["pkg-config", kind, "fftw3"], text=True))
    except (OSError, subprocess.CalledProcessError):
        return []


class BuildLibrary(build_ext):
    """Builds what setuptools takes for an extension module, but has nothing of Python in it."""

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + {"darwin": ".dylib", "win32": ".dll"}.get(
            sys.platform, ".so"
        )

    def get_export_symbols(self, ext: object) -> list[str]:
        return []

    def get_libraries(self, ext: object) -> list[str]:
        return ["fftw3"] * WITH_FFTW + ["m"] * (sys.platform != "win32")

    def has_openmp(self, compiling: list[str], linking: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=compiling)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=linking)
            except (CompileError, LinkError):
                return False
        return True

    def build_extension(self, ext: Extension) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        if not is_msvc:
            # Python's own -O3 and -g would double the time. Those that the user asks for stay.
            asked = os.environ.get("CFLAGS", "")
            ext.extra_compile_args += [
                flag for flag in ("-O2", "-g0") if not re.search(rf"(^|\s){flag[:2]}", asked)
            ]
        compiling, linking = (["/openmp"], []) if is_msvc else (["-fopenmp"], ["-fopenmp"])
        openmp = os.environ.get("SO3DFS_OPENMP")
        if openmp == "true" or (openmp != "false" and self.has_openmp(compiling, linking)):
            ext.extra_compile_args += compiling
            ext.extra_link_args += linking
        if WITH_FFTW:
            ext.extra_compile_args += fftw_flags("--cflags")
            ext.extra_link_args += fftw_flags("--libs-only-L")
        else:
            ext.define_macros.append(("SO3DFS_NO_FFTW", None))
        super().build_extension(ext)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    version=version(),
    ext_modules=[Extension("so3dfs.libso3dfs", ["library.c"])],
    cmdclass={"build_ext": BuildLibrary, "bdist_wheel": WheelForAnyPython},
)
