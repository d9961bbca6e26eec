"""Ridges of the horizontal gradient, which lie over steep contacts: found to a fraction of a cell, and joined up.

a ridge point = a maximum of H = √(Tₓ² + T_y²) along the direction of (Tₓ, T_y)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..runtime.progress import in_threads, report, span
from ..runtime.storage import Box, Readable, blocks, grown, read_padded
from ..survey.grid import Survey

# `uphill` is the unit vector across the ridge in rows and columns, and `depth` is below the gradient's level.
POINT = np.dtype([("place", float, 2), ("uphill", float, 2), ("strength", float), ("depth", float), ("error", float)])
MAX_REACH_CELLS = 12  # How far to either side the tilt angle is read.
MAX_TILT_TANGENT = 1.0  # Over a contact the tilt angle is near 0. A ripple on an anomaly's flank has a steep one.
LONGEST_LINK_CELLS = 2.3
MIN_POINTS = 6
LEAST_ALIGNMENT_COSINE = 0.7  # Neighbours on one ridge face the same way to within about 45°.


def ridges(survey: Survey, gradient: Sequence[Readable], least_strength: float) -> list[np.ndarray]:
    """Return chains of `POINT`s, from the derivatives east, north and down. A closed one ends on its first point.

    least_strength: the weakest horizontal gradient to follow, in the data's unit per metre.
    """
    work = partial(_points_in, survey, gradient, least_strength)
    with span(0, 0.6):
        points = np.concatenate(in_threads(work, blocks(survey.shape, (512, 1024))))
    with span(0.6, 1):
        chains = _chains(_successors(points)) if len(points) >= MIN_POINTS else ()
    return [points[chain] for chain in chains if len(chain) >= MIN_POINTS]


def _points_in(survey: Survey, gradient: Sequence[Readable], least: float, box: Box) -> np.ndarray:
    """Return the `POINT`s of the ridges in a box, where the horizontal gradient exceeds `least`."""
    halo = MAX_REACH_CELLS + 2
    east, north, down = (read_padded(part, grown(box, halo, halo)).astype(float) for part in gradient)
    cell = survey.local(*((cut.start + cut.stop - 1) / 2 for cut in box)).cell
    strength = np.hypot(east, north)
    inside = np.zeros(strength.shape, bool)
    inside[halo:-halo, halo:-halo] = True
    # Beside an edge, the derivatives are partly guessed.
    inside &= ndimage.minimum_filter(np.isfinite(strength), 5)
    rows, columns = np.nonzero(inside & (strength > least) & (np.abs(down) < MAX_TILT_TANGENT * strength))

    # The peak is sought along whichever axis crosses the ridge more squarely, and placed by a parabola.
    slope = np.array([cell.row_step, cell.column_step]) @ [east[rows, columns], north[rows, columns]]
    across = np.eye(2, dtype=int)[np.abs(slope).argmax(axis=0)].T
    before, here, after = (strength[rows + side * across[0], columns + side * across[1]] for side in (-1, 0, 1))
    peak = (before < here) & (here >= after)
    before, here, after, rows, columns = (part[peak] for part in (before, here, after, rows, columns))
    shift = (before - after) / (2 * (before - 2 * here + after))
    places = np.array([rows, columns]) + shift * across[:, peak]

    per_metre = cell.places(east[rows, columns] / here, north[rows, columns] / here)
    points = np.zeros(len(rows), POINT)
    points["place"] = places.T + np.array([box[0].start, box[1].start]) - halo
    points["uphill"] = (slope[:, peak] / np.hypot(*slope[:, peak])).T
    points["strength"] = here - (before - after) * shift / 4
    depth, points["error"] = _tilt_depth(down / np.maximum(strength, 1e-30), places, per_metre)
    points["depth"] = depth
    return points[depth > 0]


def _tilt_depth(tangent: np.ndarray, places: np.ndarray, per_metre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the depth in metres at each place, and half the difference between its two sides.

    Across a vertical contact, tan(tilt) = x / depth (Salem and others 2007). `per_metre` holds the rows and columns in
    a metre across the ridge.
    """
    cells_per_metre = np.hypot(*per_metre)
    reach = 1 / cells_per_metre
    for _ in range(2):
        low, middle, high = (
            ndimage.map_coordinates(tangent, places + side * reach * per_metre, order=1) for side in (-1, 0, 1)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.nan_to_num(2 * reach / (high - low), posinf=0, neginf=0)
            error = np.abs(depth * (high - 2 * middle + low) / (high - low))
        # A deep contact is read farther out, where noise counts for less.
        reach = np.clip(depth / 3, 1 / cells_per_metre, MAX_REACH_CELLS / cells_per_metre)
    return depth, error


def _successors(points: np.ndarray) -> np.ndarray:
    """The next point along each one's ridge, or -1. Two points are linked where each is the other's nearest."""
    places, uphill, own = points["place"], points["uphill"], np.arange(len(points))
    distance, near = cKDTree(places).query(places, 6, distance_upper_bound=LONGEST_LINK_CELLS)
    found = np.isfinite(distance) & (distance > 0)
    near = np.where(found, near, 0)
    found &= np.einsum("ij,ikj->ik", uphill, uphill[near]) > LEAST_ALIGNMENT_COSINE
    offsets = places[near] - places[:, None]
    along = offsets[..., 0] * uphill[:, 1:] - offsets[..., 1] * uphill[:, :1]
    ahead, behind = (
        np.where(side.any(axis=1), near[own, side.argmax(axis=1)], -1)
        for side in (found & (sign * along > 0.5 * distance) for sign in (1, -1))
    )
    return np.where((ahead >= 0) & (behind[ahead] == own), ahead, -1)


def _chains(successors: np.ndarray) -> Iterator[list[int]]:
    """Yield the indices of the points along each ridge, given each point's successor."""
    following, linked = successors.tolist(), np.flatnonzero(successors >= 0)
    # Open chains are walked from their heads. What is left then are rings.
    starts = [*np.setdiff1d(linked, successors).tolist(), *linked.tolist()]
    for count, point in enumerate(starts):
        if following[point] >= 0:
            report(count / len(starts))
            chain = [point]
            while following[point] >= 0:
                following[point], point = -1, following[point]
                chain.append(point)
            yield chain
