"""A grid as every tool takes it, whether it came from a file, an array or xarray, and its values at other places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ..core.errors import InputError
from ..core.runtime.progress import cancellable
from ..core.runtime.storage import Computed, Readable, shifted
from ..core.survey.grid import SENSOR_PATH
from ..core.survey.provenance import Provenance
from .crs import same_crs
from .frame import Bounds, Frame, on_cells

MAX_CELLS_READ = 2**24
POINTS_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Raster:
    """Values that are read by slices, with NaN for every kind of no-data, and where they lie.

    surface: what the grid lies on, in words.
    warnings: of its place, for a run that measures on it.
    files: any that hold it.
    original: the user's array or xarray grid, whose form the results take.
    """

    values: Readable
    frame: Frame
    provenance: Provenance = field(default_factory=Provenance)
    name: str = ""
    surface: str = SENSOR_PATH
    warnings: Sequence[str] = ()
    files: Sequence[str] = ()
    original: Any = None

    @property
    def unit(self) -> str:
        return self.provenance.unit

    def placed(self) -> Raster:
        """Return the raster, or raise if it has no coordinates."""
        if self.frame.index_order:
            raise InputError(
                "This needs the grid's coordinates. Give a raster's path, or an xarray grid that has them."
            )
        return self

    def on(self, frame: Frame) -> Readable:
        """Return the values on another frame's cells. They are interpolated as they are read."""
        own = self.placed().frame
        if same_crs(own.wkt, frame.wkt) and (own.shape, own.transform) == (frame.shape, frame.transform):
            return self.values
        places = partial(on_cells, partial(own.indices_at, frame), shape=frame.shape)
        return Computed(frame.shape, lambda box: _interpolated(self.values, *places(box)))

    def at(self, x: np.ndarray, y: np.ndarray, wkt: str) -> np.ndarray:
        """Return the values at these coordinates in the CRS `wkt`, and NaN where there are none."""
        parts = [np.s_[start : start + POINTS_AT_ONCE] for start in range(0, len(x), POINTS_AT_ONCE)]
        places = (self.placed().frame.indices(x[part], y[part], wkt) for part in cancellable(parts))
        return np.concatenate([_interpolated(self.values, *one) for one in places])

    def within(self, bounds: Bounds) -> Raster:
        """Return the part within bounds in the raster's own coordinates."""
        corners = self.frame.indices(np.array(bounds)[[0, 0, 2, 2]], np.array(bounds)[[1, 3, 1, 3]])
        (top, bottom), (left, right) = (
            np.clip([np.ceil(axis.min()), np.floor(axis.max()) + 1], 0, size).astype(int).tolist()
            for axis, size in zip(corners, self.frame.shape)
        )
        if bottom <= top or right <= left:
            raise InputError("The extent does not overlap the raster. Draw it around an anomaly, in the right CRS.")
        shape = bottom - top, right - left
        values = Computed(shape, lambda box: self.values[shifted(box, top, left)])
        return replace(self, values=values, frame=self.frame.part(top, left, shape), original=None)


def _interpolated(values: Readable, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Bilinear among the source's valid cells, and up to one cell beyond them."""
    inside = np.all([(axis >= -1) & (axis <= size) for axis, size in zip((rows, columns), values.shape)], axis=0)
    result = np.full(rows.shape, np.nan)
    if inside.any():
        result[inside] = _sample(values, rows[inside], columns[inside])
    return result


def _sample(values: Readable, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    top, left = (max(int(axis.min()) - 1, 0) for axis in (rows, columns))
    bottom, right = (min(int(axis.max()) + 3, size) for axis, size in zip((rows, columns), values.shape))
    if (bottom - top) * (right - left) > MAX_CELLS_READ and len(rows) > 1:
        return np.concatenate(list(map(partial(_sample, values), np.array_split(rows, 2), np.array_split(columns, 2))))
    block = values[top:bottom, left:right].astype(float)
    total, weight = (
        ndimage.map_coordinates(part, [rows - top, columns - left], order=1, mode="nearest")
        for part in (np.nan_to_num(block), np.isfinite(block).astype(float))
    )
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 1e-6)
