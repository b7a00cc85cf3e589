"""The correlation over shells in NumPy: one matrix product for each degree.

What is not timed favours NumPy: gathering each degree into contiguous matrices, the weights, the
conjugate and the factor, and joining the blocks. Of real signals it computes only the rows k >= 0.
"""

import numpy as np
from calls import Array, Call, Job

PACKAGES: tuple[str, ...] = ("numpy",)


def with_negative_rows(rows: Array) -> Array:
    """Complete a real function's block from its rows k >= 0, by f[-k, -l] = (-1)^(k+l) conj f[k, l]."""
    n = len(rows) - 1
    signs = (-1.0) ** np.add.outer(np.arange(n + 1), np.arange(-n, n + 1))
    return np.vstack([np.flip(signs * rows.conj())[:-1], rows])


def block_products(factors: list[tuple[Array, Array]], real: bool) -> Call:
    """Make the call that multiplies the two matrices of each degree."""
    blocks = [np.empty((len(left), right.shape[1]), complex) for left, right in factors]

    def multiply() -> list[Array]:
        for (left, right), block in zip(factors, blocks, strict=True):
            np.matmul(left, right, out=block)
        return blocks

    def join(products: list[Array]) -> Array:
        whole = map(with_negative_rows, products) if real else products
        return np.concatenate([block.ravel() for block in whole])

    return Call(multiply, join)


def prepare(job: Job, _rotations: Array, data: Array) -> Call:
    """Make the call for a job, from the doubles that tables/shells.c sends."""
    weights, signals = np.split(data, [job.shells])
    a, b = signals.view(complex).reshape(2, job.shells, -1)
    factors = []
    for n in range(job.bandwidth + 1):
        start, end = n * n, (n + 1) ** 2
        first_row = start + n if job.real else start
        left = a[:, first_row:end].conj().T * weights / np.sqrt(2 * n + 1)
        factors.append((np.ascontiguousarray(left), np.ascontiguousarray(b[:, start:end])))
    return block_products(factors, job.real)
