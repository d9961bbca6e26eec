"""One raster on the cells of another."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from ...core import InputError
from ...core.runtime.progress import Progress, reporting
from ...core.runtime.storage import Box, Readable
from ..bindings import osr
from ..gdal_errors import attempt
from ..geo.chart import convert, spatial_reference
from ..geo.frame import Frame
from ..geo.lattice import on_cells
from .reader import Raster

MAX_CELLS_READ = 2**24
POINTS_AT_ONCE = 2**17


def on_frame(reader: Raster, frame: Frame) -> Readable:
    """Return the raster's values on another frame's cells. They are interpolated as they are read."""
    if same_crs(reader.frame.wkt, frame.wkt) and (reader.shape, reader.frame.transform) == (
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
    if not same_crs(source.wkt, wkt):
        transformation = attempt(osr.CoordinateTransformation, *map(spatial_reference, (wkt, source.wkt)))
        if transformation is None or transformation.this is None:
            raise InputError("One layer's CRS cannot be converted to the other's. Assign CRSs on the Earth to both.")
        x, y = convert(transformation, x, y)
    if source.wkt and spatial_reference(source.wkt).IsGeographic():
        middle = source.centres(*source.middle)[0]
        x = (x - middle + 180) % 360 + middle - 180
    return source.indices(x, y)


def same_crs(one: str, other: str) -> bool:
    """Return whether two WKTs mean one CRS. An empty one agrees with any."""
    return not (one and other) or bool(spatial_reference(one).IsSame(spatial_reference(other)))


def at_points(reader: Raster, x: np.ndarray, y: np.ndarray, wkt: str, progress: Progress) -> np.ndarray:
    """Return the raster's values at these coordinates in the CRS `wkt`, and NaN where it has none."""
    parts = [np.s_[start : start + POINTS_AT_ONCE] for start in range(0, len(x), POINTS_AT_ONCE)]
    places = (indices_of(reader.frame, x[part], y[part], wkt) for part in reporting(parts, progress))
    return np.concatenate([_interpolated(reader, *one) for one in places])


class _Resampled:
    def __init__(self, reader: Raster, frame: Frame) -> None:
        self.shape = frame.shape
        self._reader, self._source_indices = reader, partial(indices_in, reader.frame, frame)

    def __getitem__(self, box: Box) -> np.ndarray:
        return _interpolated(self._reader, *on_cells(self._source_indices, box, self.shape))


def _interpolated(reader: Raster, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Bilinear among the source's valid cells, and up to one cell beyond them."""
    inside = np.all([(axis >= -1) & (axis <= size) for axis, size in zip((rows, columns), reader.shape)], axis=0)
    result = np.full(rows.shape, np.nan)
    if inside.any():
        result[inside] = _sample(reader, rows[inside], columns[inside])
    return result


def _sample(reader: Raster, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    top, left = (max(int(axis.min()) - 1, 0) for axis in (rows, columns))
    bottom, right = (min(int(axis.max()) + 3, size) for axis, size in zip((rows, columns), reader.shape))
    if (bottom - top) * (right - left) > MAX_CELLS_READ and len(rows) > 1:
        return np.concatenate(list(map(partial(_sample, reader), np.array_split(rows, 2), np.array_split(columns, 2))))
    block = reader[top:bottom, left:right].astype(float)
    total, weight = (
        ndimage.map_coordinates(values, [rows - top, columns - left], order=1, mode="nearest")
        for values in (np.nan_to_num(block), np.isfinite(block).astype(float))
    )
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 1e-6)
