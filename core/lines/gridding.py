"""The field on the flight surface, from points at their own heights. The layer is fitted to them tile by tile."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry import Waves
from ..job import Options
from ..layer.tiles import Tile, lay_tiles
from ..numerics.padding import fill_gaps
from ..runtime.progress import report, streamed
from .layer import Layer, spline_matrix
from .mesh import Cells
from .points import Bins, Points
from .texture import texture_of

READINGS_PER_SPACING = 8  # Points are averaged in squares to this density, which no cell can tell from theirs.
SURFACE_WIDTH_SPACINGS = 0.8  # The width of the mean that smooths the flight surface.
MARGIN_CELLS = 20


@dataclass(frozen=True, eq=False)
class Gridded:
    """The `values` on the flight `surface`, whose elevation is in metres. They are NaN on tiles that have no point.

    predicted: the field at each point that was checked.
    depth: of the sources, in metres below the sensor.
    noise, damping: the standard deviation of a reading, and its variance over the data's.
    """

    values: np.ndarray
    surface: np.ndarray
    predicted: np.ndarray
    depth: float
    noise: float
    damping: float


def grid_points(
    points: Points, checks: Points, spacing: float, cells: Cells, options: Options | None = None
) -> Gridded:
    """Fit the points, whose lines are `spacing` metres apart, on cells that hold them all. Predict the `checks`.

    options: may set the depth and the damping.
    """
    options, unit = options or Options(), spacing / 4
    bins = Bins(*np.array([*points.positions[:, :2].T, points.drops + unit / 4]) / spacing * READINGS_PER_SPACING)
    *axes, values, drops = map(bins.mean, (*points.positions.T, points.values, points.drops))
    means, level, spread = Points(np.column_stack(axes), values, drops), np.median(values), values.std() or 1.0
    highest = means.take(drops <= unit / 2)
    depth, noise = texture_of(highest.places / unit, highest.values)
    depth = depth if options.depth is None else options.depth / unit
    damping = (noise / spread) ** 2 if options.damping is None else options.damping
    surface = flight_surface(means, cells, SURFACE_WIDTH_SPACINGS * spacing)
    report(0.05)

    def on_cells(some: Points) -> np.ndarray:
        above = some.positions[:, 2] - cells.sampled(surface, some.positions, 1)
        return np.column_stack([*cells.places(some.positions), above / unit])

    readings, checked, cell = on_cells(means), on_cells(checks), cells.grid.site.cell.scaled(1 / unit, 1 / unit)
    values, variance = np.array([(values - level) / spread, damping * np.median(bins.counts) / bins.counts], np.float32)

    def fit(tile: Tile) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own, tested = _within(readings, tile), _within(checked, tile)
        corner, middle = [tile.layer[0].start, tile.layer[1].start, 0], np.median(values[own])
        layer = Layer(tile.shape, Waves.of(tile.shape, cell))
        layer.fit(readings[own] - corner, values[own] - middle, variance[own], depth)
        at = (np.rint(axis).astype(int) - cut.start for axis, cut in zip(checked[tested].T, tile.kept))
        share = math.prod(blend.take(index, mode="clip") for blend, index in zip(tile.blend, at))
        predicted = layer.sampling(checked[tested] - corner)[0](layer.coefficients) + middle
        return tile.blended(layer.on_surface() + middle), tested, np.array([share * predicted, share])

    tiles = [tile for tile in lay_tiles(cells.grid.shape, MARGIN_CELLS) if _within(readings, tile).size]
    grid, weight, sums = np.zeros(cells.grid.shape), np.zeros(cells.grid.shape, np.float32), np.zeros((2, len(checks)))
    for tile, (field, tested, shares) in zip(tiles, streamed(fit, tiles, 0.05, 1)):
        grid[tile.kept] += field
        weight[tile.kept] += np.outer(*tile.blend)
        sums[:, tested] += shares
    grid, predicted = (
        level + spread * total / np.where(share > 0, share, np.nan) for total, share in ((grid, weight), sums)
    )
    return Gridded(grid, surface, predicted, depth * unit, spread * damping**0.5, damping)


def _within(readings: np.ndarray, tile: Tile) -> np.ndarray:
    inside = [(at >= cut.start - 0.5) & (at < cut.stop - 0.5) for at, cut in zip(readings.T, tile.data)]
    return np.flatnonzero(inside[0] & inside[1])


def flight_surface(points: Points, cells: Cells, width: float) -> np.ndarray:
    """Return the highest sensor's elevation on the cells, as a Gaussian mean over `width` metres.

    A second mean of what the first one missed keeps the hills, and the slopes at the rim.
    """
    shape, heights = cells.grid.shape, points.flown
    surface = np.full(shape, np.median(heights))
    if not np.ptp(heights):
        return surface
    padded, reach = (shape[0] + 4, shape[1] + 4), cells.grid.site.cell.cells_in(width)
    spread = spline_matrix(cells.places(points.positions) + 2, padded).T

    def smoothed(values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter((spread @ values.astype(np.float32)).reshape(padded), reach)[2:-2, 2:-2]

    weight = smoothed(np.ones(len(points)))
    weight[weight <= 0] = np.nan
    for _ in range(2):
        missed = heights - cells.sampled(surface, points.positions, 1)
        surface += fill_gaps(smoothed(missed) / weight)
    return np.clip(surface, heights.min(), heights.max())
