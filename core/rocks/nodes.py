"""A smooth grid that is stored only at nodes a few cells apart.

value = Σ B(row - the node's row) B(column - the node's column) x the node's value,    with the cubic B-spline B
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..runtime.storage import Box, bounded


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
