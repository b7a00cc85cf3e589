"""Plans: transforms that are prepared once, and run many times."""

from __future__ import annotations

import ctypes
import threading
import weakref
from typing import Any, NamedTuple, NoReturn, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ._arguments import COMPLEX, Array, Coefficients, Dtype, Reals, Shape, choice, natural, stack
from ._library import functions
from ._rotations import Rotations, angles_of, rotation_from
from ._spaces import Storage, storage_of
from ._structs import Format, Isa, NsoftInfo, Options, Rule, Space
from ._work import Settings, Unpack, Work, call


class Handle:
    """Owns an object of C, which is freed when nothing can reach it any more."""

    def __init__(self, kind: str, work: Work, *arguments: Any) -> None:
        self.pointer = ctypes.c_void_p()
        # It comes first, so that Ctrl-C leaks nothing. It must not run at exit, when a daemon may be at work.
        weakref.finalize(self, functions()[f"{kind}_destroy"], self.pointer).atexit = False
        create = work.call if kind == "interpolator" else call  # the others have no progress to report
        create(f"{kind}_create", ctypes.byref(self.pointer), *arguments, work.options)
        self._work = work
        self._lock = threading.RLock()
        self._is_running = False

    def transform(self, name: str, given: Array, shape: Shape, dtype: Dtype) -> Array:
        """A plan serves one call at a time. Other threads wait, but its own thread could wait for ever."""
        with self._lock:
            if self._is_running:
                raise RuntimeError("a plan cannot run inside its own progress function")
            try:
                self._is_running = True
                return self._work.map(name, lambda row, out: (self.pointer, row, out), shape, dtype, given)
            finally:
                self._is_running = False

    def ask(self, name: str) -> Any:
        return functions()[name](self.pointer)


class Plan:
    """What all plans share. They are made with `options` and its keywords, which then hold for every call."""

    _storage: Storage

    @property
    def space(self) -> Space:
        """A copy of the space that it was made for."""
        return self._storage.space()

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"{type(self).__name__} cannot be copied or pickled: make another from its arguments")


# ==== The NSOFT ===================================================================================


class Gridding(NamedTuple):
    """What an `NSOFT` chose for its nodes. Each triple is for alpha, beta and gamma; 0 in a direct sum.

    >>> so3dfs.NSOFT(so3dfs.Space(1), [0, 0, 0], oversampling=2, window_width=4).gridding.window_width
    (4, 4, 4)
    """

    direct_sum: bool
    grid_points: tuple[int, ...]
    window_width: tuple[int, ...]
    threads: int


