"""One tile's fit of the linear layer to a grid's cells.

    minimize ‖S (F⁻¹[u] + excess) - data‖²_C⁻¹ + Σ |u|² / power(k)

u is the field that a level survey would see: G p and the correlated noise together. Wiener's filter parts them. S picks
the cells that hold data, and C is the white noise.

Gaps and margins make long waves converge slowly. So the damping starts high, and falls to its value in stages.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft

from ...runtime.progress import nth_span
from ..frame import Frame, Operator
from ..least_squares import improve
from .powers import Powers

DAMPING_FALL = 10.0  # From one stage to the next.
STEPS_PER_STAGE = 6
LAST_STEPS = 12

Apply = Callable[[np.ndarray], np.ndarray]


def fit_cells(
    frame: Frame, operator: Operator, data: np.ndarray, powers: Powers, averaged: int
) -> tuple[np.ndarray, float]:
    """Return the spectrum of p, and the base level, in the data's unit.

    data: in the frame's shape, with NaN off the survey.
    averaged: how many of the survey's cells make one of these.
    """
    known = np.isfinite(data).astype(np.float32)
    wavenumber = frame.waves.radial
    # Where the shortest wave still holds signal, a kink in the power there would carry a sharp anomaly's ringing out
    # to the rim. Elsewhere the true wavenumber serves better, since it smooths alike in all directions.
    if not powers.is_magnetic and powers.signal(np.array(math.pi / frame.site.cell.size)) > powers.damping:
        wavenumber = np.sqrt(np.add(*frame.waves.spline_curvatures))
    signal, correlated = powers.signal(wavenumber), powers.correlated_noise(frame.waves, frame.site)
    power, to_pole = _expected(signal, operator.response, correlated, powers)
    from_pole = to_pole.conj()

    def transposed(field: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft2(field)
        return spectrum + from_pole * operator.excess_transposed(field) if operator.varies else spectrum

    def normal(spectrum: np.ndarray) -> np.ndarray:
        field = fft.irfft2(spectrum, frame.shape)
        return transposed(known * (operator.with_excess(field, to_pole * spectrum) if operator.varies else field))

    level = float(np.nanmean(data))
    target = transposed(np.nan_to_num(data - np.float32(level)) / np.float32(powers.spectrum.data_spread))
    # A block mean has less of the noise, but its own errors of aliasing and of height take that place.
    solution = _solve(normal, target, power, powers.damping * averaged)
    solution *= np.float32(powers.spectrum.data_spread)
    return to_pole * solution, level + float(solution[0, 0].real) / math.prod(frame.shape)


def _expected(
    signal: np.ndarray, response: np.ndarray, correlated: np.ndarray | float, powers: Powers
) -> tuple[np.ndarray, np.ndarray]:
    """Return by wavenumber the power of u, and the filter from u to p."""
    power = signal * np.abs(response) ** 2 + correlated + 1e-6 * powers.damping
    to_pole = response.conj() * (signal / power).astype(np.float32)
    power[0, 0], to_pole[0, 0] = power.max(), 0  # The mean is the base level.
    return power.astype(np.float32), to_pole


def _solve(normal: Apply, target: np.ndarray, power: np.ndarray, white: float) -> np.ndarray:
    """Return the spectrum of u."""
    solution, left, before = np.zeros_like(target), target.copy(), np.float32(0)
    stages = max(math.ceil(math.log(float(power.max()) / white, DAMPING_FALL)), 1)
    for stage in range(stages):
        damping = np.float32(white * DAMPING_FALL ** (stages - 1 - stage)) / power
        left += (before - damping) * solution
        steps = STEPS_PER_STAGE if stage < stages - 1 else LAST_STEPS
        with nth_span(stage, stages):
            improve(
                solution,
                left,
                normal,
                damping,
                partial(np.multiply, 1 / (1 + damping)),
                steps,
            )
        before = damping
    return solution
