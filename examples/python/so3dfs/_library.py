"""Finds the shared library, and declares its functions."""

import atexit
import contextlib
import ctypes
import functools
import os
import sys
from ctypes import c_bool, c_char_p, c_double, c_int, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from ._structs import STRUCTS

# An enum or a status is an int, and * is any pointer.
TYPES: dict[str, Any] = {
    "*": c_void_p,
    "bool": c_bool,
    "double": c_double,
    "int": c_int,
    "size": c_size_t,
    "text": c_char_p,
    "uint64": c_uint64,
    "void": None,
}

# The result and then the arguments of each function, in the order of the header.
SIGNATURES = {
    "status_message": "text: int",
    "group_from_name": "int: text *",
    "laue_group_from_name": "int: text *",
    "group_order": "size: *",
    "group_rotations": "int: * *",
    "index": "size: int int int",
    "space_index": "size: * int int int",
    "coefficient_doubles": "size: *",
    "cube_index": "size: int int int int",
    "cube_doubles": "size: *",
    "symmetrize": "int: * *",
    "pack": "int: * * *",
    "unpack": "int: * * *",
    "isa_in_use": "int: int",
    "wigner_d": "int: int double *",
    "wigner_unitary": "int: int * *",
    "wigner_create": "int: * * *",
    "wigner_forward": "int: * * *",
    "wigner_adjoint": "int: * * *",
    "wigner_destroy": "void: *",
    "wigner_memory": "int: * * *",
    "evaluate": "int: * * size * * *",
    "evaluate_adjoint": "int: * * size * * *",
    "nsoft_create": "int: * * *",
    "nsoft_set_nodes": "int: * size *",
    "nsoft_forward": "int: * * *",
    "nsoft_adjoint": "int: * * *",
    "nsoft_destroy": "void: *",
    "nsoft_memory": "int: * * size *",
    "nsoft_get_info": "int: * *",
    "interpolator_create": "int: * * * *",
    "interpolate": "int: * size * * *",
    "interpolator_destroy": "void: *",
    "interpolator_memory": "int: * * *",
    "grid_create": "int: * * int *",
    "grid_count": "size: *",
    "grid_nodes": "int: * * *",
    "grid_synthesize": "int: * * *",
    "grid_analyze": "int: * * *",
    "grid_destroy": "void: *",
    "grid_memory": "int: * int * *",
    "grid_fast_bandwidth": "int: *",
    "convert_rotations": "int: size int * int *",
    "convert_coefficients": "int: * * * * *",
    "export_coefficients": "int: * * int * *",
    "import_coefficients": "int: * int * * *",
    "gradient": "int: * * * * *",
    "rotate": "int: * * * * * * *",
    "filter": "int: * * * * * *",
    "invert": "int: * * * * *",
    "convolve": "int: * * * * * * *",
    "multiply": "int: * * * * * * *",
    "density": "int: * size * * double * *",
    "density_truncation": "int: double int *",
    "density_bandwidth": "int: double double *",
    "texture_index": "int: * * *",
    "entropy": "int: * * * *",
    "random_rotations": "int: * * uint64 size * *",
    "maxima": "int: * * size * * * *",
    "sphere_correlation": "int: * * * * *",
    "shell_correlation": "int: * size * * * * *",
    "pole_figure": "int: * * * size * * *",
    "inverse_pole_figure": "int: * * * size * * *",
    "fit": "int: * size * * * * * * *",
    "volume": "int: * * * double * *",
    "fibre_volume": "int: * * * * double * *",
    "fibre_density": "int: * * * double * *",
    "mean_tensor": "int: * * int * * *",
    "density_halfwidth": "int: * size * * * *",
    "representative_rotations": "int: * * uint64 size * *",
    "reconstruct_density": "int: * size * * * * * *",
    "wigner_stabilized_share": "double: *",
    "nsoft_stabilized_share": "double: *",
    "grid_stabilized_share": "double: *",
    "sobolev_norm": "int: * * double *",
    "cube_sobolev_norm": "int: * * double *",
    # Those of library.c.
    "python_version": "text:",
    "python_status_name": "text: int",
    "python_struct_bytes": "size:",
    "python_connect": "void: *",
    "python_hang_up": "void:",
    "python_progress": "bool: double *",
}


def _path() -> str:
    """The file that SO3DFS_LIBRARY names, or the package's own, or that of `make shared`, or that of pip.

    The last is for a script beside the sources, which imports them even if the package is installed.
    """
    name = "libso3dfs" + {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
    package = Path(__file__).resolve().parent
    build = package / ".." / ".." / ".." / "build"
    folders = [package, build, *(Path(entry, "so3dfs").absolute() for entry in map(str, sys.path))]
    folder = next((folder for folder in folders if os.path.exists(folder / name)), build)
    return os.environ.get("SO3DFS_LIBRARY") or str(folder / name)


@functools.cache
def functions() -> dict[str, Any]:
    """Load the library at its first use. Its functions release the GIL."""
    path = _path()
    advice = "Run `make shared`, or name the library in SO3DFS_LIBRARY."
    try:
        library = ctypes.CDLL(path)
        found = {name: library[f"so3dfs_{name}"] for name in SIGNATURES}
    except (OSError, AttributeError) as error:
        raise OSError(f"{error}. {advice}") from None
    for name, signature in SIGNATURES.items():
        result, arguments = signature.split(":")
        found[name].restype = TYPES[result]
        found[name].argtypes = [TYPES[argument] for argument in arguments.split()]
    if found["python_struct_bytes"]() != sum(map(ctypes.sizeof, STRUCTS.values())):
        raise OSError(f"{path} is of another version than this package. {advice}")
    atexit.register(found["python_hang_up"])
    return found


def _load_before_a_fork() -> None:
    """The library must see each fork, or a child would wait for the threads of its parent's GNU OpenMP."""
    with contextlib.suppress(OSError):  # which the first call will raise
        functions()


if sys.platform != "win32":
    os.register_at_fork(before=_load_before_a_fork)
