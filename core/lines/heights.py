"""Whether the wobble in the sensor's heights is real.

A line that is flown higher reads a weaker field. If the heights are true, allowing for them takes stripes out of the
grid. If they are a GPS's noise, it puts stripes in.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..findings import Findings
from ..runtime.progress import span
from .gridding import SURFACE_WIDTH_SPACINGS, flight_surface, grid_points
from .lines import PreparedPoints
from .mesh import cells_around
from .points import Points
from .validation import typical_patch

EVEN_SPACINGS = 0.01  # Heights that keep this close to the flight surface hardly change a map, and are not tested.
ROUGHER_RATIO = 1.02  # Heights are noise where they make the grid's shortest waves this much stronger.
GPS_NOISE_METRES = 2.0
SMOOTHING_NOISES = 20  # Noisy heights are averaged over this many times their noise, which leaves it no slope.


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
