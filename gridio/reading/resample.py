"""One raster on the cells of another."""

from __future__ import annotations

from functools import partial

import numpy as np
from osgeo import osr
from scipy import ndimage

from ...core import InputError
from ...core.runtime.storage import Box, Readable, box_shape
from ..gdal_errors import attempt
from ..geo.chart import convert, spatial_reference
from ..geo.frame import Frame
from ..geo.lattice import on_cells
from .reader import GridReader

MAX_CELLS_READ = 2**24


def on_frame(reader: GridReader, frame: Frame) -> Readable:
    """Return the raster's values on another frame's cells. They are interpolated as they are read."""
    if _same_crs(reader.frame.wkt, frame.wkt) and (reader.shape, reader.frame.transform) == (
        frame.shape,
        frame.transform,
    ):
        return reader
    return _Resampled(reader, frame)


def indices_in(source: Frame, frame: Frame, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's fractional rows and columns at these of the frame."""
    return indices_of(source, *frame.centres(rows, columns), frame.wkt)


def indices_of(source: Frame, x: np.ndarray, y: np.ndarray, wkt: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the source's fractional rows and columns at these coordinates in the CRS `wkt`."""
    if not _same_crs(source.wkt, wkt):
        transformation = attempt(osr.CoordinateTransformation, *map(spatial_reference, (wkt, source.wkt)))
        if transformation is None or transformation.this is None:
            raise InputError("One layer's CRS cannot be converted to the other's. Assign CRSs on the Earth to both.")
        x, y = convert(transformation, x, y)
    if source.wkt and spatial_reference(source.wkt).IsGeographic():
        middle = source.centres(*source.middle)[0]
        x = (x - middle + 180) % 360 + middle - 180
    return source.indices(x, y)


def _same_crs(one: str, other: str) -> bool:
    return not (one and other) or bool(spatial_reference(one).IsSame(spatial_reference(other)))


class _Resampled:
    """Bilinear among the source's valid cells, and up to one cell beyond them."""

    def __init__(self, reader: GridReader, frame: Frame) -> None:
        self.shape = frame.shape
        self._reader, self._source_indices = reader, partial(indices_in, reader.frame, frame)

    def __getitem__(self, box: Box) -> np.ndarray:
        places = on_cells(self._source_indices, box, self.shape)
        inside = np.all([(axis >= -1) & (axis <= size) for axis, size in zip(places, self._reader.shape)], axis=0)
        result = np.full(box_shape(box, self.shape), np.nan)
        if inside.any():
            result[inside] = self._sample(places[0][inside], places[1][inside])
        return result

    def _sample(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        top, left = (max(int(axis.min()) - 1, 0) for axis in (rows, columns))
        bottom, right = (min(int(axis.max()) + 3, size) for axis, size in zip((rows, columns), self._reader.shape))
        if (bottom - top) * (right - left) > MAX_CELLS_READ and len(rows) > 1:
            return np.concatenate(list(map(self._sample, np.array_split(rows, 2), np.array_split(columns, 2))))
        block = self._reader[top:bottom, left:right].astype(float)
        total, weight = (
            ndimage.map_coordinates(values, [rows - top, columns - left], order=1, mode="nearest")
            for values in (np.nan_to_num(block), np.isfinite(block).astype(float))
        )
        return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 1e-6)
