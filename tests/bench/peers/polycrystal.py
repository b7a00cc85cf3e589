"""MTEX's representative orientations, and its density behind pole figures, both with its default settings.

Making its objects from our arrays is not timed, and neither is turning its density into coefficients.
"""

from typing import Any

import mtex
import numpy as np
from calls import Array, Call, Job
from peers import PACKAGES, frames, mtex_function, set_up_mtex, swap_signs

__all__ = ["PACKAGES", "prepare"]


def representatives(job: Job, data: Array) -> Call:
    function = mtex_function(job, data.view(complex))
    return Call(
        lambda: mtex.optimalSample(function, job.batch), lambda found: np.column_stack(found.Euler("ZYZ"))
    )


def reconstruction(job: Job, directions: Array, data: Array) -> Call:
    """Each figure has two poles with their shares, and then its intensities. A share of 0 means no pole."""
    crystal, specimen = frames(job)
    heads, intensities = np.hsplit(data.reshape(job.batch, -1), [8])
    poles = [head[head[:, 3] > 0] for head in heads.reshape(-1, 2, 4)]
    figures = mtex.PoleFigure(
        [mtex.Miller(mtex.vector3d(*pole[:, :3].T), crystal) for pole in poles],
        [mtex.vector3d(*directions.reshape(-1, 3).T) for _ in poles],
        list(intensities),
        crystal,
        specimen,
        superposition=[pole[:, 3] for pole in poles],
    )

    def coefficients(density: Any) -> Array:
        return swap_signs(mtex.SO3FunHarmonic(density, bandwidth=job.bandwidth).fhat, job.bandwidth)

    return Call(lambda: mtex.calcODF(figures), coefficients)


def prepare(job: Job, directions: Array, data: Array) -> Call:
    """Make the call for a job, from the doubles that tables/polycrystal.c sends."""
    set_up_mtex(job)
    return reconstruction(job, directions, data) if job.transform == "figures" else representatives(job, data)
