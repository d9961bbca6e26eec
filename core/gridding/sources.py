"""Fit equivalent sources to points in overlapping windows, and evaluate them anywhere.

predicted = B Aᵀ (A Aᵀ + λ I)⁻¹ d, with B Aᵀ and A Aᵀ in closed form for endless layers
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..findings import Findings
from ..physics.green import layer_covariance
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span, streamed
from .points import Points, check_point_count, line_spacing
from .validation import DAMPINGS, layers_at, validate

DUPLICATE_METRES = 0.01
POINTS_PER_SPACING = 5
NEAR_POINTS = 320
# Each window also takes this many means over ever larger blocks, for the distant field.
FAR_POINTS = 60
# A block mean is not quite the field at the block's centre.
FAR_DAMPING = 0.01
# A window's side over the radius of its near points, and the share of that side over which neighbours blend.
WINDOW_RADII = 1.0
BLEND = 0.6
EVALUATED_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources for a point survey. Make it with `fit_points`."""

    original: Points
    thinnings: list[Points]
    spacing: float
    depth: float
    damping: float

    @single_threaded_blas()
    def predict(self, positions: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """The field at rows of (easting, northing, upward). Each window is fitted as it is needed."""
        points = self.thinnings[0]
        radii = points.tree.query(points.spread_out(200)[:, :2], [min(NEAR_POINTS, len(points))])[0]
        side = WINDOW_RADII * float(np.quantile(radii, 0.2))
        corner = points.positions[:, :2].min(axis=0)
        windows = _windows((positions[:, :2] - corner) / side)

        def in_window(window: tuple[np.ndarray, np.ndarray, np.ndarray], report: Progress) -> np.ndarray:
            return self._local(corner + side * window[0], positions[window[1]], report)

        total = np.zeros(len(positions))
        for (_, members, weights), values in zip(windows, streamed(in_window, windows, progress)):
            total[members] += weights * values
        return total

    def distance_to_data(self, positions: np.ndarray, at_most: float) -> np.ndarray:
        """Horizontal metres to the nearest point; infinite beyond `at_most`."""
        return np.asarray(self.original.tree.query(positions[:, :2], distance_upper_bound=at_most)[0])

    def _local(self, centre: np.ndarray, targets: np.ndarray, progress: Progress) -> np.ndarray:
        rows: list[np.ndarray] = []
        reach = 0.0
        for points in self.thinnings:
            nearest = points.nearest(centre, FAR_POINTS if rows else NEAR_POINTS)
            distance = np.hypot(*(points.positions[nearest, :2] - centre).T)
            beyond = nearest[distance >= reach]
            nugget = max(self.damping, DAMPINGS[0]) + FAR_DAMPING * bool(rows)
            rows.append(
                np.column_stack([points.positions[beyond], points.values[beyond], np.full(len(beyond), nugget)])
            )
            reach = distance.max() if len(nearest) < len(points) else math.inf
        # The layer follows the terrain from window to window, and stays below every target.
        floor = min(rows[0][:, 2].min(), targets[:, 2].min() + self.depth / 2)
        table, layers, mean = np.vstack(rows), layers_at(self.depth), self.thinnings[-1].values.mean()
        origin = np.append(centre, floor)
        data = table[:, :3] - origin
        data[:, 2] = np.maximum(data[:, 2], 0)
        normal = layer_covariance(data, data, layers)
        normal[np.diag_indices_from(normal)] += table[:, 4]
        factor = linalg.cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)
        amounts = linalg.cho_solve(factor, table[:, 3] - mean, check_finite=False)
        values = []
        for start in range(0, len(targets), EVALUATED_AT_ONCE):
            progress(start / len(targets))
            values.append(
                np.einsum(
                    "ij,j", layer_covariance(targets[start : start + EVALUATED_AT_ONCE] - origin, data, layers), amounts
                )
            )
        return np.concatenate(values) + mean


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
    """Fit equivalent sources to flight lines or scattered points.

    Args:
        positions: Rows of (easting, northing, upward), in metres.
        values: One for each row, in nT or mGal.
        depth: Of the sources, in metres below the lowest point nearby. Unset: cross-validated.
        damping: The noise's variance over the shallow sources'. Unset: cross-validated.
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
    findings = findings or Findings()
    given = Points(*(np.ma.filled(np.ma.asarray(array, float), np.nan) for array in (positions, values)))
    check_point_count(len(given))
    if not (np.isfinite(given.positions).all() and np.isfinite(given.values).all()):
        raise InputError("Some points have no position or no value. Leave them out.")
    points = given.merged(DUPLICATE_METRES)
    findings.notes.append(f"{len(given) - len(points):,} duplicate points were averaged with their twins.")
    check_point_count(len(points))
    progress(0.2)
    spacing = findings.record("line_spacing", line_spacing(points), "m", "the typical gap between the points")
    thinnings = [points.merged(spacing / POINTS_PER_SPACING)]
    if len(thinnings[0]) < 10:
        thinnings = [points]
    findings.notes.append(f"{len(points):,} points were averaged along the lines to {len(thinnings[0]):,}.")
    while len(thinnings[-1]) > FAR_POINTS:
        thinnings.append(thinnings[0].merged(1.5 * spacing * 2.0 ** (len(thinnings) - 1), flat=True))
    best = validate(thinnings[0], spacing, depth, damping, span(progress, 0.3, 1))
    findings.choose("depth", depth, best.depth, "m", "predicts held-out pieces of line best")
    findings.choose("damping", damping, best.damping, "", "predicts held-out pieces of line best")
    findings.record("validation_error", best.error, "", "RMS error on held-out pieces of line")
    return PointSources(points, thinnings, spacing, best.depth, best.damping)


def round_cell_size(spacing: float) -> float:
    """The round number nearest to a quarter of the line spacing."""
    decade = 10.0 ** math.floor(math.log10(spacing / 4))
    return decade * min((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10), key=lambda step: abs(step * decade - spacing / 4))


def _windows(places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For places measured in window sides: each window's centre, its members, and their weights, which sum to 1."""
    lower = np.floor(places).astype(np.int64)
    upper_share = np.sin(np.pi / 2 * np.clip((places - lower - 0.5) / BLEND + 0.5, 0, 1)) ** 2
    parts = []
    for step in itertools.product((0, 1), repeat=2):
        weights = np.where(step, upper_share, 1 - upper_share).prod(axis=1)
        members = np.flatnonzero(weights > 1e-12)
        parts.append((lower[members] + step, members, weights[members]))
    centres, members, weights = map(np.concatenate, zip(*parts))
    order = np.lexsort(centres.T)
    groups = np.split(order, 1 + np.flatnonzero(np.diff(centres[order], axis=0).any(axis=1)))
    return [(centres[group[0]], members[group], weights[group]) for group in groups if group.size]
