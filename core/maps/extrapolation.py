"""A grid continued a few cells beyond its edges and into its gaps, with its own slope and curvature, by kriging.

new value = Σ wⱼ dⱼ over the nearest cells
(C + noise I) w + F μ = c,    Fᵀ w = f        where F holds a constant and perhaps a plane
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ..numerics.gaps import fill_gaps
from ..progress import reporting
from ..storage import Box, Readable, grown, read_padded, sample_boxes

CELLS_AT_ONCE = 2000
NEIGHBOURS = 40
DEPTHS_CELLS = (1.0, 2.0, 4.0, 8.0, 16.0)  # Sources at each depth are tried, and so is the grid's own covariance.
NOISE_SHARES = (1e-1, 1e-3, 1e-5, 1e-7, 1e-9)  # Each is tried with these shares of noise.
TRIAL_CELLS = 3000  # The grid's own cells that a candidate must predict.
TRIAL_DISTANCES_CELLS = (2, 5)
LONGEST_LAG_CELLS = 256


class Extrapolated:
    """The grid with values up to `reach` cells from its data. A box may lie partly or wholly outside it."""

    def __init__(self, values: Readable, reach: float) -> None:
        self._values, self._reach = values, reach
        self._covariance = best_covariance(values)

    def read(self, box: Box) -> np.ndarray:
        """Return the values on a box, with NaN beyond the reach."""
        halo = int(self._reach) + NEIGHBOURS // 4
        block, inner = read_padded(self._values, grown(box, halo, halo)), np.s_[halo:-halo, halo:-halo]
        known, result = np.isfinite(block), block[inner].copy()
        if known[inner].all() or not known.any():
            return result
        wanted = np.argwhere(ndimage.maximum_filter(known, 2 * int(self._reach) + 1)[inner] & ~known[inner])
        rim = np.argwhere(known & ~ndimage.minimum_filter(known, NEIGHBOURS // 2 + 1))
        # Stretched a little, so that no two cells are equally near, and every block picks the same ones.
        skew, count = np.array([[1, 1e-4], [0, 1 + 3e-4]]), min(NEIGHBOURS, len(rim))
        tree = cKDTree(rim @ skew)
        for start in reporting(range(0, len(wanted), CELLS_AT_ONCE)):
            cells = wanted[start : start + CELLS_AT_ONCE]
            nearest = rim[tree.query((cells + halo) @ skew + [1e-3, 2.3e-3], list(range(1, count + 1)))[1]]
            offsets = nearest - (cells + halo)[:, None]
            near = np.hypot(*offsets[:, 0].T) <= self._reach
            if near.any():
                patterns, which = np.unique(offsets[near].reshape(near.sum(), -1), axis=0, return_inverse=True)
                weights = self._covariance.weights(patterns.reshape(-1, count, 2))[which.ravel()]
                result[tuple(cells[near].T)] = np.sum(weights * block[tuple(nearest[near].T)].T, axis=1)
        return result


@dataclass(frozen=True, eq=False)
class Covariance:
    """`table` has every lag, with 0 in its middle. If it `follows_slope`, a plane is continued exactly."""

    table: np.ndarray
    noise: float
    follows_slope: bool

    def weights(self, offsets: np.ndarray) -> np.ndarray:
        """Return kriging weights by pattern and neighbour.

        The `offsets` in cells are by pattern, neighbour and axis.
        """
        count, table = offsets.shape[1], self.table.ravel()
        lags = np.clip(offsets, 1 - LONGEST_LAG_CELLS // 2, LONGEST_LAG_CELLS // 2 - 1) @ [2 * LONGEST_LAG_CELLS, 1]
        middle = LONGEST_LAG_CELLS * (2 * LONGEST_LAG_CELLS + 1)
        drift = np.concatenate([np.ones((*offsets.shape[:2], 1)), offsets * self.follows_slope], axis=2)
        system = np.zeros((len(offsets), count + 3, count + 3))
        system[:, :count, :count] = table[middle + lags[:, :, None] - lags[:, None]] + self.noise * np.eye(count)
        system[:, :count, count:], system[:, count:, :count] = drift, drift.transpose(0, 2, 1)
        # Cells in one line show no slope across it.
        system[:, -2:, -2:] = -1e-3 * np.eye(2)
        wanted = np.zeros((len(offsets), count + 3, 1))
        wanted[:, :count, 0], wanted[:, count] = table[middle + lags], 1
        return np.linalg.solve(system, wanted)[:, :count, 0]


def best_covariance(values: Readable) -> Covariance:
    """Return the candidate that best predicts the grid's own cells from one side."""
    blocks = [np.asarray(values[box], float) for box in sample_boxes(values)]
    side = np.array(list(itertools.product(range(7), range(-7, 8))))
    sides = [side + np.array([distance, 0]) for distance in TRIAL_DISTANCES_CELLS]
    sides = [one[np.argsort(np.hypot(*one.T), kind="stable")[:NEIGHBOURS]] for one in sides]
    patterns = np.array([turned for one in sides for turned in (one, -one, one[:, ::-1], -one[:, ::-1])])
    trials = []
    for block in blocks:
        padded = np.pad(block, np.abs(patterns).max(), constant_values=np.nan)
        cells = np.argwhere(np.isfinite(padded))
        cells = cells[:: len(cells) * len(blocks) // TRIAL_CELLS + 1]
        trials.append(padded[tuple((cells[:, None, None] + patterns).T)].T - padded[tuple(cells.T)][:, None, None])
    differences = np.concatenate(trials)
    differences = np.where(np.isfinite(differences).all(axis=2, keepdims=True), differences, 0)

    def error(covariance: Covariance) -> float:
        """Relative errors count alike at each distance."""
        misses = np.abs(np.einsum("ijk,jk->ij", differences, covariance.weights(patterns))).sum(axis=0)
        return float(np.log(misses + 1e-30).sum())

    lags = np.arange(-LONGEST_LAG_CELLS, LONGEST_LAG_CELLS) ** 2
    kinds = [
        *(1 / np.sqrt(1 + (lags[:, None] + lags) / (2 * depth) ** 2) for depth in DEPTHS_CELLS),
        _autocovariance(blocks),
    ]
    # Of equals, as on a grid too full of gaps for any trial, the first is the most cautious.
    return min(itertools.starmap(Covariance, itertools.product(kinds, NOISE_SHARES, (True, False))), key=error)


def _autocovariance(blocks: list[np.ndarray]) -> np.ndarray:
    """Return the grid's own covariance by lag, which knows its strike. A mean periodogram keeps it positive."""
    shape, power = (2 * LONGEST_LAG_CELLS,) * 2, 0.0
    for block in blocks:
        block = fill_gaps(block[:LONGEST_LAG_CELLS, :LONGEST_LAG_CELLS].copy())
        taper = np.outer(*(np.hanning(size + 2)[1:-1] for size in block.shape))
        power += np.abs(fft.rfft2((block - np.average(block, weights=taper)) * taper, shape)) ** 2
    table = fft.irfft2(power, shape)
    return fft.fftshift(table) / max(table[0, 0], 1e-300)
