"""Maps from points: fit the layer on a mesh that suits the lines, and sample it on the cells that are wanted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy import ndimage

from ..blas import single_threaded_blas
from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..fitting import KEPT_SHARE, make_maps
from ..job import Options, Target
from ..numerics.gaps import fill_gaps
from ..progress import THREADS, Progress, report, reporting, span, takes_progress
from ..rocks.maps import RockMapping, RockTarget
from ..storage import MEGABYTE, Workspace, Writable, blocks, evenly
from ..survey.grid import FlightLines, Placed, Survey
from ..survey.observations import FromReadings, Observations, observe
from .gridding import Gridded, grid_points
from .lines import PreparedPoints
from .mesh import Cells, PointMesh, check_grid_size
from .points import tree_of

MAX_CHECKS = 2_000_000  # The most points whose residuals are kept.
BRIDGED_SPACINGS = 1.5  # A gap that reaches no farther from a point counts as surveyed.


@dataclass
class Residuals:
    """A fit fills it in: the indices of the prepared points that were `checked`, and the `misfits` there.

    Those are observed minus predicted, in the data's unit.
    """

    checked: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    misfits: np.ndarray = field(default_factory=lambda: np.zeros(0))


@single_threaded_blas()
@takes_progress
def transform_points(
    prepared: PreparedPoints,
    grid: Placed,
    first: tuple[float, float],
    targets: Sequence[Target],
    *,
    options: Options | None = None,
    max_distance: float | None = None,
    surface: Writable | None = None,
    rocks: RockTarget | None = None,
    residuals: Residuals | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Grid flight lines or scattered points by an equivalent layer, and compute maps from that grid.

    Maps that need a direction are made by the learned prior.

    Args:
        prepared: From `prepare_points`.
        grid: The maps' shape, cells and directions, as a `Grid`. A `Survey` on those cells serves too.
        first: The easting and northing of its row 0, column 0, in metres.
        targets, options, rocks, findings, progress: As in `transform_into`. The maps lie on a level, or with
            `on_flight_surface` on the smoothed flight surface. The line options are ignored, with a warning.
        max_distance: Cells more than this many metres from the points are NaN. Unset: one line spacing.
        surface: Takes the elevation of the maps at each cell, in metres.
        residuals: Takes what the fit leaves of the points.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> north, east = np.meshgrid(np.arange(-3000, 3001, 50), np.arange(-3000, 3001, 200))
    >>> field, positions = core.Direction(20), np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> prepared = core.prepare_points(positions, 1e8 * core.dipole(field).at(east, north, 500).ravel())
    >>> pole = np.zeros((121, 121))
    >>> grid = core.Grid(pole.shape, core.Site(core.Cell.north_up(50), field))
    >>> findings = core.transform_points(prepared, grid, (-3000, 3000), [core.Target(core.reduction_to_pole(), pole)])
    >>> round(float(pole[60, 60] - pole[0, 0]), -1)  # 200 m / r³
    160.0
    """
    findings, options, wanted = findings or Findings(), options or Options(), Cells(grid, first)
    check_grid_size(grid.shape)
    findings.warn_all(options.ignored_for_points())
    reach = findings.choose("max_distance", max_distance, prepared.spacing, "m", "one line spacing")
    near, tree = np.zeros(grid.shape, bool), tree_of(prepared.points.positions[:, :2].T)
    with span(0, 0.02):
        for box in reporting(blocks(grid.shape)):
            near[box] = tree.query(wanted.positions(*np.mgrid[box]), 1, 0, 2, 1.001 * reach, THREADS)[0] <= reach
    if not near.any():
        raise InputError("No cell lies within the maximum distance of a point. Give a greater distance.")
    is_magnetic = bool(rocks) or any(target.transformation.magnetic for target in targets)
    # The grid's guess beyond the last readings improves a map on a level, but a reduction would amplify its errors.
    rim = prepared.spacing * (0.5 if is_magnetic else 0.75)
    mesh = PointMesh(prepared, wanted, reach, 0 if is_magnetic else rim)
    # For a map that needs a direction, the depth and the damping are those of the layer that makes it from the grid.
    share = 0.45 if is_magnetic else 0.8
    with span(0.02, share):
        gridded = fit_readings(prepared, mesh.cells, Options() if is_magnetic else options, residuals, findings)
    observations = _observed(gridded, prepared, mesh, rim)
    survey, found = observations.survey, Findings()
    if not is_magnetic:
        findings.choose("depth", options.depth, gridded.depth, "m", "from how smooth the readings are")
        findings.choose("damping", options.damping, gridded.damping, "", "the noise's variance over the data's")
        options = replace(options, depth=None, damping=None)
    # Made on first use, so that a large map's positions are not held during the fit.
    positions = cache(lambda: wanted.positions(*np.nonzero(near)))

    def on_grid(values: np.ndarray) -> np.ndarray:
        block = np.full(grid.shape, np.nan, np.float32)
        block[near] = mesh.cells.sampled(fill_gaps(values.copy()), positions())
        return block

    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        fitted, mapping = 0.98 * (rocks.layer_share if rocks else 1), None
        if rocks:
            # Points without elevations lie at 0.
            sensor = on_grid(np.asarray(survey.height))
            known = sensor if prepared.points.flown.any() else None
            mapping = RockMapping(rocks, grid, sensor, known, options, workspace, findings)
            targets, options = [*targets, mapping.pole], replace(options, depth=None)  # DEPTH is the top of the rocks.
        maps = np.empty((len(targets), *survey.shape), np.float32)
        on_mesh = [Target(target.transformation, values) for target, values in zip(targets, maps)]
        options = replace(options, known_bodies=tuple(map(mesh.known_on_mesh, options.known_bodies)))
        with span(share, fitted):
            outcome = make_maps(observations, on_mesh, options, found, wants_spectrum=bool(rocks))
        # The misfit and the noise that count are those of the readings, and not of their grid.
        chosen = {name: one for name, one in found.chosen.items() if not name.endswith(tuple(findings.chosen))}
        findings.include(replace(found, chosen=chosen, bodies=list(map(mesh.body_on_grid, found.bodies))))

        level = outcome.output_height
        elevation = np.asarray(survey.height) if level is None else np.full(survey.shape, level, np.float32)
        for sink, values in zip([*(target.sink for target in targets), surface], [*maps, elevation]):
            report(fitted)
            if sink is not None:
                sink[0 : grid.shape[0], 0 : grid.shape[1]] = on_grid(values)
        if mapping:
            with span(fitted, 1):
                mapping.finish(outcome, None)
    return findings


