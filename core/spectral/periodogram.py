"""Binned periodograms of patches with edges and gaps, and what a model spectrum would give for them.

    I(k) = |F[taper x ∇d]|² / Σ taper²        E[I] = F[covariance of ∇d x autocorrelation of the taper]

Comparing those two is the debiased Whittle likelihood (Sykulski and others 2019).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from ..geometry import Cell, Waves
from ..numerics.padding import fill_gaps

PADDING_RATIO = 1.5  # The transform's length over a patch's, so that waves longer than the patch can leak into it.
TAPER_CELLS = 16
SMALL_HOLE_CELLS = 3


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
