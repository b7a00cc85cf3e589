"""Textures: densities of orientations, which take the crystal's axes to the specimen's."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arguments import REAL, Array, Reals, array, direction, real_number, weights_for
from ._densities import draw, warn_if_cut
from ._rotations import Rotations, angles_of, angles_of_one
from ._spaces import storage_of
from ._structs import Format, Options, Space
from ._work import Error, Settings, Unpack, Work, number_or_array


def _volume(
    name: str, space: Space, fhat: ArrayLike, where: tuple[Reals, ...], radius: float, work: Work
) -> Any:
    own, angle = storage_of(space), real_number("radius", radius)
    volumes = work.map(
        name, lambda row, out: (own.struct, row, *where, angle, out, work.options), (), REAL, own.stack(fhat)
    )
    return number_or_array(volumes)


def volume(
    space: Space,
    fhat: ArrayLike,
    centre: Rotations,
    radius: float,
    options: Options | None = None,
    *,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> Any:
    """Return the volume fraction within `radius` radians of one orientation, or of any equivalent one.

    It is a float, or an array for a stack of series. What lies in several of the balls counts once.

    >>> round(so3dfs.volume(so3dfs.Space(0), [1], Rotation.identity(), np.pi / 2), 4)  # 1/2 - 1/pi
    0.1817
    """
    where = (angles_of_one("centre", centre, format),)
    return _volume("volume", space, fhat, where, radius, Work(options, settings))


def fibre_volume(
    space: Space,
    fhat: ArrayLike,
    crystal: ArrayLike,
    specimen: ArrayLike,
    radius: float,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Any:
    """Return the volume fraction that has a crystal direction within `radius` of a specimen direction.

    Their images under the groups count too. The opposite of a direction counts only if it is such an image.

    >>> round(so3dfs.fibre_volume(so3dfs.Space(0), [1], [1, 1, 1], [0, 0, 1], np.pi / 3), 4)
    0.25
    """
    where = direction("crystal", crystal), direction("specimen", specimen)
    return _volume("fibre_volume", space, fhat, where, radius, Work(options, settings))


def fibre_density(
    space: Space,
    crystal: ArrayLike,
    specimen: ArrayLike,
    halfwidth: float,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the coefficients of the density of the fibre {R: R crystal = specimen}.

    The kernel is that of `density`, and so is the `TruncationWarning`.

    >>> space = so3dfs.Space(12, real=True)
    >>> fhat = so3dfs.fibre_density(space, [0, 0, 1], [0, 0, 1], np.radians(30))
    >>> on, beside = so3dfs.evaluate(space, fhat, np.radians([[10, 0, 20], [70, 30, 40]]))
    >>> print(f"{beside / on:.2f}")
    0.50
    """
    own, work, width = storage_of(space), Work(options, settings), real_number("halfwidth", halfwidth)
    fibre = direction("crystal", crystal), direction("specimen", specimen)
    warn_if_cut(width, own.bandwidth, stacklevel=2)
    fhat = np.empty(own.shape, own.dtype)
    work.call("fibre_density", own.struct, *fibre, width, fhat, work.options)
    return fhat


def mean_tensor(
    space: Space,
    fhat: ArrayLike,
    tensor: ArrayLike,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Reals:
    """Return the mean in the specimen's axes of a Cartesian tensor that is given in the crystal's.

    The tensor has up to 8 axes of length 3. The result has the leading axes of `fhat`, and then those.

    >>> so3dfs.mean_tensor(so3dfs.Space(0), [1], np.diag([1, 2, 6])).diagonal().round(9)
    array([3., 3., 3.])
    """
    own, work, given = storage_of(space), Work(options, settings), array("tensor", tensor, REAL)
    if given.shape != (3,) * given.ndim:
        raise ValueError(f"each axis of the tensor must have the length 3, but its shape is {given.shape}")
    return work.map(
        "mean_tensor",
        lambda row, out: (own.struct, row, given.ndim, given, out, work.options),
        given.shape,
        REAL,
        own.stack(fhat),
    )


class HalfwidthBoundError(Error):
    """The best halfwidth is too small for the bandwidth. `halfwidth` is the least one that it could try.

    >>> try:
    ...     so3dfs.density_halfwidth(so3dfs.Space(26), Rotation.identity(100))
    ... except so3dfs.HalfwidthBoundError as error:
    ...     print(round(np.degrees(error.halfwidth)))
    10
    """

    status = "HALFWIDTH_BOUND"
    halfwidth: float


def density_halfwidth(
    space: Space,
    rotations: Rotations,
    weights: ArrayLike | None = None,
    options: Options | None = None,
    *,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> float:
    """Return the halfwidth that best predicts each orientation from the others, by cross-validation.

    The bandwidth sets the least halfwidth that it tries: about 4 degrees at 64. If that is the best, it
    raises `HalfwidthBoundError`. The orientations must be independent: grains, not the pixels of a map.

    >>> grains = Rotation.from_rotvec(np.random.default_rng(1).normal(0, np.radians(20), (500, 3)))
    >>> bool(8 < np.degrees(so3dfs.density_halfwidth(so3dfs.Space(40, real=True), grains)) < 16)
    True
    """
    own, work, angles = storage_of(space), Work(options, settings), angles_of(rotations, format)
    sample, best = (angles.size // 3, angles, weights_for(weights, angles.shape[:-1])), ctypes.c_double()
    try:
        work.call("density_halfwidth", own.struct, *sample, ctypes.byref(best), work.options)
    except Error as error:
        if type(error) is not Error or error.status != HalfwidthBoundError.status:
            raise
        bounded = HalfwidthBoundError(*error.args)
        bounded.halfwidth = best.value
        raise bounded from None
    return best.value


def representative_rotations(
    space: Space,
    fhat: ArrayLike,
    count: int,
    seed: int | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Rotation:
    """Return rotations of equal weight that stand for a density far better than `random_rotations` do.

    They stand for it together with their images under the groups. The seed is as in `random_rotations`.

    >>> odf = so3dfs.estimate_density(Rotation.identity(), np.radians(30))
    >>> grains = so3dfs.representative_rotations(*odf, 100, seed=1)
    >>> bool(np.degrees(grains.mean().magnitude()) < 1)
    True
    """
    return draw("representative_rotations", space, fhat, count, seed, Work(options, settings))
