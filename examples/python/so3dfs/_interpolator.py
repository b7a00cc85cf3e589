"""One function, at ever new rotations."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, Reals
from ._plans import Handle, Plan
from ._rotations import Rotations, angles_of
from ._spaces import storage_of
from ._structs import Format, Options, Space
from ._work import Progress, Settings, Unpack, Work, call

# so3dfs_interpolate reports no progress. So it gets this many rotations at a time, and Ctrl-C acts between.
_PART = 2**19


class Interpolator(Plan):
    """Keeps a function on a fine grid, so that each new rotation costs about a microsecond.

    Any number of threads may call it at once. `options` and its keywords are those of `evaluate`; `progress`
    reports the making, and a call takes its own.

    >>> fhat = np.zeros(10)
    >>> fhat[so3dfs.index(1, 0, 0)] = 1 / np.sqrt(3)  # cos(beta)
    >>> f = so3dfs.Interpolator(so3dfs.Space(1, real=True), fhat)
    >>> f([[0, 0, 0], [1, np.pi / 3, 2]]).round(6)
    array([1. , 0.5])
    >>> value, gradient = f.with_gradient([0, np.pi / 6, 0])
    >>> print(f"{value**2:.6f} {gradient[1]:.6f}")
    0.750000 -0.500000
    """

    def __init__(
        self, space: Space, fhat: ArrayLike, options: Options | None = None, **settings: Unpack[Settings]
    ) -> None:
        own = self._storage = storage_of(space)
        self._handle = Handle("interpolator", Work(options, settings), own.struct, own.single(fhat))

    def __call__(
        self, rotations: Rotations, *, format: Format | None = None, progress: Progress | None = None
    ) -> Array:
        """Return the values, in the shape of the rotations."""
        angles = angles_of(rotations, format)
        values = np.empty(angles.shape[:-1], self._storage.value_dtype)
        self._fill(angles, values, None, progress)
        return values

    def with_gradient(
        self, rotations: Rotations, *, format: Format | None = None, progress: Progress | None = None
    ) -> tuple[Array, Array]:
        """Return the values, and with a last axis of 3 the derivatives that `gradient` defines."""
        angles, dtype = angles_of(rotations, format), self._storage.value_dtype
        values, gradients = np.empty(angles.shape[:-1], dtype), np.empty(angles.shape, dtype)
        self._fill(angles, values, gradients, progress)
        return values, gradients

    def _fill(self, angles: Reals, values: Array, gradients: Array | None, progress: Progress | None) -> None:
        handle = self._handle
        if values.size <= _PART and progress is None:
            call("interpolate", handle.pointer, values.size, angles, values, gradients)
            return
        calls = []
        for start in range(0, values.size, _PART):
            part = slice(start, start + _PART)
            rows, slopes = (
                angles.reshape(-1, 3)[part],
                None if gradients is None else gradients.reshape(-1, 3)[part],
            )
            calls.append((handle.pointer, len(rows), rows, values.reshape(-1)[part], slopes))
        Work(None, {"progress": progress}).run("interpolate", calls, len(calls))

    @staticmethod
    def memory(space: Space, options: Options | None = None, **settings: Unpack[Settings]) -> int:
        """Return the bytes that making an interpolator would take.

        >>> so3dfs.Interpolator.memory(so3dfs.Space(64)) > so3dfs.Interpolator.memory(so3dfs.Space(32))
        True
        """
        work = Work(options, settings)
        return work.bytes_of("interpolator_memory", storage_of(space).struct, work.options)
