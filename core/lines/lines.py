"""Which line each point lies on: as its track shows, or else as the places alone do.

a line's axis = √(Σ z² / |Σ z²|),    for its points' offsets z = east + i north from their centre

A stretch is a part of the track that does not turn sharply. The lines are the stretches that run along the survey's
main heading, that cross those lines, or that have others beside them. The rest is standing, turns and transit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..logs.log import CODES
from ..logs.track import JUMP_SPACINGS, Track, weighted_median
from .points import Bins, Points, tree_of

MERGED_SPACINGS = 0.1  # Points in no order are merged in squares of this side.
NEIGHBOURS = 5  # This many of them show the heading of their line.
MIN_STRAIGHTNESS = 0.75  # They lie along a line if their scatter is at least this much one-sided, from 0 to 1.
JOINED_SPACINGS = (1.0, 0.25)  # The widest gap along a line, and the farthest step across it.
NO_LINE = -1
MIN_LENGTH_SPACINGS = 3.0  # Of a line that can be levelled.
STANDING_SHARE = 0.2  # Of the usual speed.
SPEED_ROWS = 25  # The usual speed is averaged over this many readings, which spans the stops at stations.
PARALLEL_RADIANS = math.radians(10)
TURN_RADIANS = math.radians(45)  # Between the track behind a reading and the track ahead of it.
SPLITTING_ROUNDS = 20
SHORT_SHARE = 1 / 3  # Of the usual line. A shorter stretch on another heading is part of a turn.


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


def segment(track: Track, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each reading's line, and its code if it is no part of the survey. Lines are `spacing` metres apart."""
    is_standing = _standing(track, spacing)
    line, codes = np.full(len(track), NO_LINE), np.where(is_standing, CODES["standing"], 0).astype(np.int8)
    if not is_standing.all():
        line[~is_standing], codes[~is_standing] = _lines_and_turns(track.take(~is_standing), spacing)
    return line, codes


def commonest_axis(axes: np.ndarray, weights: np.ndarray) -> complex:
    """Return the axis with the most weight near it. Axes are east + i north, of length 1 and of either sign."""
    doubled = axes**2
    counts = np.bincount(np.rint(np.degrees(np.angle(doubled)) / 4).astype(int) % 90, weights, 90)
    peak = np.exp(1j * np.radians(4 * ndimage.gaussian_filter1d(counts, 3, mode="wrap").argmax()))
    return complex(np.exp(0.5j * np.angle(np.sum((weights * doubled)[(doubled / peak).real > 0.8]))))


def _standing(track: Track, spacing: float) -> np.ndarray:
    """Return a mask of the readings that were taken on the spot, as on the ground and in a climb."""
    first, last = track.ends
    # By the chord, which the jitter of a GPS does not lengthen.
    ahead = np.minimum(np.arange(len(track)) + SPEED_ROWS, last)
    speed = weighted_median(np.abs(track.places[ahead] - track.places) / SPEED_ROWS) or spacing
    rows = math.ceil(spacing / 2 / speed)
    back, on = (np.clip(np.arange(len(track)) + shift, first, last) for shift in (-rows, rows))
    is_slow = np.abs(track.places[on] - track.places[back]) < STANDING_SHARE * speed * (on - back)
    # Stations with several readings each are no survey in motion.
    is_moving = track.distance[last] - track.distance[first] > MIN_LENGTH_SPACINGS * spacing
    return is_slow & (is_moving | (np.mean(is_moving) > 0.5) & (last - first > 2 * rows))


