"""The sphere: correlations of signals, and pole figures.

A signal has (N + 1)^2 complex coefficients, that of Y_n^k at n^2 + n + k, as in SciPy's sph_harm_y.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._arguments import COMPLEX, Array, direction, some_directions, stack, weights_for
from ._spaces import Storage, storage_of
from ._structs import Options, Space
from ._work import Settings, Unpack, Work


def _signals(name: str, given: ArrayLike, own: Storage) -> Array:
    return stack(name, given, COMPLEX, ((own.bandwidth + 1) ** 2,))


def sphere_correlation(
    space: Space, a: ArrayLike, b: ArrayLike, options: Options | None = None, **settings: Unpack[Settings]
) -> Array:
    """Return the coefficients of C(R), the integral of conj a(xi) b(R^-1 xi) over the sphere.

    The signals have the shape (..., (N + 1)^2), with Y_n^k at n^2 + n + k, and broadcast. In a real space, C
    is highest at the rotation that best takes b to a.

    >>> z, x = [0, 0, 1, 0], np.array([0, 1, 0, -1]) / np.sqrt(2)
    >>> space = so3dfs.Space(1, real=True)
    >>> best, _ = so3dfs.maxima(space, so3dfs.sphere_correlation(space, x, z))
    >>> np.allclose(best.apply([0, 0, 1]), [1, 0, 0], atol=1e-6)
    True
    """
    own, work = storage_of(space), Work(options, settings)
    return work.map(
        "sphere_correlation",
        lambda a_row, b_row, out: (own.struct, a_row, b_row, out, work.options),
        own.shape,
        own.dtype,
        _signals("a", a, own),
        _signals("b", b, own),
    )


def shell_correlation(
    space: Space,
    a: ArrayLike,
    b: ArrayLike,
    weights: ArrayLike | None = None,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the weighted sum of those correlations over pairs of signals, such as the shells of two volumes.

    `a` and `b` have the shape (..., shells, (N + 1)^2), and there is a weight for each shell.

    >>> so3dfs.shell_correlation(so3dfs.Space(0), [[1], [2]], [[3], [4]], weights=[1, 10])
    array([83.+0.j])
    """
    own, work = storage_of(space), Work(options, settings)
    first, second = _signals("a", a, own), _signals("b", b, own)
    if first.ndim < 2 or first.shape[-2:] != second.shape[-2:]:
        raise ValueError(f"a and b must have an axis of as many shells, not {first.shape} and {second.shape}")
    shells = first.shape[-2]
    given = weights_for(weights, (shells,))
    return work.map(
        "shell_correlation",
        lambda a_row, b_row, out: (own.struct, shells, a_row, b_row, given, out, work.options),
        own.shape,
        own.dtype,
        stack("a", first, COMPLEX, first.shape[-2:]),
        stack("b", second, COMPLEX, first.shape[-2:]),
    )


def _figure(
    name: str, space: Space, fhat: ArrayLike, fixed: Array, directions: ArrayLike, work: Work
) -> Array:
    own, places = storage_of(space), some_directions("directions", directions)
    return work.map(
        name,
        lambda row, out: (own.struct, row, fixed, places.size // 3, places, out, work.options),
        places.shape[:-1],
        own.value_dtype,
        own.stack(fhat),
    )


def pole_figure(
    space: Space,
    fhat: ArrayLike,
    crystal: ArrayLike,
    directions: ArrayLike,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the mean of f over the rotations that take a crystal direction to each specimen direction.

    Directions are Cartesian, of any length; `directions` has the shape (..., 3). A density gives multiples of
    random. Diffraction sees the mean of the values at a direction and at its opposite.

    >>> cube = so3dfs.estimate_density(Rotation.identity(), np.radians(10), "m-3m")
    >>> abs(so3dfs.pole_figure(*cube, [1, 0, 0], [[0, 0, 1], [1, 1, 1]])).round(1)
    array([15.3,  0. ])
    """
    fixed = direction("crystal", crystal)
    return _figure("pole_figure", space, fhat, fixed, directions, Work(options, settings))


def inverse_pole_figure(
    space: Space,
    fhat: ArrayLike,
    specimen: ArrayLike,
    directions: ArrayLike,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return the same means for one specimen direction, and crystal `directions` of the shape (..., 3).

    >>> cube = so3dfs.estimate_density(Rotation.identity(), np.radians(10), "m-3m")
    >>> abs(so3dfs.inverse_pole_figure(*cube, [0, 0, 1], [[1, 0, 0], [1, 1, 1]])).round(1)
    array([15.3,  0. ])
    """
    fixed = direction("specimen", specimen)
    return _figure("inverse_pole_figure", space, fhat, fixed, directions, Work(options, settings))
