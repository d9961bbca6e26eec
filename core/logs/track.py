"""The path of a sensor: readings in the order in which they were taken, broken where it jumps."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..gridding.points import JUMP_STEPS, STEPS_AROUND, evenly, usual_steps

SAMPLED_STEPS = 100_000
STRAIGHT_RADIANS = 0.3
LEAST_JUMP_SPACINGS = 0.1  # A shorter step is the wander of a GPS at rest.
LONGEST_STEP_SPACINGS = 0.75  # A longer one may lead to the next line.


def in_sequence(places: np.ndarray, seconds: np.ndarray | None) -> np.ndarray | slice:
    """Return the order of one sensor's readings: by time, if that joins up their places as well as the rows do."""
    if seconds is None or not np.isfinite(seconds).all() or not (np.diff(seconds) < 0).any():
        return np.s_[:]
    by_time, some = np.argsort(seconds, kind="stable"), evenly(len(places) - 1, SAMPLED_STEPS)
    # Times without dates, or of two crews, would shuffle the lines together.
    rows, times = (
        np.sqrt(np.abs(places[to] - places[of])).mean()
        for of, to in ((some, some + 1), (by_time[some], by_time[some + 1]))
    )
    return by_time if times < 1.2 * rows else np.s_[:]


def weighted_median(lengths: np.ndarray) -> float:
    """Return the length such that the shorter ones make up half of the sum. Many tiny ones do not lower it."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


@dataclass(frozen=True, eq=False)
class Track:
    """`places` are east + i north in metres. `run` counts the unbroken stretches from 0."""

    places: np.ndarray
    run: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, spacing: float | None) -> Track:
        """Return the track of readings that are in sequence. `spacing` is the metres between the lines, if any."""
        steps = np.abs(np.diff(places))
        usual = usual_steps(steps)
        longest = JUMP_STEPS * usual
        if spacing:
            # Twice the usual step is no jump in itself, but it is one if it may reach the next line.
            longest = np.clip(longest, LEAST_JUMP_SPACINGS * spacing, np.maximum(2 * usual, spacing / 3))
            longest = np.minimum(longest, LONGEST_STEP_SPACINGS * spacing)
        jumps = np.flatnonzero(steps > longest)
        # A gap in a straight stretch is only lost readings.
        back, start, end, on = places.take(
            jumps + np.array([[-STEPS_AROUND], [0], [1], [1 + STEPS_AROUND]]), mode="clip"
        )
        sides = np.array([start - back, on - end]) * (end - start).conj()
        is_gap = ((sides != 0) & (np.abs(np.angle(sides)) < STRAIGHT_RADIANS)).all(axis=0) & (usual < longest)[jumps]
        run = np.zeros(len(places), np.int32)
        run[1 + jumps[~is_gap]] = 1
        return cls(places, np.cumsum(run, dtype=np.int32))

    def __len__(self) -> int:
        return len(self.places)

    def take(self, which: np.ndarray) -> Track:
        """Return the readings that a mask picks."""
        return Track(self.places[which], self.run[which])

    @cached_property
    def steps(self) -> np.ndarray:
        """The metres to each reading from the one before it in its run."""
        return np.abs(np.diff(self.places, prepend=self.places[:1])) * (np.diff(self.run, prepend=-1) == 0)

    @cached_property
    def distance(self) -> np.ndarray:
        """The metres along the track, without its jumps."""
        return np.cumsum(self.steps)

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last reading of each one's run."""
        return np.searchsorted(self.run, self.run), np.searchsorted(self.run, self.run, "right") - 1

    def pieces(self, longest: np.ndarray | float) -> np.ndarray:
        """Return a count like `run`, which also rises at each step of more than `longest` metres."""
        return self.run + np.cumsum(self.steps > longest, dtype=np.int32)

    def further(self, metres: float) -> np.ndarray:
        """Return the first reading of the same run that is this far on from each, or this far back if negative."""
        at = self.distance + metres
        return np.clip(np.searchsorted(self.distance, at) - (metres < 0), *self.ends)

    def directions(self, reach: float) -> np.ndarray:
        """Return the direction of travel over `reach` metres either way, as east + i north. It is 0 where unknown."""
        chords = self.places[self.further(reach)] - self.places[self.further(-reach)]
        return chords / np.where(chords == 0, 1, np.abs(chords))
