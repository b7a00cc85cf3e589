"""Densities of rotations: making them, and what they tell."""

from __future__ import annotations

import ctypes
import functools
import secrets
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arguments import REAL, Array, Reals, c_integer, choice, natural, real_number, weights_for
from ._groups import XAxis, laue_group
from ._rotations import Rotations, angles_of, rotation_from
from ._series import Series
from ._spaces import Storage, storage_of
from ._structs import Format, Group, Options, Space
from ._work import Settings, Unpack, Work, call, number_or_array

_MOST_TRUNCATION = 0.01  # without a warning


class TruncationWarning(UserWarning):
    """The bandwidth cuts more than 1 % off a kernel. The peaks are then too low, and have ripples.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     odf = so3dfs.estimate_density([0, 0, 0], np.radians(5), bandwidth=26)
    >>> caught[0].category.__name__
    'TruncationWarning'
    """


@functools.lru_cache(maxsize=64)
def _truncation(halfwidth: float, bandwidth: int) -> float:
    share = ctypes.c_double()
    call("density_truncation", halfwidth, bandwidth, ctypes.byref(share))
    return share.value


def density_truncation(halfwidth: float, bandwidth: int) -> float:
    """Return what a bandwidth cuts off the kernel of a halfwidth, as a share of its 2-norm.

    >>> so3dfs.density_truncation(np.radians(10), 26) < 1e-3 < so3dfs.density_truncation(np.radians(10), 25)
    True
    """
    return _truncation(real_number("halfwidth", halfwidth), c_integer("bandwidth", bandwidth))


def density_bandwidth(halfwidth: float, truncation: float = 1e-3) -> int:
    """Return the least bandwidth that cuts off no more than that share.

    >>> so3dfs.density_bandwidth(np.radians(10))
    26
    """
    bandwidth, share = ctypes.c_int(), real_number("truncation", truncation)
    call("density_bandwidth", real_number("halfwidth", halfwidth), share, ctypes.byref(bandwidth))
    return bandwidth.value


def warn_if_cut(halfwidth: float, bandwidth: int, stacklevel: int) -> None:
    """`stacklevel` is as the caller would give it to warnings.warn."""
    share = _truncation(halfwidth, bandwidth)
    if share > _MOST_TRUNCATION:
        message = (
            f"the bandwidth {bandwidth} cuts {share:.0%} off the kernel of {np.degrees(halfwidth):.3g} "
            "degrees, so the peaks are too low; density_bandwidth(halfwidth) gives one that is enough"
        )
        warnings.warn(message, TruncationWarning, stacklevel=stacklevel + 1)


def _bandwidth_for(halfwidth: float) -> int:
    """Past 90 degrees the kernel has a cusp at the half turn. To 1e-3, that takes bandwidths above 1000."""
    has_cusp = real_number("halfwidth", halfwidth) > np.pi / 2
    return density_bandwidth(halfwidth, _MOST_TRUNCATION) if has_cusp else density_bandwidth(halfwidth)


