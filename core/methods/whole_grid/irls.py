"""The weights of iteratively reweighted least squares (IRLS), which make the regularization sparse.

    smoothness  w = (‖∇m‖² + ε)^((p - 2) / 2)
    smallness   w = ((m - m_ref)² + ε)^((p - 2) / 2)

Each square is a local mean over its mean on the map, so that ε has no unit. With these weights a sum of squares
approximates an Lp norm: p = 2 is Tikhonov's regularization, and p = 1 on the gradient is total variation.

A linear method cannot recover waves that cross the meridian at the equator. These weights couple the
wavenumbers, so that a quiet area stays quiet and the ends of a body imply its sides.
"""

from __future__ import annotations

import math

import numpy as np

SMOOTHNESS_NORM, SMOOTHNESS_EPSILON = 0.3, 0.03
SMALLNESS_NORM, SMALLNESS_EPSILON = 0.6, 0.0125
# The weight of smallness against smoothness: SimPEG's alpha_s.
SMALLNESS_ALPHA = 0.15
# Under gaps and margins the model is smooth only for want of data. So ε grows there, and smallness is weakened.
GAP_EPSILON = 0.4
GAP_SMALLNESS_CUT = 0.85
COVERAGE_PASSES = (8, 8)
# Smallness suits a model that is mostly background. It applies fully below the first ratio of median to RMS
# deviation, and not at all above the second. A Gaussian has 0.67.
SPARSITY_RATIOS = (0.15, 0.5)
# A soft positivity: the sign that holds less of the model's energy is penalized more, by up to this factor.
MAX_SKEW = 10.0
SKEW_EXPONENT = 0.7
MAX_SAMPLES = 100_000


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


def smoothness_weights(squared_gradient: np.ndarray) -> np.ndarray:
    """For each cell. `squared_gradient` is 1 on average."""
    return (squared_gradient + np.float32(SMOOTHNESS_EPSILON)) ** np.float32(SMOOTHNESS_NORM / 2 - 1)


def sparsity(deviations: np.ndarray) -> float:
    """From 0 to 1, how clearly these deviations from the median are mostly background."""
    ratio = float(np.median(np.abs(deviations))) / math.sqrt(float(np.mean(deviations**2)) + 1e-30)
    return float(np.interp(ratio, SPARSITY_RATIOS, (1, 0)))


def smallness_weights(
    model: np.ndarray, has_data: np.ndarray, passes: tuple[int, ...]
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
    skew = math.sqrt(np.clip((above / below) ** SKEW_EXPONENT, 1 / MAX_SKEW, MAX_SKEW))
    deviation = (model - np.float32(reference)) * np.float32(variance**-0.5)
    weights = (blurred(deviation**2, passes) + np.float32(SMALLNESS_EPSILON)) ** np.float32(SMALLNESS_NORM / 2 - 1)
    # A ramp, not a step, so that rounding cannot tip a cell from one side to the other.
    side = np.clip(deviation * np.float32(20), -1, 1)
    weights *= np.float32((skew + 1 / skew) / 2) + np.float32((1 / skew - skew) / 2) * side
    return reference, weights * np.float32(SMALLNESS_ALPHA * share / variance)
