"""Survey points, their means in bins, and the gap between them that a map must bridge.

gap = a typical height of the points' Delaunay triangles over their shortest sides
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import spatial

from ..errors import InputError
from ..storage import evenly

MIN_POINTS = 20
MAX_POINTS = 20_000_000
PATCHES = 9
PATCH_RADIUS_SPACINGS = 8.0  # The spacing meant is the one that is being tried.
MERGED_SPACINGS = 0.25  # The side of the squares in which a patch's points are merged.
MOST_IN_PATCH = 10_000
MAX_TRIES = 40


@dataclass(frozen=True, eq=False)
class Points:
    """`positions` has a row of (easting, northing, upward) in metres for each of the `values`.

    drops: the metres by which each point's sensor is mounted below the highest one.
    """

    positions: np.ndarray
    values: np.ndarray
    drops: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @property
    def places(self) -> np.ndarray:
        """East + i north."""
        return self.positions[:, 0] + 1j * self.positions[:, 1]

    @property
    def flown(self) -> np.ndarray:
        """The elevation of the highest sensor at each point."""
        return self.positions[:, 2] + self.drops

    def moved(self, shifts: np.ndarray, added: np.ndarray | float) -> Points:
        """Return the points shifted by these metres, as east + i north, and with these values added."""
        moves = np.column_stack([shifts.real, shifts.imag, np.zeros(len(self))])
        return Points(self.positions + moves, self.values + added, self.drops)

    def take(self, which: np.ndarray | slice) -> Points:
        """Return the points that a mask, a slice or an array of indices picks."""
        return Points(self.positions[which], self.values[which], self.drops[which])


class Bins:
    """Groups of the items that agree in all the `keys`, which are rounded down. They come in the keys' order."""

    def __init__(self, *keys: np.ndarray) -> None:
        combined, size = np.zeros(len(keys[0]), np.int64), 1
        for key in keys:
            whole = np.floor(key).astype(np.int64)
            whole -= whole.min()
            count = int(whole.max()) + 1
            if size * count >= 2**62:
                combined = np.unique(combined, return_inverse=True)[1]
                size = int(combined.max()) + 1
            combined, size = combined * count + whole, size * count
        _, self.first, self.index, self.counts = np.unique(combined, True, True, True)

    def __len__(self) -> int:
        return len(self.counts)

    def mean(self, column: np.ndarray) -> np.ndarray:
        """Return the mean in each bin of a real or a complex column."""
        if np.iscomplexobj(column):
            return self.mean(column.real) + 1j * self.mean(column.imag)
        return np.bincount(self.index, column) / self.counts


def tree_of(columns: Sequence[np.ndarray] | np.ndarray, leaf: int = 16) -> spatial.cKDTree:
    """Return a k-d tree that is quick to build, of the items that have these coordinates."""
    return spatial.cKDTree(np.transpose(columns), leaf, balanced_tree=False, compact_nodes=False)


def check_point_count(count: int) -> None:
    """Raise if there are too few points to grid, or too many."""
    if not MIN_POINTS <= count <= MAX_POINTS:
        raise InputError(
            f"There are {count:,} usable points, and gridding takes {MIN_POINTS} to {MAX_POINTS:,}. "
            "Check the value and height fields and the selection, or split a larger survey."
        )


def line_spacing(positions: np.ndarray) -> float:
    """Return the gap in metres. It is found from wide to narrow, so that dense sampling does not pass for it."""
    # Sorted, so that a patch is quick to find and the order of the points changes nothing.
    places = np.unique(positions[:, 0] + 1j * positions[:, 1])
    tried, centres = (
        math.hypot(np.ptp(places.real), np.ptp(places.imag)) / 3,
        places[evenly(len(places), PATCHES + 1)[1:]],
    )
    for _ in range(MAX_TRIES if tried else 0):
        patches = (_around(centre, places, PATCH_RADIUS_SPACINGS * tried) for centre in centres)
        gaps = np.concatenate([_gaps(patch, MERGED_SPACINGS * tried) for patch in patches])
        found = float(np.quantile(gaps, 0.65)) if gaps.size else 0.0
        if found > 0.6 * tried:
            return found
        tried = max(found, tried / 2.5) if found < 0.4 * tried else 1.2 * found
    raise InputError("The points lie along a single line, which cannot make a map. Give at least two lines.")


def _around(centre: complex, places: np.ndarray, radius: float) -> np.ndarray:
    """Return rows of east and north from the centre, for a sample of the places that lie within `radius` of it."""
    first, last = np.searchsorted(places, [centre - radius, centre + radius])
    near = first + np.flatnonzero(np.abs(places[first:last].imag - centre.imag) < radius)
    offsets = places[near[evenly(len(near), MOST_IN_PATCH)]] - centre
    return np.column_stack([offsets.real, offsets.imag])


def _gaps(places: np.ndarray, square: float) -> np.ndarray:
    """The height of each triangle over its shortest side. Most have that side on one line, and a corner on the next."""
    merged = np.column_stack(list(map(Bins(*(places.T / square + 0.5)).mean, places.T)))
    # A few merged points are whole blocks of a survey, and the gap between those is no line spacing.
    if len(merged) < MIN_POINTS / 2 or np.linalg.svd(merged - merged.mean(axis=0), compute_uv=False)[1] < 1e-3 * square:
        return np.zeros(0)
    corners = merged[spatial.Delaunay(merged).simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    doubled_area = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    return doubled_area / np.linalg.norm(sides, axis=2).min(axis=1)


def round_cell_size(spacing: float) -> float:
    """Return the round number nearest to a quarter of the line spacing. Both are in metres."""
    decade = 10.0 ** math.floor(math.log10(spacing / 4))
    return decade * min((1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10), key=lambda step: abs(step * decade - spacing / 4))
