"""Xia's iterative layer: correct the layer by the scaled misfit, and model forward in the wavenumber domain.

    p ← p + step · C (d - A p)

C undoes the phase of the direction factors Θ_f Θ_m, and their modulus down to `MIN_FACTOR`.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..assessment.spectrum_fit import fit_sampled_spectrum, with_roughest_sample
from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..geometry import Waves
from ..job import Job, Method, Outcome
from ..numerics.gaps import fill_gaps, padded_shape
from ..physics.green import drape_heights, lagrange_weights
from ..progress import THREADS, report, span
from ..storage import EVERYTHING
from ..survey.observations import Observations
from .fourier import UNSTABLE_BELOW_DEGREES, flattest_inclination, read_periodic, refuse_past_budget, stable_response

# As in the paper's example: 1 km under cells of 1.6 km.
DEPTH_CELLS = 0.625
MAX_ITERATIONS = 200
MIN_GAIN_SHARE = 0.01  # The iteration ends when a full step lowers the RMS misfit by less.
MAX_GROWTH_RATIO = 1.0001  # A step that raises the misfit by more is halved.
MIN_STEP_SHARE = 0.05  # A share of a full step.
MIN_FACTOR = 0.3
BYTES_PER_CELL = 70


class _Forward:
    """From the layer's spectrum to its field on the flight surface, by a series in height."""

    def __init__(self, observations: Observations, waves: Waves, depth: float, band_limit: float) -> None:
        shape, source = observations.shape, observations.source()
        self._shape, self._waves = padded_shape(shape), waves
        self.factor = source.response(waves, source)
        self._heights, self._depth = drape_heights(observations.relief, band_limit), depth
        flown = np.zeros((), np.float32)
        if observations.height is not None:
            flown = np.full(self._shape, np.nan, np.float32)
            missing = np.isnan(observations.data[EVERYTHING])
            flown[: shape[0], : shape[1]] = np.where(missing, np.nan, observations.height[EVERYTHING])
            # Centred while it is filled, so that the margin continues all four edges.
            shift = [(padded - size) // 2 for padded, size in zip(self._shape, shape)]
            flown = np.roll(fill_gaps(np.roll(flown, shift, (0, 1))), np.negative(shift), (0, 1))
        self._weights = lagrange_weights(self._heights, flown)

    def __call__(self, layer: np.ndarray) -> np.ndarray:
        total, seen = np.zeros(self._shape, np.float32), layer * self.factor
        for height, weight in zip(self._heights, self._weights):
            decay = np.exp(-float(height + self._depth) * self._waves.radial)
            total += weight * fft.irfft2(seen * decay, self._shape, workers=THREADS)
        return total


def apply(job: Job) -> Outcome:
    """Iterate the layer, write the job's maps, and return the findings, with a log of the misfit."""
    observations, options, findings = job.observations, job.options, Findings()
    bytes_per_cell = BYTES_PER_CELL + (30 if observations.relief else 0)
    refuse_past_budget(observations.shape, bytes_per_cell, options.memory_budget_mb, "iterative layer")
    if observations.magnetic and flattest_inclination(observations.survey.site) < UNSTABLE_BELOW_DEGREES:
        findings.warn(
            f"Below an inclination of {UNSTABLE_BELOW_DEGREES}° the iterative layer loses features that strike along "
            "the meridian, and may show stripes. Use the whole-grid layer (method 0)."
        )
    statistics = fit_sampled_spectrum(with_roughest_sample(observations))
    if any(output.transformation.as_contrast for output in job.outputs):
        depth = findings.choose("depth", options.depth, statistics.top_depth, "m", statistics.TOP_REASON)
    else:
        depth = findings.choose(
            "depth", options.depth, DEPTH_CELLS * observations.cell.size, "m", "as in Xia's example"
        )
    with span(0, 0.05):
        data, missing, inner, base_level = read_periodic(observations.data)
    waves, layer = Waves.of(data.shape, observations.cell), observations.layer(depth)
    forward = _Forward(observations, waves, depth, statistics.band_limit)
    strengths, misfit, offset, log = _iterate(forward, data, ~missing, statistics.white_variance**0.5)
    findings.include(log)
    for output in job.outputs:
        if output.is_predicted:
            result = (data - misfit)[inner] - offset
        else:
            response = stable_response(output.kernel(layer), layer.source, waves, statistics)
            result = fft.irfft2(strengths * np.exp(-depth * waves.radial) * response, data.shape, workers=THREADS)[
                inner
            ]
        output.write(inner, np.where(missing, np.nan, result), observations.base_level + (base_level + offset))
    return Outcome(findings)


def _iterate(
    forward: _Forward, data: np.ndarray, valid: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray, float, Findings]:
    """The layer's spectrum, the misfit, the base level and a log. Stops at the noise, or when the misfit stalls."""
    findings = Findings()
    size = np.abs(forward.factor)
    correction = forward.factor.conj() / (np.maximum(size, 1e-6) * np.maximum(size, MIN_FACTOR))
    correction[0, 0] = 0

    def measure(misfit: np.ndarray) -> tuple[float, float]:
        seen = misfit[: valid.shape[0], : valid.shape[1]][valid]
        return float(np.sqrt(np.mean(seen**2, dtype=float))), float(np.abs(seen).max())

    layer, offset, step = np.zeros(size.shape, np.complex64), float(data.mean()), 1.0
    misfit = data - offset
    rms, greatest = measure(misfit)
    findings.notes.append(f"Start: RMS misfit {rms:.4g}, maximum {greatest:.4g}.")
    for iteration in range(1, MAX_ITERATIONS + 1):
        report(1 - 0.9 * 0.93**iteration - 0.05)
        trial = layer + step * correction * fft.rfft2(misfit, workers=THREADS)
        left = data - forward(trial)
        mean = float(left.mean())
        left -= mean
        before, (after, worst) = rms, measure(left)
        if not after <= MAX_GROWTH_RATIO * before:
            step /= 2
            findings.notes.append(f"Iteration {iteration} diverges (RMS {after:.4g}); the step is halved.")
            if step >= MIN_STEP_SHARE:
                continue
            if not layer.any():
                raise InputError("The iteration diverges from the start. Check the heights, or use method 0.")
            findings.warn("The iteration diverges, so the best layer so far is used. Method 0 is more stable.")
            break
        layer, misfit, offset, rms, greatest = trial, left, mean, after, worst
        findings.notes.append(f"Iteration {iteration}: RMS misfit {rms:.4g}, maximum {greatest:.4g}.")
        if rms <= noise or rms > (1 - MIN_GAIN_SHARE * step) * before:
            break
    if rms > 2 * noise + 0.05 * measure(data - offset)[0]:
        findings.warn(
            f"The iteration stopped at an RMS misfit of {rms:.3g}, well above the noise of {noise:.3g}. "
            "Give a smaller depth, or use method 0."
        )
    findings.measure("misfit", rms, DATA_UNIT, "RMS of observed minus predicted")
    findings.measure("maximum_misfit", greatest, DATA_UNIT, "the greatest difference between observed and predicted")
    return layer, misfit, offset, findings


METHOD = Method("Iterative equivalent layer", apply, frozenset({"depth", "height", "output_height", "residual"}))
