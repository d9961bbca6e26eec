"""Prepared points as the observations of the whole-grid layer: readings, with a first grid of them.

reading = the mean of the points on a cell's length of line - the line's offset and drift at the crossovers
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .. import tuning
from ..findings import Findings
from ..geometry import Cell
from ..job import Options
from ..numerics.minimum_curvature import minimum_curvature
from ..numerics.padding import fill_gaps
from ..runtime.progress import Progress, cancel_check
from ..survey.grid import Placed, Survey
from ..survey.lines import FlightLines
from ..survey.observations import Observations, observe
from ..survey.readings import NO_LINE, LineErrors, Profiles, Readings
from ..survey_errors.flight_lines import with_levelling
from ..survey_errors.stripes import stripes_in
from .crossovers import level_by_crossovers
from .mesh import Cells
from .noise import reading_noise
from .points import Bins, Points, evenly
from .preparation import PreparedPoints

MAX_CHECKS = 20_000
SAMPLED_POINTS = 1000
FIRST_GRID_STEPS = 150
BRIDGED_SPACINGS = 1.5  # The widest gap that still counts as surveyed.
SURFACE_SMOOTHING_SPACINGS = 0.6  # The width of the mean that smooths the flight surface.
STRAY_SPACINGS = 0.6  # A point on no line is left out this near to one, unless it is a station.


def observe_points(
    prepared: PreparedPoints,
    cells: Cells,
    reach: float,
    findings: Findings,
    progress: Progress,
    held_out: np.ndarray | None = None,
) -> Observations:
    """Return the points' observations on `cells` that hold them all. Cells within `reach` metres of one get a value.

    held_out: marks points that are not fitted, and at which the misfit is measured. Without it, the misfit is measured
        at a sample of all the points.
    """
    mesh = cells.grid
    points, tracks, cell, spacing = prepared.points, prepared.tracks, mesh.site.cell, prepared.spacing
    fitted = np.s_[:] if held_out is None else ~held_out
    checked = evenly(len(points), MAX_CHECKS) if held_out is None else np.flatnonzero(held_out)
    means, line, spread = _averaged(points.take(fitted), tracks.line[fitted], prepared, cell)
    findings.notes.append(f"{len(points):,} points were averaged along the lines to {len(means):,} readings.")
    progress(0.2)
    levelling = level_by_crossovers(means, line, tracks, cell.size)
    errors = levelling.errors
    if levelling.crossings:
        findings.notes.append(f"The lines are held by {levelling.crossings:,} crossings with tie lines.")

    def on_mesh(some: Points, line: np.ndarray, spread: np.ndarray) -> Readings:
        along = tracks.along(some.positions[:, :2], line)
        places, levelled = cells.places(some.positions), some.values - errors[0, line] - errors[1, line] * along
        steps = cell.places(spread.real, spread.imag)
        return Readings(
            places, steps, some.positions[:, 2], levelled, line, along.astype(np.float32), np.zeros(len(some))
        )

    readings = replace(on_mesh(means, line, spread), variance=tuning.TIE_ERROR_GAIN * levelling.variance)
    checks = on_mesh(points.take(checked), tracks.line[checked], np.zeros(len(checked), complex))
    distance = _distance(readings, mesh)
    if len(tracks):
        # Where lines cross or turn, points may belong to no line. They cannot be levelled, and others are near.
        lined = _distance(readings.take(line != NO_LINE), mesh)
        is_stray = (line == NO_LINE) & (readings.nearest(lined) <= STRAY_SPACINGS * spacing)
        is_stray[is_stray] = ~_are_stations(means.positions[is_stray], points)
        readings = readings.take(~is_stray)
    # Tie lines would print through a first grid, and are left out of it wherever other lines run.
    is_tie = tracks.is_tie[readings.line]
    gridded = readings.take(~is_tie | (readings.nearest(_distance(readings.take(~is_tie), mesh)) > spacing))
    values = _first_grid(gridded, mesh.shape, progress)
    wide = np.pad(distance, 1, "edge") > BRIDGED_SPACINGS * spacing
    surveyed = (distance <= 0.3 * spacing) | (_metres_from(wide, cell)[1:-1, 1:-1] > BRIDGED_SPACINGS * spacing)
    values[~surveyed & (distance > reach)] = np.nan
    lines = None
    if len(tracks) > 1:
        lines = FlightLines(spacing, (90 - math.degrees(np.angle(tracks.heading))) % 180, True, levelling.size)
    if lines and not lines.levelling:  # No ties hold the lines, so their neighbours level them.
        striped = np.where(surveyed, values, np.nan)
        lines = with_levelling(lines, [striped], cell)
        if lines.levelling:
            values -= stripes_in(striped, cell, lines)
            readings, checks = _levelled_to(values, readings, checks)
    surface = _flight_surface(gridded, mesh, spacing).astype(float)
    profiles = Profiles(readings, checks, surveyed, spacing, lines, reading_noise(readings), checked)
    observations = observe(
        Survey(values, mesh.site, surface, mesh.site_at, mesh.place_at), False, cancel_check(progress, 1)
    )
    flown = np.append(readings.height, observations.height_range)
    return replace(observations, height_range=(float(flown.min()), float(flown.max())), profiles=profiles)


def _levelled_to(grid: np.ndarray, readings: Readings, checks: Readings) -> tuple[Readings, Readings]:
    """Return both with the offset and the drift taken off each line, by which it differs from a levelled grid."""
    misfit = readings.values - readings.interpolated(fill_gaps(grid.copy()))
    # A line misses the grid most over sharp anomalies, which say nothing of its level.
    weight = np.ones(len(readings))
    for _ in range(3):
        errors = LineErrors(readings.line, readings.along, weight, 1.0).estimate(misfit)
        left = misfit - LineErrors.at(errors, readings.line, readings.along)
        weight = 1 / (1 + (left / (3 * np.median(np.abs(left)) + 1e-30)) ** 2)
    readings, checks = (
        replace(one, values=one.values - LineErrors.at(errors, one.line, one.along)) for one in (readings, checks)
    )
    return readings, checks


def _are_stations(positions: np.ndarray, points: Points) -> np.ndarray:
    """Whether each position stands more alone than the points along a track do."""
    if not len(positions):
        return np.zeros(0, bool)
    some = points.positions[evenly(len(points), SAMPLED_POINTS)]
    own, usual = (points.nearest(places, 3)[0][:, -1] for places in (positions, some))
    return own > 2.5 * np.median(usual)


def _averaged(
    points: Points, line: np.ndarray, prepared: PreparedPoints, cell: Cell
) -> tuple[Points, np.ndarray, np.ndarray]:
    """Return the means over a cell's length of line or over a square, their lines, and their spread as east +
    i north.
    """
    offsets = prepared.tracks.offsets(points.positions[:, :2], line)
    bins = Bins(
        line,
        offsets.imag / np.where(line == NO_LINE, cell.size, prepared.spacing) + 0.5,
        offsets.real / cell.size + 0.5001,
    )
    means = bins.means([*points.positions.T, points.values])
    squares = (points.positions[:, :2] @ [1, 1j] - ([1, 1j] @ means[:2])[bins.index]) ** 2
    return Points(means[:3].T, means[3]), line[bins.first], np.sqrt([1, 1j] @ bins.means([squares.real, squares.imag]))


def _first_grid(readings: Readings, shape: tuple[int, ...], progress: Progress) -> np.ndarray:
    """It gives the spectrum and the coarse meshes' data. Single precision is enough without the base level."""
    base_level = np.median(readings.values)
    rest = (readings.values - base_level).astype(np.float32)
    return minimum_curvature(readings.places, rest, shape, progress, FIRST_GRID_STEPS).astype(float) + base_level


