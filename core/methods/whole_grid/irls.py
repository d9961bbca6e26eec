"""The part of the prior that is learned during the fit: where the layer is rough, and where it is empty.

A linear method cannot recover waves that cross the meridian at the equator. These weights couple the
wavenumbers, so that a quiet area stays quiet and the ends of a body imply its sides.
"""

from __future__ import annotations

import math

import numpy as np

# The gradient's local variance follows its local energy to this power: 0 is a Gaussian prior, 0.5 total variation.
ROUGHNESS_EXPONENT = 0.85
QUIETEST_ENERGY = 0.03
# Under gaps and margins the fitted layer is smooth only for want of data, so both priors are eased there.
UNSEEN_ENERGY = 0.4
UNSEEN_EASING = 0.85
UNSEEN_PASSES = (8, 8)
# The pull towards the background applies only where the layer is seen to be mostly background:
# fully below the first ratio of median to RMS deviation, and not at all above the second. A Gaussian has 0.67.
EMPTINESS_RATIOS = (0.15, 0.5)
EMPTINESS_WEIGHT = 0.15
EMPTINESS_EXPONENT = 0.7
EMPTIEST_ENERGY = 0.0125
# The sign that holds less of the layer's energy is pulled harder, by up to this factor.
GREATEST_SKEW = 10.0
SKEW_EXPONENT = 0.7
MOST_SAMPLES = 100_000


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


def seen_nearby(seen: np.ndarray) -> np.ndarray:
    """The share of the cells within a few steps that hold data."""
    return blurred(seen.astype(np.float32), UNSEEN_PASSES)


def roughness_precision(energy: np.ndarray) -> np.ndarray:
    """For each cell, from the gradient's local energy, which is 1 on average."""
    return (energy + np.float32(QUIETEST_ENERGY)) ** np.float32(-ROUGHNESS_EXPONENT)


def emptiness(deviations: np.ndarray) -> float:
    """From 0 to 1, how clearly these deviations from the median are mostly background."""
    ratio = float(np.median(np.abs(deviations))) / math.sqrt(float(np.mean(deviations**2)) + 1e-30)
    return float(np.interp(ratio, EMPTINESS_RATIOS, (1, 0)))


def emptiness_precision(
    layer: np.ndarray, seen: np.ndarray, passes: tuple[int, ...]
) -> tuple[float, np.ndarray] | None:
    """The layer's background, and each cell's pull towards it; None where the layer has no clear background."""
    sample = layer[seen]
    sample = sample[:: 1 + sample.size // MOST_SAMPLES * 6]
    background = float(np.median(sample))
    sample = sample - background
    above, below = (float(np.sum(part**2)) + 1e-20 for part in (sample[sample > 0], sample[sample < 0]))
    variance = (above + below) / sample.size
    share = emptiness(sample)
    if not share:
        return None
    skew = math.sqrt(np.clip((above / below) ** SKEW_EXPONENT, 1 / GREATEST_SKEW, GREATEST_SKEW))
    deviation = (layer - np.float32(background)) * np.float32(variance**-0.5)
    precision = (blurred(deviation**2, passes) + np.float32(EMPTIEST_ENERGY)) ** np.float32(-EMPTINESS_EXPONENT)
    # A ramp, not a step, so that rounding cannot tip a cell from one side to the other.
    side = np.clip(deviation * np.float32(20), -1, 1)
    precision *= np.float32((skew + 1 / skew) / 2) + np.float32((1 / skew - skew) / 2) * side
    return background, precision * np.float32(EMPTINESS_WEIGHT * share / variance)
