"""The arrays of a space: their sizes, where a coefficient lies, and projecting and packing them."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import COMPLEX, REAL, Array, Coefficients, Dtype, Reals, Shape, array, stack, with_shape
from ._library import functions
from ._structs import Space
from ._work import Work, call, number_or_array


class Storage(NamedTuple):
    """A valid space as C reads it, with its arrays. A Space can be changed during a call, and this cannot."""

    struct: bytes
    shape: Shape  # of the coefficients
    dtype: Dtype  # of the coefficients
    value_dtype: Dtype
    bandwidth: int

    def space(self) -> Space:
        return Space.from_buffer_copy(self.struct)

    def stack(self, given: ArrayLike, name: str = "fhat") -> Array:
        numbers = array(name, given, self.dtype)
        return numbers if numbers.shape == self.shape else stack(name, numbers, self.dtype, self.shape)

    def single(self, given: ArrayLike) -> Array:
        return with_shape("fhat", self.stack(given), self.dtype, self.shape)

    def cube_shape(self) -> Shape:
        if functions()["cube_doubles"](self.struct) == 0:
            raise MemoryError("the cube of this space has more bytes than this machine can address")
        return (2 * self.bandwidth + 1,) * 3


@functools.lru_cache(maxsize=256)
def _storage(struct: bytes) -> Storage:
    space = Space.from_buffer_copy(struct)
    doubles = functions()["coefficient_doubles"](struct)
    if doubles == 0:
        call("symmetrize", struct, np.empty(1))  # which names the fault of an invalid space
        raise MemoryError("the arrays of this space have more bytes than this machine can address")
    length, dtype = (doubles, REAL) if space.packed else (doubles // 2, COMPLEX)
    return Storage(struct, (length,), dtype, REAL if space.real else COMPLEX, space.bandwidth)


def storage_of(space: Space) -> Storage:
    if not isinstance(space, Space):
        raise TypeError(f"a space must be a Space, such as Space(16, real=True), not {type(space).__name__}")
    return _storage(bytes(space))


def with_packing(space: Space, packed: bool) -> Storage:
    return storage_of(storage_of(space).space().replace(packed=packed))


# ==== Sizes and places ============================================================================


def coefficient_count(space: Space) -> int:
    """Return the length of a coefficient array: of complex numbers, or in a packed space of real ones.

    >>> so3dfs.coefficient_count(so3dfs.Space(1)), so3dfs.coefficient_count(so3dfs.Space(3, right_orders=1))
    (10, 16)
    """
    return storage_of(space).shape[0]


def _widened(number: Any) -> Any:
    """NumPy's small integers would overflow in the formulas below."""
    if isinstance(number, np.ndarray | np.integer | list | tuple):
        numbers = np.asarray(number)
        return numbers.astype(np.int64) if numbers.dtype.kind in "iu" else numbers
    return number


def index(n: ArrayLike, k: ArrayLike, l: ArrayLike) -> Any:
    """Return the place of the degree n and the orders k and l, in a full array without order limits.

    Arrays broadcast. It is a plain formula, and does not check that |k| and |l| are at most n.

    >>> so3dfs.index(1, 0, 0)
    5
    """
    degree, left, right = map(_widened, (n, k, l))
    return degree * (4 * degree**2 - 1) // 3 + (left + degree) * (2 * degree + 1) + right + degree


def top_order(space: Space, limit: int) -> int:
    return min(limit - 1, space.bandwidth) if limit else space.bandwidth


def _integers(*given: ArrayLike) -> list[Array]:
    arrays = [np.asarray(numbers) for numbers in given]
    if any(numbers.dtype.kind not in "iu" for numbers in arrays):
        raise TypeError("degrees and orders must be integers")
    # Whatever is clipped stays outside every space, and can be negated.
    return [np.clip(numbers.astype(np.float64), -(2**30), 2**30).astype(np.int64) for numbers in arrays]


def space_index(space: Space, n: ArrayLike, k: ArrayLike, l: ArrayLike) -> Any:
    """Return the same place in a full array of any space, or raise IndexError if the space has no such entry.

    >>> so3dfs.space_index(so3dfs.Space(3, right_orders=1), 2, [-2, 0, 2], 0)
    array([4, 6, 8])
    """
    space = storage_of(space).space()
    degree, left, right = _integers(n, k, l)
    degrees = np.arange(space.bandwidth + 1, dtype=np.int64)
    lefts = np.minimum(degrees, top_order(space, space.left_orders))
    rights = np.minimum(degrees, top_order(space, space.right_orders))
    if np.any((degree < 0) | (degree > space.bandwidth)):
        raise IndexError(f"a degree is not in 0 to {space.bandwidth}")
    if np.any((abs(left) > lefts[degree]) | (abs(right) > rights[degree])):
        raise IndexError("an order is above its degree, or beyond the limit of the space")
    sizes = (2 * lefts + 1) * (2 * rights + 1)
    start = (np.cumsum(sizes) - sizes)[degree]
    return number_or_array(start + (left + lefts[degree]) * (2 * rights[degree] + 1) + right + rights[degree])


def cube_index(bandwidth: int, k: ArrayLike, j: ArrayLike, l: ArrayLike) -> Any:
    """Return the place of ghat[k + N, j + N, l + N] in a flattened cube of `Wigner`. It checks nothing.

    >>> so3dfs.cube_index(1, 0, 0, 0)
    13
    """
    top, left, middle, right = map(_widened, (bandwidth, k, j, l))
    return ((left + top) * (2 * top + 1) + middle + top) * (2 * top + 1) + right + top


# ==== Projecting and packing ======================================================================


def symmetrize(space: Space, fhat: ArrayLike) -> Array:
    """Return the coefficients of the nearest function that has the symmetries of the space.

    >>> so3dfs.symmetrize(so3dfs.Space(0, real=True), [2 + 3j])
    array([2.+0.j])
    """
    own = storage_of(space)
    result = own.stack(fhat).copy()
    for row in result.reshape(-1, *own.shape):
        call("symmetrize", own.struct, row)
    return result


def _repack(name: str, given: Array, result: Storage) -> Array:
    return Work().map(name, lambda row, out: (result.struct, row, out), result.shape, result.dtype, given)


def pack(space: Space, full: ArrayLike) -> Reals:
    """Return the packed array of a full one, for `space.replace(packed=True)`. It has the same 2-norm.

    >>> space = so3dfs.Space(8, real=True, right=so3dfs.laue_group("622"))
    >>> so3dfs.pack(space, np.zeros(969)).shape
    (90,)
    """
    return _repack("pack", with_packing(space, False).stack(full, "full"), with_packing(space, True))


def unpack(space: Space, packed: ArrayLike) -> Coefficients:
    """Return the full array of a packed one. As in `pack`, `space.packed` has no say.

    >>> so3dfs.unpack(so3dfs.Space(0), [2, 3])
    array([2.+3.j])
    """
    return _repack("unpack", with_packing(space, True).stack(packed, "packed"), with_packing(space, False))
