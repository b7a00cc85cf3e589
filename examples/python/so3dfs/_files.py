"""A series in a file, together with its space.

The file is NumPy's .npz, without pickles. In format 1 it has these arrays:

    so3dfs_format   the number 1
    space           JSON with the fields of Space; a group is an object, with its kind by name
    fhat            the coefficients, as the space stores them
"""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ._library import functions
from ._series import Series
from ._spaces import storage_of
from ._structs import Group, GroupKind, Space

FORMAT = 1

File = str | os.PathLike[str] | IO[bytes]


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of the old one only when it is whole."""
    if path.exists() and not path.is_file():  # such as a pipe
        with path.open("wb") as stream:
            yield stream
        return
    name, path = str(path), path.resolve()
    draft = path.with_name(f".so3dfs-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as stream:
            if path.exists():
                path.open("ab").close()  # which refuses a file that is protected
                shutil.copymode(path, draft)
            yield stream
        draft.replace(path)
    except OSError as error:
        if error.filename == str(draft):  # which means nothing to the user
            raise OSError(error.errno, error.strerror, name) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _fields_of_group(group: Group) -> dict[str, Any]:
    return group._public() | {"kind": get_args(GroupKind)[group.kind]}


def save(file: File, space: Space, fhat: ArrayLike) -> None:
    """Write a series, or a stack of them, to a path or a binary file. The usual ending is .npz.

    If the writing fails, an old file of that name stays as it was.

    >>> so3dfs.save("constant.npz", so3dfs.Space(0, real=True), [2])
    """
    own = storage_of(space)
    arrays: dict[str, Any] = {
        "so3dfs_format": FORMAT,
        "space": json.dumps(own.space()._public(), default=_fields_of_group),
        "fhat": own.stack(fhat),
    }
    if isinstance(file, str | os.PathLike):
        with _replacing(Path(file)) as stream:
            np.savez(stream, **arrays)
    elif hasattr(file, "write"):
        np.savez(file, **arrays)
    else:
        raise TypeError(f"file must be a path or a binary file, not {type(file).__name__}")


def _read(stream: IO[bytes]) -> Series:
    if not zipfile.is_zipfile(stream):
        raise ValueError("it is no .npz")
    with zipfile.ZipFile(stream) as archive:  # which is found from the end, so two saves would give the last
        if min((member.header_offset for member in archive.infolist()), default=0) > 0:
            raise ValueError("other data come before the series: give each series a file of its own")
    stream.seek(0)
    with np.load(stream, allow_pickle=False) as arrays:
        version = arrays["so3dfs_format"].item()
        if version != FORMAT:
            raise ValueError(f"it has the format {version}, and this version of so3dfs reads only {FORMAT}")
        fields = json.loads(arrays["space"].item())
        space = Space(**fields | {side: Group(**fields[side]) for side in ("left", "right")})
        return Series(space, storage_of(space).stack(arrays["fhat"]))


def load(file: File) -> Series:
    """Read what `save` wrote, in this version or an earlier one. Any other file gives a ValueError.

    >>> so3dfs.save("constant.npz", so3dfs.Space(0, real=True), [2])
    >>> so3dfs.load("constant.npz")
    Series(space=Space(real=True), fhat=array([2.+0.j]))
    """
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:
            return load(stream)
    if not hasattr(file, "read"):
        raise TypeError(f"file must be a path or a binary file, not {type(file).__name__}")
    functions()  # a missing library is no fault of the file
    try:
        return _read(file)
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive raises almost anything
        name = getattr(file, "name", "the file")
        raise ValueError(f"cannot load a series from {name}: {error}") from error
