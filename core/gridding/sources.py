"""Fit equivalent sources to points in overlapping windows, and evaluate them anywhere."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..green import layer_covariance
from ..job import Findings
from ..progress import Progress, silent, span, streamed
from .points import Points, check_point_count, line_spacing
from .validation import DAMPINGS, layers_at, validate

DUPLICATE_METRES = 0.01
POINTS_PER_SPACING = 5
NEAR_POINTS = 480
# Each window also takes this many of the survey's points thinned 4, 16, 64, ... times, for the distant field.
FAR_POINTS = 60
# A window's side over the radius of its near points, and the share of that side over which neighbours blend.
WINDOW_RADII = 0.85
BLEND = 0.25
EVALUATED_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class PointSources:
    """Sources for a point survey. Make it with `fit_points`."""

    original: Points
    thinnings: list[Points]
    spacing: float
    depth: float
    damping: float

    def predict(self, positions: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """The field at rows of (easting, northing, upward). Each window is fitted as it is needed."""
        points = self.thinnings[0]
        radii = points.tree.query(points.spread_out(200)[:, :2], [min(NEAR_POINTS, len(points))])[0]
        side = WINDOW_RADII * float(np.quantile(radii, 0.1))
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
        picks = [
            (level, level.nearest(centre, FAR_POINTS if rank else NEAR_POINTS))
            for rank, level in enumerate(self.thinnings)
        ]
        rows = np.unique(
            np.vstack([np.column_stack([level.positions[i], level.values[i]]) for level, i in picks]), axis=0
        )
        near = picks[0][0].positions[picks[0][1], 2]
        # The layer follows the terrain from window to window, and stays below every target.
        floor = min(near.min(), targets[:, 2].min() + self.depth / 2)
        rows = rows[rows[:, 2] > floor - self.depth / 2]
        origin, layers, mean = np.append(centre, floor), layers_at(self.depth), rows[:, 3].mean()
        data = rows[:, :3] - origin
        normal = layer_covariance(data, data, layers)
        normal[np.diag_indices_from(normal)] += max(self.damping, DAMPINGS[0])
        amounts = np.linalg.solve(normal, rows[:, 3] - mean)
        values = []
        for start in range(0, len(targets), EVALUATED_AT_ONCE):
            progress(start / len(targets))
            values.append(
                np.einsum(
                    "ij,j", layer_covariance(targets[start : start + EVALUATED_AT_ONCE] - origin, data, layers), amounts
                )
            )
        return np.concatenate(values) + mean


def fit_points(
    positions: np.ndarray,
    values: np.ndarray,
    *,
    depth: float | None = None,
    damping: float | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> PointSources:
    """`positions` has rows of (easting, northing, upward) in metres. `depth` is below the lowest point nearby."""
    findings = findings or Findings()
    given = Points(np.asarray(positions, float), np.asarray(values, float))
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
        thinnings.append(_thinned(thinnings[-1], 1.5 * spacing * 2.0 ** (len(thinnings) - 1)))
    best = validate(thinnings[0], spacing, depth, damping, span(progress, 0.3, 1))
    findings.choose("depth", depth, best.depth, "m", "predicts held-out pieces of line best")
    findings.choose("damping", damping, best.damping, "", "predicts held-out pieces of line best")
    findings.record("validation_error", best.error, "", "RMS error on held-out pieces of line")
    return PointSources(points, thinnings, spacing, best.depth, best.damping)


def round_cell_size(spacing: float) -> float:
    """The round number nearest to a quarter of the line spacing."""
    decade = 10.0 ** math.floor(math.log10(spacing / 4))
    return decade * min((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10), key=lambda step: abs(step * decade - spacing / 4))


def _thinned(points: Points, size: float) -> Points:
    """One of the points from each square. Real points, not means, so that they are still the field's values."""
    squares = np.floor(points.positions[:, :2] / size).astype(np.int64)
    kept = np.unique(squares[:, 0] * 2**31 + squares[:, 1], return_index=True)[1]
    return Points(points.positions[kept], points.values[kept])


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
