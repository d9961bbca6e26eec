"""The model of the survey's errors in a user's words: what is treated as error, how large it is, and where.

size = the root of the mean, over all the waves, of an error's power
"""

from __future__ import annotations

import math

import numpy as np

from ...findings import Findings
from ...geometry import Waves
from ..forward.prior import Prior
from ..observed.base import Observed

NOTABLE_SHARE = 0.1  # A share of the white noise. Lesser errors are not listed.


def report_errors(prior: Prior, observed: Observed) -> Findings:
    """Return each error that the fit allows for, with its standard deviation in the data's unit."""
    findings, spectrum, lines = Findings(), prior.spectrum, observed.lines
    waves, white = Waves.of((128, 128), spectrum.cell), prior.white_variance * prior.unit**2
    displaced = spectrum.roughness.whole_position
    position = displaced * spectrum.roughness.mean_slope

    def add(name: str, variance: float | np.ndarray, where: str) -> None:
        size = math.sqrt(max(float(np.mean(variance)), 0))
        if size > NOTABLE_SHARE * math.sqrt(white):
            findings.errors[name] = size, where

    add("Random noise", white, "Everywhere alike. It includes any rounding of the values")
    add("Smooth noise", spectrum.smooth.density(waves.radial), "Everywhere alike, in patches a few cells wide")
    metres = math.sqrt(displaced) * spectrum.cell.size
    add("Errors of position", position, f"On steep slopes, as if values lay {metres:.2g} m off. Warping gives these")
    if lines:
        flown = f"the lines, which run {lines.spacing:.3g} m apart at {lines.heading:.0f}°"
        add("Levelling stripes", lines.levelling**2, f"Along {flown}")
    add(observed.LOCAL_ERROR[0], observed.mean_variance - position, observed.LOCAL_ERROR[1])
    where = "In streaks along the meridian, which rocks magnetized in the direction given cannot make"
    add("Waves across the meridian", prior.hidden_noise(waves) * prior.unit**2, where)
    return findings
