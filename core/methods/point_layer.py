"""What the two methods with separate point sources share: the layer's depth and its damping."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..errors import InputError
from . import damping_search
from .job import Job

# Dampney's (1969) range, in which point sources pass for a continuous layer.
DEPTH_RANGE_CELLS = (2, 6)


def choose_depth(job: Job, default_cells: float) -> float:
    spacing = max(job.cell.spacing)
    depth = job.findings.choose(
        "depth", job.options.depth, default_cells * spacing, "m", f"{default_cells:g} cells, as in the method's paper"
    )
    low, high = DEPTH_RANGE_CELLS
    # The slack is for map scale: 200 m is two cells of 100.04 m.
    if not 0.99 * low <= depth / spacing <= 1.01 * high:
        job.findings.warn(
            f"The depth of {depth:g} m is {depth / spacing:.2g} cells, outside the {low} to {high} cells where this "
            f"method is reliable. Give {low * spacing:.0f} to {high * spacing:.0f} m, or leave the depth unset."
        )
    if any(job.kernel(target, depth).lift <= -depth for target in job.targets):
        raise InputError(f"The result would lie at or below the layer, {depth:g} m down. Give a greater depth.")
    return depth


def choose_damping(job: Job, maps_for: Callable[[Sequence[float]], Sequence[np.ndarray]]) -> float:
    """`maps_for` gives the result for each λ; it is called only where the user gave none."""
    if job.options.damping is not None:
        return job.findings.record("damping", job.options.damping, "", "given")
    curve = job.findings.damping_curve = damping_search.settled_damping(maps_for(damping_search.TRIED))
    return job.findings.record("damping", curve.best, "", damping_search.REASON)
