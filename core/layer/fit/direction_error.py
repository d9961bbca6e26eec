"""Estimate the direction error: the share of the sources' power that is not magnetized in the direction given.

Real rocks carry some remanence, and real angles are a little off. Near the equator the reduction would amplify that
into stripes along the declination. From the fit of the coarser meshes, a patch is fitted on twice: assuming a small
error, and a large one.

    excess = var(first map - second map) / (the power that the second assumption damps)

The excess is small where the direction holds, and grows with the true error. Users see the result as "stray share".
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ... import tuning
from ...findings import Findings
from ...geometry import Waves
from ...runtime.progress import Progress, cancel_check, span
from ..forward.prior import Prior
from ..mesh.tiles import MARGIN, tile_on
from .multigrid import Fit, Multigrid

LARGE_PROBE = 0.03
# Short fits show whether the excess is unusual. Stripes grow slowly, so only then do longer ones measure it.
PROBE_STEPS = (25, 80)
# The excess stays below the first number where the direction holds. Beyond it, the error grows at the second.
USUAL_EXCESS, SHARE_PER_EXCESS = 0.2, 0.1
# Between lines, a narrow body along the meridian is as hard to place as a misdirected one.
USUAL_EXCESS_ON_LINES = 1.1
MAX_DIRECTION_ERROR = 0.15
REFITTED_DIRECTION_ERROR, NOTABLE_DIRECTION_ERROR = 0.006, 0.06
# Up to this side the patch is probed on its own cells, and beyond it on their block means.
FULL_DETAIL_SIDE = 128
DETAIL_CELLS = 8
# Far from the equator the two maps differ by less than this share of their power, and are not worth fitting.
NEGLIGIBLE_CHANGE = 0.003
MIN_CELLS = 900


def fit_with_direction_error(multigrid: Multigrid, prior: Prior, progress: Progress) -> tuple[Prior, Fit]:
    """The error is estimated on the way from the coarse meshes, which are fitted again where it is notable."""
    index, coarse = int(max(multigrid.meshes[0].shape) > FULL_DETAIL_SIDE), None
    if index + 1 < len(multigrid.meshes):
        coarse = multigrid.fit(prior, span(progress, 0, 0.15), last=index + 1)
    usual = USUAL_EXCESS_ON_LINES if prior.is_from_lines else USUAL_EXCESS
    for steps in PROBE_STEPS:
        excess = _excess(multigrid, prior, coarse, index, steps, cancel_check(progress, 0.15))
        if excess <= usual:
            break
    beyond = max(excess - usual, 0)
    share = min(tuning.MIN_DIRECTION_ERROR + SHARE_PER_EXCESS * beyond, MAX_DIRECTION_ERROR)
    prior = prior.with_direction_error(share, excess)
    return prior, multigrid.fit(prior, span(progress, 0.2, 1), coarse if share < REFITTED_DIRECTION_ERROR else None)


def report_direction_error(prior: Prior, remanent_share: float) -> Findings:
    """`remanent_share` is the power of the remanent bodies that are known, and still in the data."""
    findings = Findings()
    reason = "the least share of the power that is reduced in a wrong direction; weak or widespread remanence is unseen"
    findings.record("stray_share", max(prior.direction_error, remanent_share), "", reason)
    if prior.direction_error > NOTABLE_DIRECTION_ERROR and not remanent_share:
        findings.warn(
            "Some sources do not seem magnetized in the direction given, so features along the meridian are damped. "
            "Check the date or the angles. If they are right, it may be remanence, which REMANENCE=1 allows for in "
            "bodies that stand out."
        )
    return findings


def _excess(
    multigrid: Multigrid, prior: Prior, coarse: Fit | None, index: int, steps: int, progress: Progress
) -> float:
    observations = multigrid.observations
    mesh, probes = multigrid.meshes[index], [prior, prior.with_direction_error(LARGE_PROBE)]
    box = max(observations.samples, key=lambda sample: float(np.nansum(observations.data[sample].astype(float) ** 2)))
    rows, columns = (slice(cut.start // step, -(-cut.stop // step)) for cut, step in zip(box, mesh.coarsening.steps))
    tile = tile_on((rows, columns), MARGIN)
    valid = np.isfinite(tile.on_layer(mesh.data[tile.data]))

    def high_pass(waves: Waves) -> np.ndarray:
        return -np.expm1(-((waves.radial * prior.length * DETAIL_CELLS) ** 2) / 2)

    waves = Waves.of((128, 128), mesh.cell, np.float64)
    detail = prior.signal(waves.radial) * high_pass(waves) ** 2
    first_power, second_power = (float(np.mean(detail * probe.resolution(waves))) for probe in probes)
    if first_power - second_power <= NEGLIGIBLE_CHANGE * first_power or valid.sum() < MIN_CELLS:
        return 0.0
    response = high_pass(Waves.of(tile.shape, mesh.cell))
    first, second = (
        fft.irfft2(response * multigrid.trial(probe, coarse, index, tile, steps, report), tile.shape)[valid]
        for probe, report in zip(probes, (span(progress, 0, 0.5), span(progress, 0.5, 1)))
    )
    # The patch may be far more active than the survey as a whole.
    activity = max(float(np.var(second)) / second_power, 1 / mesh.coarsening.cells)
    return float(np.var(first - second)) / (activity * (first_power - second_power))
