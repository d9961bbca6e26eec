"""Xia's iterative layer: correct the layer by the scaled misfit, and model forward in the wavenumber domain."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..errors import InputError
from ..geometry import Waves
from ..physics.drape import drape_heights, lagrange_weights
from ..runtime.progress import THREADS, span
from ..runtime.storage import EVERYTHING
from ..spectral.padding import fill_gaps, padded_shape
from ..spectral.survey_spectrum import fit_sampled_spectrum
from ..transformations.base import PREDICTED
from .job import Job, Method
from .periodic import UNSTABLE_BELOW_DEGREES, flattest_inclination, read_periodic, refuse_past_budget, stable_response

# As in the paper's example: 1 km under cells of 1.6 km.
DEPTH_CELLS = 0.625
MAX_ITERATIONS = 200
MIN_GAIN = 0.01
GROWTH_LIMIT = 1.0001
MIN_STEP = 0.05
# The correction undoes the direction's phase in full, but its weakening only down to this factor.
MIN_FACTOR = 0.3
BYTES_PER_CELL = 70


class _Forward:
    """From the layer's spectrum to its field on the flight surface, by a series in height."""

    def __init__(self, job: Job, waves: Waves, depth: float, band_limit: float) -> None:
        self._shape, self._waves = padded_shape(job.shape), waves
        self.factor = job.source().response(waves, job.source())
        self._heights, self._depth = drape_heights(job.relief, band_limit), depth
        self._rise = np.zeros((), np.float32)
        if job.rise is not None:
            rise = np.full(self._shape, np.nan, np.float32)
            rise[: job.shape[0], : job.shape[1]] = np.where(
                np.isnan(job.data[EVERYTHING]), np.nan, job.rise[EVERYTHING]
            )
            shift = [(padded - size) // 2 for padded, size in zip(self._shape, job.shape)]
            self._rise = np.roll(fill_gaps(np.roll(rise, shift, (0, 1))), np.negative(shift), (0, 1))
        self._weights = lagrange_weights(self._heights, self._rise)

    def __call__(self, layer: np.ndarray) -> np.ndarray:
        total, seen = np.zeros(self._shape, np.float32), layer * self.factor
        for height, weight in zip(self._heights, self._weights):
            decay = np.exp(-float(height + self._depth) * self._waves.radial)
            total += weight * fft.irfft2(seen * decay, self._shape, workers=THREADS)
        return total


def apply(job: Job) -> None:
    refuse_past_budget(job, "iterative layer", BYTES_PER_CELL + 30 * bool(job.relief))
    if job.magnetic and flattest_inclination(job.survey.site) < UNSTABLE_BELOW_DEGREES:
        job.findings.warn(
            f"Below an inclination of {UNSTABLE_BELOW_DEGREES}° the iterative layer loses features that strike along "
            "the meridian, and may show stripes. Use the whole-grid layer (method 0)."
        )
    statistics = fit_sampled_spectrum(job)
    if job.targets[0].transformation.as_contrast:
        depth = job.findings.choose("depth", job.options.depth, statistics.top_depth, "m", statistics.TOP_REASON)
    else:
        depth = job.findings.choose("depth", job.options.depth, DEPTH_CELLS * job.cell.size, "m", "as in Xia's example")
    data, missing, inner, level = read_periodic(job, span(job.progress, 0, 0.05))
    waves = Waves.of(data.shape, job.cell)
    forward = _Forward(job, waves, depth, statistics.band_limit)
    layer, misfit, offset = _iterate(job, forward, data, ~missing, statistics.white_variance**0.5)
    for target in job.targets:
        if target.transformation is PREDICTED:
            result = (data - misfit)[inner] - offset
        else:
            response = stable_response(job.kernel(target, depth), job.source(), waves, statistics)
            result = fft.irfft2(layer * np.exp(-depth * waves.radial) * response, data.shape, workers=THREADS)[inner]
        job.write(target, inner, np.where(missing, np.nan, result), level + offset)


def _iterate(
    job: Job, forward: _Forward, data: np.ndarray, valid: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The layer's spectrum, the misfit and the base level. Stops at the noise, or when the misfit hardly falls."""
    size = np.abs(forward.factor)
    correction = forward.factor.conj() / (np.maximum(size, 1e-6) * np.maximum(size, MIN_FACTOR))
    correction[0, 0] = 0

    def measure(misfit: np.ndarray) -> tuple[float, float]:
        seen = misfit[: valid.shape[0], : valid.shape[1]][valid]
        return float(np.sqrt(np.mean(seen**2, dtype=float))), float(np.abs(seen).max())

    layer, offset, step = np.zeros(size.shape, np.complex64), float(data.mean()), 1.0
    misfit = data - offset
    rms, greatest = measure(misfit)
    job.findings.notes.append(f"Start: RMS misfit {rms:.4g}, maximum {greatest:.4g}.")
    for iteration in range(1, MAX_ITERATIONS + 1):
        job.progress(1 - 0.9 * 0.93**iteration - 0.05)
        trial = layer + step * correction * fft.rfft2(misfit, workers=THREADS)
        left = data - forward(trial)
        mean = float(left.mean())
        left -= mean
        before, (after, worst) = rms, measure(left)
        if not after <= GROWTH_LIMIT * before:
            step /= 2
            job.findings.notes.append(f"Iteration {iteration} diverges (RMS {after:.4g}); the step is halved.")
            if step >= MIN_STEP:
                continue
            if not layer.any():
                raise InputError("The iteration diverges from the start. Check the heights, or use method 0.")
            job.findings.warn("The iteration diverges, so the best layer so far is used. Method 0 is more stable.")
            break
        layer, misfit, offset, rms, greatest = trial, left, mean, after, worst
        job.findings.notes.append(f"Iteration {iteration}: RMS misfit {rms:.4g}, maximum {greatest:.4g}.")
        if rms <= noise or rms > (1 - MIN_GAIN * step) * before:
            break
    if rms > 2 * noise + 0.05 * measure(data - offset)[0]:
        job.findings.warn(
            f"The iteration stopped at an RMS misfit of {rms:.3g}, well above the noise of {noise:.3g}. "
            "Give a smaller depth, or use method 0."
        )
    job.findings.record("misfit", rms, "", "RMS of observed minus predicted")
    job.findings.record("maximum_misfit", greatest, "", "the greatest difference between observed and predicted")
    return layer, misfit, offset


METHOD = Method("Iterative equivalent layer", apply, frozenset({"depth", "height", "output_height", "residual"}))