@single_threaded_blas()
def fit_readings(
    prepared: PreparedPoints,
    cells: Cells,
    options: Options,
    residuals: Residuals | None,
    findings: Findings,
) -> Gridded:
    """Grid the points on cells that hold them all, and tell of their noise and of the misfit."""
    points, sample = prepared.points, evenly(len(prepared.points))
    checked = evenly(len(points), MAX_CHECKS) if residuals else sample
    checks = points.take(checked)
    gridded = grid_points(points, checks, prepared.spacing, cells, options)
    misfits = checks.values - gridded.predicted
    if residuals:
        residuals.checked, residuals.misfits = checked, misfits
    findings.record("noise", gridded.noise, DATA_UNIT, "the part of the readings that no smooth field explains")
    findings.errors["Random noise"] = gridded.noise, "In every reading alike"
    # Always on the same sample, so that asking for the residuals does not change it.
    misfit = np.sqrt(np.mean(misfits[np.isin(checked, sample)] ** 2))
    findings.measure("misfit", misfit, DATA_UNIT, "RMS of observed minus predicted")
    return gridded


def _observed(gridded: Gridded, prepared: PreparedPoints, mesh: PointMesh, rim: float) -> Observations:
    """Return the grid as a survey. Its data are the cells that the points surround, and those within `rim` metres."""
    grid, spacing, tracks = mesh.cells.grid, prepared.spacing, prepared.tracks
    widest, has_point = BRIDGED_SPACINGS * spacing, np.zeros(grid.shape, bool)
    has_point[tuple(np.rint(mesh.cells.places(prepared.points.positions)).astype(int))] = True
    margin = math.ceil(max(grid.site.cell.cells_in(widest))) + 1
    distance = ndimage.distance_transform_edt(~np.pad(has_point, margin), grid.site.cell.spacing)
    is_bridged = ndimage.distance_transform_edt(distance <= widest, grid.site.cell.spacing) > widest
    distance, is_bridged = (one[margin:-margin, margin:-margin] for one in (distance, is_bridged))
    surveyed = is_bridged | (distance <= rim)
    values = np.where(surveyed | (distance <= mesh.reach), gridded.values, np.nan)
    lines = FlightLines(spacing, (90 - math.degrees(np.angle(tracks.heading))) % 180) if len(tracks) > 1 else None
    observations = observe(Survey(values, grid.site, gridded.surface, grid.site_at, grid.place_at), False)
    flown = np.append(prepared.points.flown, observations.height_range)
    return replace(observations, height_range=(flown.min(), flown.max()), from_readings=FromReadings(surveyed, lines))