def _lines_and_turns(track: Track, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return what `segment` does, for a track that keeps moving. A survey without a main heading has neither."""
    first, is_straight = _stretches(track, spacing)
    counts, run = np.diff(first, append=len(track)), track.run[first]
    start, end = track.places[first], track.places[first + counts - 1]
    chord = np.where(is_straight, end - start, 0)
    length = track.distance[first + counts - 1] - track.distance[first]
    is_line, usual = _are_lines(start, chord, length, spacing)
    lines = np.flatnonzero(is_line)
    if not lines.size:
        return np.full(len(track), NO_LINE), np.zeros(len(track), np.int8)

    # A line that goes on after a bend, a detour or a pause is still the same line.
    onward = np.array([chord[lines[1:]], start[lines[1:]] + chord[lines[1:]] / 2 - end[lines[:-1]]])
    goes_on = (np.abs(np.angle(onward / chord[lines[:-1]])) < TURN_RADIANS).all(axis=0)
    numbers = np.append(0, np.cumsum(~goes_on))
    before = np.maximum(np.cumsum(is_line) - 1, 0)
    after = np.minimum(np.cumsum(is_line) - is_line, len(lines) - 1)
    line_before, line_after = (np.where(run[lines[side]] == run, numbers[side], NO_LINE) for side in (before, after))
    is_between = (line_before != NO_LINE) & (line_after != NO_LINE) & (before != after)

    # A gap is all that lies between two long lines of a run, before its first, or after its last.
    is_long = np.abs(chord) > SHORT_SHARE * usual
    gap, is_transit = np.cumsum(is_line & is_long | (np.diff(run, prepend=0) != 0)), is_long & ~is_line
    is_wandering = ~(is_line | is_transit) & (np.bincount(gap, length * ~(is_line | is_transit))[gap] > usual)
    # Lines that were cut from their flights have no turns or transit left.
    is_flight = np.bincount(run[lines[np.append(True, ~goes_on)]], minlength=run[-1] + 1)[run] > 1
    is_out = is_flight & ~(is_line | is_wandering | is_between & (line_before == line_after))
    is_turn = is_between & (np.bincount(gap, is_transit)[gap] == 0)
    line = np.where(is_out | is_wandering, NO_LINE, np.maximum(line_before, line_after))
    codes = np.where(is_out, np.where(is_turn, CODES["turn"], CODES["transit"]), 0)
    return np.repeat(line, counts), np.repeat(codes, counts)


def _stretches(track: Track, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the first reading of each stretch, and whether it is straight."""
    places = track.places
    behind, ahead = places - track.further(-0.75 * spacing), track.further(0.75 * spacing) - places
    is_straight = (np.abs(np.angle(ahead * behind.conj())) < TURN_RADIANS) | (ahead * behind == 0)
    is_first = np.append(True, (is_straight[1:] != is_straight[:-1]) | (np.diff(track.run) != 0))
    # A gentle corner or a wide turn lies where a stretch is farthest from its chord.
    for _ in range(SPLITTING_ROUNDS):
        first, stretch = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        start, end = places[first], places[np.append(first[1:], len(track)) - 1]
        off = np.abs(((places - start[stretch]) * np.exp(-1j * np.angle(end - start))[stretch]).imag)
        corners = (off == np.maximum.reduceat(off, first)[stretch]) & (off > spacing) & is_straight
        if not corners.any():
            break
        is_first |= corners
    first = np.flatnonzero(is_first)
    return first, is_straight[first]


def _are_lines(start: np.ndarray, chord: np.ndarray, length: np.ndarray, spacing: float) -> tuple[np.ndarray, float]:
    """Return a mask of the stretches that are lines, and the usual length of those on the main heading."""
    size, axes, parallel = np.abs(chord), np.exp(1j * np.angle(chord)), math.sin(PARALLEL_RADIANS)
    heading = commonest_axis(axes, size)
    is_main = (np.abs((axes / heading).imag) < parallel) & (size > spacing)
    usual = weighted_median(size * is_main)
    if length[is_main].sum() <= length.sum() / 3 or usual < MIN_LENGTH_SPACINGS * spacing:
        return np.zeros(len(chord), bool), usual
    others = np.flatnonzero(~is_main & (size > SHORT_SHARE * usual))
    angles = np.angle(axes[others]) % np.pi
    around = np.sort(np.concatenate([angles - np.pi, angles, angles + np.pi]))
    low, high = (np.searchsorted(around, angles + way * PARALLEL_RADIANS) for way in (-1, 1))
    ends, middles = np.append(start[is_main], (start + chord)[is_main]) / heading, (start + chord / 2)[others] / heading
    is_over = [
        (own > block.min()) & (own < block.max())
        for own, block in ((middles.real, ends.real), (middles.imag, ends.imag))
    ]
    is_main[others] = (high - low > 2) | (np.abs((axes[others] / heading).real) < parallel) & is_over[0] & is_over[1]
    return is_main, usual
