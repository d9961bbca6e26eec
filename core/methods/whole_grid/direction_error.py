"""Measure how far the rocks stray from the magnetization direction that was given.

Real rocks carry some remanence, and real angles are a little off. Near the equator the reduction would blow
that up into stripes along the declination. Two quick fits of a patch, one trusting the direction and one
doubting it, differ by a known amount if the direction holds, and by much more if it does not.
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
from .multigrid import Cascade
from .prior import LEAST_STRAY_SHARE, Prior
from .pyramid import Level, build_pyramid
from .tile_fit import Map

PROBES = (LEAST_STRAY_SHARE, 0.03)
# The variance of the difference between the two maps, over the power that the doubt gives up, stays below the
# first number where sources obey the direction. Beyond it, the stray share grows at the second.
USUAL_EXCESS, SHARE_PER_EXCESS = 0.2, 0.1
GREATEST_SHARE = 0.15
# Up to this side the patch is probed on its own cells, and beyond it on their block means.
FULL_DETAIL_SIDE = 128
DETAIL_CELLS = 8
# Far from the equator the doubt changes less than this share of the map, and is not worth a fit.
NEGLIGIBLE_CHANGE = 0.003
FEWEST_CELLS = 900


def stray_share(job: Job, prior: Prior, finest: Level, progress: Progress) -> float:
    """The share of the sources' power to take as magnetized in some other direction."""
    window = max(job.samples, key=lambda sample: float(np.nansum(job.data[sample].astype(float) ** 2)))
    rise = None if finest.rise is None else finest.rise[window]
    patch = Level(finest.data[window], rise, finest.cell, origin=(window[0].start, window[1].start))
    workspace = Workspace(math.inf)
    levels = build_pyramid(patch, workspace, silent)
    levels = levels[1:] if max(patch.shape) > FULL_DETAIL_SIDE else levels
    valid, cell = np.isfinite(levels[0].data[EVERYTHING]), levels[0].cell
    waves = Waves.of((256, 256), cell, np.float64)
    detail = prior.signal(waves.radial) * np.expm1(-((waves.radial * prior.length * DETAIL_CELLS) ** 2) / 2) ** 2
    pole = Map(lambda site: reduction_to_pole().kernel(Layer(job.source(site), site, prior.depth)))

    def pole_map(share: float, report: Progress) -> np.ndarray:
        fit = Cascade(job, prior.doubting(share), [pole]).fit(levels, workspace, report)
        return fit.maps[0][fit.border : fit.border + valid.shape[0], fit.border : fit.border + valid.shape[1]]

    trusted, doubted = (float(np.mean(detail * prior.doubting(share).resolved(waves))) for share in PROBES)
    if trusted - doubted <= NEGLIGIBLE_CHANGE * trusted or valid.sum() < FEWEST_CELLS:
        return LEAST_STRAY_SHARE
    reach = [DETAIL_CELLS * prior.length / step for step in cell.spacing]
    first, second = ((one - smoothed(one, valid, reach))[valid] for one in in_threads(pole_map, PROBES, progress))
    # The patch may be far more active than the survey as a whole.
    activity = max(float(np.var(second)) / doubted, 1 / math.prod(levels[0].steps))
    excess = float(np.var(first - second)) / (activity * (trusted - doubted))
    return min(LEAST_STRAY_SHARE + SHARE_PER_EXCESS * max(excess - USUAL_EXCESS, 0), GREATEST_SHARE)
