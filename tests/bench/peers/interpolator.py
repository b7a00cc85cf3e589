"""ducc0's Interpolator: made once from a sky and a beam of all orders, then called for batch after batch.

Cutting the nodes into batches, and joining the values, are not timed.
"""

import functools

import ducc0
import numpy as np
from beams import to_their_layout
from calls import Array, Call, Job, KeptCall

PACKAGES: tuple[str, ...] = ("ducc0",)

# It chooses its grid for the nodes of its whole life. So many make it choose for the speed of the calls.
LIFETIME_NODES = 10**7


def prepare(job: Job, rotations: Array, data: Array) -> Call:
    """Make the call for a job, from the doubles that tables/interpolator.c sends."""
    top = job.bandwidth
    beam, sky = (to_their_layout(signal, top, top + 1) for signal in np.split(data, 2))
    pointings = np.ascontiguousarray(np.mod(rotations.reshape(-1, 3)[:, [1, 0, 2]], 2 * np.pi))
    batches = [pointings[first : first + job.batch] for first in range(0, job.nodes, job.batch)]
    settings = {"npoints": LIFETIME_NODES, "epsilon": job.tolerance, "nthreads": job.threads}

    @functools.cache
    def kept() -> ducc0.totalconvolve.Interpolator:
        return ducc0.totalconvolve.Interpolator(sky, beam, False, top, top, **settings)

    def interpolate() -> list[Array]:
        interpol = kept().interpol
        return [interpol(batch) for batch in batches]

    return KeptCall(interpolate, np.hstack, set_up=kept)
