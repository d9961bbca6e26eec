"""The weights of iteratively reweighted least squares (IRLS), which make the regularization sparse.

    smoothness  w = (‖∇m‖² + ε)^((p - 2) / 2), less across the local strike and more along it
    smallness   w = ((m - m_ref)² + ε)^((p - 2) / 2)

Each square is a local mean over its mean on the map, so that ε has no unit. With these weights a sum of squares
approximates an Lp norm (Fournier and Oldenburg 2019): p = 2 is Tikhonov's regularization, and p = 1 on the gradient is
total variation.

A linear method cannot recover waves that cross the meridian at the equator. These weights couple the wavenumbers, so
that a quiet area stays quiet and the ends of a body imply its sides.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ... import tuning
from ...numerics.blur import blur

COVERAGE_CELLS = (2.0, 2.0)  # The width of the neighbourhood, in rows and columns.
GAUSSIAN_MEDIAN_SIGMAS = 0.6745  # The median size of a Gaussian value.
SKEW_RAMP_SIGMAS = 0.05  # The model's two signs blend within this distance of the reference.
MAX_SAMPLES = 60_000


@dataclass(frozen=True)
class Reweighting:
    """How the weights are measured on the model. Widths are a blur's, in rows and in columns.

    weight_widths: of the local means behind each weight.
    strike_widths: of the neighbourhood in which the strike is measured.
    strike_exponent: the greater it is, the clearer a strike must be before the smoothing follows it.
    max_skew: the most by which one sign of the model may be penalized more than the other.
    """

    weight_widths: tuple[float, ...]
    strike_widths: tuple[float, ...]
    strike_exponent: float
    max_skew: float


def coverage(has_data: np.ndarray) -> np.ndarray:
    """Return, for each cell of the mask, the share of the nearby cells that hold data."""
    return blur(has_data.astype(np.float32), COVERAGE_CELLS)


def gap(coverage: np.ndarray) -> np.ndarray:
    """Return how far each cell lies in a gap: 0 on the data and at their rim, and 1 far from them."""
    return np.maximum(1 - 2 * coverage, 0)


def smoothness_weights(gradient: np.ndarray, floor: np.ndarray, how: Reweighting) -> tuple[np.ndarray, ...]:
    """Return W₀₀, W₀₁ and W₁₁ of the smoothness, each in the tile's shape.

    Strike comes from the structure tensor J, the local mean of ∇m ∇mᵀ. W follows its inverse, so that a body is carried
    on along its length: across the ground between flight lines, and through the waves that the data lack.

    gradient: of shape (2, rows, columns), scaled so that its square is 1 on average.
    floor: ε, for each cell.
    """
    rows, columns = gradient * gradient
    energy = rows + columns
    size = blur(energy, how.weight_widths)
    size += floor
    _raise_to(size, tuning.SMOOTHNESS_NORM / 2 - 1)
    rows -= columns
    np.multiply(gradient[0], gradient[1], out=columns)
    columns += columns
    trace, difference, cross = (blur(part, how.strike_widths) for part in (energy, rows, columns))
    length = np.multiply(difference, difference, out=energy)
    length += np.multiply(cross, cross, out=rows)
    length = np.sqrt(length, out=length)
    length += np.float32(1e-12)
    coherence = np.divide(length, np.maximum(trace, length, out=trace), out=trace)
    _raise_to(coherence, how.strike_exponent)
    coherence *= np.float32(1 / (1 + tuning.STRIKE_ISOTROPY))
    # Scaled so that a gradient with this coherence costs as much as under equal weights.
    mean = np.divide(size, 1 - coherence * coherence, out=size)
    turn = np.multiply(coherence, mean, out=coherence)
    turn /= length
    difference *= turn
    cross *= turn
    return mean - difference, np.negative(cross, out=cross), mean + difference


def robust_variance(variance: np.ndarray | float, residual: np.ndarray, power: float = 2.0) -> np.ndarray:
    """Return each observation's variance, raised where the layer misses it by far.

    power: of the miss. 2 is Student's t, under which a wild value loses its pull. 1 is Huber's loss, which only bounds
    that pull, so that a sharp anomaly which the layer has yet to reach cannot get stuck as an outlier.
    """
    excess = np.maximum(residual * residual / (variance * np.float32(tuning.OUTLIER_SIGMAS**2)), 1)
    return variance * _raise_to(excess, power / 2)


def median(values: np.ndarray) -> float:
    """Return the median of finite values. numpy's own is several times slower."""
    middle = len(values) // 2
    ordered = np.partition(values, middle)
    return float(ordered[middle] if len(values) % 2 else (ordered[middle] + ordered[:middle].max()) / 2)


def sparsity(deviations: np.ndarray) -> float:
    """Return how clearly these deviations from the median are mostly background, from 0 to 1."""
    ratio = median(np.abs(deviations)) / math.sqrt(float(deviations @ deviations) / len(deviations) + 1e-30)
    # Smallness makes a model sparser, which raises the smallness. A steeper ramp would let that run away.
    return max(1 - ratio / GAUSSIAN_MEDIAN_SIGMAS, 0)


def sample_of(has_data: np.ndarray) -> np.ndarray:
    """Return the flat indices of cells that stand for all those with data."""
    cells = np.flatnonzero(has_data)
    return cells[:: 1 + cells.size // MAX_SAMPLES * 6].copy()


def smallness_weights(model: np.ndarray, sampled: np.ndarray, how: Reweighting) -> tuple[float, np.ndarray] | None:
    """Return the reference model m_ref, which is the median, and each cell's weight. None if the model is not sparse.

    sampled: the flat indices of the cells on which the model's statistics are taken.
    """
    sample = model.take(sampled)
    reference = median(sample)
    sample -= reference
    share = sparsity(sample)
    if not share:
        return None
    above, below = (float(part @ part) + 1e-20 for part in (np.maximum(sample, 0), np.minimum(sample, 0)))
    variance = (above + below) / sample.size
    skew = math.sqrt(min(max((above / below) ** tuning.SKEW_EXPONENT, 1 / how.max_skew), how.max_skew))
    deviation = model - np.float32(reference)
    deviation *= np.float32(variance**-0.5)
    weights = blur(deviation * deviation, how.weight_widths)
    weights += np.float32(tuning.SMALLNESS_EPSILON)
    _raise_to(weights, tuning.SMALLNESS_NORM / 2 - 1)
    # A ramp, not a step, so that rounding cannot tip a cell from one side to the other.
    side, scale = (
        deviation.clip(-SKEW_RAMP_SIGMAS, SKEW_RAMP_SIGMAS, out=deviation),
        tuning.SMALLNESS_ALPHA * share / variance,
    )
    side *= np.float32(scale * (1 / skew - skew) / 2 / SKEW_RAMP_SIGMAS)
    side += np.float32(scale * (skew + 1 / skew) / 2)
    weights *= side
    return reference, weights


def _raise_to(values: np.ndarray, exponent: float) -> np.ndarray:
    """Raise positive values to a power in place, and return them. numpy's own power takes twice as long."""
    np.log(values, out=values)
    values *= np.float32(exponent)
    return np.exp(values, out=values)
