"""A log's sound readings in the order of travel, averaged down where they are dense."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..gridding.points import JUMP_STEPS, usual_steps
from ..runtime.progress import Progress, nth_span
from .lock import wild_runs
from .log import CODES, Log
from .thinning import Thinning
from .track import Track, in_sequence

LONGEST_SPIKE = 2  # A longer run of wild readings is a loss of lock.


@dataclass(frozen=True, eq=False)
class Means:
    """Arrays have an item for each mean, one sensor after another.

    positions, values, diurnal: the means of the readings' own.
    run: counts the unbroken stretches of the track.
    first: the index of its first reading in the log.
    """

    positions: np.ndarray
    values: np.ndarray
    diurnal: np.ndarray
    run: np.ndarray
    first: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @property
    def track(self) -> Track:
        return Track(_places(self.positions), self.run)


def along_track(
    log: Log, diurnal: np.ndarray, set_aside: np.ndarray, spacing: float | None, screening: bool, progress: Progress
) -> tuple[Means, np.ndarray]:
    """Return the means of the readings whose code in `set_aside` is 0, and the mean of each reading.

    With `screening`, wild runs first get their code there. Those that are in no mean have that of the reading before.
    """
    parts, mean = list[Means](), np.zeros(len(log), np.int32)
    for sensor in range(log.sensors):
        own, report = np.flatnonzero(log.sensor == sensor).astype(np.int32), nth_span(progress, sensor, log.sensors)
        if set_aside[own].all():
            continue
        # A reading without a good value still shows where the sensor went.
        order = own[np.isfinite(_places(log.positions))[own] & (set_aside[own] != CODES["position"])]
        order = order[in_sequence(_places(log.positions)[order], None if log.clock is None else log.clock[order])]
        report(0.1)
        track = Track.of(_places(log.positions)[order], spacing)
        track, order = track.take(set_aside[order] == 0), order[set_aside[order] == 0]
        report(0.4)
        for stretch in (
            wild_runs(log.values[order], track.pieces(JUMP_STEPS * usual_steps(track.steps))) if screening else ()
        ):
            set_aside[order[stretch]] = CODES["lock" if stretch.stop - stretch.start > LONGEST_SPIKE else "value"]
        track, order = track.take(set_aside[order] == 0), order[set_aside[order] == 0]
        report(0.5)
        thinning = Thinning(track, spacing)
        run = track.run[thinning.first] + (parts[-1].run[-1] + 1 if parts else 0)
        del track
        report(0.8)
        mean[order] = thinning.nearest + sum(map(len, parts))
        is_sound = set_aside[own] == 0
        mean[own[~is_sound]] = mean[own[is_sound]][np.maximum(np.cumsum(is_sound)[~is_sound] - 1, 0)]
        *axes, values, daily = (thinning.means(column[order]) for column in (*log.positions.T, log.values, diurnal))
        parts.append(Means(np.column_stack(axes), values, daily, run, order[thinning.first]))
    return Means(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(Means))), mean


def _places(positions: np.ndarray) -> np.ndarray:
    """East + i north, without a copy."""
    return np.ndarray(len(positions), complex, positions, strides=positions.strides[:1])
