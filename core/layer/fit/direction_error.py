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
from ...geometry import Waves
from ...runtime.progress import Progress, cancel_check, span
from ..forward.prior import Prior
from ..mesh.tiles import MARGIN_CELLS, tile_on
from .multigrid import Fit, Multigrid

SHORT_PROBE_STEPS = 25  # A short fit shows whether the excess is unusual.
LONG_PROBE_STEPS = 80  # Stripes grow slowly, so a long fit measures an unusual excess again.
NOTABLE_ERROR_SHARE = 0.06  # A greater direction error draws a warning.
FULL_DETAIL_SIDE_CELLS = 128  # A longer grid is probed on block means.
DETAIL_CELLS = 8  # The maps are compared without the waves that a blur of this width keeps.
# A share of the maps' power. Far from the equator they differ by less, and are not fitted.
NEGLIGIBLE_CHANGE_SHARE = 0.003
MIN_CELLS = 900
STRAY_REASON = (
    "the least share of the power that is reduced in a wrong direction; weak or widespread remanence is unseen"
)


def fit_with_direction_error(multigrid: Multigrid, prior: Prior, progress: Progress) -> tuple[Prior, Fit]:
    """Return the prior with its direction error, and the fit of all the meshes under it.

    The error is estimated on the way from the coarse meshes.
    """
    index, coarse = int(max(multigrid.meshes[0].shape) > FULL_DETAIL_SIDE_CELLS), None
    if index + 1 < len(multigrid.meshes):
        coarse = multigrid.fit(prior, span(progress, 0, 0.15), last=index + 1)
    usual = float(np.interp(prior.interpolation, (0, 1), (tuning.USUAL_EXCESS, tuning.USUAL_EXCESS_ON_LINES)))
    for steps in (SHORT_PROBE_STEPS, LONG_PROBE_STEPS):
        excess = _excess(multigrid, prior, coarse, index, steps, cancel_check(progress, 0.15))
        if excess <= usual:
            break
    beyond = max(excess - usual, 0)
    share = min(tuning.MIN_DIRECTION_ERROR_SHARE + tuning.SHARE_PER_EXCESS * beyond, tuning.MAX_DIRECTION_ERROR_SHARE)
    prior = prior.with_direction_error(share)
    return prior, multigrid.fit(prior, span(progress, 0.2, 1), coarse)


def direction_warning(prior: Prior) -> str:
    """Return a warning if the direction error is large, and else no text."""
    if prior.direction_error <= NOTABLE_ERROR_SHARE:
        return ""
    return (
        "Some sources do not seem magnetized in the direction given, so features along the meridian are damped. "
        "Check the date or the angles."
    )


def _excess(
    multigrid: Multigrid, prior: Prior, coarse: Fit | None, index: int, steps: int, progress: Progress
) -> float:
    """Return the excess on the most active patch of mesh `index`, fitted for `steps` from the `coarse` fit."""
    observations = multigrid.observations
    mesh, probes = multigrid.meshes[index], [prior, prior.with_direction_error(tuning.LARGE_PROBE_SHARE)]
    box = max(observations.samples, key=lambda sample: float(np.nansum(observations.data[sample].astype(float) ** 2)))
    rows, columns = (slice(cut.start // step, -(-cut.stop // step)) for cut, step in zip(box, mesh.coarsening.steps))
    tile = tile_on((rows, columns), MARGIN_CELLS)
    valid = np.isfinite(tile.on_layer(mesh.data[tile.data]))

    def high_pass(waves: Waves) -> np.ndarray:
        return -np.expm1(-((waves.radial * prior.length * DETAIL_CELLS) ** 2) / 2)

    waves = Waves.of((128, 128), mesh.cell, np.float64)
    detail = prior.signal(waves.radial) * high_pass(waves) ** 2
    first_power, second_power = (
        float(np.average(detail * probe.resolution(waves), weights=waves.counts)) for probe in probes
    )
    if first_power - second_power <= NEGLIGIBLE_CHANGE_SHARE * first_power or valid.sum() < MIN_CELLS:
        return 0.0
    response = high_pass(Waves.of(tile.shape, mesh.cell))
    first, second = (
        fft.irfft2(response * multigrid.trial(probe, coarse, index, tile, steps, report), tile.shape)[valid]
        for probe, report in zip(probes, (span(progress, 0, 0.5), span(progress, 0.5, 1)))
    )
    # The patch may be far more active than the survey as a whole.
    activity = max(float(np.var(second)) / second_power, 1 / mesh.coarsening.cells)
    return float(np.var(first - second)) / (activity * (first_power - second_power))
