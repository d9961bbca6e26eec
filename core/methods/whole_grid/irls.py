"""The weights of iteratively reweighted least squares (IRLS), which make the regularization sparse.

    smoothness  w = (‖∇m‖² + ε)^((p - 2) / 2), less across the local strike and more along it
    smallness   w = ((m - m_ref)² + ε)^((p - 2) / 2)

Each square is a local mean over its mean on the map, so that ε has no unit. With these weights a sum of squares
approximates an Lp norm: p = 2 is Tikhonov's regularization, and p = 1 on the gradient is total variation.

A linear method cannot recover waves that cross the meridian at the equator. These weights couple the
wavenumbers, so that a quiet area stays quiet and the ends of a body imply its sides.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ... import tuning

COVERAGE_PASSES = (8, 8)
MAX_SAMPLES = 100_000
# Where the squared gradient is below this share of its mean, there is no strike to follow.
STRIKE_FLOOR = 0.001


def blurred(values: np.ndarray, passes: tuple[int, ...]) -> np.ndarray:
    """Each pass of [1 2 1] / 4 along an axis adds half a cell squared of variance."""
    for axis, count in enumerate(passes):
        for _ in range(count):
            values = neighbour_sum(neighbour_sum(values, axis, 1), axis, -1)
    return values * np.float32(0.25 ** sum(passes))


def neighbour_sum(values: np.ndarray, axis: int, step: int) -> np.ndarray:
    total = np.roll(values, -step, axis)
    total += values
    return total


def coverage(has_data: np.ndarray) -> np.ndarray:
    """The share of the nearby cells that hold data."""
    return blurred(has_data.astype(np.float32), COVERAGE_PASSES)


def gap(coverage: np.ndarray) -> np.ndarray:
    """From 0 at the rim of the data to 1 far from them."""
    return np.maximum(1 - 2 * coverage, 0)


def smoothness_weights(
    gradient: np.ndarray, gap: np.ndarray, passes: tuple[int, ...], window: np.ndarray, exponent: float
) -> tuple[np.ndarray, ...]:
    """W₀₀, W₀₁, W₁₁ and W₂₂ for each cell. The `gradient`'s square is 1 on average, and `window` is a spectrum.

    Strike comes from the structure tensor J, the mean of ∇m ∇mᵀ in the window. W follows its inverse, so that a body
    is carried on along its length: across the ground between flight lines, and through the waves that the data lack.
    """
    rows, columns, twist = gradient * gradient
    energy = rows + columns + twist
    floor = np.float32(tuning.SMOOTHNESS_EPSILON) + gap * np.float32(tuning.GAP_EPSILON)
    size = (blurred(energy, passes) + floor) ** np.float32(tuning.SMOOTHNESS_NORM / 2 - 1)
    trace, difference, cross = (
        fft.irfft2(fft.rfft2(part) * window, energy.shape)
        for part in (energy, rows - columns, 2 * gradient[0] * gradient[1])
    )
    length = np.sqrt(difference * difference + cross * cross) + np.float32(1e-12)
    coherence = length / (np.maximum(trace, length) + np.float32(STRIKE_FLOOR))
    coherence **= np.float32(exponent)
    level = np.float32(1 + tuning.STRIKE_ISOTROPY)
    # Scaled so that a gradient with this coherence costs as much as under equal weights.
    across = size * level / (level + coherence)
    mean = across * level / (level - coherence)
    turn = (across - mean) / length
    difference *= turn
    return mean + difference, cross * turn, mean - difference, across


def robust_variance(variance: np.ndarray | float, residual: np.ndarray) -> np.ndarray:
    """An observation that the layer misses by far is believed less, as under Student's t."""
    return np.maximum(variance, residual * residual / np.float32(tuning.OUTLIER_SIGMAS**2))


def sparsity(deviations: np.ndarray) -> float:
    """From 0 to 1, how clearly these deviations from the median are mostly background."""
    ratio = float(np.median(np.abs(deviations))) / math.sqrt(float(np.mean(deviations**2)) + 1e-30)
    return float(np.interp(ratio, tuning.SPARSITY_RATIOS, (1, 0)))


def smallness_weights(
    model: np.ndarray, has_data: np.ndarray, passes: tuple[int, ...], max_skew: float
) -> tuple[float, np.ndarray] | None:
    """The reference model m_ref, which is the median, and each cell's weight. None where the model is not sparse."""
    sample = model[has_data]
    sample = sample[:: 1 + sample.size // MAX_SAMPLES * 6]
    reference = float(np.median(sample))
    sample = sample - reference
    above, below = (float(np.sum(part**2)) + 1e-20 for part in (sample[sample > 0], sample[sample < 0]))
    variance = (above + below) / sample.size
    share = sparsity(sample)
    if not share:
        return None
    skew = math.sqrt(np.clip((above / below) ** tuning.SKEW_EXPONENT, 1 / max_skew, max_skew))
    deviation = (model - np.float32(reference)) * np.float32(variance**-0.5)
    weights = (blurred(deviation**2, passes) + np.float32(tuning.SMALLNESS_EPSILON)) ** np.float32(
        tuning.SMALLNESS_NORM / 2 - 1
    )
    # A ramp, not a step, so that rounding cannot tip a cell from one side to the other.
    side = np.clip(deviation * np.float32(20), -1, 1)
    weights *= np.float32((skew + 1 / skew) / 2) + np.float32((1 / skew - skew) / 2) * side
    return reference, weights * np.float32(tuning.SMALLNESS_ALPHA * share / variance)
