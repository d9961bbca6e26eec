"""Maps from points: fit the layer on a mesh that suits the lines, and sample it on the cells that are wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..job import Options, Target
from ..maps import KEPT_SHARE, make_maps
from ..rocks.maps import RockMapping, RockTarget
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, cancel_check, silent, span
from ..runtime.storage import MEGABYTE, Workspace, Writable, each_block
from ..survey.grid import Placed
from .mesh import Cells, PointMesh, check_grid_size
from .observing import ignored_line_options, observe_points
from .preparation import PreparedPoints
from .residuals import Residuals


@single_threaded_blas()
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
    progress: Progress = silent,
) -> Findings:
    """Fit the linear layer to flight lines or scattered points, levelling the lines, and compute maps from it.

    Maps that need a direction are made from its grid, by the learned prior.

    Args:
        prepared: From `prepare_points`.
        grid: The maps' shape, cells and directions, as a `Grid`. A `Survey` on those cells serves too.
        first: The easting and northing of its row 0, column 0, in metres.
        targets, options, rocks, findings, progress: As in `transform_into`. The maps lie on a level, or with
            `on_flight_surface` on the smoothed flight surface. The line options are ignored, with a warning.
        max_distance: Cells more than this many metres from the points are NaN. Unset: one line spacing.
        surface: Takes the elevation of the maps at each cell, in metres.
        residuals: Takes the levels of the lines, and what the fit leaves of the points.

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
    findings.warn_all(ignored_line_options(options))
    reach = findings.choose("max_distance", max_distance, prepared.spacing, "m", "one line spacing")
    near = np.zeros(grid.shape, bool)
    for box in each_block(grid.shape, span(progress, 0, 0.02)):
        near[box] = prepared.points.nearest(wanted.positions(*np.mgrid[box]), 1, 1.001 * reach)[0] <= reach
    if not near.any():
        raise InputError("No cell lies within the maximum distance of a point. Give a greater distance.")
    mesh = PointMesh(prepared, wanted, reach)
    observations = observe_points(prepared, mesh.cells, mesh.reach, findings, span(progress, 0.02, 0.1))
    survey, found = observations.survey, Findings()
    # Made on first use, so that a large map's positions are not held during the fit.
    positions = cache(lambda: wanted.positions(*np.nonzero(near)))

    def on_grid(values: np.ndarray) -> np.ndarray:
        block = np.full(grid.shape, np.nan, np.float32)
        block[near] = mesh.sampled(values, positions())
        return block

    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        fitted, mapping = 0.98 * (rocks.layer_share if rocks else 1), None
        if rocks:
            # Points without elevations lie at 0.
            sensor = on_grid(np.asarray(survey.height))
            known = sensor if prepared.points.positions[:, 2].any() else None
            mapping = RockMapping(rocks, grid, sensor, known, options, workspace, findings, cancel_check(progress, 0.1))
            targets, options = [*targets, mapping.pole], replace(options, depth=None)  # DEPTH is the top of the rocks.
        maps = np.empty((len(targets), *survey.shape), np.float32)
        on_mesh = [Target(target.transformation, values) for target, values in zip(targets, maps)]
        options = replace(options, known_bodies=tuple(map(mesh.known_on_mesh, options.known_bodies)))
        outcome = make_maps(
            observations, on_mesh, options, found, span(progress, 0.1, fitted), wants_spectrum=bool(rocks)
        )
        findings.include(replace(found, bodies=list(map(mesh.body_on_grid, found.bodies))))
        if residuals is not None:
            residuals.take(outcome, prepared, observations.profiles)

        level = outcome.output_height
        elevation = np.asarray(survey.height) if level is None else np.full(survey.shape, level, np.float32)
        for sink, values in zip([*(target.sink for target in targets), surface], [*maps, elevation]):
            progress(fitted)
            if sink is not None:
                sink[0 : grid.shape[0], 0 : grid.shape[1]] = on_grid(values)
        if mapping:
            mapping.finish(outcome, None, span(progress, fitted, 1))
    return findings
