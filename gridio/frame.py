"""Where a grid's cells lie: in its CRS, on the Earth, and in metres on the ground."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..core.errors import InputError
from ..core.geometry import Cell, cell_name, middle_of
from ..core.storage import Box
from .crs import converter, read_crs
from .globe import OFF_THE_EARTH, Globe

UNPLACED = (0, 1, 0, 0, 0, -1)  # The geotransform of a raster that is not georeferenced.
COARSEST_DEGREES = 2.5  # Global grids come in cells of up to two degrees.
LATTICE_NODES = 97
# West, south, east and north.
Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class Frame:
    """Rows and columns, GDAL's six-number geotransform, and the CRS as WKT (empty for none).

    index_order: for an array without coordinates, whose places are its rows and columns: 1, or -1 where the user's
        rows are the frame's columns. Its geotransform is then in metres from a corner.
    """

    shape: tuple[int, int]
    transform: tuple[float, ...]
    wkt: str = ""
    index_order: int = 0

    @classmethod
    def covering(cls, bounds: Bounds, steps: tuple[float, float], wkt: str) -> Frame:
        """Return a north-up frame over the bounds, with `steps` along x and y in the CRS's unit."""
        west, south, east, north = bounds
        rows, columns = (
            max(1, math.ceil(length / step - 1e-9)) for length, step in zip((north - south, east - west), steps[::-1])
        )
        return cls((rows, columns), (west, steps[0], 0.0, north, 0.0, -steps[1]), wkt)

    @classmethod
    def with_cells(cls, bounds: Bounds, metres: float, wkt: str) -> Frame:
        """Return a north-up frame over the bounds, whose cells are about square and `metres` wide."""
        tiny = cls((1, 1), ((bounds[0] + bounds[2]) / 2, 1e-3, 0, (bounds[1] + bounds[3]) / 2, 0, -1e-3), wkt)
        height, width = tiny.scales(metres)
        return cls.covering(bounds, (1e-3 * width, 1e-3 * height), wkt)

    def scales(self, metres: float) -> tuple[float, float]:
        """Return the rows and the columns that span these metres on the ground.

        Within a percent, a map's own metres are kept, so that cells have round sizes.
        """
        down, across = (
            metres / (own if abs(ground / own - 1) < 0.01 else ground)
            for ground, own in zip(self.cell(*self.middle).spacing, self.step.spacing)
        )
        return down, across

    def part(self, top: float, left: float, shape: tuple[int, int]) -> Frame:
        """Return the same cells from this row and column on. They may lie beyond the frame."""
        x, y = map(float, self.centres(top - 0.5, left - 0.5))
        return replace(self, shape=shape, transform=(x, *self.transform[1:3], y, *self.transform[4:]))

    @property
    def step(self) -> Cell:
        """The cell in the CRS's own unit, as a map draws it."""
        _, x_column, x_row, _, y_column, y_row = self.transform
        return Cell((x_column, y_column), (x_row, y_row))

    @property
    def middle(self) -> tuple[float, float]:
        """The row and column of the grid's centre."""
        return middle_of(self.shape)

    @cached_property
    def globe(self) -> Globe | None:
        """None unless the frame lies on the Earth."""
        return Globe.of(self.wkt)

    def centres(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return the x and the y of cell centres, in the CRS's unit."""
        x0, x_column, x_row, y0, y_column, y_row = self.transform
        rows, columns = rows + 0.5, columns + 0.5
        return x0 + x_column * columns + x_row * rows, y0 + y_column * columns + y_row * rows

    def coordinates(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return places as the user knows them: the `centres`, or rows and columns where there are no coordinates."""
        first, second = (rows, columns)[:: self.index_order] if self.index_order else self.centres(rows, columns)
        return first, second

    def indices(self, x: Any, y: Any, wkt: str = "") -> tuple[Any, Any]:
        """Return the fractional rows and columns at these `coordinates`, which may be in the other CRS `wkt`."""
        if self.index_order:
            return self.coordinates(x, y)
        x, y = converter(wkt, self.wkt)(x, y)
        if read_crs(self.wkt).is_geographic:
            middle = self.centres(*self.middle)[0]
            x = (x - middle + 180) % 360 + middle - 180
        rows, columns = self.step.places(x - self.transform[0], y - self.transform[3]) - 0.5
        return rows, columns

    def indices_at(self, other: Frame, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return the fractional rows and columns at these of the other frame."""
        return self.indices(*other.centres(rows, columns), other.wkt)

    def place(self, row: float, column: float) -> str:
        """Return a cell's place as text."""
        if self.index_order:
            return cell_name(*self.coordinates(row, column))
        digits = max(0, 1 - math.floor(math.log10(self.step.spacing[1])))  # To about a tenth of a cell.
        return "x {:.{digits}f}, y {:.{digits}f}".format(*self.centres(row, column), digits=digits)

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return both in degrees, at cell centres. Raise unless all lie on the Earth."""
        if not self.globe:
            raise InputError(
                "The IGRF needs the survey's place on the Earth, and the grid has no such CRS. "
                "Assign a CRS to it, or type the field's values."
            )
        longitude, latitude = self.globe.to_degrees(*self.centres(np.asarray(rows, float), np.asarray(columns, float)))
        if not (np.all(np.abs(longitude) <= 720) and np.all(np.abs(latitude) <= 90.001)):
            raise InputError(" ".join([OFF_THE_EARTH, *self.warnings]))
        return longitude, latitude

    def cell(self, row: float, column: float) -> Cell:
        """Return the metres east and north to the next row and column, at a fractional row and column.

        It is measured on the ellipsoid, which settles units, map scale and grid convergence at once.
        """
        if self.globe:
            return self.globe.cell(self.longitude_latitude, row, column)
        metres = read_crs(self.wkt).metres
        return self.step.scaled(metres, metres)

    def mistakes(self) -> Iterable[tuple[str, tuple[float, float]]]:
        """Return the globe's `mistakes` at the frame's centre."""
        return self.globe.mistakes(*self.centres(*self.middle)) if self.globe else ()

    @property
    def looks_like_degrees(self) -> bool:
        """Whether the coordinates could be longitudes and latitudes."""
        x, y = self.centres(np.array([0, self.shape[0] - 1]), np.array([0, self.shape[1] - 1]))
        is_small = np.abs(x).max() <= 360 and np.abs(y).max() <= 90 and max(self.step.spacing) < COARSEST_DEGREES
        return bool(is_small and self.transform != UNPLACED)

    @property
    def warnings(self) -> list[str]:
        """Of a frame that has no CRS, or seems misplaced in it."""
        if self.globe:
            return self.globe.warnings(*self.centres(*self.middle), max(self.step.spacing))
        if self.wkt or self.index_order:
            return []
        if self.looks_like_degrees:
            return [
                "The raster has no CRS, and its coordinates look like degrees, but they are taken as metres. If they "
                "are degrees, depths, distances and cell shapes are wrong: assign a geographic CRS such as EPSG:4326."
            ]
        return ["The raster has no CRS, so its coordinates are taken as metres, with y to true north."]


def on_cells(
    function: Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]], box: Box, shape: tuple[int, ...]
) -> list[np.ndarray]:
    """Return the grids of `function(rows, columns)` on a box.

    It is evaluated on a lattice, with cubic splines between.
    """
    cells = [np.arange(*axis.indices(size), dtype=float) for axis, size in zip(box, shape)]
    nodes = [axis if len(axis) <= LATTICE_NODES else np.linspace(axis[0], axis[-1], LATTICE_NODES) for axis in cells]
    if min(map(len, nodes)) < 4:
        nodes = cells
    results = list(function(*np.meshgrid(*nodes, indexing="ij")))
    if results[0].shape == tuple(map(len, cells)):
        return results
    return [RectBivariateSpline(*nodes, values)(*cells) for values in results]
