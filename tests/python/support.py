"""What the tests of the package share. Their references use NumPy and SciPy alone."""

import contextlib
import doctest
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg
import so3dfs
from scipy.spatial.transform import Rotation

TOP = Path(__file__).resolve().parents[2]
PACKAGE = TOP / "examples" / "python"


@contextlib.contextmanager
def in_a_new_folder():
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield Path(folder)
        finally:
            os.chdir(before)


def run_examples():
    """Run those of all docstrings, and return how many there were and how many failed."""
    runner, names = doctest.DocTestRunner(), {"np": np, "so3dfs": so3dfs, "Rotation": Rotation}
    modules = [module for name, module in sys.modules.items() if name.split(".")[0] == "so3dfs"]
    with in_a_new_folder():
        for module in modules:
            for test in doctest.DocTestFinder().find(module, globs=names):
                runner.run(test)
    return runner.summarize(verbose=False)


def some_rotations(count, seed=1):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=(count, 4)))


def some_angles(*shape, seed=1):
    return np.random.default_rng(seed).uniform(-4, 7, (*shape, 3))


def some_numbers(*shape, seed=1, real=False):
    parts = np.random.default_rng(seed).normal(size=(2, *shape))
    return parts[0] if real else parts[0] + 1j * parts[1]


def some_series(space, *leading, seed=1):
    noise = some_numbers(*leading, so3dfs.coefficient_count(space), seed=seed, real=space.packed)
    return so3dfs.Series(space, so3dfs.symmetrize(space, noise))


def unitary(n, angles):
    """U_n by its definition, with d_n(beta) = exp(-i beta J_y). The angles have the shape (..., 3)."""
    orders = np.arange(-n, n + 1)
    raising = np.diag(np.sqrt(n * (n + 1) - orders[:-1] * (orders[:-1] + 1)), -1)
    spins, axes = scipy.linalg.eigh((raising - raising.T) / 2j)
    alpha, beta, gamma = (np.asarray(angles)[..., i, None, None] for i in range(3))
    d = (axes * np.exp(-1j * beta * spins)) @ axes.conj().T
    return np.exp(-1j * alpha * orders[:, None]) * d * np.exp(-1j * gamma * orders)


def basis(bandwidth, angles):
    """All D_n^{kl} at the angles, in the order of a full array."""
    leading = np.shape(angles)[:-1]
    blocks = [np.sqrt(2 * n + 1) * unitary(n, angles) for n in range(bandwidth + 1)]
    return np.concatenate([block.reshape(*leading, block.shape[-1] ** 2) for block in blocks], axis=-1)


def whole(series):
    """The full array of a series, without order limits."""
    return so3dfs.convert_coefficients(*series, so3dfs.Space(series.space.bandwidth)).fhat


def defining_sum(series, angles):
    return np.tensordot(whole(series), basis(series.space.bandwidth, angles), (-1, -1))
