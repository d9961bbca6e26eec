"""A grid as every tool takes it, from a file, an array or xarray: on its own cells, on others, or in a mosaic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from ..core.errors import InputError
from ..core.maps.overlaps import FRINGE_CELLS, Source
from ..core.progress import cancellable
from ..core.storage import Computed, Readable, shifted
from ..core.survey.grid import SENSOR_PATH
from ..core.survey.provenance import Provenance
from .crs import same_crs
from .frame import Bounds, Frame, on_cells

MAX_CELLS_READ = 2**24
POINTS_AT_ONCE = 2**17
MAX_CELLS = 2**30
OUTLINE_POINTS = 33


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


def lay_out(rasters: Sequence[Raster], cell_size: float | None) -> tuple[Frame, list[Source]]:
    """Return the frame of the merged grid, and each raster as a source on it.

    The frame has the first raster's CRS and orientation, and its cells unless a `cell_size` is given in metres.
    """
    first = rasters[0].frame
    for raster in rasters:
        if bool(raster.frame.wkt) != bool(first.wkt):
            raise InputError(
                f"Of '{rasters[0].name}' and '{raster.name}', only one has a CRS. Assign the other its own."
            )
    lattice = first if cell_size is None else _with_cells(first, cell_size)
    outlines = [_outline(raster.frame, lattice, raster.name) for raster in rasters]
    every = np.hstack(outlines)
    (top, left), (bottom, right) = np.ceil(every.min(axis=1) - 1e-6), np.floor(every.max(axis=1) - 1e-6) + 1
    shape = max(int(bottom - top), 1), max(int(right - left), 1)
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"The merged grid would have {shape[1]:,} x {shape[0]:,} cells, over {MAX_CELLS:,}. "
            "Check that the grids are neighbours and have the right CRSs, or give a larger CELL_SIZE."
        )
    frame = lattice.part(top, left, shape)
    size, sources = frame.cell(*frame.middle).size, []
    for raster, outline in zip(rasters, outlines):
        coarseness = raster.frame.cell(*raster.frame.middle).size / size
        fringe = FRINGE_CELLS * max(coarseness, 1) + 1
        rows, columns = (
            slice(max(math.floor(axis.min() - fringe), 0), min(math.ceil(axis.max() + fringe), length))
            for axis, length in zip(outline - [[top], [left]], shape)
        )
        places = partial(on_cells, partial(raster.frame.indices_at, frame), shape=shape)
        sources.append(Source(raster.name, raster.values, (rows, columns), places, coarseness))
    return frame, sources


def _with_cells(frame: Frame, metres: float) -> Frame:
    x, x_column, x_row, y, y_column, y_row = frame.transform
    down, across = frame.scales(metres)
    shape = math.ceil(frame.shape[0] / down), math.ceil(frame.shape[1] / across)
    return Frame(shape, (x, x_column * across, x_row * down, y, y_column * across, y_row * down), frame.wkt)


def _outline(frame: Frame, lattice: Frame, name: str) -> np.ndarray:
    """The lattice's rows and columns at points all over the frame, out to its edges."""
    rows, columns = np.meshgrid(*(np.linspace(-0.5, size - 0.5, OUTLINE_POINTS) for size in frame.shape))
    with np.errstate(invalid="ignore"):
        places = np.array(lattice.indices_at(frame, rows.ravel(), columns.ravel()))
    if not np.isfinite(places).all():
        raise InputError(f"'{name}' lies outside the first grid's CRS. Check the CRSs, or put another grid first.")
    return places
