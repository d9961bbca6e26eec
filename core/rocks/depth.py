"""The depth to the top of the magnetic rocks, from the `local_spectra` at every scale.

    cost(x, z) = Σ over the scales of ln(1 + (gain(x) - the gain expected at z)² / variance)

The cost is averaged around x, and exp(-cost) is the likelihood of z. Where that is broad, as over quiet ground, the
depth is that of the surroundings and its uncertainty is theirs. It is computed at nodes a few cells apart, with
cubic B-splines between them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from .. import tuning
from ..progress import reporting, streamed
from ..storage import Box, blocks, bounded, with_halo
from .local_spectra import Scale
from .magnetization import PoleMap

NODE_SPACING_UNITS = 7
BLOCK_SIDE_NODES = 128
MIN_SCALE_UNITS = 0.7
MAX_SCALE_UNITS = 24
TRIAL_DEPTHS_UNITS = np.geomspace(0.4, 60, 48)
LEAST_NODE_SPREAD = 0.05  # Half the step between the trial depths.
# The calibration of the uncertainty, on seeded surveys. A spread is a standard deviation of ln z.
VARIANCE_GAIN = 9.0
RELIEF_WIDTHS = 1.5  # The smoothing hides relief of about the size that remains within this many of its widths.
LEAST_SPREAD = 0.05
BLUR_ERROR_UNITS = 0.2  # Blurred contacts look like deeper ones, and their blur is known only so well.
MAX_SPREAD = 0.6


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes are spread evenly from the first cell of a grid of this `shape` to its last. It is read like that grid.

    A B-spline has no creases for a shaded map to show, and never overshoots.
    """

    values: np.ndarray
    shape: tuple[int, ...]

    def places(self, axis: int) -> np.ndarray:
        """Return the grid's fractional rows (axis 0) or columns (axis 1) on which the nodes lie."""
        return np.linspace(0, self.shape[axis] - 1, self.values.shape[axis])

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the value at each pair of a fractional row and column."""
        return np.asarray(self._spline(1, columns).multiply(self._spline(0, rows) @ self.values).sum(axis=1)).ravel()

    def __getitem__(self, box: Box) -> np.ndarray:
        down, across = (self._spline(axis, np.r_[cut]) for axis, cut in enumerate(bounded(box, self.shape)))
        return np.ascontiguousarray((across @ (down @ self.values).T).T)

    def _spline(self, axis: int, places: np.ndarray) -> sparse.csr_matrix:
        """Return the weights of the nodes along one axis, with a row for each place."""
        count = self.values.shape[axis]
        places = np.asarray(places)[:, None] * ((count - 1) / (self.shape[axis] - 1))
        near = np.floor(places).astype(int) + np.arange(-1, 3)
        distance = np.abs(near - places).astype(np.float32)
        weights = ((2 - distance) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
        starts = 4 * np.arange(len(places) + 1)
        return sparse.csr_matrix((weights.ravel(), np.clip(near, 0, count - 1).ravel(), starts), (len(places), count))


@dataclass(frozen=True, eq=False)
class FoundDepth:
    """The natural `logarithm` of the depth in metres below the sensor, and the standard deviation of that.

    reach: the distance in metres over which its errors are alike.
    scales: those that it was found from, finest first.
    """

    logarithm: Nodes
    spread: Nodes
    reach: float
    scales: list[Scale]

    def spectrum_at(self, row: float, column: float) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """Return the depth in metres at a place, and for each scale whose signal exceeds the noise there: its mean
        wavenumber in radians per metre, its ln(power) over that of the rocks alone, and the line -2 k z through those.
        """
        depth, points = math.exp(self.logarithm.at(np.array([row]), np.array([column]))[0]), []
        around = [
            np.clip(at + np.linspace(-1, 1, 5) * self.logarithm.places(axis)[1] * 2, 0, self.logarithm.shape[axis] - 1)
            for axis, at in enumerate((row, column))
        ]
        for scale in self.scales:
            clues, wavenumber = scale.clues(*around), scale.wavenumber(depth)
            power = math.exp(np.average(np.log(clues.power), weights=clues.coverage + 1e-9))
            if power > scale.noise:
                points.append((wavenumber, math.log(power / scale.expected_powers(np.array([depth]))[1, 0])))
        wavenumbers, excess = np.reshape(points, (-1, 2)).T
        fitted = -2 * wavenumbers * depth
        return depth, wavenumbers, fitted + excess - excess.sum() / max(len(excess), 1), fitted


def find_depth(pole: PoleMap, thickness: float | None) -> FoundDepth:
    """Return the depth to the top of rocks that have this `thickness` in metres, or else reach deep."""
    cell, shape = pole.meshes[0].cell, pole.grid.shape
    unit = max(cell.size, pole.spectrum.cell.size, tuning.UNIT_RADIANS / pole.spectrum.band_limit)
    widths = np.multiply(np.subtract(shape, 1), cell.spacing)
    counts = tuple(int(count) for count in np.maximum(np.round(widths / (NODE_SPACING_UNITS * unit)), 1) + 1)
    largest = min(max(widths.min() / unit / 10, MIN_SCALE_UNITS), MAX_SCALE_UNITS)
    sizes = MIN_SCALE_UNITS * unit * 2 ** np.arange(0, math.log2(largest / MIN_SCALE_UNITS) + 0.01, 0.5)
    scales = [Scale(pole, float(size), unit, thickness) for size in sizes]
    logarithm, precision = (Nodes(np.zeros(counts, np.float32), shape) for _ in range(2))
    reach = tuning.DEPTH_SMOOTHING_UNITS * unit
    smoothing = reach * np.subtract(counts, 1) / widths
    depths = TRIAL_DEPTHS_UNITS * unit

    def estimate(box: Box) -> tuple[np.ndarray, np.ndarray]:
        wide, inner = with_halo(box, math.ceil(2.5 * smoothing.max()), counts)
        places = [logarithm.places(axis)[cut] for axis, cut in enumerate(wide)]
        cost = sum(_cost(scale, places, depths) for scale in reporting(scales))
        cost = ndimage.gaussian_filter(cost, (0, *smoothing), mode="nearest", truncate=2.5)[(slice(None), *inner)]
        return _summary(cost, np.log(depths))

    rows, columns = (math.ceil(count / math.ceil(count / BLOCK_SIDE_NODES)) for count in counts)
    boxes = blocks(counts, (rows, columns))
    for box, found in zip(boxes, streamed(estimate, boxes)):
        logarithm.values[box], precision.values[box] = found
    mean, variance = _with_surroundings(logarithm.values, precision.values, smoothing, pole.spectrum.top_depth)
    spread = _spread(mean, variance, smoothing, unit)
    return FoundDepth(Nodes(mean, shape), Nodes(spread, shape), reach, scales)


def _cost(scale: Scale, places: list[np.ndarray], depths: np.ndarray) -> np.ndarray:
    """Return one scale's share of the cost, by depth, row and column."""
    clues, (shallow, deep) = scale.clues(*places), scale.expected_powers(depths)
    excess = clues.gain - np.log(deep / shallow).astype(np.float32)[:, None, None]
    # Noise flattens a spectrum, and so makes deep rocks look shallow. The reverse happens only where it far exceeds
    # the signal, since the pole map then has both smoothed away.
    ratio = scale.noise / (clues.power + 1e-12 * scale.noise)
    steepening = ratio / (ratio + np.float32(tuning.OVERWHELMING_NOISE_RATIO))
    variance = tuning.GAIN_SPREAD**2 + tuning.DEPTH_NOISE_GAIN * ratio * np.where(excess > 0, np.float32(1), steepening)
    return np.log1p(excess**2 / variance) * (clues.coverage * np.float32(tuning.GAIN_WEIGHT))


