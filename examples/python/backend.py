"""The build backend: setuptools, run on a copy of this folder that has the header in it.

So the repository needs no second copy of the header, and a build leaves nothing behind that the next one
could take for its own. It has two settings, as in `pip install --config-settings fftw=true`:

    fftw     links FFTW, which is GPL; false by default
    openmp   true demands threads, and false does without; by default, whatever the compiler has
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn
from unittest import mock

from setuptools import build_meta

HERE = Path(__file__).resolve().parent
SOURCES = ("MANIFEST.in", "backend.py", "library.c", "pyproject.toml", "setup.py")
FROM_THE_TOP = ("so3dfs.h", "LICENSE")  # of the repository; an sdist has them here
SETTINGS = ("fftw", "openmp")

Settings = dict[str, Any] | None


def _environment(settings: Settings) -> dict[str, str]:
    """setup.py gets the settings as SO3DFS_FFTW and SO3DFS_OPENMP. A mistyped one must not pass unseen."""
    environment = {f"SO3DFS_{name.upper()}": "" for name in SETTINGS}
    for name, value in (settings or {}).items():
        if name not in SETTINGS or value not in ("true", "false"):
            raise SystemExit(f"so3dfs has no setting {name}={value}: fftw and openmp may be true or false.")
        environment[f"SO3DFS_{name.upper()}"] = value
    return environment


@contextlib.contextmanager
def _in_a_copy(settings: Settings) -> Iterator[None]:
    top, before = HERE if (HERE / "so3dfs.h").exists() else HERE.parents[1], Path.cwd()
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, _environment(settings)):
        for path in [*(HERE / name for name in SOURCES), *(top / name for name in FROM_THE_TOP)]:
            shutil.copy(path, folder)
        shutil.copytree(HERE / "so3dfs", Path(folder, "so3dfs"), ignore=shutil.ignore_patterns("__pycache__"))
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    target = os.path.abspath(sdist_directory)
    with _in_a_copy(config_settings):
        return build_meta.build_sdist(target)


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """Without this, pip would compile the header before it looks at the dependencies."""
    target = os.path.abspath(metadata_directory)
    with _in_a_copy(config_settings):
        return build_meta.prepare_metadata_for_build_wheel(target)


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: object = None
) -> str:
    target = os.path.abspath(wheel_directory)
    with _in_a_copy(config_settings):
        return build_meta.build_wheel(target)


def build_editable(*_: object, **__: object) -> NoReturn:
    raise SystemExit("so3dfs has no editable install. Run `make shared`, and set PYTHONPATH=examples/python.")