class NSOFT(Plan):
    """`evaluate` and `evaluate_adjoint`, for many series at the same rotations, which are its nodes.

    >>> plan = so3dfs.NSOFT(so3dfs.Space(2), np.zeros((4, 5, 3)), tolerance=1e-10)
    >>> values = plan.forward(np.ones((7, 35)))
    >>> values.shape, plan.adjoint(values).shape
    ((7, 4, 5), (7, 35))
    >>> plan.set_nodes(Rotation.identity(9))
    >>> plan.shape, plan.stabilized_share
    ((9,), 0.0)
    """

    def __init__(
        self,
        space: Space,
        rotations: Rotations,
        options: Options | None = None,
        *,
        format: Format | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        self._storage, self._work = storage_of(space), Work(options, settings)
        self.set_nodes(rotations, format=format)

    def set_nodes(self, rotations: Rotations, *, format: Format | None = None) -> None:
        """Replace the nodes. After any exception, the plan still has its old ones."""
        angles = angles_of(rotations, format)
        handle = Handle("nsoft", self._work, self._storage.struct)
        call("nsoft_set_nodes", handle.pointer, angles.size // 3, angles)
        # One assignment, so that neither Ctrl-C nor a thread can pair new nodes with an old shape.
        self._nodes = handle, angles.shape[:-1]

    @property
    def shape(self) -> Shape:
        """The shape of the nodes."""
        return self._nodes[1]

    def forward(self, fhat: ArrayLike) -> Array:
        """Return the values at the nodes: (..., coefficients) becomes (..., *shape)."""
        handle, shape = self._nodes
        return handle.transform("nsoft_forward", self._storage.stack(fhat), shape, self._storage.value_dtype)

    def adjoint(self, values: ArrayLike) -> Array:
        """Return the sums of value * conj D over the nodes: (..., *shape) becomes (..., coefficients)."""
        (handle, shape), own = self._nodes, self._storage
        given = stack("values", values, own.value_dtype, shape)
        return handle.transform("nsoft_adjoint", given, own.shape, own.dtype)

    @property
    def gridding(self) -> Gridding:
        """How it evaluates its nodes."""
        handle, info = self._nodes[0], NsoftInfo()
        call("nsoft_get_info", handle.pointer, ctypes.byref(info))
        return Gridding(info.direct_sum, tuple(info.grid_points), tuple(info.window_width), info.threads)

    @property
    def stabilized_share(self) -> float:
        """The share of the FPT's steps that are stabilised."""
        return float(self._nodes[0].ask("nsoft_stabilized_share"))

    @staticmethod
    def memory(space: Space, count: int, options: Options | None = None, **settings: Unpack[Settings]) -> int:
        """Return the bytes that a plan for `count` nodes would take.

        >>> so3dfs.NSOFT.memory(so3dfs.Space(32), 10**7) > so3dfs.NSOFT.memory(so3dfs.Space(32), 10**5)
        True
        """
        work = Work(options, settings)
        return work.bytes_of("nsoft_memory", storage_of(space).struct, work.options, natural("count", count))


# ==== Quadrature grids ============================================================================


class Grid(Plan):
    """Nodes on which the coefficients of a function follow exactly from its values.

    Beta runs slowest through the nodes, then alpha, and gamma fastest. With groups, a node stands for those
    that are equivalent to it.

    >>> grid = so3dfs.Grid(so3dfs.Space(1, real=True), "gauss-legendre")
    >>> len(grid), round(float(grid.weights.sum()), 12), grid.stabilized_share
    (32, 1.0, 0.0)
    >>> zz = grid.rotations.as_matrix()[:, 2, 2]
    >>> fhat = grid.analyze(zz)
    >>> print(f"{fhat[so3dfs.index(1, 0, 0)].real ** 2:.6f}", np.allclose(grid.synthesize(fhat), zz))
    0.333333 True
    """

    def __init__(
        self,
        space: Space,
        rule: Rule = "gauss-legendre",
        options: Options | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        self._storage = storage_of(space)
        number = choice("rule", rule, get_args(Rule))
        self._handle = Handle("grid", Work(options, settings), self._storage.struct, number)
        self._count: int = self._handle.ask("grid_count")

    def __len__(self) -> int:
        return self._count

    @property
    def angles(self) -> Reals:
        """The ZYZ Euler angles of the nodes, of the shape (len(grid), 3)."""
        angles = np.empty((self._count, 3))
        call("grid_nodes", self._handle.pointer, angles, None)
        return angles

    @property
    def rotations(self) -> Rotation:
        """The nodes."""
        return rotation_from(self.angles)

    @property
    def weights(self) -> Reals:
        """A weight for each node. They sum to 1."""
        weights = np.empty(self._count)
        call("grid_nodes", self._handle.pointer, None, weights)
        return weights

    def synthesize(self, fhat: ArrayLike) -> Array:
        """Return the values at the nodes: (..., coefficients) becomes (..., len(grid))."""
        own = self._storage
        return self._handle.transform("grid_synthesize", own.stack(fhat), (self._count,), own.value_dtype)

    def analyze(self, values: ArrayLike) -> Array:
        """The inverse of `synthesize`. The values of a function of a higher bandwidth give an aliased fit."""
        own = self._storage
        given = stack("values", values, own.value_dtype, (self._count,))
        return self._handle.transform("grid_analyze", given, own.shape, own.dtype)

    @property
    def stabilized_share(self) -> float:
        """The share of the FPT's steps that are stabilised."""
        return float(self._handle.ask("grid_stabilized_share"))

    @staticmethod
    def memory(
        space: Space,
        rule: Rule = "gauss-legendre",
        options: Options | None = None,
        **settings: Unpack[Settings],
    ) -> int:
        """Return the bytes that such a plan would take.

        >>> so3dfs.Grid.memory(so3dfs.Space(64)) > so3dfs.Grid.memory(so3dfs.Space(32))
        True
        """
        work, number = Work(options, settings), choice("rule", rule, get_args(Rule))
        return work.bytes_of("grid_memory", storage_of(space).struct, number, work.options)

    @staticmethod
    def fast_bandwidth(space: Space) -> int:
        """Return the first bandwidth, from that of the space on, whose grids have fast FFT lengths.

        >>> so3dfs.Grid.fast_bandwidth(so3dfs.Space(100))
        104
        """
        return int(functions()["grid_fast_bandwidth"](storage_of(space).struct))


# ==== The Wigner transform ========================================================================


class Wigner(Plan):
    """The Wigner transform: from a series to the Fourier series of the same function in the Euler angles.

    f(R) is the sum of ghat[k + N, j + N, l + N] * exp(i (k alpha + j beta + l gamma)).

    >>> fhat = np.zeros(10)
    >>> fhat[so3dfs.index(1, 0, 0)] = 1 / np.sqrt(3)  # cos(beta)
    >>> plan = so3dfs.Wigner(so3dfs.Space(1))
    >>> ghat = plan.forward(fhat)
    >>> abs(ghat[1, :, 1]).round(12), plan.adjoint(ghat).shape, plan.stabilized_share
    (array([0.5, 0. , 0.5]), (10,), 0.0)
    """

    def __init__(self, space: Space, options: Options | None = None, **settings: Unpack[Settings]) -> None:
        self._storage = storage_of(space)
        self._cube = self._storage.cube_shape()
        self._handle = Handle("wigner", Work(options, settings), self._storage.struct)

    def forward(self, fhat: ArrayLike) -> Coefficients:
        """Return the cube: (..., coefficients) becomes (..., 2N + 1, 2N + 1, 2N + 1)."""
        return self._handle.transform("wigner_forward", self._storage.stack(fhat), self._cube, COMPLEX)

    def adjoint(self, ghat: ArrayLike) -> Array:
        """Return coefficients from a cube. This is not the inverse."""
        own = self._storage
        return self._handle.transform(
            "wigner_adjoint", stack("ghat", ghat, COMPLEX, self._cube), own.shape, own.dtype
        )

    @property
    def stabilized_share(self) -> float:
        """The share of the FPT's steps that are stabilised."""
        return float(self._handle.ask("wigner_stabilized_share"))

    @staticmethod
    def memory(space: Space, options: Options | None = None, **settings: Unpack[Settings]) -> int:
        """Return the bytes that such a plan would take.

        >>> so3dfs.Wigner.memory(so3dfs.Space(32), method="fpt") > so3dfs.Wigner.memory(so3dfs.Space(32))
        True
        """
        work = Work(options, settings)
        return work.bytes_of("wigner_memory", storage_of(space).struct, work.options)


def isa_in_use(cap: Isa = "best") -> str:
    """Return the instruction set that plans use on this processor, with the option isa=cap.

    >>> so3dfs.isa_in_use("plain")
    'plain'
    """
    names: tuple[str, ...] = get_args(Isa)
    return names[int(functions()["isa_in_use"](choice("cap", cap, names)))]
