"""The field on the flight surface, from points at their own heights, and two tests that grid a part of the survey.

One holds pieces of line out: validation error = RMS(observed - predicted) on those.

The other asks whether the wobble in the heights is real. A line that is flown higher reads a weaker field. If the
heights are true, allowing for them takes stripes out of the grid. If they are a GPS's noise, it puts stripes in.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..blas import single_threaded_blas
from ..findings import DATA_UNIT, Findings
from ..geometry import Waves
from ..job import Options
from ..layer.tiling import Tile, lay_tiles, solve_and_blend
from ..numerics.gaps import fill_gaps
from ..progress import Progress, report, span, takes_progress
from ..storage import add_to
from .layer import Layer, spline_matrix, texture_of
from .lines import NO_LINE, PreparedPoints
from .mesh import Cells, cells_around
from .points import Bins, Points

READINGS_PER_SPACING = 8  # Points are averaged in squares to this density, which no cell can tell from theirs.
SURFACE_WIDTH_SPACINGS = 0.8  # The width of the mean that smooths the flight surface.
MARGIN_CELLS = 20
PATCH_SIDE_SPACINGS = 30  # The width of the part that is tested.
PIECE_LENGTH_SPACINGS = 3
HELD_OUT_EVERY = 10
EVEN_SPACINGS = 0.01  # Heights that keep this close to the flight surface hardly change a map, and are not tested.
ROUGHER_RATIO = 1.02  # Heights are noise where they make the grid's shortest waves this much stronger.
GPS_NOISE_METRES = 2.0
SMOOTHING_NOISES = 20  # Noisy heights are averaged over this many times their noise, which leaves it no slope.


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

    def fit(tile: Tile) -> tuple[list[np.ndarray], tuple[np.ndarray, np.ndarray]]:
        own, tested = _within(readings, tile), _within(checked, tile)
        corner, middle = [tile.layer[0].start, tile.layer[1].start, 0], np.median(values[own])
        layer = Layer(tile.shape, Waves.of(tile.shape, cell))
        layer.fit(readings[own] - corner, values[own] - middle, variance[own], depth)
        at = (np.rint(axis).astype(int) - cut.start for axis, cut in zip(checked[tested].T, tile.kept))
        share = math.prod(blend.take(index, mode="clip") for blend, index in zip(tile.blend, at))
        predicted = layer.sampling(checked[tested] - corner)[0](layer.coefficients) + middle
        field = tile.kept_part(layer.on_surface() + middle)
        return [field, np.ones_like(field)], (tested, np.array([share * predicted, share]))

    tiles = [tile for tile in lay_tiles(cells.grid.shape, MARGIN_CELLS) if _within(readings, tile).size]
    grid, weight, sums = np.zeros(cells.grid.shape), np.zeros(cells.grid.shape, np.float32), np.zeros((2, len(checks)))
    for _, (tested, shares) in solve_and_blend(tiles, fit, [partial(add_to, grid), partial(add_to, weight)], 0.05, 1):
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


@single_threaded_blas()
@takes_progress
def validate_points(
    prepared: PreparedPoints,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> float:
    """Fit a part of the survey that is about as rough as the whole, without a tenth of its pieces of line.

    Args:
        prepared, options, findings, progress: As in `transform_points`.

    Returns:
        The RMS error on those pieces, which are three line spacings long.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> north, east = np.meshgrid(np.arange(-1500, 1501, 50), np.arange(-1500, 1501, 200))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 50 * np.sin(positions[:, 1] / 700) + np.random.default_rng(0).normal(0, 2, east.size)
    >>> round(core.validate_points(core.prepare_points(positions, values)))  # the noise
    2
    """
    findings, options = findings or Findings(), options or Options()
    findings.warn_all(options.ignored_for_points())
    own, spacing = typical_patch(prepared), prepared.spacing
    patch, line = prepared.points.take(own), prepared.tracks.line[own]
    along = prepared.tracks.along(patch.places, line) / spacing / PIECE_LENGTH_SPACINGS
    pieces = Bins(line, *np.where(line == NO_LINE, patch.positions[:, :2].T / spacing, along + 0.501))
    # Errors arise where the field is rough, so pieces are taken evenly from the roughest to the quietest.
    roughness = pieces.mean((patch.values - pieces.mean(patch.values)[pieces.index]) ** 2)
    chosen = np.argsort(-roughness, kind="stable")[min(HELD_OUT_EVERY, len(pieces)) // 2 :: HELD_OUT_EVERY]
    is_held, cells = np.isin(pieces.index, chosen), cells_around(patch, spacing / 4)
    predicted = grid_points(patch.take(~is_held), patch.take(is_held), spacing, cells, options).predicted
    error = np.sqrt(np.nanmean((patch.values[is_held] - predicted) ** 2))
    return findings.measure("validation_error", error, DATA_UNIT, "RMS error on held-out pieces of line")


def typical_patch(prepared: PreparedPoints) -> np.ndarray:
    """Return a mask of the points in a part of the survey that is about as rough as the whole."""
    places, values = prepared.points.positions[:, :2], prepared.points.values
    scaled = (places - places.min(axis=0)) / prepared.spacing
    counts = np.maximum(np.rint(scaled.max(axis=0) / PATCH_SIDE_SPACINGS), 1)
    patches, squares = Bins(*(scaled * counts / (scaled.max(axis=0) + 1e-6)).T), Bins(*(scaled.T / 2))
    detail = (values - squares.mean(values)[squares.index]) ** 2
    unlike = np.abs(np.sqrt(patches.mean(detail)) - np.sqrt(detail.mean()))
    return patches.index == np.argmin(np.where(patches.counts >= patches.counts.max() / 2, unlike, np.inf))


def with_trusted_heights(prepared: PreparedPoints, findings: Findings) -> PreparedPoints:
    """Return the points, with their heights smoothed or left out if the readings do not follow them."""
    points, spacing = prepared.points, prepared.spacing
    if not np.ptp(points.flown):
        return prepared
    patch = points.take(typical_patch(prepared))
    smooth = _smoothed(patch, SURFACE_WIDTH_SPACINGS * spacing)
    wobble = float(np.std(patch.flown - smooth.flown))
    if wobble < EVEN_SPACINGS * spacing:
        return prepared
    with span(0, 0.5):
        as_given = _roughness(patch, spacing)
    with span(0.5, 1):
        without = _roughness(smooth, spacing)
    if np.sum(as_given / (as_given + without)) <= ROUGHER_RATIO**2 * np.sum(without / (as_given + without)):
        return prepared
    width = max(SMOOTHING_NOISES * max(wobble, GPS_NOISE_METRES), spacing)
    points, outcome = _smoothed(points, width), f"averaged over {width:.3g} m"
    if points.flown.std() < GPS_NOISE_METRES:
        points, outcome = _flown_at(points, np.median(points.flown)), "left out, and the survey is taken as level"
    findings.warn(
        f"The elevations wobble by {wobble:.2g} m, but the readings do not follow them, as with a GPS's noise. "
        f"So they are {outcome}."
    )
    return replace(prepared, points=points)


def _roughness(points: Points, spacing: float) -> np.ndarray:
    """Return around each point the mean square of ∇⁴ of the points' grid."""
    cells = cells_around(points, spacing / 4)
    grid = np.nan_to_num(grid_points(points, points.take(np.s_[:1]), spacing, cells).values)
    squares = ndimage.gaussian_filter(ndimage.laplace(ndimage.laplace(ndimage.gaussian_filter(grid, 1))) ** 2, 3)
    return cells.sampled(squares, points.positions, 1) + 1e-300


def _smoothed(points: Points, width: float) -> Points:
    cells = cells_around(points, width / 2.5)
    return _flown_at(points, cells.sampled(flight_surface(points, cells, width), points.positions, 1))


def _flown_at(points: Points, elevation: np.ndarray | float) -> Points:
    return replace(points, positions=np.column_stack([points.positions[:, :2], elevation - points.drops]))
