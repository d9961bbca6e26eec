"""A set of a mesh's cells, held as a mask within a box, so that a small body on a large mesh takes little room."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ... import tuning
from ...runtime.storage import Box, Store, overlap, shifted


@dataclass(frozen=True, eq=False)
class Region:
    """`cells` has the shape of the `box`."""

    box: Box
    cells: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray, box: Box) -> Region | None:
        """Return the cells of a mask on `box`, in the least box that holds them. None if there are none."""
        if not cells.any():
            return None
        (least,) = ndimage.find_objects(cells.astype(np.uint8))
        return cls(shifted(least, box[0].start, box[1].start), cells[least])

    @classmethod
    def union(cls, regions: Sequence[Region]) -> Region:
        """Return the cells that lie in any of the regions."""
        rows, columns = (
            slice(min(cut.start for cut in cuts), max(cut.stop for cut in cuts))
            for cuts in zip(*(region.box for region in regions))
        )
        cells = regions[0].on((rows, columns))
        for region in regions[1:]:
            cells[shifted(region.box, -rows.start, -columns.start)] |= region.cells
        return cls((rows, columns), cells)

    @property
    def area(self) -> int:
        """In cells."""
        return int(np.count_nonzero(self.cells))

    @property
    def centre(self) -> tuple[float, float]:
        """The row and the column at the middle of the box."""
        rows, columns = self.box
        return (rows.start + rows.stop - 1) / 2, (columns.start + columns.stop - 1) / 2

    def on(self, box: Box) -> np.ndarray:
        """Return the region as a mask on another box."""
        cells = np.zeros([cut.stop - cut.start for cut in box], bool)
        if shared := overlap(box, self.box):
            own = shifted(shared, -self.box[0].start, -self.box[1].start)
            cells[shifted(shared, -box[0].start, -box[1].start)] = self.cells[own]
        return cells

    def mark(self, store: Store, number: int) -> None:
        """Write a number into the region's cells of a store."""
        store[self.box] = np.where(self.cells, np.float32(number), store[self.box])


def closed(cells: np.ndarray) -> np.ndarray:
    """Return a mask with those of its bays and holes filled that are narrow beside its own size."""
    radius = tuning.BAY_SHARE * math.sqrt(np.count_nonzero(cells))
    margin = math.ceil(radius) + 1
    outside = ndimage.distance_transform_edt(~np.pad(cells, margin)) > radius
    return cells | (ndimage.distance_transform_edt(~outside) > radius + 1)[margin:-margin, margin:-margin]
