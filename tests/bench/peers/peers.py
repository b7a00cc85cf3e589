"""How MTEX and ducc0 are called, and how their arrays differ from those of so3dfs.h.

Only Call.run is timed. What is left out favours the peers: changes of layout, MTEX's objects for
rotations and functions, and its table of Wigner-d values, which it keeps from the warm-up call.
On a grid, the projection onto the space is left out as well.
So is the grid on which the search for a maximum starts, which MTEX also keeps.
"""

import functools
import sys
from typing import Any

import ducc0
import mtex
import numpy as np
from calls import Array, Call, Job
from convolver import convolver_nsoft
from mtex.functions import transforms

PACKAGES: tuple[str, ...] = ("mtex", "finufft", "numba", "ducc0")

# For each group: MTEX's name for it in the same position, and the fold of its z-axis.
GROUPS = {
    "C1": ("1", 1),
    "C2": ("112", 2),
    "C3": ("3", 3),
    "C4": ("4", 4),
    "C6": ("6", 6),
    "D2": ("222", 2),
    "D3": ("321", 3),
    "D4": ("422", 4),
    "D6": ("622", 6),
    "T": ("23", 2),
    "O": ("432", 4),
}


# ==== Layouts =====================================================================================


def degree_blocks(fhat: Array, bandwidth: int) -> list[Array]:
    sides = 2 * np.arange(bandwidth + 1) + 1
    pieces = np.split(fhat, np.cumsum(sides**2)[:-1])
    return [piece.reshape(side, side) for piece, side in zip(pieces, sides, strict=True)]


def swap_signs(fhat: Array, bandwidth: int) -> Array:
    """Convert to or from the basis of MTEX's functions: a sign for each positive odd order."""
    blocks = []
    for n, block in enumerate(degree_blocks(fhat, bandwidth)):
        orders = np.arange(-n, n + 1)
        signs = np.where((orders > 0) & (orders % 2 == 1), -1, 1)
        blocks.append((block * np.outer(signs, signs)).ravel())
    return np.concatenate(blocks)


def swap_orders(fhat: Array, bandwidth: int) -> Array:
    """Convert to or from the layout of MTEX's Wigner transform: our basis, with k running fastest."""
    return np.concatenate([block.T.ravel() for block in degree_blocks(fhat, bandwidth)])


def frames(job: Job) -> tuple[Any, Any]:
    return mtex.crystalFrame(GROUPS[job.right][0]), mtex.specimenFrame(GROUPS[job.left][0])


def mtex_function(job: Job, fhat: Array) -> Any:
    """Make MTEX's function from our coefficients, which projects them onto the job's space."""
    return mtex.SO3FunHarmonic(swap_signs(fhat, job.bandwidth), *frames(job), real=job.real)


def project(job: Job, fhat: Array) -> Array:
    return swap_signs(mtex_function(job, fhat).fhat, job.bandwidth)


# ==== The calls ===================================================================================


def mtex_nsoft(job: Job, rotations: Array, data: Array) -> Call:
    transforms.NUFFT_EPS = job.tolerance  # there is no argument for it
    nodes = mtex.orientation.byEuler(*rotations.T, "ZYZ", *frames(job))
    if job.forward:
        function = mtex_function(job, data)
        return Call(lambda: function.eval(nodes), np.asarray)
    # Without weights, quadrature takes the mean over the nodes where the adjoint takes the sum.
    return Call(
        lambda: mtex.SO3FunHarmonic.quadrature(nodes, data, bandwidth=job.bandwidth),
        lambda function: job.nodes * swap_signs(function.fhat, job.bandwidth),
    )


