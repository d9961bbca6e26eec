"""Where a grid's cells lie: in its CRS, on the Earth, and in metres on the ground."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Cell, InputError
from ...core.geometry import coordinates_name, looks_like_degrees, middle_of
from ..bindings import gdal
from .chart import chart_of, spatial_reference

# Given to a raster that is not georeferenced.
UNPLACED = (0, 1, 0, 0, 0, -1)
# Global grids come in cells of up to two degrees.
COARSEST_DEGREES = 2.5


@dataclass(frozen=True)
class Frame:
    """Rows and columns, GDAL's six-number geotransform, and the CRS as WKT (empty for none)."""

    shape: tuple[int, int]
    transform: tuple[float, ...]
    wkt: str = ""

    @classmethod
    def covering(cls, bounds: tuple[float, float, float, float], steps: tuple[float, float], wkt: str) -> Frame:
        """Return a north-up frame over (west, south, east, north), with `steps` along x and y in the CRS's unit."""
        west, south, east, north = bounds
        rows, columns = (
            max(1, math.ceil(length / step - 1e-9)) for length, step in zip((north - south, east - west), steps[::-1])
        )
        return cls((rows, columns), (west, steps[0], 0.0, north, 0.0, -steps[1]), wkt)

    def centres(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return the x and the y of cell centres, in the CRS's unit."""
        x0, x_column, x_row, y0, y_column, y_row = self.transform
        rows, columns = rows + 0.5, columns + 0.5
        return x0 + x_column * columns + x_row * rows, y0 + y_column * columns + y_row * rows

    def indices(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the fractional rows and columns at x and y. It is the inverse of `centres`."""
        x0, x_column, x_row, y0, y_column, y_row = self.transform
        area = x_column * y_row - x_row * y_column
        x, y = x - x0, y - y0
        return (x_column * y - y_column * x) / area - 0.5, (y_row * x - x_row * y) / area - 0.5

    def create(
        self, driver: str, path: str, options: Sequence[str] = (), bands: int = 1, kind: int = gdal.GDT_Float32
    ) -> gdal.Dataset:
        """Return an empty raster on these cells, made by this GDAL driver."""
        dataset = gdal.GetDriverByName(driver).Create(path, *self.shape[::-1], bands, kind, list(options))
        if dataset is None:
            raise RuntimeError("it cannot be created")
        dataset.SetGeoTransform(self.transform)
        if self.wkt:
            dataset.SetProjection(self.wkt)
        return dataset

    @property
    def cell(self) -> Cell:
        """In the CRS's own units, as a map draws it."""
        _, x_column, x_row, _, y_column, y_row = self.transform
        return Cell((x_column, y_column), (x_row, y_row))

    @property
    def middle(self) -> tuple[float, float]:
        """The row and column of the grid's centre."""
        return middle_of(self.shape)


class Ground:
    """Measures a frame on its CRS's ellipsoid, which settles units, map scale and grid convergence at once."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self._chart = frame, chart_of(frame.wkt)
        self.on_earth = self._chart is not None

    @property
    def warnings(self) -> list[str]:
        if self._chart:
            return self._chart.warnings(*self.frame.centres(*self.frame.middle), max(self.frame.cell.spacing))
        if self.frame.wkt:
            return []
        x, y = self.frame.centres(np.array([0, self.frame.shape[0] - 1]), np.array([0, self.frame.shape[1] - 1]))
        if self.frame.transform != UNPLACED and looks_like_degrees(x, y, self.cell(0, 0), COARSEST_DEGREES):
            return [
                "The raster has no CRS, and its coordinates look like degrees, but they are taken as metres. If they "
                "are degrees, depths, distances and cell shapes are wrong: assign a geographic CRS such as EPSG:4326."
            ]
        return ["The raster has no CRS, so its coordinates are taken as metres, with y to true north."]

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return both in degrees, at cell centres. Raise if the frame does not lie on the Earth."""
        if not self._chart:
            raise InputError(
                "The IGRF needs the survey's place on the Earth, and the raster has no such CRS. "
                "Assign a CRS to the layer, or type the field's values."
            )
        x, y = self.frame.centres(np.asarray(rows, float), np.asarray(columns, float))
        return self._chart.on_earth(x, y, lambda: self.warnings)

    def slips(self) -> Iterable[tuple[str, tuple[float, float]]]:
        """Return the chart's `slips` at the frame's centre."""
        return self._chart.slips(*self.frame.centres(*self.frame.middle)) if self._chart else ()

    def place(self, row: float, column: float) -> str:
        """Return a cell's place as text, in the frame's own coordinates."""
        return coordinates_name(*self.frame.centres(row, column), self.frame.cell.spacing[1])

    def cell(self, row: float, column: float) -> Cell:
        """Return the metres east and north to the next row and column, at a fractional row and column."""
        if self._chart:
            return self._chart.cell(self.longitude_latitude, row, column)
        metres = spatial_reference(self.frame.wkt).GetLinearUnits() if self.frame.wkt else 1.0
        return self.frame.cell.scaled(metres, metres)


def frame_with_cells(bounds: tuple[float, float, float, float], metres: float, wkt: str) -> Frame:
    """Return a north-up frame over (west, south, east, north), whose cells are about square and `metres` wide."""
    whole = Frame.covering(bounds, (bounds[2] - bounds[0], bounds[3] - bounds[1]), wkt)
    tiny = Frame((1, 1), (whole.centres(0, 0)[0], 1e-3, 0, whole.centres(0, 0)[1], 0, -1e-3), wkt)
    # Within a percent, a map's own metres are kept, so that cells have round sizes.
    height, width = (1 if abs(1e3 * size - 1) < 0.01 else 1e3 * size for size in Ground(tiny).cell(0, 0).spacing)
    return Frame.covering(bounds, (metres / width, metres / height), wkt)