def _density(own: Storage, angles: Reals, halfwidth: float, weights: ArrayLike | None, work: Work) -> Array:
    width, given = real_number("halfwidth", halfwidth), weights_for(weights, angles.shape[:-1])
    warn_if_cut(width, own.bandwidth, stacklevel=3)
    fhat = np.empty(own.shape, own.dtype)
    work.call("density", own.struct, angles.size // 3, angles, given, width, fhat, work.options)
    return fhat


def density(
    space: Space,
    rotations: Rotations,
    halfwidth: float,
    weights: ArrayLike | None = None,
    options: Options | None = None,
    *,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the coefficients of the density of some rotations in a given space. Its mean is 1.

    It is the mean of a de la Vallee Poussin kernel at each rotation, which falls to half its height at
    `halfwidth` radians. `weights` has the shape of the rotations. If the bandwidth is too low for the kernel,
    there is a `TruncationWarning`. `estimate_density` chooses the space itself.

    >>> fhat = so3dfs.density(so3dfs.Space(26, real=True), [[0, 0, 0], [1, 2, 3]], np.radians(10), [1, 3])
    >>> print(f"{fhat[0].real:.6f}")
    1.000000
    """
    return _density(
        storage_of(space), angles_of(rotations, format), halfwidth, weights, Work(options, settings)
    )


def estimate_density(
    rotations: Rotations,
    halfwidth: float,
    crystal: str | Group = "1",
    specimen: str | Group = "1",
    *,
    x_axis: XAxis = "a",
    weights: ArrayLike | None = None,
    bandwidth: int | None = None,
    format: Format | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the density of some orientations, in a real space that suits the halfwidth and the groups.

    Parameters
    ----------
    rotations, format
        The orientations, from the crystal to the specimen: see `convert_rotations`.
    halfwidth
        In radians: where the kernel falls to half its height.
    crystal, specimen
        Groups, or the names of point groups, whose Laue classes are then taken.
    x_axis
        Whether the crystal's x lies along "a" or "a*", for a crystal that is given by its name.
    weights
        One for each orientation; by default all the same.
    bandwidth
        By default `density_bandwidth(halfwidth)`, or past 90 degrees the least that cuts off 1 % at most.
        One that is too low gives a `TruncationWarning`.

    >>> grain = Rotation.from_euler("ZXZ", [35, 45, 0], degrees=True)  # Bunge angles
    >>> odf = so3dfs.estimate_density(grain, np.radians(10), "m-3m")
    >>> print(odf.space.bandwidth, f"{odf(grain):.1f}")
    26 64.7
    """
    if choice("x_axis", x_axis, ("a", "a*")) and isinstance(crystal, Group):
        raise ValueError("x_axis needs the crystal's name: a Group has its own azimuth")
    space = Space(
        _bandwidth_for(halfwidth) if bandwidth is None else bandwidth,
        real=True,
        left=specimen if isinstance(specimen, Group) else laue_group(specimen),
        right=crystal if isinstance(crystal, Group) else laue_group(crystal, x_axis=x_axis),
    )
    angles = angles_of(rotations, format)
    return Series(space, _density(storage_of(space), angles, halfwidth, weights, Work(options, settings)))


# ==== What a density tells ========================================================================


def texture_index(space: Space, fhat: ArrayLike) -> Any:
    """Return the mean of |f|^2, which is 1 for the uniform density: a float, or an array for a stack.

    >>> so3dfs.texture_index(so3dfs.Space(0), [[1], [3]])
    array([1., 9.])
    """
    own = storage_of(space)
    indices = Work().map("texture_index", lambda row, out: (own.struct, row, out), (), REAL, own.stack(fhat))
    return number_or_array(indices)


def entropy(
    space: Space, fhat: ArrayLike, options: Options | None = None, **settings: Unpack[Settings]
) -> Any:
    """Return the mean of -f ln f, to 1 %. It is 0 for the uniform density. A stack gives an array.

    >>> round(so3dfs.entropy(so3dfs.Space(0, real=True), [np.e]), 4)
    -2.7183
    """
    own, work = storage_of(space), Work(options, settings)
    entropies = work.map(
        "entropy", lambda row, out: (own.struct, row, out, work.options), (), REAL, own.stack(fhat)
    )
    return number_or_array(entropies)


def maxima(
    space: Space, fhat: ArrayLike, most: int = 1, options: Options | None = None, **settings: Unpack[Settings]
) -> tuple[Rotation, Reals]:
    """Return up to `most` of the highest local maxima of the real part, best first, and their values.

    Of those that the groups make equivalent, it gives the one of the least angle.

    >>> odf = so3dfs.estimate_density(Rotation.from_rotvec([0.1, 0.2, 0.3]), np.radians(30))
    >>> peaks, heights = so3dfs.maxima(*odf)
    >>> peaks.as_rotvec().round(6)
    array([[0.1, 0.2, 0.3]])
    """
    own, work, capacity = storage_of(space), Work(options, settings), natural("most", most)
    angles, values, found = np.empty((capacity, 3)), np.empty(capacity), ctypes.c_size_t()
    work.call(
        "maxima", own.struct, own.single(fhat), capacity, angles, values, ctypes.byref(found), work.options
    )
    return rotation_from(angles[: found.value]), values[: found.value]


def draw(name: str, space: Space, fhat: ArrayLike, count: int, seed: int | None, work: Work) -> Rotation:
    """Call a function of the arguments (space, fhat, seed, count, rotations, options)."""
    own, angles = storage_of(space), np.empty((natural("count", count), 3))
    start = secrets.randbits(64) if seed is None else natural("seed", seed, 2**64 - 1)
    work.call(name, own.struct, own.single(fhat), start, len(angles), angles, work.options)
    return rotation_from(angles)


def random_rotations(
    space: Space,
    fhat: ArrayLike,
    count: int,
    seed: int | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Rotation:
    """Return independent draws from a density. The same seed gives the same ones, and None gives new ones.

    >>> odf = so3dfs.estimate_density(Rotation.identity(), np.radians(20))
    >>> draws = so3dfs.random_rotations(*odf, 1000, seed=1)
    >>> bool(20 < np.degrees(np.median(draws.magnitude())) < 30)
    True
    """
    return draw("random_rotations", space, fhat, count, seed, Work(options, settings))
