"""The gap that a map must bridge: between lines, or between scattered points.

gap = a typical height of the points' Delaunay triangles over their shortest sides
"""

from __future__ import annotations

import math

import numpy as np
from scipy import spatial

from ..errors import InputError
from ..runtime.summaries import evenly
from .points import MIN_POINTS, Bins

PATCHES = 9
PATCH_RADIUS_SPACINGS = 8.0  # The spacing meant is the one that is being tried.
MERGED_SPACINGS = 0.25  # The side of the squares in which a patch's points are merged.
MOST_IN_PATCH = 10_000
MAX_TRIES = 40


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