def _summary(cost: np.ndarray, logarithms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of ln z under the likelihood, and by how much its precision exceeds that of knowing nothing."""
    likelihood = np.exp(cost.min(axis=0) - cost)
    likelihood /= likelihood.sum(axis=0)
    mean, square = (np.tensordot(logarithms**power, likelihood, 1) for power in (1, 2))
    variance = np.maximum(square - mean**2, 0) + LEAST_NODE_SPREAD**2
    return mean, np.maximum(1 / variance - 1 / logarithms.var(), 0)


def _with_surroundings(
    own: np.ndarray, precision: np.ndarray, smoothing: np.ndarray, usual: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return ln z and its variance, where each node's `own` estimate has the nodes around it as a prior."""
    mean, variance = np.full(own.shape, math.log(usual)), np.full(own.shape, tuning.UNKNOWN_DEPTH_SPREAD**2)
    for factor in (9, 3):
        weight, total = (
            ndimage.gaussian_filter(one, factor * smoothing, mode="reflect", truncate=3)
            for one in (precision, precision * own)
        )
        mean = (mean / variance + total) / (1 / variance + weight)
        variance = 1 / (1 / variance + weight) + tuning.DEPTH_RELIEF_SPREAD**2
    mean = (mean / variance + precision * own) / (1 / variance + precision)
    variance = 1 / (1 / variance + precision)
    return mean.astype(np.float32), variance


def _spread(mean: np.ndarray, variance: np.ndarray, smoothing: np.ndarray, unit: float) -> np.ndarray:
    """Return the standard deviation of ln z, from the likelihood's `variance` and from the relief around each node."""

    def around(values: np.ndarray, factor: float) -> np.ndarray:
        return ndimage.gaussian_filter(values.astype(float), factor * smoothing, mode="nearest")

    unsure = VARIANCE_GAIN * around(np.maximum(variance - LEAST_NODE_SPREAD**2, 0), 1)
    relief = np.maximum(around(mean**2, RELIEF_WIDTHS) - around(mean, RELIEF_WIDTHS) ** 2, 0)
    # The gain makes up for errors that windows share. It must not take the spread past that of knowing nothing.
    unsure /= 1 + unsure / MAX_SPREAD**2
    blurred = (BLUR_ERROR_UNITS * unit / np.exp(mean)) ** 2
    return np.sqrt(LEAST_SPREAD**2 + blurred + relief + unsure).astype(np.float32)
