"""No argument crashes the interpreter.

Each public function gets sound arguments, by the names of its parameters, and then has some of them replaced
by odd ones. It must return, or raise an exception of a kind that the manual lists, and leave its arrays as
they were. PROPERTY_SEED and PROPERTY_RUNS choose other calls. After a crash, PROPERTY_LOG=1 shows the last.
"""

import contextlib
import inspect
import io
import os
import random
import unittest
import warnings

import numpy as np
import so3dfs
from scipy.spatial.transform import Rotation
from so3dfs import Group, Options, Space
from support import in_a_new_folder, some_angles, some_numbers, some_rotations

SEED, RUNS = int(os.environ.get("PROPERTY_SEED", 1)), int(os.environ.get("PROPERTY_RUNS", 200))
REFUSALS = (so3dfs.Error, TypeError, ValueError, OverflowError, IndexError, MemoryError, OSError)

SPACES = (
    Space(0),
    Space(2, real=True),
    Space(3, packed=True, right=Group("dihedral", 3, 0.3)),
    Space(4, real=True, inversion=True, left=Group("octahedral"), right=Group("octahedral")),
    Space(3, right_orders=1),
)

ODD = (
    *(
        None,
        True,
        "",
        "m-3m",
        "\udc80",
        b"1",
        object(),
        len,
        {},
        (),
        [[]],
        [1, [2]],
        [None] * 3,
        slice(3),
        ...,
    ),
    *(
        0,
        1,
        -1,
        3,
        2049 * 2**32,
        -(2**31),
        2**63 - 1,
        2**64,
        10**400,
        0.5,
        -0.0,
        1e-300,
        1e300,
        np.nan,
        np.inf,
        1j,
    ),
    *(np.array(2), np.array(0.5), np.array([2]), np.int8(-128), np.uint64(2**64 - 1), np.float32(0.3)),
    *(
        np.eye(3),
        np.zeros(3),
        np.zeros((0, 3)),
        np.full((6, 3), 1e308),
        np.array(["a"]),
        np.zeros(3, "i4,i4"),
    ),
    *(np.zeros(3, "datetime64[s]"), np.ma.masked_all(6), np.zeros((1,) * 31 + (3,)), range(3), iter([1])),
    *(Rotation.identity(), some_rotations(2), Group(), Group(9), Group(0, -1), Group(1, 2, np.nan), *SPACES),
    *(Space(-1), Space(2049), Space(2, left=Group(1, 2**31 - 1)), Space(2, left_orders=2**31 - 1)),
    *(
        Space(2, right_orders=-1),
        Space(2, inversion=True, left=Group(2)),
        Space(2, left=Group(3), left_orders=1),
    ),
    *(Options(np.nan), Options(window=7), Options(threads=2**31 - 1), Options(method="fpt", fft="fftw")),
    *(
        Options(oversampling=1.125, window_width=32),
        Options(isa=-1),
        Options(1e-13, 1, 1, fpt_threshold=np.inf),
    ),
)

CHANGES = (
    lambda a: a[..., :-1],
    lambda a: a[1:],
    lambda a: np.concatenate([a, a], axis=-1),
    lambda a: np.stack([a, a]),
    lambda a: a[None][:0],
    lambda a: a.T,
    lambda a: a.ravel(),
    lambda a: a[::-1],
    lambda a: np.broadcast_to(a.ravel()[0], a.shape),
    lambda a: a.astype(np.complex64),
    lambda a: a.real.astype(np.int8),
    lambda a: a.astype(a.dtype.newbyteorder()),
    lambda a: a * 0,
    lambda a: a * -1e300,
    lambda a: a * 1e-310,
    lambda a: a * np.nan,
    lambda a: a * np.inf,
)


