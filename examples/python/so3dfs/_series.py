"""A series at any rotations, in one call: the nonequispaced transform (NSOFT) and its adjoint."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arguments import Array, stack, truth
from ._rotations import Rotations, angles_of
from ._spaces import storage_of
from ._structs import Format, Options, Space
from ._work import Settings, Unpack, Work


def evaluate(
    space: Space,
    fhat: ArrayLike,
    rotations: Rotations,
    options: Options | None = None,
    *,
    format: Format | None = None,
    keep_shape: bool = False,
    **settings: Unpack[Settings],
) -> Array:
    """Return the values of a series at some rotations: real numbers in a real space.

    Parameters
    ----------
    space, fhat
        The series. `fhat` has the shape (..., coefficient_count(space)).
    rotations, format
        SciPy's Rotation, or an array of any leading shape: see `convert_rotations`.
    options, settings
        `Options`, and its fields as keywords. `progress` is a function that gets the share that is done.
    keep_shape
        The values have the leading axes of `fhat`, and then those of the rotations. But without this flag a
        Rotation of any shape, and one rotation in any format, count as one axis.

    >>> fhat = np.zeros(10)
    >>> fhat[so3dfs.index(1, 0, 0)] = 1 / np.sqrt(3)  # cos(beta)
    >>> so3dfs.evaluate(so3dfs.Space(1, real=True), fhat, [[0, 0, 0], [1, np.pi / 3, 2]]).round(6)
    array([1. , 0.5])
    """
    own, work, angles = storage_of(space), Work(options, settings), angles_of(rotations, format)
    count, shape = angles.size // 3, angles.shape[:-1]
    if (
        len(shape) != 1
        and not truth("keep_shape", keep_shape)
        and (not shape or isinstance(rotations, Rotation))
    ):
        shape = (count,)
    return work.map(
        "evaluate",
        lambda row, out: (own.struct, row, count, angles, out, work.options),
        shape,
        own.value_dtype,
        own.stack(fhat),
    )


def evaluate_adjoint(
    space: Space,
    values: ArrayLike,
    rotations: Rotations,
    options: Options | None = None,
    *,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the sums of value * conj D over some rotations. For the inverse of `evaluate`, see `fit`.

    `values` ends with the shape of the rotations, or with their count. The result has its other axes, and
    then that of the coefficients.

    >>> so3dfs.evaluate_adjoint(so3dfs.Space(0), [1, 2j], [[0, 0, 0], [1, 2, 3]]).round(6)
    array([1.+2.j])
    """
    own, work, angles = storage_of(space), Work(options, settings), angles_of(rotations, format)
    return work.map(
        "evaluate_adjoint",
        lambda row, out: (own.struct, row, angles.size // 3, angles, out, work.options),
        own.shape,
        own.dtype,
        stack("values", values, own.value_dtype, angles.shape[:-1]),
    )


class Series(NamedTuple):
    """Coefficients with their space, as returned by whatever chooses the space of its result.

    Call it for its values, in the shape of the rotations. Unpack it into any other function.

    >>> constant = so3dfs.Series(so3dfs.Space(0, real=True), np.array([2.0]))
    >>> constant(np.zeros((4, 5, 3))).shape, so3dfs.texture_index(*constant)
    ((4, 5), 4.0)
    """

    space: Space
    fhat: Array

    def __call__(
        self,
        rotations: Rotations,
        options: Options | None = None,
        *,
        format: Format | None = None,
        **settings: Unpack[Settings],
    ) -> Array:
        return evaluate(*self, rotations, options, format=format, keep_shape=True, **settings)

    def __add__(self, other: object) -> NoReturn:
        """As a tuple, it would take f + g and 2 * f for joining and repeating."""
        raise TypeError("a Series has no arithmetic: write Series(f.space, f.fhat + g.fhat), or see multiply")

    def __mul__(self, other: object) -> NoReturn:
        self.__add__(other)

    def __rmul__(self, other: object) -> NoReturn:
        self.__add__(other)
