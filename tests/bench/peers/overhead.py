"""What the Python package adds to a call, in microseconds. `make bench-python` runs it.

Each job is tiny, and is timed three ways: through the package; as a bare call through ctypes, with its
arguments ready; and as that bare call with a null pointer, which C refuses at once. The difference of the
last two is the time in C. All the rest is overhead, that of ctypes too.
"""

import ctypes
import platform
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
import so3dfs
from scipy.spatial.transform import Rotation
from so3dfs._library import functions

CALLS, ROUNDS = 1000, 30


def microseconds(*jobs: Callable[[], Any]) -> list[float]:
    """The jobs take turns, so that they meet the same machine. The best round of each counts."""
    rounds = [[timeit.timeit(job, number=CALLS) for job in jobs] for _ in range(ROUNDS)]
    return list(np.min(rounds, axis=0) / CALLS * 1e6)


def print_row(title: str, job: Callable[[], Any], name: str, first: Any, *others: Any) -> None:
    function = functions()[name]
    rest = [other.ctypes.data if isinstance(other, np.ndarray) else other for other in others]
    assert function(first, *rest) == 0 and function(None, *rest) != 0
    whole, bare, refused = microseconds(job, lambda: function(first, *rest), lambda: function(None, *rest))
    print(f"{title:<34} {whole:8.1f} {bare - refused:8.1f} {whole - (bare - refused):9.1f}")


def main() -> None:
    space, fhat, angles, out = so3dfs.Space(1), np.ones(10, complex), np.array([[1.0, 2, 3]]), np.empty(20)
    rotation, values, at = Rotation.from_euler("ZYZ", angles), np.ones(1, complex), ctypes.byref(space)
    plan, grid, f = so3dfs.NSOFT(space, angles), so3dfs.Grid(space), so3dfs.Interpolator(space, fhat)
    evaluate = "evaluate", at, fhat, 1, angles, out, None
    interpolate = "interpolate", f._handle.pointer, 1, angles, out, None

    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}\n")
    print(f"{'microseconds for a call':<34} {'whole':>8} {'in C':>8} {'overhead':>9}")
    print_row("evaluate", lambda: so3dfs.evaluate(space, fhat, angles), *evaluate)
    print_row("evaluate, with a keyword", lambda: so3dfs.evaluate(space, fhat, angles, threads=0), *evaluate)
    print_row("evaluate, at a Rotation", lambda: so3dfs.evaluate(space, fhat, rotation), *evaluate)
    adjoint = "evaluate_adjoint", at, values, 1, angles, out, None
    print_row("evaluate_adjoint", lambda: so3dfs.evaluate_adjoint(space, values, angles), *adjoint)
    print_row("NSOFT.forward", lambda: plan.forward(fhat), "nsoft_forward", plan._nodes[0].pointer, fhat, out)
    synthesize = "grid_synthesize", grid._handle.pointer, fhat, np.empty(len(grid), complex)
    print_row("Grid.synthesize", lambda: grid.synthesize(fhat), *synthesize)
    print_row("Interpolator", lambda: f(angles), *interpolate)
    print_row("Interpolator, at a Rotation", lambda: f(rotation), *interpolate)


if __name__ == "__main__":
    main()
