"""One line for each pass of each sensor, where the user's labels or the points' shapes join several."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

from ..survey.readings import NO_LINE
from .points import Bins
from .tracks import Tracks, commonest_axis, find_lines

PARTED_SPACINGS = 2.5  # Points of one label that are farther apart, and not in line, are on two lines.
RETURNING_SHARE = 0.15  # A line with more of its points in the other direction is two passes.


@dataclass(frozen=True, eq=False)
class Labels:
    """What is known of each point's line, in the order in which the points were taken.

    lines: the user's whole numbers, or -1. Unset: they are found from the places.
    sensor: a number from 0.
    directions: of travel, as east + i north, and 0 where unknown.
    """

    lines: np.ndarray | None
    sensor: np.ndarray
    directions: np.ndarray


def is_middle(sensor: np.ndarray) -> np.ndarray:
    """Return a mask of the points of the middle sensor, whose lines are the most evenly spaced."""
    present = np.flatnonzero(np.bincount(sensor))
    return sensor == present[(len(present) - 1) // 2]


def tracks_of(places: np.ndarray, labels: Labels, which: np.ndarray, spacing: float) -> Tracks:
    """Return the lines of the points that `which` picks of the `labels`.

    places, spacing: their rows of easting and northing, and the distance between one sensor's lines, in metres.
    """
    numbers, as_taken = np.full(len(places), NO_LINE), np.argsort(which)
    groups, directions = labels.sensor[which].astype(np.int16), labels.directions[which]
    if groups.any() and directions.any():
        # An outer sensor runs close to its own last line on the way back, so each way is taken alone.
        aslant = commonest_axis(directions[directions != 0], np.abs(directions[directions != 0])) * (1 + 1j)
        groups = 2 * groups + ((directions / aslant).real < 0)
    for group in np.unique(groups):
        own = as_taken[groups[as_taken] == group]
        if labels.lines is None:
            found = find_lines(places[own], spacing)
        else:
            found = _by_place(places[own], labels.lines[which[own]], spacing)
        found = _by_pass(places[own], found, directions[own], spacing)
        numbers[own] = np.where(found < 0, NO_LINE, found + numbers.max() + 1)
    tracks = Tracks.of(places, numbers, spacing)
    is_scattered = labels.lines is None and np.mean(tracks.line >= 0) < 0.5
    return Tracks.of(places, np.full(len(places), NO_LINE), spacing) if is_scattered else tracks


def _by_pass(places: np.ndarray, labels: np.ndarray, directions: np.ndarray, spacing: float) -> np.ndarray:
    """Part each line that was travelled both ways, as two are that wander close together."""
    if not directions.any():
        return labels
    tracks = Tracks.of(places, labels, spacing)
    index, ways = tracks.line - NO_LINE, np.sign((directions / tracks.axes[tracks.line]).real)
    least = np.minimum(np.bincount(index, ways > 0), np.bincount(index, ways < 0))
    both = np.flatnonzero((least > RETURNING_SHARE * np.bincount(index))[index] & (index > 0) & (ways != 0))
    both, labels = both[np.argsort(index[both], kind="stable")], labels.copy()
    labels[both] = labels.max() + np.cumsum(
        (np.diff(index[both], prepend=0) != 0) | (np.diff(ways[both], prepend=0) != 0)
    )
    return labels


def _by_place(places: np.ndarray, labels: np.ndarray, spacing: float) -> np.ndarray:
    """Part two lines that share a label, as when two campaigns number theirs alike.

    A label is parted where the file takes it up again after other lines, and where points that are not along one
    straight line lie far apart.
    """
    tracks = Tracks.of(places, labels, spacing)
    across = tracks.offsets(places, tracks.line).imag * (tracks.line != NO_LINE)
    index = tracks.line - NO_LINE
    is_double = (np.bincount(index, across**2) > np.bincount(index) * (spacing / 4) ** 2)[index]
    named = np.flatnonzero(labels >= 0)
    starts, visits = named[np.diff(labels[named], prepend=-1) != 0], np.zeros(len(labels), int)
    visits[starts] = 1
    visits, is_in_order = np.cumsum(visits), len(starts) < 4 * len(np.unique(labels[starts]))
    is_double |= is_in_order & (index > 0) & (np.bincount(index[starts], minlength=index.max() + 1) > 1)[index]
    if not is_double.any():
        return labels
    keys = np.column_stack([visits if is_in_order else labels, places / spacing])[is_double]
    bins = Bins(*keys.T)
    nodes = bins.means(keys.T).T * [2 * PARTED_SPACINGS, 1, 1]
    pairs = spatial.cKDTree(nodes).query_pairs(PARTED_SPACINGS, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(nodes), len(nodes)))
    labels = labels.copy()
    labels[is_double] = labels.max() + 1 + csgraph.connected_components(links, directed=False)[1][bins.index]
    return labels
