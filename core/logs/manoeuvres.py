"""What a log holds besides its survey: standing and take-off, turns, and transit.

A pass is a stretch that does not turn sharply. The survey is the passes that have others beside them or cross them.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, spatial

from ..gridding.tracks import MIN_LENGTH_SPACINGS, commonest_axis
from .track import Track, weighted_median

STANDING_SHARE = 0.2  # Of the usual speed.
SPEED_ROWS = 25  # The usual speed is averaged over this many readings, which spans the stops at stations.
PARALLEL_RADIANS = math.radians(10)
TURN_RADIANS = math.radians(45)  # Between the track behind a reading and the track ahead of it.
TURN_REACH_SPACINGS = 0.75
SPLITTING_ROUNDS = 20
STRAIGHT_SHARE = 0.8  # Transit is at least this straight: its chord over its length.
SHORT_SHARE = 1 / 3  # Of the usual line. Where shorter stretches add up to a line, the survey wanders.


def standing(track: Track, spacing: float) -> np.ndarray:
    """Return a mask of the readings that were taken on the spot, as on the ground and in a climb."""
    first, last = track.ends
    speed = weighted_median(ndimage.uniform_filter1d(track.steps, SPEED_ROWS)) if track.steps.any() else spacing
    rows = math.ceil(spacing / 2 / speed)
    back, on = (np.clip(np.arange(len(track)) + shift, first, last) for shift in (-rows, rows))
    is_slow = np.abs(track.places[on] - track.places[back]) < STANDING_SHARE * speed * (on - back)
    # Stations with several readings each are no survey in motion.
    is_moving = track.distance[last] - track.distance[first] > MIN_LENGTH_SPACINGS * spacing
    return is_slow & (is_moving | (np.mean(is_moving) > 0.5) & (last - first > 2 * rows))


def turns_and_transit(track: Track, spacing: float, sensors: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the turns, and one of the transit. A survey that wanders has neither."""
    none = np.zeros(len(track), bool)
    first, is_pass = _stretches(track, spacing)
    last = np.append(first[1:], len(track)) - 1
    chord, length = track.places[last] - track.places[first], track.distance[last] - track.distance[first]
    if not is_pass.any():
        return none, none
    is_transit = np.zeros(len(first), bool)
    is_transit[is_pass] = _is_alone(track, first[is_pass], last[is_pass], spacing, sensors)
    is_transit &= np.abs(chord) > STRAIGHT_SHARE * length
    is_line, run, index = is_pass & ~is_transit, track.run[first], np.arange(len(first))
    axes = np.exp(1j * np.angle(chord))
    is_main = is_line & (np.abs((axes / commonest_axis(axes, length)).imag) < math.sin(PARALLEL_RADIANS))
    if length[is_main].sum() <= length.sum() / 3:
        return none, none
    usual = weighted_median(length[is_line])
    is_short = length < SHORT_SHARE * usual
    lines = np.flatnonzero(is_line & ~is_short)

    # A gap is all that lies between two long lines, or before the first or after the last.
    gap = np.searchsorted(lines, index)
    before, after = lines[np.maximum(gap - 1, 0)], lines[np.minimum(gap, len(lines) - 1)]
    is_between = (before < index) & (after > index) & (run[before] == run) & (run[after] == run)
    onward = np.array([chord[after], track.places[first[after]] - track.places[last[before]]])
    is_detour = is_between & (np.abs(np.angle(onward * chord[before].conj())) < TURN_RADIANS).all(axis=0)
    is_wandering = np.bincount(gap, length * is_short)[gap] > np.where(is_transit & ~is_short, np.inf, usual)
    # Lines that were cut from their flights have no turns or transit left.
    is_out = (np.bincount(run, is_line) > 1)[run] & ~(is_line | is_wandering | is_detour)
    is_turn = is_between & (np.bincount(gap, is_transit)[gap] == 0)
    return np.repeat(is_out & is_turn, last - first + 1), np.repeat(is_out & ~is_turn, last - first + 1)


def _stretches(track: Track, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The first reading of each stretch, and whether it is a pass."""
    places, least = track.places, MIN_LENGTH_SPACINGS * spacing
    behind, ahead = (places[track.further(way * TURN_REACH_SPACINGS * spacing)] - places for way in (-1, 1))
    is_straight = np.abs(np.angle(ahead * -behind.conj())) * (ahead * behind != 0) < TURN_RADIANS
    is_first = np.append(True, (is_straight[1:] != is_straight[:-1]) | (np.diff(track.run) != 0))
    # A gentle corner or a wide turn lies where a stretch is farthest from its chord.
    for _ in range(SPLITTING_ROUNDS):
        first, stretch = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        start, end = places[first], places[np.append(first[1:], len(track)) - 1]
        off = np.abs(((places - start[stretch]) * np.exp(-1j * np.angle(end - start))[stretch]).imag)
        corners = np.flatnonzero((off == np.maximum.reduceat(off, first)[stretch]) & (off > spacing / 2) & is_straight)
        legs = np.array([places[corners] - start[stretch[corners]], end[stretch[corners]] - places[corners]])
        is_bend = (np.abs(legs).min(axis=0) > least) & (np.abs(np.angle(legs[1] * legs[0].conj())) > PARALLEL_RADIANS)
        corners = corners[is_bend | (off[corners] > spacing)]
        if not corners.size:
            break
        is_first[corners] = True
    first = np.flatnonzero(is_first)
    return first, is_straight[first] & (np.abs(places[np.append(first[1:], len(track)) - 1] - places[first]) > least)


def _is_alone(track: Track, first: np.ndarray, last: np.ndarray, spacing: float, sensors: int) -> np.ndarray:
    """Whether each pass has fewer than two others parallel to it, and is no tie line either."""
    chords = track.places[last] - track.places[first]
    axes = np.exp(1j * np.angle(chords))
    angles = np.sort(np.angle(axes) % np.pi)
    around = np.concatenate([angles - np.pi, angles, angles + np.pi])
    low, high = (np.searchsorted(around, np.angle(axes) % np.pi + way * PARALLEL_RADIANS) for way in (-1, 1))
    is_alone = high - low < 3 * sensors
    is_square = np.abs((axes / commonest_axis(axes, np.abs(chords))).real) < math.sin(PARALLEL_RADIANS)
    if (is_alone & is_square).any() and not is_alone.all():
        lined = np.concatenate([track.places[a:b] for a, b in zip(first[~is_alone], last[~is_alone])])
        tree = spatial.cKDTree(np.column_stack([lined.real, lined.imag]), balanced_tree=False)
        for index in np.flatnonzero(is_alone & is_square):
            own = track.places[first[index] : last[index]]
            is_alone[index] = np.median(tree.query(np.column_stack([own.real, own.imag]))[0]) > spacing / 2
    return is_alone
