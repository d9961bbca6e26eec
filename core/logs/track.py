"""A sensor's readings in the order in which they were taken, and those that the others contradict.

    a step is abrupt where |step| > ABRUPT_RATIO x the steps on its quiet side

The field of any source rises and falls over several readings, however sharp it is. A spike, a lost lock or a wrong
altitude leaves the profile in one abrupt step, or comes back to it in one. Places are east + i north, in metres.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..storage import evenly

STEPS_AROUND = 9  # The usual step is the median of this many.
JUMP_STEPS = 2.5  # A track jumps where a step is this many times the usual one.
# In line spacings, the shortest jump and the longest step. A GPS at rest wanders by less, and the next line is farther.
JUMP_SPACINGS = (0.2, 0.75)
STRAIGHT_RADIANS = 0.3
ABRUPT_RATIO = 20.0
QUIET_STEPS = 3
RETURN_SHARE = 0.25  # How closely the profile must resume after a wild run, against the step that left it.
LONGEST_SPIKE = 2  # A longer run of wild values is a loss of lock.
MAX_WILD_SHARE = 0.2  # Of the readings. More could as well be the sound ones.
FAR_RATIO = 7.0  # Something is far where it lies this many times as far from the middle as the rest do.
MAX_OUTLYING_PLACES = 50  # More places than this that lie far from a survey are a second block of it.


def usual_steps(steps: np.ndarray) -> np.ndarray:
    """Return the median of the steps around each one of a track."""
    return ndimage.median_filter(steps, STEPS_AROUND, mode="mirror") if len(steps) else steps


def weighted_median(lengths: np.ndarray) -> float:
    """Return the length such that the shorter ones make up half of the sum. Many tiny ones do not lower it."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def in_sequence(places: np.ndarray, seconds: np.ndarray | None) -> np.ndarray | slice:
    """Return the order of one sensor's readings: by time, if that joins up their places as well as the rows do."""
    if seconds is None or not np.isfinite(seconds).all() or not (np.diff(seconds) < 0).any():
        return np.s_[:]
    by_time, neighbours = np.argsort(seconds, kind="stable"), evenly(len(places) - 1) + np.array([[0], [1]])
    # Times without dates, or of two crews, would shuffle the lines together.
    rows, times = (
        np.sqrt(np.abs(np.diff(places[pairs], axis=0))).mean() for pairs in (neighbours, by_time[neighbours])
    )
    return by_time if times < 1.2 * rows else np.s_[:]


def jumps_in(places: np.ndarray, spacing: float | None) -> np.ndarray:
    """Return a mask of the readings that do not follow on from the one before. `spacing` is that of any lines."""
    steps = np.abs(np.diff(places))
    longest = JUMP_STEPS * usual_steps(steps)
    if spacing:
        longest = np.clip(longest, JUMP_SPACINGS[0] * spacing, JUMP_SPACINGS[1] * spacing)
    return np.append(True, steps > longest)


