"""One tile's fit of the linear layer, to a grid's cells or to readings.

    minimize ‖S (F⁻¹[u] + excess) - data‖²_C⁻¹ + Σ |u|² / power(k)

u is the field that a level survey would see: G p and the correlated noise together. Wiener's filter parts them. S picks
the cells or samples the readings, and C is the white noise.

Gaps and margins make long waves converge slowly. So the damping starts high, and falls to its value in stages.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from scipy import fft

from ...runtime.progress import Progress, nth_span
from ...survey.readings import Readings
from ..frame import Frame, Operator
from ..least_squares import improve
from .powers import Powers
from .splines import spline_matrix, spline_response

DAMPING_FALL = 10.0  # From one stage to the next.
STEPS_PER_STAGE = 6
LAST_STEPS = 12
READING_STEPS = 60  # The last stage of a fit to readings also has to settle the ground between their lines.

Apply = Callable[[np.ndarray], np.ndarray]


def fit_cells(
    frame: Frame, operator: Operator, data: np.ndarray, powers: Powers, averaged: int, progress: Progress
) -> tuple[np.ndarray, float]:
    """Return the spectrum of p, and the base level, in the data's unit.

    data: in the frame's shape, with NaN off the survey.
    averaged: how many of the survey's cells make one of these.
    """
    known = np.isfinite(data).astype(np.float32)
    signal, correlated = powers.signal(frame.waves.radial), powers.correlated_noise(frame.waves, frame.site)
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
    solution = _solve(normal, target, power, powers.damping * averaged, 1.0, LAST_STEPS, progress)
    return _parted(frame, solution * np.float32(powers.spectrum.data_spread), to_pole, level)


def fit_readings(
    frame: Frame, readings: Readings, checks: Readings, covered: int, powers: Powers, progress: Progress
) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the spectrum of the field on the surface, its base level, and what the fit leaves of each check.

    readings, checks: on the frame's cells, with heights above its surface. All values are in the data's unit.
    covered: how many cells the readings cover.
    """
    unit, level = powers.spectrum.data_spread, float(np.median(readings.values))
    sample, scatter = _sampling(frame, readings)
    power, to_field = _expected(powers.between_readings(frame.waves.radial), np.ones((), np.float32), 0.0, powers)
    weight = (powers.damping / (powers.damping + readings.variance / unit**2)).astype(np.float32)
    target = scatter(weight * ((readings.values - level) / unit).astype(np.float32))
    density = float(weight.sum()) / covered

    def normal(spectrum: np.ndarray) -> np.ndarray:
        return scatter(weight * sample(spectrum))

    solution = np.float32(unit) * _solve(normal, target, power, powers.damping, density, READING_STEPS, progress)
    return (*_parted(frame, solution, to_field, level), checks.values - level - _sampling(frame, checks)[0](solution))


def _expected(
    signal: np.ndarray, response: np.ndarray, correlated: np.ndarray | float, powers: Powers
) -> tuple[np.ndarray, np.ndarray]:
    """Return by wavenumber the power of u, and the filter from u to p."""
    power = signal * np.abs(response) ** 2 + correlated + 1e-6 * powers.damping
    to_pole = response.conj() * (signal / power).astype(np.float32)
    power[0, 0], to_pole[0, 0] = power.max(), 0  # The mean is the base level.
    return power.astype(np.float32), to_pole


def _parted(frame: Frame, solution: np.ndarray, to_pole: np.ndarray, level: float) -> tuple[np.ndarray, float]:
    return to_pole * solution, level + float(solution[0, 0].real) / math.prod(frame.shape)


def _sampling(frame: Frame, readings: Readings) -> tuple[Apply, Apply]:
    """Return S, from a spectrum to the readings, and its transpose."""
    matrix, spline = spline_matrix(readings, frame.shape), spline_response(frame.waves)
    terms, transposed = frame.height_terms(spline, readings.height), matrix.T.tocsr()

    def sample(spectrum: np.ndarray) -> np.ndarray:
        values = matrix @ fft.irfft2(spline * spectrum, frame.shape).ravel()
        for term in terms:
            values += term.weight * (matrix @ fft.irfft2(term.response * spectrum, frame.shape).ravel())
        return values

    def scatter(values: np.ndarray) -> np.ndarray:
        spectrum = spline * fft.rfft2((transposed @ values).reshape(frame.shape))
        for term in terms:
            spectrum += term.response * fft.rfft2((transposed @ (term.weight * values)).reshape(frame.shape))
        return spectrum

    return sample, scatter


def _solve(
    normal: Apply,
    target: np.ndarray,
    power: np.ndarray,
    white: float,
    density: float,
    last_steps: int,
    progress: Progress,
) -> np.ndarray:
    """Return u. `density` is the weight of the data in each cell, where there are any."""
    solution, left, before = np.zeros_like(target), target.copy(), np.float32(0)
    stages = max(math.ceil(math.log(density * float(power.max()) / white, DAMPING_FALL)), 1)
    for stage in range(stages):
        damping = np.float32(white * DAMPING_FALL ** (stages - 1 - stage)) / power
        left += (before - damping) * solution
        steps = STEPS_PER_STAGE if stage < stages - 1 else last_steps
        preconditioner = 1 / (np.float32(density) + damping)
        improve(solution, left, normal, damping, preconditioner, steps, nth_span(progress, stage, stages))
        before = damping
    return solution
