"""Rotations: from SciPy's or from arrays to the ZYZ Euler angles that C takes, and back."""

from __future__ import annotations

import math
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arguments import REAL, Reals, Shape, array, choice
from ._structs import Format
from ._work import call

Rotations = Rotation | ArrayLike

_FORMATS = get_args(Format)
_SHAPES: tuple[Shape, ...] = ((3,), (3,), (4,), (4,), (3, 3))
_ZYZ, _XYZW = _FORMATS.index("zyz"), _FORMATS.index("xyzw")

_NEARLY_ORTHOGONAL = 0.05  # what the header takes for a matrix, in each entry of M^T M - 1


def _are_matrices(numbers: Reals) -> bool:
    x, y, z = numbers.item(0), numbers.item(3), numbers.item(6)
    if not abs(x * x + y * y + z * z - 1) <= _NEARLY_ORTHOGONAL:  # which settles nearly all angles at once
        return False
    with np.errstate(all="ignore"):
        return bool(np.all(np.abs(np.swapaxes(numbers, -1, -2) @ numbers - np.eye(3)) <= _NEARLY_ORTHOGONAL))


def _read(rotations: Rotations, format: Format | None) -> tuple[Reals, int]:
    """Return the numbers of some rotations, and their format as C counts it."""
    if isinstance(rotations, Rotation):
        if format is not None:
            raise TypeError("format is for arrays: a Rotation needs none")
        # SciPy's own Euler angles lose digits near the poles.
        return array("rotations", rotations.as_quat(), REAL), _XYZW
    if isinstance(rotations, (list, tuple)) and rotations and isinstance(rotations[0], Rotation):
        raise TypeError("several Rotation objects must be joined into one, by Rotation.concatenate")
    numbers = array("rotations", rotations, REAL)
    source = _ZYZ if format is None else choice("format", format, _FORMATS)
    shape = _SHAPES[source]
    if numbers.shape[-len(shape) :] != shape:
        what = "Euler angles" if format is None else f"rotations of the format {format!r}"
        are_quaternions = format is None and numbers.shape[-1:] == (4,)
        advice = "; for quaternions, pass format='wxyz' or format='xyzw'" if are_quaternions else ""
        raise ValueError(
            f"{what} must have the shape (..., {', '.join(map(str, shape))}), not {numbers.shape}{advice}"
        )
    if format is None and numbers.shape[-2:] == (3, 3) and numbers.size and _are_matrices(numbers):
        raise ValueError(
            "the rotations are orthogonal 3 x 3 matrices, but could also be rows of Euler angles. Say which: "
            "pass format='matrix' or format='zyz', or make a Rotation with "
            "Rotation.from_matrix(...) or Rotation.from_euler('ZYZ', ...)"
        )
    return numbers, source


def _convert(numbers: Reals, source: int, target: int) -> Reals:
    leading = numbers.shape[: -len(_SHAPES[source])]
    result = np.empty(leading + _SHAPES[target])
    call("convert_rotations", math.prod(leading), source, numbers, target, result)
    return result


def angles_of(rotations: Rotations, format: Format | None) -> Reals:
    """Return ZYZ Euler angles, of the shape (..., 3)."""
    numbers, source = _read(rotations, format)
    return numbers if source == _ZYZ else _convert(numbers, source, _ZYZ)


def angles_of_one(name: str, rotation: Rotations, format: Format | None) -> Reals:
    angles = angles_of(rotation, format)
    if angles.size != 3:
        raise ValueError(f"{name} must be one rotation, not {angles.size // 3}")
    return angles


def rotation_from(angles: Reals) -> Rotation:
    return Rotation.from_quat(_convert(angles, _ZYZ, _XYZW))


def convert_rotations(rotations: Rotations, to: Format, *, format: Format | None = None) -> Reals:
    """Return rotations in another format, to 2e-15 also at the poles.

    Here and everywhere, `rotations` is SciPy's Rotation, or an array in a `format`:

    ======== =========== =================================================
    "zyz"    (..., 3)    Rz(alpha) Ry(beta) Rz(gamma), radians; the default
    "bunge"  (..., 3)    Rz(phi1) Rx(Phi) Rz(phi2), radians
    "wxyz"   (..., 4)    quaternions, the scalar first
    "xyzw"   (..., 4)    quaternions, the scalar last
    "matrix" (..., 3, 3) matrices that act on columns
    ======== =========== =================================================

    >>> np.degrees(so3dfs.convert_rotations(np.radians([120, 40, 10]), "zyz", format="bunge")).round(9)
    array([ 30.,  40., 100.])
    """
    return _convert(*_read(rotations, format), choice("to", to, _FORMATS))
