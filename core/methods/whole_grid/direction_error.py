"""Measure how far the rocks stray from the magnetization direction that was given.

Real rocks carry some remanence, and real angles are a little off. Near the equator the reduction would blow
that up into stripes along the declination. Two quick fits of a patch, one trusting the direction and one
with_direction_error it, differ by a known amount if the direction holds, and by much more if it does not.
"""

from __future__ import annotations

import math

import numpy as np

from ...geometry import Waves
from ...runtime.progress import Progress, in_threads, silent
from ...runtime.storage import EVERYTHING, Workspace
from ...spectral.padding import smoothed
from ...transformations.base import Layer
from ...transformations.pole import reduction_to_pole
from ..job import Job
from .multigrid import Multigrid
from .prior import MIN_DIRECTION_ERROR, Prior
from .pyramid import Mesh, build_pyramid
from .tile_fit import Map

PROBES = (MIN_DIRECTION_ERROR, 0.03)
# The variance of the difference between the two maps, over the power that the doubt gives up, stays below the
# first number where sources obey the direction. Beyond it, the stray share grows at the second.
USUAL_EXCESS, SHARE_PER_EXCESS = 0.2, 0.1
MAX_DIRECTION_ERROR = 0.15
# Up to this side the patch is probed on its own cells, and beyond it on their block means.
FULL_DETAIL_SIDE = 128
DETAIL_CELLS = 8
# Far from the equator the doubt changes less than this share of the map, and is not worth a fit.
NEGLIGIBLE_CHANGE = 0.003
MIN_CELLS = 900


def estimate_direction_error(job: Job, prior: Prior, finest: Mesh, progress: Progress) -> float:
    """The share of the sources' power to take as magnetized in some other direction."""
    box = max(job.samples, key=lambda sample: float(np.nansum(job.data[sample].astype(float) ** 2)))
    height = None if finest.height is None else finest.height[box]
    patch = Mesh(finest.data[box], height, finest.cell, origin=(box[0].start, box[1].start))
    workspace = Workspace(math.inf)
    meshes = build_pyramid(patch, workspace, silent)
    meshes = meshes[1:] if max(patch.shape) > FULL_DETAIL_SIDE else meshes
    valid, cell = np.isfinite(meshes[0].data[EVERYTHING]), meshes[0].cell
    waves = Waves.of((256, 256), cell, np.float64)
    detail = prior.signal(waves.radial) * np.expm1(-((waves.radial * prior.length * DETAIL_CELLS) ** 2) / 2) ** 2
    pole = Map(lambda site: reduction_to_pole().kernel(Layer(job.source(site), site, prior.depth)))

    def pole_map(share: float, report: Progress) -> np.ndarray:
        fit = Multigrid(job, prior.with_direction_error(share), [pole]).fit(meshes, workspace, report)
        return fit.maps[0][fit.border : fit.border + valid.shape[0], fit.border : fit.border + valid.shape[1]]

    trusted, doubted = (
        float(np.mean(detail * prior.with_direction_error(share).resolution(waves))) for share in PROBES
    )
    if trusted - doubted <= NEGLIGIBLE_CHANGE * trusted or valid.sum() < MIN_CELLS:
        return MIN_DIRECTION_ERROR
    reach = [DETAIL_CELLS * prior.length / step for step in cell.spacing]
    first, second = ((one - smoothed(one, valid, reach))[valid] for one in in_threads(pole_map, PROBES, progress))
    # The patch may be far more active than the survey as a whole.
    activity = max(float(np.var(second)) / doubted, 1 / math.prod(meshes[0].steps))
    excess = float(np.var(first - second)) / (activity * (trusted - doubted))
    return min(MIN_DIRECTION_ERROR + SHARE_PER_EXCESS * max(excess - USUAL_EXCESS, 0), MAX_DIRECTION_ERROR)
