"""Estimate the direction error: the share of the sources' power that is not magnetized in the direction given.

Real rocks carry some remanence, and real angles are a little off. Near the equator the reduction would amplify that
into stripes along the declination. A patch is reduced twice, assuming a small error and a large one:

    excess = var(first map - second map) / (the power that the second assumption damps)

The excess is small where the direction holds, and grows with the true error. Users see the result as "stray share".
"""

from __future__ import annotations

import math

import numpy as np

from ... import tuning
from ...findings import Findings
from ...geometry import Waves
from ...runtime.progress import Progress, in_threads, silent
from ...runtime.storage import EVERYTHING, Workspace
from ...spectral.padding import smoothed
from ...survey.observations import Observations
from ...transformations.pole import reduction_to_pole
from .maps import Map
from .multigrid import Multigrid
from .prior import Prior
from .pyramid import Mesh, build_pyramid

LARGE_PROBE = 0.03
# The excess stays below the first number where the direction holds. Beyond it, the error grows at the second.
USUAL_EXCESS, SHARE_PER_EXCESS = 0.2, 0.1
# Between lines, a narrow body along the meridian is as hard to place as a misdirected one.
USUAL_EXCESS_ON_LINES = 1.1
MAX_DIRECTION_ERROR = 0.15
NOTABLE_DIRECTION_ERROR = 0.06
# Up to this side the patch is probed on its own cells, and beyond it on their block means.
FULL_DETAIL_SIDE = 128
DETAIL_CELLS = 8
# Far from the equator the two maps differ by less than this share of their power, and are not worth fitting.
NEGLIGIBLE_CHANGE = 0.003
MIN_CELLS = 900


def estimate_direction_error(
    observations: Observations, prior: Prior, finest: Mesh, remanent_share: float, progress: Progress
) -> tuple[Prior, Findings]:
    """`remanent_share` is the power of the remanent bodies that are known, and still in the data. It is only told."""
    findings, excess = Findings(), _excess(observations, prior, finest, progress)
    beyond = max(excess - (USUAL_EXCESS_ON_LINES if prior.is_from_lines else USUAL_EXCESS), 0)
    share = min(tuning.MIN_DIRECTION_ERROR + SHARE_PER_EXCESS * beyond, MAX_DIRECTION_ERROR)
    reason = "the least share of the power that is reduced in a wrong direction; weak or widespread remanence is unseen"
    findings.record("stray_share", max(share, remanent_share), "", reason)
    if share > NOTABLE_DIRECTION_ERROR and not remanent_share:
        findings.warn(
            "Some sources do not seem magnetized in the direction given, so features along the meridian are damped. "
            "Check the date or the angles. If they are right, it may be remanence, which REMANENCE=1 allows for in "
            "bodies that stand out."
        )
    return prior.with_direction_error(share, excess), findings


def _excess(observations: Observations, prior: Prior, finest: Mesh, progress: Progress) -> float:
    box = max(observations.samples, key=lambda sample: float(np.nansum(observations.data[sample].astype(float) ** 2)))
    patch, probes = finest.cropped(box), (tuning.MIN_DIRECTION_ERROR, LARGE_PROBE)
    workspace = Workspace(math.inf)
    meshes = build_pyramid(patch, workspace, silent)
    meshes = meshes[1:] if max(patch.shape) > FULL_DETAIL_SIDE else meshes
    valid, cell = np.isfinite(meshes[0].data[EVERYTHING]), meshes[0].cell
    waves = Waves.of((256, 256), cell, np.float64)
    detail = prior.signal(waves.radial) * np.expm1(-((waves.radial * prior.length * DETAIL_CELLS) ** 2) / 2) ** 2
    pole = Map(lambda site: reduction_to_pole().kernel(observations.layer(prior.depth, site)))

    def pole_map(share: float, report: Progress) -> np.ndarray:
        fit = Multigrid(observations, prior.with_direction_error(share), [pole]).fit(meshes, workspace, report)
        return fit.maps[0][fit.border : fit.border + valid.shape[0], fit.border : fit.border + valid.shape[1]]

    first_power, second_power = (
        float(np.mean(detail * prior.with_direction_error(share).resolution(waves))) for share in probes
    )
    if first_power - second_power <= NEGLIGIBLE_CHANGE * first_power or valid.sum() < MIN_CELLS:
        return 0.0
    reach = [DETAIL_CELLS * prior.length / step for step in cell.spacing]
    first, second = ((one - smoothed(one, valid, reach))[valid] for one in in_threads(pole_map, probes, progress))
    # The patch may be far more active than the survey as a whole.
    activity = max(float(np.var(second)) / second_power, 1 / math.prod(meshes[0].steps))
    return float(np.var(first - second)) / (activity * (first_power - second_power))
