"""A raster of the sensor's elevation, without the single cells that no aircraft can have flown."""

from __future__ import annotations

import numpy as np

from ..runtime.storage import Box, Readable, bounded, with_halo
from .no_data import NoDataAsNaN

LEAST_METRES = 10.0  # A wild cell passes all its neighbours by at least this much.
NEIGHBOUR_RANGES = 3.0  # Where the neighbours differ, this multiple of their range is added to that.
MIN_NEIGHBOURS = 3
AROUND = np.array([(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]).T


class CredibleHeights:
    """Wild cells read as the mean of their neighbours."""

    def __init__(self, height: Readable) -> None:
        self.shape, self._height = height.shape, NoDataAsNaN(height)
        self._wild: set[tuple[int, int]] = set()

    @property
    def warnings(self) -> list[str]:
        message = f"{len(self._wild):,} cells of HEIGHT are far from their neighbours, and take those neighbours' mean."
        return [message] * bool(self._wild)

    def __getitem__(self, box: Box) -> np.ndarray:
        rows, columns = bounded(box, self.shape)
        wider, inner = with_halo((rows, columns), 1, self.shape)
        padded = np.pad(self._height[wider].astype(float), 1, constant_values=np.nan)
        block = padded[1:-1, 1:-1][inner]
        steps = np.fmax(*(np.abs(block - side[inner]) for side in (padded[1:-1, :-2], padded[1:-1, 2:])))
        row, column = np.nonzero(steps > LEAST_METRES)
        around = padded[AROUND[0][:, None] + row + inner[0].start, AROUND[1][:, None] + column + inner[1].start]
        low, high, own = np.fmin.reduce(around), np.fmax.reduce(around), block[row, column]
        wild = np.maximum(own - high, low - own) > LEAST_METRES + NEIGHBOUR_RANGES * (high - low)
        wild &= np.isfinite(around).sum(axis=0) >= MIN_NEIGHBOURS
        block[row[wild], column[wild]] = np.nanmean(around[:, wild], axis=0)
        self._wild.update(zip((row[wild] + rows.start).tolist(), (column[wild] + columns.start).tolist()))
        return block
