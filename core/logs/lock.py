"""Loss of lock: runs of wild readings, which an anomaly does not resemble.

The field of any source rises and falls over several readings. A lost lock leaves the profile in one step, or comes back
to it in one, or holds the last value.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..gridding.screening import GAP_RANGES, MAX_WILD_SHARE

ABRUPT_RATIO = 30.0  # A step against the usual one, and against those on its quiet side.
QUIET_STEPS = 3
RETURN_SHARE = 0.25  # How closely the profile must resume, against the size of the run.
TRIED_ENDS = 8


def wild_runs(values: np.ndarray, piece: np.ndarray) -> list[slice]:
    """Return the wild stretches of values that are in sequence. `piece` counts the track's unbroken stretches."""
    if len(values) < 2 * QUIET_STEPS:
        return []
    profile = _Profile(values, piece)
    if not profile.steps.any():
        return []
    onsets, ends = profile.edges()

    def taken(stretches: Iterator[slice]) -> list[slice]:
        """Each edge belongs to one run."""
        found = list(stretches)
        for stretch in found:
            onsets[stretch.start : stretch.stop + 1] = ends[stretch.start : stretch.stop + 1] = False
        return found

    found = taken(profile.frozen()) + taken(profile.between_edges(onsets, ends))
    return [*found, *profile.beside_one_edge(onsets, 1), *profile.beside_one_edge(ends, -1)]


class _Profile:
    """Step i leads to reading i. The field may do anything where the track jumps, and at its two ends."""

    def __init__(self, values: np.ndarray, piece: np.ndarray) -> None:
        self._values, self._is_jump = values, np.diff(piece, prepend=-1, append=-1) != 0
        self.steps = np.abs(np.diff(values, prepend=0, append=0)) * ~self._is_jump
        self._middle, self._longest = float(np.median(values)), int(MAX_WILD_SHARE * len(values))
        # The range of the middle three fifths, were none wild.
        self._spread = 2.5 * float(np.median(np.abs(values - self._middle)))

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a mask of the abrupt steps that follow quiet ones, and one of those that quiet ones follow."""
        large = np.flatnonzero(self.steps > ABRUPT_RATIO * np.median(self.steps[self.steps > 0]))
        masks = np.zeros((2, len(self.steps)), bool)
        for mask, side in zip(masks, (-1, 1)):
            mask[large] = self.steps[large] > ABRUPT_RATIO * _beside(self.steps, large, side).max(axis=1)
        return masks[0], masks[1]

    def between_edges(self, onsets: np.ndarray, ends: np.ndarray) -> Iterator[slice]:
        """Yield the runs that are abrupt at both ends, or at one where the track jumps at the other."""
        stops, last = np.flatnonzero(ends | self._is_jump), slice(0, 0)
        for start in np.flatnonzero(onsets | self._is_jump).tolist():
            first = np.searchsorted(stops, start, "right")
            # A run that goes on where the last one stopped left the profile where that one did.
            before = self._at((last.start if start == last.stop else start) - 1)
            for stop in stops[first : first + TRIED_ENDS].tolist() if start >= last.stop else ():
                if (
                    (onsets[start] or ends[stop])
                    and stop - start <= self._longest
                    and self._is_wild(start, stop, before)
                ):
                    yield (last := slice(start, stop))
                    break

    def beside_one_edge(self, edges: np.ndarray, way: int) -> Iterator[slice]:
        """Yield the runs that leap far from the profile and drift back, or with a `way` of -1 the other way round."""
        for edge in np.flatnonzero(edges & (self.steps > GAP_RANGES * self._spread)).tolist():
            level = self._at(edge - (way > 0))
            run = (self._values[edge:] if way > 0 else self._values[:edge][::-1])[: self._longest]
            # It is back once it is near and comes no nearer.
            off = np.abs(run - level)
            is_back = (off[:-1] < self.steps[edge] / ABRUPT_RATIO) & (np.diff(off) >= 0)
            if is_back.any() and abs(run[0] - self._middle) > abs(level - self._middle):
                yield slice(*sorted((edge, edge + way * int(is_back.argmax()))))

    def frozen(self) -> Iterator[slice]:
        """Yield the runs of one value among readings that never repeat, unless rounding could explain their end."""
        steps = np.abs(np.diff(self._values, prepend=np.inf, append=np.inf))
        changes = np.flatnonzero(steps)
        is_long = np.diff(changes) > QUIET_STEPS
        starts, stops = changes[:-1][is_long], changes[1:][is_long]
        is_frozen = _beside(steps, starts, -1).all(axis=1) & _beside(steps, stops, 1).all(axis=1)
        is_frozen &= (steps[stops] > ABRUPT_RATIO * steps[changes].min()) & (stops < len(self._values))
        return map(slice, starts[is_frozen] + 1, stops[is_frozen])

    def _at(self, index: int) -> float:
        return float(self._values[index]) if 0 <= index < len(self._values) else self._middle

    def _is_wild(self, start: int, stop: int, before: float) -> bool:
        off = np.abs(self._values[start:stop] - before)
        size = np.quantile(off, 0.75)
        at_jumps = np.array([off[:QUIET_STEPS].max(), off[-QUIET_STEPS:].max()])[self._is_jump[[start, stop]]]
        # The longer the run, the wilder it must be: a small step in level is no reason to lose a line.
        return bool(
            size > len(off) / self._longest * GAP_RANGES * self._spread
            and size > RETURN_SHARE * self.steps[[start, stop]].max()
            and abs(self._at(stop) - before) < RETURN_SHARE * size
            and (at_jumps > max(RETURN_SHARE * size, self._spread)).all()
            and np.quantile(np.abs(self._values[start:stop] - self._middle), 0.75) > abs(before - self._middle)
        )


def _beside(steps: np.ndarray, which: np.ndarray, side: int) -> np.ndarray:
    return steps.take(which[:, None] + side * np.arange(1, QUIET_STEPS + 1), mode="clip")
