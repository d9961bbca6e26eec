"""The cells on which the layer is fitted to points. They suit the lines, whatever cells the map is wanted on."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..bodies import Body, KnownBody
from ..errors import InputError
from ..geometry import Cell, middle_of
from ..survey.grid import MIN_SIDE_CELLS, Grid, Placed, Site
from .lines import PreparedPoints
from .points import Points

MAX_CELLS = 10_000_000
MIN_CELLS_PER_SPACING = 3.0  # Coarser cells of the map give way to a mesh of four per line spacing.
MAX_CELLS_PER_SPACING = 6.5  # The mesh is never finer.
RIM_CELLS = 2  # How far the mesh reaches beyond the map, for the splines.


def check_grid_size(shape: tuple[int, ...]) -> None:
    """Raise if a grid from points would have too many cells."""
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"The grid would have {shape[1]:,} x {shape[0]:,} cells, and the limit is {MAX_CELLS:,}. "
            "Give a larger cell size, or remove points that lie far from the survey."
        )


@dataclass(frozen=True, eq=False)
class Cells:
    """A `grid` among the points. `first` is the easting and northing of its row 0, column 0, in metres."""

    grid: Placed
    first: tuple[float, float]

    def places(self, positions: np.ndarray) -> np.ndarray:
        """Return the fractional rows and columns, of shape (2, points), at rows of easting and northing in metres."""
        return self.grid.site.cell.places(*(positions[:, :2] - self.first).T)

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the easting and the northing in metres at these rows and columns, along a new last axis."""
        return np.stack(self.grid.site.cell.offsets(rows, columns), axis=-1) + self.first

    def sampled(self, values: np.ndarray, positions: np.ndarray, order: int = 3) -> np.ndarray:
        """Return values on the cells at rows of easting and northing in metres, by splines of this order."""
        return ndimage.map_coordinates(values, self.places(positions), order=order, mode="nearest")


class PointMesh:
    """The mesh of a fit to points. It holds them with a `margin`, and the `wanted` cells within `reach` of them.

    Both are in metres.
    """

    def __init__(self, prepared: PreparedPoints, wanted: Cells, reach: float, margin: float) -> None:
        grid, places = wanted.grid, wanted.places(prepared.points.positions)
        steps = np.array(grid.site.cell.spacing)
        low, high = places.min(axis=1) - margin / steps, places.max(axis=1) + margin / steps
        low = np.floor(np.clip(0, low - reach / steps, low))
        high = np.ceil(np.clip(np.subtract(grid.shape, 1), high, high + reach / steps))
        counts = prepared.spacing / steps
        scale = np.where(counts < MIN_CELLS_PER_SPACING, counts / 4, np.maximum(counts / MAX_CELLS_PER_SPACING, 1))
        self._scale = scale * max(math.sqrt(np.prod((high - low) / scale) / (1.1 * MAX_CELLS)), 1)
        rim = 0 if (self._scale == 1).all() else RIM_CELLS
        self._origin, self._grid = low - rim * self._scale, grid
        shape = np.maximum(np.ceil((high - low) / self._scale).astype(int) + 1 + 2 * rim, MIN_SIDE_CELLS)
        site, site_at = self._site_at(*middle_of(shape.tolist())), self._site_at if grid.site_at else None
        own = Grid(tuple(shape.tolist()), site, site_at, lambda *at: grid.place(*self.on_grid(*at)))
        east, north = wanted.positions(*self._origin)
        self.cells = Cells(own, (east, north))
        self.reach = reach + (RIM_CELLS + 1) * max(own.site.cell.spacing)

    def on_grid(self, row: float, column: float) -> tuple[float, float]:
        """Return the wanted grid's fractional row and column at these of the mesh."""
        rows, columns = self._origin + self._scale * (row, column)
        return float(rows), float(columns)

    def _site_at(self, row: float, column: float) -> Site:
        site = self._grid.nearest_site(*self.on_grid(row, column))
        return replace(site, cell=site.cell.scaled(*self._scale.tolist()))

    def known_on_mesh(self, body: KnownBody) -> KnownBody:
        """Return a body that was drawn on the wanted grid's cells, on the mesh."""
        return body.moved(lambda *at: [(one - first) / step for one, first, step in zip(at, self._origin, self._scale)])

    def body_on_grid(self, body: Body) -> Body:
        """Return a body that was found on the mesh, on the wanted grid's cells."""
        return body.moved(self._origin, self._scale)


def cells_around(points: Points, size: float) -> Cells:
    """Return square cells of this size in metres that hold the points, for a fit whose map has no cells of its own."""
    (west, south), (east, north) = points.positions[:, :2].min(axis=0), points.positions[:, :2].max(axis=0)
    size *= max(math.sqrt((north - south) * (east - west) / size**2 / MAX_CELLS), 1)
    shape = [max(math.ceil(length / size) + 1, MIN_SIDE_CELLS) for length in (north - south, east - west)]
    return Cells(Grid(tuple(shape), Site(Cell.north_up(size))), (west, north))
