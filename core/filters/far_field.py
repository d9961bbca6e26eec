"""What a filter takes a grid to be far from its data: its least-squares plane, plus a harmonic surface."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..numerics.padding import fill_gaps
from ..physics.polynomial import Plane
from ..runtime.progress import reporting
from ..runtime.storage import Box, Readable, blocks

FAR_FIELD_SIDE_CELLS = 512
CELLS_AT_ONCE = 2**18


class FarField:
    """The data's plane, and a smooth surface through the rest that reaches across all gaps and margins."""

    def __init__(self, values: Readable, margins: list[int]) -> None:
        self._step = step = -(-max(values.shape) // FAR_FIELD_SIDE_CELLS)
        shape = [-(-size // step) for size in values.shape]
        sums = np.zeros((4, *shape))
        boxes = blocks(values.shape, (step * (CELLS_AT_ONCE // (step * values.shape[1]) + 1), values.shape[1]))
        for box in reporting(boxes):
            block = values[box].astype(float)
            for total, part in zip(sums, (np.ones(1), *np.ogrid[box], block)):
                part = np.where(np.isnan(block), 0, part)
                for axis in (0, 1):
                    part = np.add.reduceat(part, np.arange(0, part.shape[axis], step), axis)
                total[box[0].start // step :][: len(part)] = part
        known = sums[0] > 0
        terms = sums[:, known] / sums[0, known]
        middle = terms[1:3].mean(axis=1)
        terms[1:3] -= middle[:, None]
        fitted = np.linalg.lstsq(terms[:3].T, terms[3], rcond=None)[0]
        self.plane = Plane(fitted[0], fitted[1:], middle)
        rest = np.full(shape, np.nan, np.float32)
        rest[known] = terms[3] - fitted @ terms[:3]
        self._borders = [margin // step + 1 for margin in margins]
        self._rest = fill_gaps(np.pad(rest, [(border,) * 2 for border in self._borders], constant_values=np.nan))

    def rest(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the smooth surface without the plane, at rows and columns that may lie in the margins."""
        places = [(axis + 0.5) / self._step - 0.5 + border for axis, border in zip((rows, columns), self._borders)]
        return np.asarray(ndimage.map_coordinates(self._rest, places, order=1, mode="nearest"))


class Detrended:
    """A grid that reads without its plane."""

    def __init__(self, values: Readable, far: FarField) -> None:
        self.shape, self._values, self._far = values.shape, values, far

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.asarray(self._values[box] - self._far.plane.on(box))
