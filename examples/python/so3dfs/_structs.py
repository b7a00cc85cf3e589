"""The header's structs and enums. An enum is a list of names, in the order of its values."""

from __future__ import annotations

import ctypes
from ctypes import c_bool, c_double, c_int, c_size_t, c_void_p
from typing import Any, ClassVar, Literal, get_args

from ._arguments import c_integer, choice, real_number, truth

GroupKind = Literal["cyclic", "dihedral", "tetrahedral", "octahedral", "icosahedral"]
Window = Literal["gaussian", "kaiser-bessel"]
Method = Literal["direct", "fpt"]
Isa = Literal["best", "plain", "sse2", "neon", "avx2", "avx512"]
Fft = Literal["default", "fftw"]
Rule = Literal["clenshaw-curtis", "gauss-legendre", "kostelec-rockmore", "mcewen-wiaux"]
Format = Literal["zyz", "bunge", "wxyz", "xyzw", "matrix"]
Layout = Literal["mtex", "nfft3"]

GAUSSIAN, KAISER_BESSEL = 0, 1


class Struct(ctypes.Structure):
    """A struct that acts as a dataclass does. A field whose name starts with _ is the package's own."""

    _enums: ClassVar[dict[str, tuple[str, ...]]] = {}
    _types: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls._types = {field[0]: field[1] for field in cls._fields_}

    def __setattr__(self, name: str, value: Any) -> None:
        """Refuse what ctypes would take silently: an unknown field, or a number that overflows."""
        kind = self._types.get(name)
        if kind is None:
            raise TypeError(f"{type(self).__name__} has no field {name!r}")
        if name in self._enums and isinstance(value, str):
            value = choice(name, value, self._enums[name])
        elif kind is c_int:
            value = c_integer(name, value)
        elif kind is c_double:
            value = real_number(name, value)
        elif kind is c_bool:
            value = truth(name, value)
        elif kind is Group and not isinstance(value, Group | tuple):
            raise TypeError(f"{name} must be a Group, such as laue_group('m-3m'), not {value!r}")
        super().__setattr__(name, value)

    def _public(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._types if not name.startswith("_")}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._public() == other._public()

    def __hash__(self) -> int:
        return hash(tuple(self._public().values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._public())

    def __repr__(self) -> str:
        """Show the fields that are not zero, and an enum by its name."""
        defaults, words = type(self)()._public(), []
        for name, value in self._public().items():
            if value != defaults[name]:
                shown = dict(enumerate(self._enums.get(name, ()))).get(value, value)
                words.append(f"{name}={shown!r}")
        return f"{type(self).__name__}({', '.join(words)})"


def _rebuild(kind: type[Struct], fields: dict[str, Any]) -> Struct:
    return kind(**fields)


class Group(Struct):
    """A finite group of rotations. `laue_group` and `point_group` make one from its name.

    `fold` is the r of the cyclic group C_r and the dihedral group D_r, whose main axis is z. At the `azimuth`
    0, D_r has a half turn about y. Another azimuth turns the group about z, in radians.

    >>> so3dfs.Group("dihedral", 6) == so3dfs.laue_group("6/mmm")
    True
    """

    _fields_ = (("kind", c_int), ("fold", c_int), ("azimuth", c_double))
    _enums = {"kind": get_args(GroupKind)}

    kind: int
    fold: int
    azimuth: float

    def __init__(self, kind: GroupKind | int = "cyclic", fold: int = 0, azimuth: float = 0.0) -> None:
        super().__init__(kind, fold, azimuth)


class Space(Struct):
    """A bandwidth with symmetries. Every function projects its input and its result onto their spaces.

    Parameters
    ----------
    bandwidth
        N, the top degree: 0 to 2048.
    real
        Whether f is real. Its values are then float64, and otherwise complex128.
    inversion
        Whether f(R) = f(R^-1). Both sides must then have the same group.
    packed
        Whether coefficients are float64 arrays with no number twice (see `pack`). Otherwise they are full
        arrays of complex128, in the order of `index`.
    left, right
        f(s R t) = f(R), for s in the left group (the specimen's) and t in the right one (the crystal's).
    left_orders, right_orders
        Only the orders |k| < left_orders and |l| < right_orders exist; 0 is no limit. With right_orders=1,
        f is a function on the sphere.

    >>> so3dfs.Space(25, real=True, right=so3dfs.laue_group("6/mmm"))
    Space(bandwidth=25, real=True, right=Group(kind='dihedral', fold=6))
    """

    _fields_ = (
        ("bandwidth", c_int),
        ("real", c_bool),
        ("inversion", c_bool),
        ("packed", c_bool),
        ("left", Group),
        ("right", Group),
        ("left_orders", c_int),
        ("right_orders", c_int),
    )

    bandwidth: int
    real: bool
    inversion: bool
    packed: bool
    left: Group
    right: Group
    left_orders: int
    right_orders: int

    def __init__(
        self,
        bandwidth: int = 0,
        real: bool = False,
        inversion: bool = False,
        packed: bool = False,
        left: Group | None = None,
        right: Group | None = None,
        left_orders: int = 0,
        right_orders: int = 0,
    ) -> None:
        groups = (Group() if group is None else group for group in (left, right))
        super().__init__(bandwidth, real, inversion, packed, *groups, left_orders, right_orders)

    def replace(self, **fields: Any) -> Space:
        """Return a copy with other values in some fields.

        >>> so3dfs.Space(8, real=True).replace(bandwidth=16)
        Space(bandwidth=16, real=True)
        """
        return Space(**self._public() | fields)


class Options(Struct):
    """How a call does its work; 0 means the default. Whatever takes `options` also takes them as keywords.

    Parameters
    ----------
    tolerance
        The root-mean-square error of values, over the 2-norm of the coefficients: 1e-13 to 1e-1, by
        default 1e-8.
    window
        "kaiser-bessel" meets the same tolerance faster than "gaussian".
    method
        The sums over the degrees: "direct", or the slower fast polynomial transform, "fpt".
    threads
        At most this many; by default as OMP_NUM_THREADS says.
    fpt_threshold, fpt_recompute
        When a step of the FPT is stabilised, and whether a plan does without its tables.
    oversampling, window_width
        Gridding by hand: 1.125 to 6 grid points for each frequency, and 2 to 32 under the window.
    isa
        The widest instruction set to use.
    fft
        "fftw" computes every FFT with FFTW, in a package that was built with it.

    >>> so3dfs.Options(tolerance=1e-12, window=so3dfs.KAISER_BESSEL)
    Options(tolerance=1e-12, window='kaiser-bessel')
    """

    _fields_ = (
        ("tolerance", c_double),
        ("window", c_int),
        ("method", c_int),
        ("threads", c_int),
        ("fpt_threshold", c_double),
        ("oversampling", c_double),
        ("window_width", c_int),
        ("isa", c_int),
        ("_progress", c_void_p),
        ("_progress_data", c_void_p),
        ("fpt_recompute", c_bool),
        ("fft", c_int),
    )
    _enums = {
        "window": get_args(Window),
        "method": get_args(Method),
        "isa": get_args(Isa),
        "fft": get_args(Fft),
    }

    tolerance: float
    window: int
    method: int
    threads: int
    fpt_threshold: float
    oversampling: float
    window_width: int
    isa: int
    fpt_recompute: bool
    fft: int

    def __init__(
        self,
        tolerance: float = 0.0,
        window: Window | int = "gaussian",
        method: Method | int = "direct",
        threads: int = 0,
        *,
        fpt_threshold: float = 0.0,
        oversampling: float = 0.0,
        window_width: int = 0,
        isa: Isa | int = "best",
        fpt_recompute: bool = False,
        fft: Fft | int = "default",
    ) -> None:
        super().__init__(tolerance, window, method, threads, fpt_threshold, oversampling, window_width, isa)
        super().__init__(fpt_recompute=fpt_recompute, fft=fft)


# ==== Structs that users do not see ===============================================================


class NsoftInfo(Struct):
    _fields_ = (
        ("direct_sum", c_bool),
        ("grid_points", c_int * 3),
        ("window_width", c_int * 3),
        ("threads", c_int),
    )


class FitOptions(Struct):
    _fields_ = (
        ("regularization", c_double),
        ("sobolev_order", c_double),
        ("convergence", c_double),
        ("max_iterations", c_int),
    )


class FitReport(Struct):
    _fields_ = (("iterations", c_int), ("residual", c_double), ("gradient", c_double))


class FigureArrays(Struct):
    _fields_ = (
        ("pole_count", c_size_t),
        ("poles", c_void_p),
        ("shares", c_void_p),
        ("count", c_size_t),
        ("directions", c_void_p),
        ("intensities", c_void_p),
        ("weights", c_void_p),
    )


class ReconstructionOptions(Struct):
    _fields_ = (("halfwidth", c_double), ("max_iterations", c_int), ("no_ghost_correction", c_bool))


class ReconstructionReport(Struct):
    _fields_ = (("iterations", c_int), ("uniform_share", c_double))


class FigureReport(Struct):
    _fields_ = (("scale", c_double), ("rp_error", c_double))


# By their names in the header.
STRUCTS: dict[str, type[Struct]] = {
    "group": Group,
    "space": Space,
    "options": Options,
    "nsoft_info": NsoftInfo,
    "fit_options": FitOptions,
    "fit_report": FitReport,
    "measured_figure": FigureArrays,
    "reconstruction_options": ReconstructionOptions,
    "reconstruction_report": ReconstructionReport,
    "figure_report": FigureReport,
}