def _metres_from(cells: np.ndarray, cell: Cell) -> np.ndarray:
    if not cells.any():
        return np.full(cells.shape, np.inf, np.float32)
    return ndimage.distance_transform_edt(~cells, cell.spacing).astype(np.float32)


def _sums(readings: Readings, shape: tuple[int, ...], weights: np.ndarray | None = None) -> np.ndarray:
    cells = np.ravel_multi_index(readings.cells, shape)
    return np.bincount(cells, weights, math.prod(shape)).reshape(shape).astype(np.float32)


def _distance(readings: Readings, mesh: Placed) -> np.ndarray:
    return _metres_from(_sums(readings, mesh.shape) > 0, mesh.site.cell)


def _flight_surface(readings: Readings, mesh: Placed, spacing: float) -> np.ndarray:
    """A Gaussian mean of the heights, and then one of what that missed, which keeps hills and slopes at the rim."""
    middle = float(np.median(readings.height))
    surface = np.zeros(mesh.shape, np.float32)
    reach = [SURFACE_SMOOTHING_SPACINGS * spacing / step for step in mesh.site.cell.spacing]
    weight = ndimage.gaussian_filter(_sums(readings, mesh.shape), reach)
    weight[weight < 0.02 * np.median(readings.nearest(weight))] = np.nan
    for _ in range(2 * bool(np.ptp(readings.height))):
        missed = readings.height - middle - readings.interpolated(surface, order=1)
        surface += fill_gaps(ndimage.gaussian_filter(_sums(readings, mesh.shape, missed), reach) / weight)
    return np.clip(surface + middle, readings.height.min(), readings.height.max())


def ignored_line_options(options: Options) -> Iterator[str]:
    """Yield a warning for each option that describes a grid's lines, and so means nothing for points."""
    for name in ("line_spacing", "line_heading"):
        if getattr(options, name) is not None:
            yield f"{name.upper()} is ignored, because the points show their own lines. Leave it unset."
