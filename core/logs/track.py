"""The path of a sensor: its readings in the order in which they were taken. Places are east + i north, in metres."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..runtime.summaries import evenly

STEPS_AROUND = 9  # The usual step is the median of this many.
JUMP_STEPS = 2.5  # A track jumps where a step is this many times the usual one.
# In line spacings, the shortest jump and the longest step. A GPS at rest wanders by less, and the next line is farther.
JUMP_SPACINGS = (0.2, 0.75)
STRAIGHT_RADIANS = 0.3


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
    by_time, some = np.argsort(seconds, kind="stable"), evenly(len(places) - 1)
    # Times without dates, or of two crews, would shuffle the lines together.
    rows, times = (
        np.sqrt(np.abs(np.diff(places[pairs], axis=0))).mean()
        for pairs in ([some, some + 1], by_time[[some, some + 1]])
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
