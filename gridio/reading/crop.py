"""The part of a grid within an extent."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.runtime.storage import Box, bounded, shifted
from ..geo.frame import Frame
from .reader import GridReader


class Cropped:
    """`bounds` are (west, south, east, north) in the grid's CRS."""

    def __init__(self, reader: GridReader, bounds: tuple[float, float, float, float]) -> None:
        whole = reader.frame
        corners = whole.indices(np.array(bounds)[[0, 0, 2, 2]], np.array(bounds)[[1, 3, 1, 3]])
        (top, bottom), (left, right) = (
            np.clip([np.ceil(axis.min()), np.floor(axis.max()) + 1], 0, size).astype(int).tolist()
            for axis, size in zip(corners, whole.shape)
        )
        if bottom <= top or right <= left:
            raise InputError("The extent does not overlap the raster. Draw it around an anomaly, in the right CRS.")
        self.shape = bottom - top, right - left
        x, y = whole.centres(top - 0.5, left - 0.5)
        self.frame = Frame(self.shape, (x, *whole.transform[1:3], y, *whole.transform[4:]), whole.wkt)
        self._reader, self._starts = reader, (top, left)

    def __getitem__(self, box: Box) -> np.ndarray:
        return self._reader[shifted(bounded(box, self.shape), *self._starts)]
