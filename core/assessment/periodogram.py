"""What patches of a grid with edges and gaps show of its spectrum: a periodogram, and the causes of its shortest waves.

    I(k) = |F[taper x ∇d]|² / Σ taper²        E[I] = F[covariance of ∇d x autocorrelation of the taper]

Comparing those two is the debiased Whittle likelihood (Sykulski and others 2019).

    variance of the sixth difference = white + position x slope² + sharpness x curvature²

White noise is everywhere. A value that was taken a little off its cell's centre, as by resampling, errs by the slope
times that distance. Shallow geology and a gridder's kinks go with the curvature. Slopes and curvatures are per cell.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .. import tuning
from ..geometry import Cell, Waves
from ..numerics.gaps import fill_gaps
from ..numerics.stencils import blur, central_difference, local_means, padded_for_fft, second_difference

PADDING_RATIO = 1.5  # The transform's length over a patch's, so that waves longer than the patch can leak into it.
TAPER_CELLS = 16
SMALL_HOLE_CELLS = 3
REACH_CELLS = 8  # How far around a cell its slope is measured.
SIXTH_DIFFERENCE_GAIN = 924  # The variance of the sixth difference of unit white noise.
MIN_CELLS = 400  # Fewer cannot tell the causes apart.
MAX_CELLS = 20_000
STEPS = 60


class Periodogram:
    """The power of the data's gradient, whose flat spectrum leaks little through a narrow taper.

    `expected` blurs a model as the taper blurs the data (the debiased Whittle likelihood),
    so edges and gaps do not pass for deep sources or for noise.
    """

    def __init__(self, patches: Sequence[np.ndarray], cell: Cell) -> None:
        sizes = np.max([patch.shape for patch in patches], axis=0)
        self.shape = rows, columns = tuple(fft.next_fast_len(math.ceil(PADDING_RATIO * size), True) for size in sizes)
        self.waves = Waves.of(self.shape, cell, np.float64)
        self.power = np.zeros(self.waves.radial.shape)
        taper_power, weight, count = np.zeros_like(self.power), 0.0, 0
        # Most patches have no gaps, and share one taper.
        alike: dict[tuple, list[np.ndarray]] = {}
        for patch in patches:
            alike.setdefault((patch.shape, np.isnan(patch).tobytes()), []).append(patch)
        for group in alike.values():
            taper, filled = _taper(np.isnan(group[0])), [fill_gaps(patch.astype(float)) for patch in group]
            for axis, spacing in enumerate(cell.spacing):
                between = np.minimum(np.delete(taper, 0, axis), np.delete(taper, -1, axis))
                for patch in filled:
                    self.power += _power(np.diff(patch, axis=axis) * (cell.size / spacing) * between, self.shape)
                taper_power += _power(between, self.shape) * (len(group) / 2)
                weight += np.sum(between**2) * len(group) / 2
            count += np.count_nonzero(taper) * len(group)
        self.is_empty = weight == 0
        self.power /= weight or 1
        self._taper_correlation = fft.irfft2(taper_power, self.shape) / (weight or 1)
        down, across = (
            2 * np.sin(step / 2) * cell.size / spacing
            for step, spacing in zip((self.waves.per_row, self.waves.per_column), cell.spacing)
        )
        self.gradient_gain = down**2 + across**2
        self.extent = cell.size * math.sqrt(max(count, 1) / len(patches))
        self.samples_per_wave = max(count, 1) / (rows * columns)

    def expected(self, density: np.ndarray) -> np.ndarray:
        """Return the mean `power` of a stationary field with this variance `density`. Both lie on the `waves`."""
        covariance = fft.irfft2(density * self.gradient_gain, self.shape)
        blurred = fft.rfft2(covariance * self._taper_correlation).real
        return np.maximum(blurred, 1e-14 * blurred.max())


class Bins:
    """Means over the wavenumbers that share a label; a negative label leaves one out."""

    def __init__(self, labels: np.ndarray, weights: np.ndarray | float = 1.0) -> None:
        self._labels, self._weights = np.maximum(labels, -1).ravel() + 1, weights
        counts = np.bincount(self._labels, np.broadcast_to(weights, labels.shape).ravel())
        self._used = np.flatnonzero(counts[1:]) + 1
        self.labels, self.counts = self._used - 1, counts[self._used]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the mean of the values in each bin that is used. The values have the labels' shape."""
        return np.bincount(self._labels, (values * self._weights).ravel())[self._used] / self.counts