def sound_arguments(space):
    """A value for each name that a parameter has."""
    n, dtype = space.bandwidth, float if space.real else complex
    fhat = some_numbers(so3dfs.coefficient_count(space), real=space.packed) / 100
    fhat[0] = 1
    signals, file = so3dfs.from_healpy(some_numbers(2, (n + 1) * (n + 2) // 2)), io.BytesIO()
    so3dfs.save(file, space, fhat)
    return {
        **dict.fromkeys(("space", "f_space", "g_space", "result_space"), space),
        **dict.fromkeys(("fhat", "f", "g"), fhat),
        **dict.fromkeys(("a", "b", "signal"), signals),
        **dict.fromkeys(("crystal", "specimen", "left", "right", "centre", "beta"), np.array([1.0, 2, 3])),
        **dict.fromkeys(("rotations", "directions"), some_angles(6)),
        **dict.fromkeys(("n", "k", "j", "l", "mmax"), 0),
        **dict.fromkeys(("most", "count", "seed", "order", "bandwidth"), 2),
        **dict.fromkeys(("halfwidth", "radius"), 1.0),
        "values": np.arange(6, dtype=dtype),
        "weights": np.arange(1.0, 7),
        "factors": np.ones(n + 1),
        "full": some_numbers(so3dfs.coefficient_count(space.replace(packed=False))),
        "packed": some_numbers(so3dfs.coefficient_count(space.replace(packed=True)), real=True),
        "theirs": some_numbers(so3dfs.coefficient_count(Space(n))),
        "ghat": some_numbers(*[2 * n + 1] * 3),
        "flmn": some_numbers(1, n + 1, 2 * n + 1),
        "alm": some_numbers(6),
        "tensor": some_numbers(3, 3, real=True),
        "figures": [
            so3dfs.MeasuredFigure(np.eye(3)[:2], some_angles(6), np.arange(6.0), np.ones(2), np.ones(6))
        ]
        * 2,
        "group": space.right,
        "name": "622",
        "layout": "nfft3",
        "to": "matrix",
        "file": file,
    }


def own_arguments(function, space):
    """Where a name means something else."""
    return {
        "estimate_density": {"crystal": "432", "specimen": "222"},
        "shell_correlation": {"weights": np.ones(2)},
        "analyze": {"values": np.ones(len(so3dfs.Grid(space)))},
    }.get(function.__name__, {})


def functions_for(space, sound):
    """All public functions, and the classes that call C with their methods."""
    public = [thing for name, thing in vars(so3dfs).items() if not name.startswith("_")]
    plans = (
        so3dfs.NSOFT(space, sound["rotations"]),
        so3dfs.Grid(space),
        so3dfs.Wigner(space),
        so3dfs.Interpolator(space, sound["fhat"]),
    )
    methods = [
        method
        for plan in plans
        for name, method in inspect.getmembers(plan, inspect.isroutine)
        if not name.startswith("_") or name == "__call__"
    ]
    methods.sort(
        key=lambda method: method.__name__ == "set_nodes"
    )  # which changes what is sound for the others
    return [*filter(inspect.isfunction, public), *map(type, plans), *methods]


def spoiled(given, chance):
    if type(given) is np.ndarray and given.dtype.kind in "fc" and given.size > 1 and chance.random() < 0.6:
        return chance.choice(CHANGES)(given)
    if type(given) is list and given and type(given[0]) is so3dfs.MeasuredFigure and chance.random() < 0.8:
        field = chance.choice(given[0]._fields)
        return [given[0], given[1]._replace(**{field: spoiled(getattr(given[1], field), chance)})]
    return chance.choice(ODD)


class Property(unittest.TestCase):
    def try_spoiled(self, function, arguments, names, chance):
        chosen = chance.choices(names, k=chance.choice((1, 1, 2)))
        arguments = arguments | {name: spoiled(arguments.get(name), chance) for name in chosen}
        if os.environ.get("PROPERTY_LOG"):
            print(function.__qualname__, arguments, flush=True)
        arrays = [given for given in arguments.values() if type(given) is np.ndarray]
        before = [given.tobytes() for given in arrays]
        try:
            function(**arguments)
        except REFUSALS:
            pass
        except Exception as error:
            self.fail(f"{function.__qualname__} raised {error!r} for {arguments}")
        self.assertEqual([given.tobytes() for given in arrays], before)

    def test_every_call_returns_or_is_refused(self):
        chance = random.Random(SEED)
        with in_a_new_folder(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for space in SPACES:
                sound = sound_arguments(space)
                for function in functions_for(space, sound):
                    names = list(inspect.signature(function).parameters)
                    known = sound | own_arguments(function, space)
                    arguments = {name: known[name] for name in names if name in known}
                    with contextlib.suppress(so3dfs.HalfwidthBoundError):
                        function(**arguments)
                    if "settings" in names:
                        names[names.index("settings") :] = ["tolerance", "threads", "window", "progress"]
                    for _ in range(RUNS // len(SPACES)):
                        self.try_spoiled(function, arguments, names, chance)
