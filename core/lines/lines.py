"""Which line each point lies on: as its track shows, or else as the places alone do.

a line's axis = √(Σ z² / |Σ z²|),    for its points' offsets z = east + i north from their centre
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..logs.track import JUMP_SPACINGS, Track
from .points import Bins, Points, tree_of
from .segments import MIN_LENGTH_SPACINGS, NO_LINE, commonest_axis, segment

MERGED_SPACINGS = 0.1  # Points in no order are merged in squares of this side.
NEIGHBOURS = 5  # This many of them show the heading of their line.
MIN_STRAIGHTNESS = 0.75  # They lie along a line if their scatter is at least this much one-sided, from 0 to 1.
JOINED_SPACINGS = (1.0, 0.25)  # The widest gap along a line, and the farthest step across it.


@dataclass(frozen=True, eq=False)
class Tracks:
    """`line` numbers each point's line from 0, or is NO_LINE. The other arrays have an item for each line, and one
    more at the end, which NO_LINE picks. Places and `axes` are complex: east + i north.
    """

    line: np.ndarray
    centres: np.ndarray
    axes: np.ndarray
    half_lengths: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, labels: np.ndarray, spacing: float) -> Tracks:
        """Return the lines that the whole numbers `labels` name. Negative ones and very short lines name none."""
        bins = Bins(labels)
        centres = bins.mean(places)
        offsets = places - centres[bins.index]
        half_lengths = np.sqrt(3 * bins.mean(np.abs(offsets) ** 2))
        kept = (labels[bins.first] >= 0) & (2 * half_lengths > MIN_LENGTH_SPACINGS * spacing)
        # Numbered by place, so that the order of the points changes nothing.
        order = np.flatnonzero(kept)[np.argsort((centres[kept] * (1 - 1j * math.e)).real)]
        numbers = np.full(len(bins), NO_LINE, np.int32)
        numbers[order] = np.arange(len(order))
        axes = np.exp(0.5j * np.angle(bins.mean(offsets**2)))
        # Parallel lines must point the same way, and so must their ties.
        axes[(axes / commonest_axis(axes, half_lengths * kept) / (1 + 1j)).real < 0] *= -1
        return cls(numbers[bins.index], *(np.append(part[order], 1) for part in (centres, axes, half_lengths)))

    def __len__(self) -> int:
        return len(self.axes) - 1

    @property
    def heading(self) -> complex:
        """The axis of most of the lines' length."""
        return commonest_axis(self.axes[:-1], self.half_lengths[:-1])

    @property
    def is_tie(self) -> np.ndarray:
        """Whether each line runs more than 30° off that heading."""
        return np.append(np.abs((self.axes[:-1] / self.heading).imag) > 0.5, False)

    def along(self, places: np.ndarray, line: np.ndarray) -> np.ndarray:
        """Return each place's metres along the axis of its `line`, from the centre."""
        return ((places - self.centres[line]) / self.axes[line]).real


@dataclass(frozen=True, eq=False)
class PreparedPoints:
    """Survey points that are ready to be gridded. Make it with `prepare_points`.

    `spacing` is the metres between the lines. `set_aside` holds the indices of the given points that are left out,
    under their reasons, such as "position", "altitude" and "value".
    """

    points: Points
    tracks: Tracks
    spacing: float
    set_aside: dict[str, np.ndarray]


def find_lines(track: Track, labels: np.ndarray | None, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return what `segment` does, for rows in any order. `labels` are the user's numbers for the lines, or -1."""
    line, codes = segment(track, spacing)
    is_followed = np.mean((line != NO_LINE) | (codes > 0)) > 0.5
    # Rows that step from line to line may be in an order of their own, which is not that of the survey.
    if not is_followed or np.median(track.steps) > JUMP_SPACINGS[1] * spacing:
        scaled = track.places / spacing
        found = _by_place(scaled) if labels is None else _by_label(scaled, labels)
        if np.mean(Tracks.of(track.places, found, spacing).line != NO_LINE) > 0.5:
            return found, np.zeros_like(codes)
    if not is_followed:
        return np.full(len(track), NO_LINE), codes
    if labels is not None:
        line = np.where((line == NO_LINE) & (labels < 0), NO_LINE, Bins(line, labels).index)
    return line, codes


def _by_label(places: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the labels, parted where two campaigns have given one to lines far apart. Places are in spacings."""
    bins = Bins(labels, places.real, places.imag)
    scaled = bins.mean(places) / MIN_LENGTH_SPACINGS
    return np.where(labels < 0, NO_LINE, _connected(2 * labels[bins.first], scaled.real, scaled.imag)[bins.index])


def _by_place(places: np.ndarray) -> np.ndarray:
    """Join places up along their commonest heading, and then along the commonest that is left. They are in spacings."""
    bins = Bins(places.real / MERGED_SPACINGS, places.imag / MERGED_SPACINGS)
    merged, labels = bins.mean(places), np.full(len(bins), NO_LINE)
    tree = tree_of([merged.real, merged.imag])
    near = tree.query(tree.data, NEIGHBOURS, distance_upper_bound=JUMP_SPACINGS[1])[1]
    squares = np.where(near < len(merged), merged[near % len(merged)] - merged[:, None], 0) ** 2
    axes = np.exp(0.5j * np.angle(squares.sum(axis=1)))
    is_free = np.abs(squares.sum(axis=1)) > MIN_STRAIGHTNESS * np.abs(squares).sum(axis=1)
    line, loose = labels[bins.index], np.flatnonzero(~is_free[bins.index])
    off_line = np.ones(len(loose))
    for _ in range(3):
        if not is_free.any():
            break
        heading = commonest_axis(axes, 1.0 * is_free)
        family = is_free & (np.abs((axes / heading).imag) < 0.5)
        own, others = (
            np.array([one.real, one.imag]).T / JOINED_SPACINGS
            for one in (merged[family] / heading, places[loose] / heading)
        )
        labels[family], is_free = labels.max() + 1 + _connected(*own.T), is_free & ~family
        # Where lines cross, a place shows no heading. It joins the line that it is least far off.
        distance, nearest = tree_of(own.T).query(others)
        off = np.abs(others[:, 1] - own[nearest, 1])
        joins = (distance < 1) & (off < off_line)
        line[loose[joins]], off_line[joins] = labels[family][nearest[joins]], off[joins]
    return np.maximum(line, labels[bins.index])


def _connected(*coordinates: np.ndarray) -> np.ndarray:
    """Return a number for each group of items that steps of at most 1 connect."""
    pairs = tree_of(coordinates).query_pairs(1, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), (len(coordinates[0]),) * 2)
    return csgraph.connected_components(links, directed=False)[1]
