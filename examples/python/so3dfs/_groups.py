"""Groups by their names, and their elements."""

import ctypes
import math
from typing import Literal, get_args

import numpy as np
from scipy.spatial.transform import Rotation

from ._arguments import choice
from ._library import functions
from ._rotations import rotation_from
from ._structs import Group
from ._work import call

XAxis = Literal["a", "a*"]


def _named(function: str, name: str, x_axis: XAxis) -> Group:
    if not isinstance(name, str):
        raise TypeError(f"the name of a group must be a str, not {type(name).__name__}")
    if "\0" in name:
        raise ValueError("the name of a group must not hold a null character")
    group = Group()
    call(function, name.encode(errors="replace"), ctypes.byref(group))
    # Of all crystals' groups, only D_3 looks different from a*: a lies 30 degrees before it.
    if choice("x_axis", x_axis, get_args(XAxis)) and group == Group("dihedral", 3, group.azimuth):
        group.azimuth -= math.pi / 6
    return group


def laue_group(name: str, *, x_axis: XAxis = "a") -> Group:
    """Return the rotations in the Laue class of a point group: the group of orientations from diffraction.

    The name is a Hermann-Mauguin or Schoenflies symbol, with a minus for a bar. The crystal's z lies along c,
    and its x along `x_axis`. That matters to trigonal crystals, and MTEX's default is "a*".

    >>> so3dfs.group_order(so3dfs.laue_group("-43m"))
    24
    """
    return _named("laue_group_from_name", name, x_axis)


def point_group(name: str, *, x_axis: XAxis = "a") -> Group:
    """Return the proper rotations in a point group. The arguments are those of `laue_group`.

    >>> so3dfs.group_order(so3dfs.point_group("-43m"))
    12
    """
    return _named("group_from_name", name, x_axis)


def _struct_and_order(group: Group) -> tuple[bytes, int]:
    if not isinstance(group, Group):
        raise TypeError(f"group must be a Group, such as laue_group('m-3m'), not {type(group).__name__}")
    struct = bytes(group)
    order = functions()["group_order"](struct)
    if order == 0:
        call("group_rotations", struct, np.empty(3))  # which names the fault
    return struct, order


def group_order(group: Group) -> int:
    """Return how many rotations a group has.

    >>> so3dfs.group_order(so3dfs.Group("icosahedral"))
    60
    """
    return _struct_and_order(group)[1]


def group_rotations(group: Group) -> Rotation:
    """Return the rotations of a group, the identity first.

    >>> np.degrees(so3dfs.group_rotations(so3dfs.Group("cyclic", 4)).magnitude()).round(9)
    array([  0.,  90., 180.,  90.])
    """
    struct, order = _struct_and_order(group)
    angles = np.empty((order, 3))
    call("group_rotations", struct, angles)
    return rotation_from(angles)
