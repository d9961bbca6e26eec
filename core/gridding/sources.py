"""The short way from points to their field, on a level grid or at any place."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..geometry import Cell
from ..job import Job, Options, Target
from ..layer.assessment import Assessment
from ..maps import make_maps
from ..physics.drape import MAX_HEIGHTS, chebyshev_nodes, lagrange_weights
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span
from ..runtime.storage import Workspace
from ..survey.grid import MIN_SIDE_CELLS, Grid, Site
from ..transformations.cleaning import cleaning
from ..transformations.continuation import continuation
from .mapping import transform_points
from .mesh import check_grid_size, mesh_around
from .observing import observe_points
from .points import Points
from .preparation import PreparedPoints, prepare_points
from .validation import validate_points

MAX_REACH_SPACINGS = 40  # How far beyond the points `predict` follows the field.
MAX_DESCENT_DEPTHS = 2.0  # How far below the sensor it does.


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources for a point survey. Make it with `fit_points`."""

    original: Points
    thinnings: list[Points]
    spacing: float
    depth: float
    damping: float
    prepared: PreparedPoints | None = None
    options: Options | None = None

    @cached_property
    def _settings(self) -> tuple[PreparedPoints, Options]:
        prepared = self.prepared or prepare_points(self.original.positions, self.original.values)
        return prepared, self.options or Options(self.damping, self.depth)

    @single_threaded_blas()
    def predict(self, positions: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Return the field at rows of (easting, northing, upward) in metres, in the unit of the points' values.

        Each call fits the layer, so ask for all places at once.
        """
        (prepared, options), positions = self._settings, np.asarray(positions, float)
        if not len(positions):
            return np.zeros(0)
        reach = float(np.clip(self.distance_to_data(positions, math.inf).max() / self.spacing, 1, MAX_REACH_SPACINGS))
        mesh = mesh_around(prepared, reach * self.spacing)
        observations = observe_points(prepared, mesh.cells, mesh.reach, Findings(), span(progress, 0, 0.1))
        above = positions[:, 2] - mesh.sampled(np.asarray(observations.survey.height), positions)
        # A field is nearly a polynomial in the logarithm of the distance from its sources.
        bottom = (MAX_DESCENT_DEPTHS + 1) * self.depth
        logs = np.log(np.maximum(above + bottom, self.depth))
        nodes = chebyshev_nodes(logs.min(), logs.max(), min(1 + math.ceil(7 * np.ptp(logs) ** 0.5), MAX_HEIGHTS))
        fields = np.empty((len(nodes), *observations.shape), np.float32)
        targets = [Target(continuation(math.exp(node) - bottom), field) for node, field in zip(nodes, fields)]
        make_maps(observations, targets, replace(options, on_flight_surface=True), Findings(), span(progress, 0.1, 1))
        sampled = np.array([mesh.sampled(field, positions) for field in fields], float)
        return sampled[0] + np.sum(lagrange_weights(nodes, logs) * (sampled - sampled[0]), axis=0)

    def distance_to_data(self, positions: np.ndarray, at_most: float) -> np.ndarray:
        """Return the horizontal metres from each position to the nearest point. It is infinite beyond `at_most`."""
        return self.original.nearest(positions, 1, at_most)[0]


@single_threaded_blas()
def fit_points(
    positions: np.ndarray,
    values: np.ndarray,
    *,
    depth: float | None = None,
    damping: float | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> PointSources:
    """Choose equivalent sources for flight lines or scattered points, and test them on held-out pieces.

    Args:
        positions: Rows of (easting, northing, upward), in metres.
        values: One for each row, in nT or mGal.
        depth: Of the sources, in metres below the lowest sensor nearby. Unset: from the spectrum.
        damping: The noise's variance over the data's. Unset: from the spectrum.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The sources. Their `predict(positions)` gives the field anywhere above them.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> east, north = np.meshgrid(np.arange(-1500, 1501, 200), np.arange(-1500, 1501, 50))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 1e8 * core.dipole(core.Direction(90)).at(east, north, 500).ravel()  # 160 nT at the origin
    >>> round(float(core.fit_points(positions, values).predict(np.zeros((1, 3)))[0]), -1)
    160.0
    """
    findings, options = findings or Findings(), Options(damping, depth)
    if not np.isfinite(np.ma.filled(np.ma.asarray(positions, float), np.nan)).all():
        raise InputError("Some points have no position or no value. Leave them out.")
    prepared = prepare_points(positions, values, findings=findings, progress=span(progress, 0, 0.3))
    observations = observe_points(prepared, mesh_around(prepared, 0).cells, 0, Findings(), span(progress, 0.3, 0.5))
    spectrum = Assessment(
        Job(observations, (), options, Workspace(math.inf)), span(progress, 0.5, 0.6), seeks_lines=True
    ).spectrum
    depth = findings.choose("depth", depth, spectrum.top_depth, "m", spectrum.TOP_REASON)
    damping = findings.choose("damping", damping, spectrum.damping, "", spectrum.DAMPING_REASON)
    validate_points(prepared, options=options, findings=findings, progress=span(progress, 0.6, 1))
    return PointSources(prepared.points, [prepared.points], prepared.spacing, depth, damping, prepared, options)


def level_grid(
    sources: PointSources,
    shape: tuple[int, int],
    cell: Cell,
    first: tuple[float, float],
    *,
    height: float | None = None,
    max_distance: float | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """Evaluate point sources on a level grid.

    Args:
        sources: From `fit_points`.
        shape, cell: The grid's rows and columns, and its steps on the ground.
        first: The easting and northing of row 0, column 0, in metres.
        height: Of the grid, in metres. Unset: the highest point.
        max_distance: Cells more than this many metres from the data are NaN. Unset: one line spacing.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        A float32 array, in the unit of the points' values.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> east, north = np.meshgrid(np.arange(-1500, 1501, 200), np.arange(-1500, 1501, 50))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 1e8 * core.dipole(core.Direction(90)).at(east, north, 500).ravel()  # 160 nT at the origin
    >>> grid = core.level_grid(core.fit_points(positions, values), (21, 21), core.Cell.north_up(100), (-1000, 1000))
    >>> round(float(grid[10, 10]), -1)
    160.0
    """
    check_grid_size(shape)
    prepared, options = sources._settings
    grid = np.empty(np.maximum(shape, MIN_SIDE_CELLS), np.float32)
    transform_points(
        prepared,
        Grid(grid.shape, Site(cell)),
        first,
        [Target(cleaning(), grid)],
        options=replace(options, output_height=height),
        max_distance=max_distance,
        findings=findings,
        progress=progress,
    )
    return grid[: shape[0], : shape[1]]
