"""Coefficients as other libraries lay them out: MTEX, NFFT3, s2fft and healpy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import COMPLEX, Array, Coefficients, Reals, array, choice, natural, stack
from ._operations import convert_coefficients
from ._series import Series
from ._spaces import index, storage_of, top_order
from ._structs import Layout, Options, Space
from ._work import Settings, Unpack, Work

# ==== MTEX and NFFT3 ==============================================================================


def _whole_length(bandwidth: int) -> int:
    return int(index(bandwidth, bandwidth, bandwidth)) + 1


def export_coefficients(
    space: Space,
    fhat: ArrayLike,
    layout: Layout,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Coefficients:
    """Return the array that "mtex" or "nfft3" has for this series: whole, whatever the order limits.

    The crystal's axes stay as they are. MTEX has x along a* by default: see `laue_group`.

    >>> so3dfs.export_coefficients(so3dfs.Space(1), np.arange(10), "mtex").real
    array([ 0.,  1.,  2., -3.,  4.,  5., -6., -7., -8.,  9.])
    """
    own, work, number = storage_of(space), Work(options, settings), choice("layout", layout, get_args(Layout))
    return work.map(
        "export_coefficients",
        lambda row, out: (own.struct, row, number, out, work.options),
        (_whole_length(own.bandwidth),),
        COMPLEX,
        own.stack(fhat),
    )


def import_coefficients(
    space: Space,
    theirs: ArrayLike,
    layout: Layout,
    options: Options | None = None,
    **settings: Unpack[Settings],
) -> Array:
    """Return our coefficients from such an array of the same bandwidth, projected onto the space.

    >>> so3dfs.import_coefficients(so3dfs.Space(1), np.arange(10), "mtex").real
    array([ 0.,  1.,  2., -3.,  4.,  5., -6., -7., -8.,  9.])
    """
    own, work, number = storage_of(space), Work(options, settings), choice("layout", layout, get_args(Layout))
    return work.map(
        "import_coefficients",
        lambda row, out: (own.struct, number, row, out, work.options),
        own.shape,
        own.dtype,
        stack("theirs", theirs, COMPLEX, (_whole_length(own.bandwidth),)),
    )


# ==== s2fft =======================================================================================


def _s2fft_blocks(bandwidth: int, top: int) -> Iterator[tuple[slice, tuple[slice, int, slice], Reals]]:
    """For each degree: its part of our array, with |l| <= top, its part of theirs, and the factors [l, k].

    Their entry [l + top, n, k + N] is 8 pi^2 / sqrt(2n + 1) (-1)^(k + l) times our fhat_n^{-k,-l}.
    """
    start = 0
    for n in range(bandwidth + 1):
        reach = min(n, top)
        orders = np.add.outer(np.arange(-reach, reach + 1), np.arange(-n, n + 1))
        theirs = slice(top - reach, top + reach + 1), n, slice(bandwidth - n, bandwidth + n + 1)
        yield slice(start, start + orders.size), theirs, 8 * np.pi**2 / np.sqrt(2 * n + 1) * (-1.0) ** orders
        start += orders.size


def to_s2fft(space: Space, fhat: ArrayLike) -> Coefficients:
    """Return the array flmn of s2fft's Wigner transforms, of the shape (..., 2 N' - 1, L, 2 L - 1).

    Its L is the bandwidth plus 1. Its N' is `right_orders`, or L if there is no limit.

    >>> so3dfs.to_s2fft(so3dfs.Space(3, right_orders=2), np.ones(46)).shape
    (3, 4, 7)
    """
    space = storage_of(space).space()
    bandwidth, top = space.bandwidth, top_order(space, space.right_orders)
    full = convert_coefficients(space, fhat, Space(bandwidth, right_orders=top + 1)).fhat
    leading = full.shape[:-1]
    flmn = np.zeros((*leading, 2 * top + 1, bandwidth + 1, 2 * bandwidth + 1), COMPLEX)
    for ours, theirs, factors in _s2fft_blocks(bandwidth, top):
        block = full[..., ours][..., ::-1].reshape(*leading, *factors.T.shape)
        flmn[(..., *theirs)] = factors * block.swapaxes(-1, -2)
    return flmn


def from_s2fft(flmn: ArrayLike, space: Space | None = None) -> Series:
    """Return the series of such an array: in the complex space of its shape, or projected onto a given one.

    >>> so3dfs.from_s2fft(np.zeros((3, 4, 7))).space
    Space(bandwidth=3, right_orders=2)
    """
    given = array("flmn", flmn, COMPLEX)
    rights, degrees, lefts = (0, 0, 0, *given.shape)[-3:]
    if lefts != 2 * degrees - 1 or rights % 2 == 0 or rights > lefts:
        raise ValueError(
            f"flmn must have the shape (..., 2 N - 1, L, 2 L - 1) with N <= L, not {given.shape}"
        )
    bandwidth, top = degrees - 1, rights // 2
    plain = Space(bandwidth, right_orders=top + 1 if top < bandwidth else 0)
    leading = given.shape[:-3]
    full = np.empty(leading + storage_of(plain).shape, COMPLEX)
    for ours, theirs, factors in _s2fft_blocks(bandwidth, top):
        block = (given[(..., *theirs)] / factors).swapaxes(-1, -2)
        full[..., ours] = block.reshape(*leading, factors.size)[..., ::-1]
    return Series(plain, full) if space is None else convert_coefficients(plain, full, space)


# ==== Signals on the sphere, and healpy ===========================================================

_MOST_IMAGINARY = 1e-6  # the share of a signal's norm that counts as rounding, even in single precision


def _signal(given: ArrayLike) -> tuple[Coefficients, int]:
    """Return a signal and its bandwidth."""
    signal = array("signal", given, COMPLEX)
    length = signal.shape[-1] if signal.ndim else 0
    if length == 0 or math.isqrt(length) ** 2 != length:
        raise ValueError(f"a signal must have the shape (..., (N + 1)^2), not {signal.shape}")
    return signal, math.isqrt(length) - 1


def _mirrored(signal: Coefficients, bandwidth: int) -> Coefficients:
    """Return (-1)^k times the entry (n, -k) in the place of each (n, k)."""
    n = np.repeat(np.arange(bandwidth + 1), 2 * np.arange(bandwidth + 1) + 1)
    k = np.arange(len(n)) - n * n - n
    mirrored: Coefficients = (-1.0) ** k * signal[..., n * n + n - k]
    return mirrored


def _healpy_places(bandwidth: int, mmax: int) -> tuple[Array, Array]:
    """Return the orders m of healpy's entries, and their places in a signal. Its degree runs fastest."""
    m, n = np.triu_indices(mmax + 1, 0, bandwidth + 1)
    return m, n * n + n + m


