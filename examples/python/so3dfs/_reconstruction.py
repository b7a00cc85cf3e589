"""A density from measured pole figures."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import REAL, Array, Reals, one_for_each, real_number, some_directions, truth, weights_for
from ._densities import warn_if_cut
from ._spaces import storage_of
from ._structs import FigureArrays, FigureReport, Options, ReconstructionOptions, ReconstructionReport, Space
from ._work import Settings, Unpack, Work


class MeasuredFigure(NamedTuple):
    """A pole figure as diffraction measures it: in any unit, at any directions, and blind to their sign.

    Attributes
    ----------
    poles
        A Cartesian crystal direction, or several of the shape (..., 3) if reflections coincide.
    directions
        Specimen directions, of the shape (..., 3). They need not cover the sphere.
    intensities
        One for each direction, without the background.
    shares
        Of the poles in the intensity; by default equal.
    weights
        One for each direction; by default the area around it.

    >>> so3dfs.MeasuredFigure([1, 1, 1], directions=[[0, 0, 1], [0, 1, 1]], intensities=[80, 35]).poles
    [1, 1, 1]
    """

    poles: ArrayLike
    directions: ArrayLike
    intensities: ArrayLike
    shares: ArrayLike | None = None
    weights: ArrayLike | None = None


class Reconstruction(NamedTuple):
    """The result of `reconstruct_density`.

    Attributes
    ----------
    fhat
        The coefficients of the density.
    iterations
        How many it took.
    uniform_share
        The part of the density that the ghost correction made uniform.
    scales
        For each figure, the intensity of one multiple of random.
    rp_errors
        For each figure, the mean relative error where it is above random.

    >>> flat = so3dfs.MeasuredFigure([1, 0, 0], np.eye(3), [5, 5, 5])
    >>> so3dfs.reconstruct_density(so3dfs.Space(4, real=True), [flat, flat], np.pi / 2).scales.round(1)
    array([5., 5.])
    """

    fhat: Array
    iterations: int
    uniform_share: float
    scales: Reals
    rp_errors: Reals


def _for_c(figure: MeasuredFigure) -> tuple[FigureArrays, dict[str, Reals | None]]:
    """Return the struct, and the arrays that it points to, which must be kept for as long."""
    if not isinstance(figure, MeasuredFigure):
        raise TypeError(f"each figure must be a MeasuredFigure, not {type(figure).__name__}")
    poles, directions = (
        some_directions("poles", figure.poles),
        some_directions("directions", figure.directions),
    )
    arrays = {
        "poles": poles,
        "shares": weights_for(figure.shares, poles.shape[:-1], "shares"),
        "directions": directions,
        "intensities": one_for_each("intensities", figure.intensities, REAL, directions.shape[:-1]),
        "weights": weights_for(figure.weights, directions.shape[:-1]),
    }
    addresses = {name: given.ctypes.data for name, given in arrays.items() if given is not None}
    return FigureArrays(pole_count=poles.size // 3, count=directions.size // 3, **addresses), arrays


def reconstruct_density(
    space: Space,
    figures: Iterable[MeasuredFigure],
    halfwidth: float = math.radians(5),
    options: Options | None = None,
    *,
    max_iterations: int = 100,
    ghost_correction: bool = True,
    **settings: Unpack[Settings],
) -> Reconstruction:
    """Return a density that explains two or more pole figures, each with an unknown scale.

    It is a sum of kernels of that halfwidth, with positive weights. Too low a bandwidth widens them, with a
    `TruncationWarning`; 48 suits the default. Pole figures do not fix the odd degrees. The ghost correction
    settles them, by making as much of the density uniform as the least intensity allows.

    >>> odf = so3dfs.estimate_density(Rotation.identity(), np.radians(25), "m-3m")
    >>> directions = np.random.default_rng(1).normal(size=(500, 3))
    >>> figures = [
    ...     so3dfs.MeasuredFigure(pole, directions, 70 * abs(so3dfs.pole_figure(*odf, pole, directions)))
    ...     for pole in ([1, 1, 1], [1, 0, 0], [1, 1, 0])
    ... ]
    >>> result = so3dfs.reconstruct_density(odf.space.replace(bandwidth=18), figures, np.radians(15))
    >>> result.scales.round(-1), bool(result.rp_errors.max() < 0.05)
    (array([70., 70., 70.]), True)
    """
    own, work, width = storage_of(space), Work(options, settings), real_number("halfwidth", halfwidth)
    aims = ReconstructionOptions(width, max_iterations, not truth("ghost_correction", ghost_correction))
    held = [_for_c(figure) for figure in figures]
    structs, fits = (FigureArrays * len(held))(*(struct for struct, _ in held)), (FigureReport * len(held))()
    warn_if_cut(width, own.bandwidth, stacklevel=2)
    fhat, report = np.empty(own.shape, own.dtype), ReconstructionReport()
    outputs = fhat, ctypes.byref(report), fits
    work.call("reconstruct_density", own.struct, len(held), structs, bytes(aims), *outputs, work.options)
    scales, rp_errors = np.array([fit.scale for fit in fits]), np.array([fit.rp_error for fit in fits])
    return Reconstruction(fhat, report.iterations, report.uniform_share, scales, rp_errors)
