"""A grid continued a few cells beyond its edges and into its gaps, with its own slope and curvature, by kriging."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..runtime.progress import Progress, silent
from ..runtime.storage import Box, Readable, read_padded, sample_boxes

NEIGHBOURS = 40
# The covariance is that of sources at one of these depths, in cells, with one of these shares of noise.
DEPTHS, NOISES = (2.0, 4.0, 8.0, 16.0), (1e-9, 1e-7, 1e-5, 1e-3, 1e-1)
TRIALS = 4000
AT_ONCE = 2000


@dataclass(frozen=True)
class _Covariance:
    depth: float
    noise: float

    def weights(self, offsets: np.ndarray) -> np.ndarray:
        """For the cells at these offsets (pattern, neighbour, axis) from the one wanted. Planes are kept exactly."""
        count = offsets.shape[1]
        drift = np.concatenate([np.ones((*offsets.shape[:2], 1)), offsets], axis=2)
        system = np.zeros((len(offsets), count + 3, count + 3))
        system[:, :count, :count] = self._between(offsets[:, :, None] - offsets[:, None]) + self.noise * np.eye(count)
        system[:, :count, count:], system[:, count:, :count] = drift, drift.transpose(0, 2, 1)
        # Cells in one line show no slope across it.
        system[:, -2:, -2:] = -1e-3 * np.eye(2)
        wanted = np.zeros((len(offsets), count + 3, 1))
        wanted[:, :count, 0], wanted[:, count] = self._between(offsets), 1
        return np.linalg.solve(system, wanted)[:, :count, 0]

    def _between(self, offsets: np.ndarray) -> np.ndarray:
        return (1 + np.sum(offsets**2, axis=-1) / (2 * self.depth) ** 2) ** -0.5


class Extrapolated:
    """The grid with values up to `reach` cells from its data. A box may lie partly or wholly outside it."""

    def __init__(self, values: Readable, reach: float) -> None:
        self._values, self._reach = values, reach
        self._covariance = _best_covariance(values)

    def read(self, box: Box, progress: Progress = silent) -> np.ndarray:
        halo = int(self._reach) + NEIGHBOURS // 4
        rows, columns = (slice(cut.start - halo, cut.stop + halo) for cut in box)
        block, inner = read_padded(self._values, (rows, columns)), np.s_[halo:-halo, halo:-halo]
        known, result = np.isfinite(block), block[inner].copy()
        if known[inner].all() or not known.any():
            return result
        wanted = np.argwhere(ndimage.maximum_filter(known, 2 * int(self._reach) + 1)[inner] & ~known[inner])
        rim = np.argwhere(known & ~ndimage.minimum_filter(known, NEIGHBOURS // 2 + 1))
        # Stretched a little, so that no two cells are equally near, and every block picks the same ones.
        skew, count = np.array([[1, 1e-4], [0, 1 + 3e-4]]), min(NEIGHBOURS, len(rim))
        tree = cKDTree(rim @ skew)
        for start in range(0, len(wanted), AT_ONCE):
            progress(start / len(wanted))
            cells = wanted[start : start + AT_ONCE]
            nearest = rim[tree.query((cells + halo) @ skew + [1e-3, 2.3e-3], list(range(1, count + 1)))[1]]
            offsets = nearest - (cells + halo)[:, None]
            near = np.hypot(*offsets[:, 0].T) <= self._reach
            if near.any():
                patterns, which = np.unique(offsets[near].reshape(near.sum(), -1), axis=0, return_inverse=True)
                weights = self._covariance.weights(patterns.reshape(-1, count, 2))[which.ravel()]
                result[tuple(cells[near].T)] = np.sum(weights * block[tuple(nearest[near].T)].T, axis=1)
        return result


def _best_covariance(values: Readable) -> _Covariance:
    """The one that best predicts the grid's own cells from two cells away, as if an edge lay between."""
    side = np.array(list(itertools.product(range(2, 9), range(-7, 8))))
    side = side[np.argsort(np.hypot(*side.T), kind="stable")[:NEIGHBOURS]]
    patterns = np.array([side, -side, side[:, ::-1], -side[:, ::-1]])
    boxes, trials = sample_boxes(values), []
    for box in boxes:
        block = np.pad(np.asarray(values[box], float), 8, constant_values=np.nan)
        cells = np.argwhere(np.isfinite(block))
        cells = cells[:: len(cells) * len(boxes) // TRIALS + 1]
        trials.append(block[tuple((cells[:, None, None] + patterns).T)].T - block[tuple(cells.T)][:, None, None])
    differences = np.concatenate(trials)

    def error(covariance: _Covariance) -> float:
        misses = np.sum(differences * covariance.weights(patterns), axis=2)
        return float(np.sum(np.abs(misses[np.isfinite(misses)])))

    # Of equals, as on a grid too small for any trial, the first is the most cautious.
    return min(itertools.starmap(_Covariance, itertools.product(DEPTHS, NOISES[::-1])), key=error)