def _power(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    spectrum = fft.rfft2(values, shape)
    return spectrum.real**2 + spectrum.imag**2


def _taper(missing: np.ndarray) -> np.ndarray:
    """Small holes are left to be filled, because a taper around each would leave nothing."""
    if missing.any():
        missing = ndimage.maximum_filter(ndimage.minimum_filter(missing, SMALL_HOLE_CELLS + 2), SMALL_HOLE_CELLS + 2)
    distance = ndimage.distance_transform_edt(np.pad(~missing, 1))[1:-1, 1:-1]
    width = max(min(TAPER_CELLS, distance.max() / 2), 1)
    return np.sin(np.pi / 2 * np.clip((distance - 0.5) / width, 0, 1)) ** 2


def fit_variances(
    causes: np.ndarray,
    squares: np.ndarray,
    start: np.ndarray,
    steps: int,
    weights: Any = 1,
    known: Any = 0,
    most: Any = np.inf,
) -> np.ndarray:
    """Return the likeliest size of each cause, after this many multiplicative `steps` from a positive `start`.

        minimize Σ weight x (log model + square / model),    model = causes x sizes + known,    sizes ≥ 0

    That is the likelihood of Gaussian values, and Whittle's where the squares are a periodogram. A cause that is absent
    comes out near 0, so none needs a switch.

    causes: a row for each square, with the variance that each cause gives it at a size of 1.
    most: the greatest size of each cause.
    """
    sizes = start
    for _ in range(steps):
        model = causes @ sizes + known
        pull = weights / model
        sizes = np.minimum(sizes * ((pull * squares / model) @ causes) / (pull @ causes), most)
    return sizes


@dataclass(frozen=True)
class Roughness:
    """The three sizes, and the `mean_slope` square. A grid that is too small to show them sets no limit on the noise.

    white: in the data's unit squared.
    position: the variance of a value's place, in cells squared, as far as it differs from cell to cell.
    sharpness: no unit. Geology that the cells do not resolve makes it large.
    """

    white: float = math.inf
    position: float = 0.0
    sharpness: float = 0.0
    mean_slope: float = 0.0

    @property
    def resampling(self) -> float:
        """How clear the errors of position are, from 0 to 1."""
        return self.position**2 / (self.position**2 + tuning.CLEAR_POSITION_CELLS**2)


def measure_roughness(patches: Sequence[np.ndarray]) -> Roughness:
    """Return the roughness of these patches of a grid."""
    rows = np.concatenate([_squares(patch, MAX_CELLS // len(patches)) for patch in patches]).astype(float)
    if len(rows) < MIN_CELLS or not rows.any(axis=0).all():
        return Roughness()
    # Ground that is exactly flat would otherwise have a likelihood without bound.
    squares, causes = rows[:, 0] + 1e-6 * rows[:, 0].mean(), np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    sizes = fit_variances(causes, squares, squares.mean() / causes.mean(axis=0) / 3, STEPS)
    # The few cells of one sharp anomaly do not show that a whole grid was resampled.
    affected_cells = np.sum((sizes[1] * causes[:, 1] / (causes @ sizes)) ** 2)
    position = sizes[1] * affected_cells**2 / (affected_cells**2 + tuning.MIN_RESAMPLED_CELLS**2)
    return Roughness(sizes[0], position, sizes[2], rows[:, 1].mean())


def _squares(patch: np.ndarray, most: int) -> np.ndarray:
    """Return a row for each of up to `most` cells: the squares of the sixth difference, the slope and the curvature."""
    padded = padded_for_fft(patch, REACH_CELLS)
    sixth = [second_difference(second_difference(second_difference(padded, axis), axis), axis) for axis in (0, 1)]
    shortest = sixth[0] ** 2 + sixth[1] ** 2
    smooth = blur(padded, (1, 1))
    down, across = (central_difference(smooth, axis) for axis in (0, 1))
    bend = second_difference(smooth, 0) ** 2 + second_difference(smooth, 1) ** 2 + 2 * central_difference(down, 1) ** 2
    # One window for both. Were the slope's narrower, it would explain a sharp anomaly better than the curvature.
    curvature, slope = local_means([bend, down**2 + across**2], (0.7, 0.7))
    # Every few cells, counted from the middle, so that a flipped grid gives the same sizes.
    step = math.ceil(math.sqrt(np.count_nonzero(np.isfinite(patch)) / most)) | 1
    rows, columns = (np.flatnonzero(np.abs(2 * np.arange(size) - size + 1) // 2 % step == 0) for size in patch.shape)
    squares = np.stack(
        [part[np.ix_(rows, columns)] for part in (shortest / (2 * SIXTH_DIFFERENCE_GAIN), slope, curvature)], -1
    )
    return squares[np.isfinite(shortest + bend)[np.ix_(rows, columns)]]
