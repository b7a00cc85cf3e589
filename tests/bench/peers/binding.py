"""Our NSOFT through the package in examples/python, which shows what a call from Python costs."""

import sys
from pathlib import Path

import numpy as np
from calls import Array, Call, Job

sys.path.append(str(Path(__file__).resolve().parents[3] / "examples" / "python"))

import so3dfs  # noqa: E402

PACKAGES: tuple[str, ...] = ("numpy",)


def group(name: str) -> so3dfs.Group:
    """Read the benchmark's names: Cr, Dr, T, O and I, all at azimuth 0."""
    return so3dfs.Group("CDTOI".index(name[0]), int(name[1:] or 0))


def prepare(job: Job, rotations: Array, data: Array) -> Call:
    space = so3dfs.Space(job.bandwidth, real=job.real, left=group(job.left), right=group(job.right))
    options = so3dfs.Options(tolerance=job.tolerance, threads=job.threads)
    transform = so3dfs.evaluate if job.forward else so3dfs.evaluate_adjoint
    given = data.view(complex) if job.forward or not job.real else data
    return Call(lambda: transform(space, given, rotations.reshape(-1, 3), options), np.asarray)
