"""What the user must be told: a depth or a level that the layer cannot serve, and a fit that misses its data.

the fit is poor where  RMS misfit > NOTABLE_MISFIT_SIGMAS x noise + NOTABLE_MISFIT_SHARE x the data's spread
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...findings import DATA_UNIT, Findings
from ...geometry import Waves
from ..forward.maps import Map
from ..forward.prior import Prior
from ..observed.base import Observed
from .multigrid import Fit

NOTABLE_MISFIT_SIGMAS = 2.0
NOTABLE_MISFIT_SHARE = 0.01
LOST_SHARE = 0.5  # A share of the data's spread. A map that leaves out more is told to be smoothed.


def check_depth(prior: Prior, below: float) -> Iterator[str]:
    """Refuse a layer that is too deep. Refuse or yield a warning of a map too many metres `below` the sensor."""
    top = prior.spectrum.top_depth
    if prior.depth > prior.spectrum.extent:
        raise InputError(
            f"A layer {prior.depth:,.0f} m down is deeper than the survey is wide, and cannot explain the data. "
            f"Give a depth near {top:.3g} m, or leave it unset."
        )
    if below > 5 * prior.depth:
        raise InputError(
            f"The result would lie {below:,.0f} m below the sensor, far inside the sources, which begin about "
            f"{prior.depth:.3g} m down. Choose a higher level."
        )
    if below > 1.6 * top:
        yield (
            f"The result lies {below:.4g} m below the sensor, but the sources seem to begin {top:.3g} m down. "
            "Expect ringing around the shallowest ones, or choose a smaller depth."
        )


def check_levels(maps: list[Map], highest_ground: float | None) -> Iterator[str]:
    """Yield a warning for each level map that the `highest_ground`, in metres above the lowest sensor, rises
    through.
    """
    for wanted in maps:
        if (
            highest_ground is not None
            and wanted.level is not None
            and highest_ground - wanted.level > 1.01 * wanted.below > 0
        ):
            yield (
                f"The level lies up to {highest_ground - wanted.level:.4g} m below the sensor, inside the high ground. "
                f"There the map follows the ground, {wanted.below:.3g} m below the sensor. Choose a higher level."
            )


def judge_fit(prior: Prior, fit: Fit, misfit: float, observed: Observed, spread: float) -> Findings:
    """Return what the user is told of the fit: its RMS `misfit` in the data's unit, its steps, and any failure.

    spread: of the data, before any remanent bodies were taken off.
    """
    findings, spectrum = Findings(), prior.spectrum
    findings.measure("misfit", misfit, DATA_UNIT, "RMS of observed minus predicted")
    steps, converged = zip(*((tile.steps, tile.converged) for tile in fit.history))
    findings.notes.append(f"Fitted {len(steps)} tiles on all meshes, in {np.mean(steps):.0f} steps on average.")
    if not all(converged):
        findings.warn(
            f"The fit has not converged in {converged.count(False)} of {len(converged)} tiles, so long "
            "waves may be wrong. Check the directions, and leave DAMPING and DEPTH unset."
        )
    correlated = float(prior.correlated_noise(Waves.of((256, 256), spectrum.cell)).mean()) * prior.unit**2
    noise = math.sqrt(spectrum.white_variance + correlated + observed.mean_variance)
    if misfit > NOTABLE_MISFIT_SIGMAS * noise + NOTABLE_MISFIT_SHARE * spectrum.data_spread:
        findings.warn(
            f"The layer does not fit the data: the RMS misfit is {misfit:.3g} against noise of {spectrum.noise:.3g}. "
            f"{observed.ADVICE}, check the directions, and leave DAMPING and DEPTH unset."
        )
    if misfit > LOST_SHARE * spread:
        findings.warn(
            f"The result is strongly smoothed: {min(misfit / spread, 1) ** 2:.0%} of the grid's variance "
            "looks like noise, or like sources shallower than one cell, and is left out. Use a grid with cells finer "
            "than its anomalies, or the flight lines. Otherwise read the map as the regional field alone."
        )
    return findings
