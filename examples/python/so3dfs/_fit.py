"""A series from its values at scattered rotations."""

from __future__ import annotations

import ctypes
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, one_for_each, weights_for
from ._rotations import Rotations, angles_of
from ._spaces import storage_of
from ._structs import FitOptions, FitReport, Format, Options, Space
from ._work import Error, Settings, Unpack, Work


class Fit(NamedTuple):
    """The result of `fit`. The residual is relative to the values, and the gradient to its first value.

    >>> so3dfs.fit(so3dfs.Space(0), [2], [0, 0, 0]).residual < 1e-6
    True
    """

    fhat: Array
    iterations: int
    residual: float
    gradient: float


class NotConvergedError(Error):
    """A fit ran out of iterations. `fit` is the `Fit` that it had reached.

    >>> nodes = np.random.default_rng(1).uniform(0, 3, (50, 3))
    >>> try:
    ...     so3dfs.fit(so3dfs.Space(2), nodes[:, 0], nodes, max_iterations=2)
    ... except so3dfs.NotConvergedError as error:
    ...     print(error.fit.iterations)
    2
    """

    status = "NOT_CONVERGED"
    fit: Fit


def fit(
    space: Space,
    values: ArrayLike,
    rotations: Rotations,
    weights: ArrayLike | None = None,
    options: Options | None = None,
    *,
    regularization: float = 0.0,
    sobolev_order: float = 0.0,
    convergence: float = 1e-6,
    max_iterations: int = 1000,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> Fit:
    """Return the f in the space that fits the values best, by least squares; of several, that of least norm.

    It minimises the weighted mean of |f(R) - value|^2, plus `regularization` times the square of the
    `sobolev_norm` of that order. It ends when the gradient has fallen by the factor `convergence`, and raises
    `NotConvergedError` if that takes more than `max_iterations`.

    Values and weights have the shape of the rotations.

    >>> nodes = np.random.default_rng(1).uniform(0, 3, (50, 3))
    >>> result = so3dfs.fit(so3dfs.Space(1, real=True), 2 + np.cos(nodes[:, 1]), nodes)
    >>> print(f"{result.fhat[0].real:.3f}")
    2.000
    """
    own, work, angles = storage_of(space), Work(options, settings), angles_of(rotations, format)
    shape = angles.shape[:-1]
    samples = angles.size // 3, angles, one_for_each("values", values, own.value_dtype, shape)
    aims = bytes(FitOptions(regularization, sobolev_order, convergence, max_iterations))
    given, fhat, report = weights_for(weights, shape), np.empty(own.shape, own.dtype), FitReport()
    try:
        work.call("fit", own.struct, *samples, given, aims, fhat, ctypes.byref(report), work.options)
    except Error as error:
        if type(error) is not Error or error.status != NotConvergedError.status:
            raise
        unfinished = NotConvergedError(*error.args)
        unfinished.fit = Fit(fhat, report.iterations, report.residual, report.gradient)
        raise unfinished from None
    return Fit(fhat, report.iterations, report.residual, report.gradient)
