"""A grid continued a few cells beyond its edges and into its gaps, with its own slope and curvature, by kriging.

new value = Σ wⱼ dⱼ over the nearest cells, with the weights of `covariance`
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..runtime.progress import reporting
from ..runtime.storage import Box, Readable, grown, read_padded
from .covariance import NEIGHBOURS, best_covariance

CELLS_AT_ONCE = 2000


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
