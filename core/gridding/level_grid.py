"""Point sources evaluated on a level grid."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..geometry import Cell
from ..runtime.progress import Progress, silent, span
from .sources import PointSources

MAX_CELLS = 10_000_000
MISFIT_POINTS = 20_000


def check_grid_size(shape: tuple[int, int]) -> None:
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"The grid would have {shape[1]:,} x {shape[0]:,} cells, and the limit is {MAX_CELLS:,}. "
            "Give a larger cell size, or remove points that lie far from the survey."
        )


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
    findings, points = findings or Findings(), sources.original
    check_grid_size(shape)
    flown = points.positions[:, 2]
    height = findings.choose("output_height", height, flown.max(), "m", "the highest sensor")
    reach = findings.choose("max_distance", max_distance, sources.spacing, "m", "one line spacing")
    if height < np.median(flown) - sources.depth / 2:
        findings.warn(
            f"The output height of {height:g} m lies well below the sensor's usual {np.median(flown):.0f} m, "
            "so noise is amplified. Give a height near or above the sensor's."
        )
    east, north = cell.offsets(*np.indices(shape).reshape(2, -1))
    cells = np.column_stack([east + first[0], north + first[1], np.full(east.size, height)])
    near = np.zeros(len(cells), bool)
    for start in range(0, len(cells), 2**17):
        progress(0.05 * start / len(cells))
        near[start : start + 2**17] = (
            sources.distance_to_data(cells[start : start + 2**17], reach * (1 + 1e-9)) <= reach
        )
    if not near.any():
        raise InputError("No cell lies within the maximum distance of a point. Give a greater distance.")
    checked = slice(None, None, -(-len(points) // MISFIT_POINTS))
    predicted = sources.predict(np.vstack([cells[near], points.positions[checked]]), span(progress, 0.05, 1))
    misfit = predicted[near.sum() :] - points.values[checked]
    findings.record("misfit", np.sqrt(np.mean(misfit**2)), "", "RMS of observed minus predicted")
    grid = np.full(len(cells), np.nan, np.float32)
    grid[near] = predicted[: near.sum()]
    return grid.reshape(shape)
