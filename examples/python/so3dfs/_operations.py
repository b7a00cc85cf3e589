"""Operations on coefficients. Each returns a `Series`.

By default its space is the one that holds the exact result, with all the symmetries that the operation is
known to keep, and packed if the first input is. Any other `result_space` gets the projection of that result.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ._arguments import COMPLEX, REAL, real_number, stack, with_shape
from ._rotations import Rotations, angles_of_one
from ._series import Series
from ._spaces import Storage, storage_of, top_order
from ._structs import Format, Group, Options, Space
from ._work import Settings, Unpack, Work, number_or_array


def _unary(
    name: str, own: Storage, fhat: ArrayLike, between: tuple[Any, ...], result_space: Space, work: Work
) -> Series:
    """Call a function of the arguments (space, fhat, *between, result_space, result, options)."""
    result = storage_of(result_space)
    coefficients = work.map(
        name,
        lambda row, out: (own.struct, row, *between, result.struct, out, work.options),
        (3, *result.shape) if name == "gradient" else result.shape,
        result.dtype,
        own.stack(fhat),
    )
    return Series(result.space(), coefficients)


def _binary(
    name: str, first: Storage, f: ArrayLike, second: Storage, g: ArrayLike, result_space: Space, work: Work
) -> Series:
    result = storage_of(result_space)
    coefficients = work.map(
        name,
        lambda one, other, out: (first.struct, one, second.struct, other, result.struct, out, work.options),
        result.shape,
        result.dtype,
        first.stack(f, "f"),
        second.stack(g, "g"),
    )
    return Series(result.space(), coefficients)


def convert_coefficients(
    space: Space,
    fhat: ArrayLike,
    result_space: Space,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the same function in a space of another bandwidth, storage, symmetry or order limit.

    >>> so3dfs.convert_coefficients(so3dfs.Space(1), np.arange(2, 12), so3dfs.Space(0)).fhat
    array([2.+0.j])
    """
    return _unary("convert_coefficients", storage_of(space), fhat, (), result_space, Work(options, settings))


