"""The convolution in NumPy: one matrix product for each degree.

What is not timed favours NumPy: the factor 1 / sqrt(2n+1), and joining the blocks. Of real functions it
computes only the rows k >= 0.
"""

import numpy as np
from calls import Array, Call, Job
from shells import block_products

PACKAGES: tuple[str, ...] = ("numpy",)


def prepare(job: Job, _rotations: Array, data: Array) -> Call:
    """Make the call for a job, from the two full arrays that tables/convolve.c sends."""
    arrays = data.view(complex).reshape(2, -1)
    factors, start = [], 0
    for n in range(job.bandwidth + 1):
        side = 2 * n + 1
        f, g = arrays[:, start : start + side**2].reshape(2, side, side)
        factors.append((f[n if job.real else 0 :] / np.sqrt(side), g.copy()))
        start += side**2
    return block_products(factors, job.real)