@dataclass(frozen=True, eq=False)
class Track:
    """`run` numbers the unbroken stretches, in rising order."""

    places: np.ndarray
    run: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, spacing: float | None) -> Track:
        """Return the track of readings that are in sequence. It breaks where it jumps, unless it goes straight on."""
        is_break = jumps_in(places, spacing)
        jumps = np.flatnonzero(is_break)[1:]

        def beside(count: int) -> np.ndarray:
            """Return this many steps before each jump and after it, over the jump itself."""
            back, start, end, on = places.take(jumps + np.array([[-1 - count], [-1], [0], [count]]), mode="clip")
            return np.array([start - back, on - end]) / (end - start)

        # Lost readings leave a gap in a straight stretch. Stations far apart need to be in step on only one side.
        around = beside(STEPS_AROUND)
        is_gap = (around.real > np.cos(STRAIGHT_RADIANS) * np.abs(around)).all(axis=0)
        is_break[jumps] = ~(is_gap | (np.abs(beside(1) - 1) < STRAIGHT_RADIANS).any(axis=0))
        return cls(places, np.cumsum(is_break))

    def __len__(self) -> int:
        return len(self.run)

    def take(self, which: np.ndarray) -> Track:
        """Return the readings that a mask picks."""
        return Track(self.places[which], self.run[which])

    @cached_property
    def steps(self) -> np.ndarray:
        """The metres to each reading from the one before it in its run."""
        return np.where(np.diff(self.run, prepend=-1), 0, np.abs(np.diff(self.places, prepend=self.places[:1])))

    @cached_property
    def distance(self) -> np.ndarray:
        """The metres along the track, without its jumps."""
        return np.cumsum(self.steps)

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last reading of each one's run."""
        return np.searchsorted(self.run, self.run), np.searchsorted(self.run, self.run, "right") - 1

    def further(self, metres: float) -> np.ndarray:
        """Return the place on the same run that is this far on from each, or this far back if negative."""
        index = np.searchsorted(self.distance, self.distance + metres) - (metres < 0)
        return self.places[np.clip(index, *self.ends)]

    def directions(self, reach: float) -> np.ndarray:
        """Return the direction of travel over `reach` metres either way, of length 1. It is 0 where unknown."""
        chords = self.further(reach) - self.further(-reach)
        return chords / np.where(chords == 0, 1, np.abs(chords))


def wild_runs(
    values: np.ndarray, is_jump: np.ndarray, least_step: float | None = None, *, only_spikes: bool = False
) -> np.ndarray:
    """Return a mask of the wild values among those in sequence.

    is_jump: marks each that does not follow on from the one before, so that any step may lead to it.
    least_step: for altitudes, which may well stay the same: a smaller step is never abrupt.
    """
    steps = np.where(np.append(is_jump, True), np.nan, np.abs(np.diff(values, prepend=0, append=0)))
    is_wild = np.zeros(len(values), bool)
    if not (steps > 0).any():
        return is_wild
    longest = LONGEST_SPIKE if only_spikes else max(int(MAX_WILD_SHARE * len(values)), LONGEST_SPIKE)
    if least_step is None:
        least_step = ABRUPT_RATIO * float(np.median(steps[steps > 0]))
        _mark_frozen(steps, is_wild)
    for way in (1, -1):
        _mark_runs(values[::way], steps[::way], least_step, longest, is_wild[::way])
    return is_wild


def _steps_beside(steps: np.ndarray, which: np.ndarray, side: int) -> np.ndarray:
    return steps.take(which[:, None] + side * np.arange(1, QUIET_STEPS + 1), mode="clip")


def _mark_runs(values: np.ndarray, steps: np.ndarray, least_step: float, longest: int, is_wild: np.ndarray) -> None:
    """Follow the profile from each abrupt step until it is back where it left. Step i leads to value i.

    A step is NaN at a jump, which is neither abrupt nor quiet.
    """
    large = np.flatnonzero(steps > least_step)
    onsets = large[steps[large] > ABRUPT_RATIO * _steps_beside(steps, large, -1).max(axis=1)]
    if not onsets.size:
        return
    far = FAR_RATIO * np.median(np.abs(values - np.median(values)))
    for start in onsets.tolist():
        if is_wild[start - 1] or is_wild[start]:
            continue
        # Most runs are short, so the search widens in turns.
        lengths = (_run_length(values, steps, start, min(reach, longest), far) for reach in (100, 10_000, 300_000))
        run = values[start : start + next((length for length in lengths if length is not None), 0)]
        # The longer the run, the wilder it must be: a small step in level is no reason to lose a line.
        if len(run) <= LONGEST_SPIKE or np.median(np.abs(run - values[start - 1])) > far * len(run) / longest:
            is_wild[start : start + len(run)] = True