def gradient(
    space: Space,
    fhat: ArrayLike,
    result_space: Space | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the derivatives of f(R exp(t e)) per radian, for the body axes e = x, y and z.

    The coefficients have the shape (..., 3, coefficients).

    >>> fhat = np.zeros(10)
    >>> fhat[so3dfs.index(1, 0, 0)] = 1 / np.sqrt(3)  # cos(beta)
    >>> abs(so3dfs.gradient(so3dfs.Space(1, real=True), fhat)([0, np.pi / 6, 0])).round(6)
    array([0. , 0.5, 0. ])
    """
    own = storage_of(space)
    if result_space is None:
        orders = space.right_orders + 1 if 0 < space.right_orders <= space.bandwidth else 0
        result_space = space.replace(inversion=False, right=Group(), right_orders=orders)
    return _unary("gradient", own, fhat, (), result_space, Work(options, settings))


def rotate(
    space: Space,
    fhat: ArrayLike,
    left: Rotations | None = None,
    right: Rotations | None = None,
    result_space: Space | None = None,
    options: Options | None = None,
    *,
    format: Format | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the function h with h(left * R * right) = f(R). A rotated side loses its group and limit.

    >>> turn = Rotation.from_euler("x", 25, degrees=True)
    >>> peak = so3dfs.estimate_density(Rotation.identity(), np.radians(30))
    >>> np.allclose(so3dfs.rotate(*peak, left=turn)(turn), peak(Rotation.identity()))
    True
    """
    own = storage_of(space)
    kept, angles = own.space(), []
    for side, rotation in (("left", left), ("right", right)):
        angles.append(None if rotation is None else angles_of_one(side, rotation, format))
        if rotation is not None:
            kept = kept.replace(inversion=False, **{side: Group(), f"{side}_orders": 0})
    chosen = kept if result_space is None else result_space
    return _unary("rotate", own, fhat, tuple(angles), chosen, Work(options, settings))


def filter(
    space: Space,
    fhat: ArrayLike,
    factors: ArrayLike,
    result_space: Space | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the series with each degree n times factors[n]: the convolution with a radial kernel.

    There is a real factor for each degree from 0 to the bandwidth of `space`.

    >>> so3dfs.filter(so3dfs.Space(1, right_orders=1), np.ones(4), [2, 3]).fhat.real
    array([2., 3., 3., 3.])
    """
    own = storage_of(space)
    given = with_shape("factors", factors, REAL, (own.bandwidth + 1,))
    chosen = space if result_space is None else result_space
    return _unary("filter", own, fhat, (given,), chosen, Work(options, settings))


def invert(
    space: Space,
    fhat: ArrayLike,
    result_space: Space | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the function h(R) = f(R^-1). The groups and the limits change sides.

    For densities of orientations, `convolve(*invert(*f), *g)` is that of the misorientations.

    >>> turn = Rotation.from_rotvec([0.1, 0.2, 0.3])
    >>> peak = so3dfs.estimate_density(turn, np.radians(30))
    >>> np.allclose(so3dfs.invert(*peak)(turn.inv()), peak(turn))
    True
    """
    own = storage_of(space)
    if result_space is None:
        result_space = space.replace(
            left=space.right, right=space.left, left_orders=space.right_orders, right_orders=space.left_orders
        )
    return _unary("invert", own, fhat, (), result_space, Work(options, settings))


def convolve(
    f_space: Space,
    f: ArrayLike,
    g_space: Space,
    g: ArrayLike,
    result_space: Space | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the convolution: at R, the mean over Q of f(Q) g(Q^-1 R). The leading axes of f and g broadcast.

    >>> so3dfs.convolve(so3dfs.Space(0), [[1], [2]], so3dfs.Space(1), np.arange(3, 13)).fhat
    array([[3.+0.j],
           [6.+0.j]])
    """
    first, second = storage_of(f_space), storage_of(g_space)
    if result_space is None:
        result_space = f_space.replace(
            bandwidth=min(f_space.bandwidth, g_space.bandwidth),
            real=f_space.real and g_space.real,
            inversion=False,
            right=g_space.right,
            right_orders=g_space.right_orders,
        )
    return _binary("convolve", first, f, second, g, result_space, Work(options, settings))


def _space_of_product(f: Space, g: Space) -> Space:
    product = f.replace(bandwidth=f.bandwidth + g.bandwidth, real=f.real and g.real)
    for side, limit in (("left", "left_orders"), ("right", "right_orders")):
        top = top_order(f, getattr(f, limit)) + top_order(g, getattr(g, limit))
        setattr(product, limit, top + 1 if top < product.bandwidth else 0)
        if getattr(f, side) != getattr(g, side):
            setattr(product, side, Group())
    product.inversion = f.inversion and g.inversion and product.left == product.right
    return product


def multiply(
    f_space: Space,
    f: ArrayLike,
    g_space: Space,
    g: ArrayLike,
    result_space: Space | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Series:
    """Return the pointwise product, without aliasing. By default it has the sum of the two bandwidths.

    >>> cosine = so3dfs.Series(so3dfs.Space(1, real=True), np.eye(10)[so3dfs.index(1, 0, 0)] / np.sqrt(3))
    >>> square = so3dfs.multiply(*cosine, *cosine)
    >>> print(square.space.bandwidth, f"{square([0, np.pi / 3, 0]):.6f}")
    2 0.250000
    """
    first, second = storage_of(f_space), storage_of(g_space)
    chosen = _space_of_product(f_space, g_space) if result_space is None else result_space
    return _binary("multiply", first, f, second, g, chosen, Work(options, settings))


# ==== Norms =======================================================================================


def sobolev_norm(space: Space, fhat: ArrayLike, order: float) -> Any:
    """Return the root of the sum of (1 + n (n + 1))^order |fhat|^2: a float, or an array for a stack.

    >>> round(so3dfs.sobolev_norm(so3dfs.Space(1), np.ones(10), 1) ** 2, 9)
    28.0
    """
    own, power = storage_of(space), real_number("order", order)
    norms = Work().map(
        "sobolev_norm", lambda row, out: (own.struct, row, power, out), (), REAL, own.stack(fhat)
    )
    return number_or_array(norms)


def cube_sobolev_norm(space: Space, ghat: ArrayLike, order: float) -> Any:
    """Return the same for a cube of `Wigner`, with the weights (1 + k^2 + j^2 + l^2)^order.

    >>> round(so3dfs.cube_sobolev_norm(so3dfs.Space(1), np.ones((3, 3, 3)), 1) ** 2, 9)
    81.0
    """
    own, power = storage_of(space), real_number("order", order)
    cubes = stack("ghat", ghat, COMPLEX, own.cube_shape())
    norms = Work().map("cube_sobolev_norm", lambda row, out: (own.struct, row, power, out), (), REAL, cubes)
    return number_or_array(norms)
