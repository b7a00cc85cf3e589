"""Turns what a user passes into numbers and arrays that C can read, or says why it cannot.

C trusts every length, and ctypes cuts an integer short without a word. So each is checked here.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Reals = NDArray[np.float64]
Coefficients = NDArray[np.complex128]
Shape = tuple[int, ...]
Dtype = np.dtype[Any]

REAL, COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)

_CONTIGUOUS_AND_ALIGNED = 0x101  # NumPy's flags NPY_ARRAY_C_CONTIGUOUS and NPY_ARRAY_ALIGNED


# ==== Numbers =====================================================================================


def _integer(name: str, given: Any) -> int:
    try:
        return operator.index(given)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(given).__name__}") from None


def c_integer(name: str, given: Any) -> int:
    number = _integer(name, given)
    if not -(2**31) <= number < 2**31:
        raise OverflowError(f"{name} = {number} does not fit a C int")
    return number


def natural(name: str, given: Any, most: int = np.iinfo(np.intp).max) -> int:
    number = _integer(name, given)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {number}")
    if number > most:
        raise OverflowError(f"{name} = {number} is above {most}")
    return number


def real_number(name: str, given: Any) -> float:
    if type(given) is float:
        return given
    if given is None or isinstance(given, str | bytes):
        raise TypeError(f"{name} must be a number, not {type(given).__name__}")
    return float(with_shape(name, given, REAL, ()))


def truth(name: str, given: Any) -> bool:
    """Everything has a truth value, even a group that was put in the wrong place. Few things are meant so."""
    if given is not None and np.asarray(given).dtype.kind not in "biu":
        raise TypeError(f"{name} must be True or False, not {type(given).__name__}")
    return bool(given)


def choice(name: str, given: Any, names: Sequence[str]) -> int:
    """Return the place of a name in a list, which is the value of a C enum."""
    if not isinstance(given, str) or given not in names:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, names))}, not {given!r}")
    return names.index(given)


# ==== Arrays ======================================================================================


def array(name: str, given: ArrayLike, dtype: Dtype) -> Array:
    """Return a contiguous array of that type, which is the given one if that will do."""
    if (
        type(given) is np.ndarray
        and given.dtype is dtype
        and given.flags.num & _CONTIGUOUS_AND_ALIGNED == _CONTIGUOUS_AND_ALIGNED
    ):
        return given
    if isinstance(given, np.ma.MaskedArray) and np.any(given.mask):
        raise ValueError(f"{name} must have no masked entries: leave them out, or fill them")
    try:
        plain = np.asarray(given)
        if given is None or plain.dtype.kind in "mMV":
            raise TypeError(f"it holds {'None' if given is None else plain.dtype}")
        if plain.dtype.kind == "c" and dtype.kind != "c":
            raise TypeError("it is complex")
        return np.require(plain, dtype, ["C", "A"])
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{name} must hold {'complex' if dtype.kind == 'c' else 'real'} numbers: {error}"
        ) from None


def with_shape(name: str, given: ArrayLike, dtype: Dtype, shape: Shape) -> Array:
    numbers = array(name, given, dtype)
    if numbers.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {numbers.shape}")
    return numbers


def stack(name: str, given: ArrayLike, dtype: Dtype, shape: Shape) -> Array:
    """Return an array that ends with this shape, or with its size, with that end as one axis."""
    numbers = array(name, given, dtype)
    if len(shape) == 1 and numbers.shape[-1:] == shape:
        return numbers
    size = math.prod(shape)
    if shape and numbers.shape[-len(shape) :] == shape:
        return numbers.reshape(*numbers.shape[: -len(shape)], size)
    numbers = np.atleast_1d(numbers)
    if numbers.shape[-1] != size:
        wanted = ", ".join(map(str, shape or (1,)))
        raise ValueError(f"{name} must have the shape (..., {wanted}), not {np.shape(given)}")
    return numbers


def one_for_each(name: str, given: ArrayLike, dtype: Dtype, shape: Shape) -> Array:
    """Return one row, with a number for each place of this shape."""
    numbers = stack(name, given, dtype, shape)
    if numbers.ndim != 1:
        raise ValueError(f"{name} must have the shape {shape}, not {np.shape(given)}")
    return numbers


def weights_for(given: ArrayLike | None, shape: Shape, name: str = "weights") -> Reals | None:
    return None if given is None else one_for_each(name, given, REAL, shape)


def direction(name: str, given: ArrayLike) -> Reals:
    return with_shape(name, given, REAL, (3,))


def some_directions(name: str, given: ArrayLike) -> Reals:
    numbers = array(name, given, REAL)
    if numbers.shape[-1:] != (3,):
        raise ValueError(f"{name} must have the shape (..., 3), not {numbers.shape}")
    return numbers