def _run_length(values: np.ndarray, steps: np.ndarray, start: int, reach: int, far: float) -> int | None:
    """Return how many values from `start` on are off the profile, or None if it is not back within `reach` of them."""
    leap, off = steps[start], np.abs(values[start : start + reach + 1] - values[start - 1])
    later = start + np.arange(1, len(off))
    is_quiet = ~(_steps_beside(steps, later, 1) > leap / ABRUPT_RATIO).any(axis=1)
    has_leapt_back = (off[:-1] > RETURN_SHARE * leap) & (off[1:] < RETURN_SHARE * np.minimum(leap, off[:-1]))
    has_drifted_back = (off[1:] < leap / ABRUPT_RATIO) & (np.diff(off, append=0)[1:] >= 0)
    for index in np.flatnonzero(is_quiet & (has_leapt_back | has_drifted_back))[:1]:
        # Only a lock that was far off drifts back. Otherwise the profile has merely had a step.
        return index + 1 if has_leapt_back[index] or leap > far else 0
    if start + reach < len(values):
        return None
    return len(off) if np.median(off) > far else 0


def _mark_frozen(steps: np.ndarray, is_wild: np.ndarray) -> None:
    """Mark each run of one value among readings that never repeat, unless rounding could explain its end."""
    changes = np.flatnonzero(steps)
    is_long = np.diff(changes) > QUIET_STEPS
    starts, stops = changes[:-1][is_long], changes[1:][is_long]
    is_frozen = _steps_beside(steps, starts, -1).all(axis=1) & _steps_beside(steps, stops, 1).all(axis=1)
    is_frozen &= steps[stops] > ABRUPT_RATIO * np.nanmin(steps[changes])
    for start, stop in zip(starts[is_frozen], stops[is_frozen]):
        is_wild[start + 1 : stop] = True


def far_from_the_rest(distances: np.ndarray, least: float = 0.0) -> np.ndarray:
    """Return a mask of the distances from a middle that lie beyond a wide gap, and `least` more.

    That finds what fills whole lines, such as a dummy, and so has no sound reading beside it.
    """
    outer = np.sort(distances)[int((1 - MAX_WILD_SHARE) * len(distances)) :]
    bars = FAR_RATIO * outer[:-1] + least
    return distances > bars[(outer[1:] > bars) & (bars > 0)].min(initial=np.inf)


def wild_positions(places: np.ndarray) -> np.ndarray:
    """Return a mask of the places that are far from the survey, or off its track for a moment.

    They are x + i y, in the order of the rows.
    """
    # A receiver without a fix repeats one place, which must count only once.
    distinct = np.unique(places[evenly(len(places))])
    is_far = far_from_the_rest(np.abs(np.append(places, distinct) - _median(distinct)))[: len(places)]
    if len(np.unique(places[is_far])) > max(0.01 * len(distinct), MAX_OUTLYING_PLACES):
        is_far[:] = False
    steps = np.abs(np.diff(places, append=places[-1]))
    usual = np.maximum(usual_steps(steps), np.quantile(steps[steps > 0], 0.9) if steps.any() else 0)
    track = [ndimage.median_filter(axis, 2 * QUIET_STEPS + 1, mode="mirror") for axis in (places.real, places.imag)]
    is_off = np.hypot(places.real - track[0], places.imag - track[1]) > ABRUPT_RATIO * usual
    # A wrong fix leaves a hole in the track, which a station that stands among the track's rows does not.
    on_track = np.abs(np.diff(places[~is_off]))
    has_hole = np.concatenate([[True], on_track > JUMP_STEPS**0.5 * usual_steps(on_track), [True]])
    beside = np.concatenate([[np.inf], places[~is_off], [np.inf]])[np.cumsum(~is_off)[is_off] + [[0], [1]]]
    is_off[is_off] = has_hole[np.cumsum(~is_off)[is_off]] & (
        np.abs(beside - places[is_off]).min(axis=0) > ABRUPT_RATIO * usual[is_off]
    )
    return is_far | is_off


def _median(places: np.ndarray) -> complex:
    return complex(np.median(places.real), np.median(places.imag))
