"""Survey points: their duplicates, their line spacing, and their thinning along the lines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import spatial

from ..errors import InputError

MIN_POINTS = 20
MAX_POINTS = 20_000_000
SPACING_PATCHES = 9
SPACING_PATCH_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Points:
    """`positions` has a row of (easting, northing, upward) in metres for each of the `values`."""

    positions: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def tree(self) -> spatial.cKDTree:
        return spatial.cKDTree(self.positions[:, :2], balanced_tree=False)

    def nearest(self, place: np.ndarray, count: int) -> np.ndarray:
        return np.atleast_1d(self.tree.query(place[:2], min(count, len(self)))[1])

    def merged(self, size: float, flat: bool = False) -> Points:
        """The mean of the points in each cube of this size, or in each square if `flat`, in a fixed order."""
        corner = self.positions.min(axis=0)
        cubes = np.floor((self.positions - corner) / size).astype(np.int64)[:, : 2 if flat else 3]
        order = np.lexsort(cubes.T)
        starts = np.flatnonzero(np.append(True, np.diff(cubes[order], axis=0).any(axis=1)))
        means = np.add.reduceat(np.column_stack([self.positions, self.values])[order], starts)
        means /= np.diff(np.append(starts, len(self)))[:, None]
        return Points(means[:, :3], means[:, 3])

    def spread_out(self, count: int) -> np.ndarray:
        """The positions of about `count` points from all over the survey."""
        return self.positions[np.random.default_rng(0).choice(len(self), min(count, len(self)), replace=False)]


def check_point_count(count: int) -> None:
    if not MIN_POINTS <= count <= MAX_POINTS:
        raise InputError(
            f"There are {count:,} usable points, and gridding takes {MIN_POINTS} to {MAX_POINTS:,}. "
            "Check the value and height fields and the selection, or split a larger survey."
        )


def line_spacing(points: Points) -> float:
    """The typical gap that gridding must bridge. Most triangles between lines have two sides that long."""
    sides = []
    for place in points.spread_out(SPACING_PATCHES):
        patch = points.positions[points.nearest(place, SPACING_PATCH_POINTS), :2] - place[:2]
        narrow, long = np.linalg.svd(patch - patch.mean(axis=0), compute_uv=False)[::-1]
        if narrow > 0.01 * long:
            corners = patch[spatial.Delaunay(patch).simplices]
            sides.append(np.median(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), axis=1))
    if len(sides) < SPACING_PATCHES / 2 and len(points) > SPACING_PATCH_POINTS:
        # So dense along the lines that a patch holds only one.
        return line_spacing(Points(points.positions[::4], points.values[::4]))
    if not sides:
        raise InputError("The points lie along a single line, which cannot make a map. Give at least two lines.")
    return float(np.quantile(np.concatenate(sides), 0.65))