def ducc0_nsoft(job: Job, rotations: Array, data: Array) -> Call:
    """MTEX's Wigner transform around ducc0's NUFFT, on an array with axes (l, k, j) and sign -.

    An r-fold axis keeps every r-th order, which is a period r times as short. A real function keeps
    l >= 0. ducc0 takes the middle of that half for order 0, and a phase at each node makes up for it.
    """
    n = job.bandwidth
    folds = (GROUPS[job.right][1], GROUPS[job.left][1])
    shape = transforms.foldedDims(n, job.real, folds)
    middle_order = folds[0] * (shape[0] // 2)
    angles = np.ascontiguousarray(rotations[:, [2, 0, 1]])
    periods = [2 * np.pi / fold for fold in (*folds, 1)]
    nufft = {"coord": angles, "periodicity": periods, "epsilon": job.tolerance, "nthreads": job.threads}

    def forward(fhat: Array) -> Array:
        cube = transforms.wignerTransform(fhat, n, job.real, folds)
        values = ducc0.nufft.u2nu(grid=cube, forward=True, **nufft)
        return 2 * (values * np.exp(-1j * middle_order * angles[:, 0])).real if job.real else values

    def adjoint(values: Array) -> Array:
        points = values * np.exp(1j * middle_order * angles[:, 0]) if job.real else values
        cube = ducc0.nufft.nu2u(points=points, forward=False, out=np.empty(shape, complex), **nufft)
        return transforms.wignerTransformAdjoint(cube, n, job.real, folds)

    # This pair of libraries knows only realness and the folds. The rest of the projection is free.
    if job.forward:
        coefficients = swap_orders(project(job, data), n)
        return Call(lambda: forward(coefficients), np.asarray)
    return Call(lambda: adjoint(data), lambda fhat: project(job, swap_orders(fhat, n)))


def ducc0_convolver(job: Job, rotations: Array, data: Array) -> Call:
    return convolver_nsoft(job, rotations, degree_blocks(project(job, data), job.bandwidth))


def mtex_wigner(job: Job, _rotations: Array, data: Array) -> Call:
    """MTEX's cube has axes (l, k, j) and sign -, where ours has (k, j, l) and sign +."""
    n = job.bandwidth
    if job.forward:
        fhat = swap_orders(data, n)
        return Call(
            lambda: transforms.wignerTransform(fhat, n), lambda cube: np.flip(cube).transpose(1, 2, 0)
        )
    cube = np.ascontiguousarray(np.flip(data.reshape(3 * (2 * n + 1,))).transpose(2, 0, 1))
    return Call(lambda: transforms.wignerTransformAdjoint(cube, n), lambda fhat: swap_orders(fhat, n))


def mtex_grid(job: Job, _rotations: Array, data: Array) -> Call:
    """MTEX's grid is reduced by the folds about z. Its plan has the layout of the Wigner transform."""
    n = job.bandwidth
    if any((2 * n + 2) % GROUPS[group][1] for group in (job.left, job.right)):
        sys.exit("bench: MTEX's grid needs folds that divide 2N + 2")
    grid = mtex.quadratureSO3Grid(n, *frames(job))
    axes = (grid.gamma, grid.alpha, grid.beta)
    fhat = swap_orders(project(job, data), n)

    def new_plan() -> Any:
        return transforms.SO3GridPlan(grid, n, job.real)

    plan = functools.cache(new_plan)  # made by the warm-up call, so that it counts as memory as ours does
    if job.forward:
        return Call(lambda: plan()(fhat), np.asarray, axes)
    values = new_plan()(fhat)
    return Call(lambda: plan().adjoint(values), lambda result: swap_orders(result, n), axes)


def mtex_density(job: Job, rotations: Array, data: Array) -> Call:
    transforms.NUFFT_EPS = job.tolerance
    nodes = mtex.orientation.byEuler(*rotations.T, "ZYZ", *frames(job))
    halfwidth = float(data[0])
    return Call(
        lambda: mtex.calcDensity(nodes, halfwidth=halfwidth, harmonic=True, bandwidth=job.bandwidth),
        lambda function: swap_signs(function.fhat, job.bandwidth),
    )


def mtex_maximum(job: Job, _rotations: Array, data: Array) -> Call:
    """MTEX searches at its default resolution and accuracy, and returns the value and the orientation."""
    transforms.NUFFT_EPS = job.tolerance
    function = mtex_function(job, data)
    return Call(lambda: mtex.max(function), lambda found: np.append(found[1].Euler("ZYZ"), found[0]))


CALLS = {
    ("nsoft", "mtex"): mtex_nsoft,
    ("nsoft", "ducc0"): ducc0_nsoft,
    ("nsoft", "convolver"): ducc0_convolver,
    ("wigner", "mtex"): mtex_wigner,
    ("grid", "mtex"): mtex_grid,
    ("density", "mtex"): mtex_density,
    ("maximum", "mtex"): mtex_maximum,
}


def set_up_mtex(job: Job) -> None:
    if job.left not in GROUPS or job.right not in GROUPS:
        sys.exit(f"bench: the peers take only the groups {', '.join(GROUPS)}")
    if transforms.backend() != "numba":
        sys.exit("bench: MTEX is without its compiled kernels, so its times would be unfair to it")
    mtex.setMTEXpref("threads", job.threads)


def prepare(job: Job, rotations: Array, data: Array) -> Call:
    """Make the call for a job, from the doubles that the driver sends."""
    set_up_mtex(job)
    if job.takes_coefficients() or not job.real:
        data = data.view(complex)
    return CALLS[job.transform, job.contender](job, rotations.reshape(-1, 3), data)