def from_healpy(alm: ArrayLike, mmax: int | None = None) -> Coefficients:
    """Return the signal of an array of healpy or ducc0, which holds the orders 0 to mmax of a real signal.

    By default mmax is the bandwidth. The result has the shape (..., (N + 1)^2), for `sphere_correlation`.

    >>> so3dfs.from_healpy([1, 2, 3 + 4j])
    array([ 1.+0.j, -3.+4.j,  2.+0.j,  3.+4.j])
    """
    given = array("alm", alm, COMPLEX)
    length = given.shape[-1] if given.ndim else 0
    top = (math.isqrt(8 * length + 1) - 3) // 2 if mmax is None else natural("mmax", mmax)
    bandwidth, rest = divmod(length + top * (top + 1) // 2 - (top + 1), max(top + 1, 1))
    if length == 0 or rest or bandwidth < top or (mmax is None and bandwidth != top):
        raise ValueError(f"no lmax gives alm the shape {given.shape} with mmax={mmax}")
    m, places = _healpy_places(bandwidth, top)
    signal = np.zeros((*given.shape[:-1], (bandwidth + 1) ** 2), COMPLEX)
    signal[..., places - 2 * m] = (-1.0) ** m * given.conj()
    signal[..., places] = np.where(m == 0, given.real, given)  # as healpy reads it
    return signal


def to_healpy(signal: ArrayLike, mmax: int | None = None) -> Coefficients:
    """Return healpy's array of a signal, cut at the order mmax. It refuses a signal that is not real.

    >>> so3dfs.to_healpy([1, -3 + 4j, 2, 3 + 4j])
    array([1.+0.j, 2.+0.j, 3.+4.j])
    """
    given, bandwidth = _signal(signal)
    top = bandwidth if mmax is None else natural("mmax", mmax)
    if top > bandwidth:
        raise ValueError(f"mmax must be at most the bandwidth {bandwidth}, not {top}")
    imaginary = np.linalg.norm(given - _mirrored(given, bandwidth).conj(), axis=-1) / 2
    if np.any(imaginary > _MOST_IMAGINARY * np.linalg.norm(given, axis=-1)):
        raise ValueError("healpy's layout holds only real signals, and this one is complex")
    return np.ascontiguousarray(given[..., _healpy_places(bandwidth, top)[1]])


def from_sphere(signal: ArrayLike, *, real: bool = False) -> Series:
    """Return a signal as the function of R z, whose value at the longitude alpha and colatitude beta it is.

    >>> print(f"{so3dfs.from_sphere([0, 0, np.sqrt(4 * np.pi / 3), 0], real=True)([2, np.pi / 3, 0]):.6f}")
    0.500000
    """
    given, bandwidth = _signal(signal)
    plain = Space(bandwidth, right_orders=1)
    return convert_coefficients(
        plain, _mirrored(given, bandwidth) / np.sqrt(4 * np.pi), plain.replace(real=real)
    )


def to_sphere(space: Space, fhat: ArrayLike) -> Coefficients:
    """Return the signal of a function of R z. For any other function, that of its mean over gamma.

    >>> print(f"{so3dfs.to_sphere(so3dfs.Space(0), [1])[0].real ** 2 / np.pi:.6f}")
    4.000000
    """
    bandwidth = storage_of(space).bandwidth
    on_sphere = convert_coefficients(space, fhat, Space(bandwidth, right_orders=1)).fhat
    return _mirrored(on_sphere, bandwidth) * math.sqrt(4 * np.pi)
