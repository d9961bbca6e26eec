"""A log's readings in the order of travel, screened, and averaged down where they are dense.

Each mean has triangular weights that reach to its two neighbours. Hum of period p then leaks by (p / π T)² at most,
for means T apart, which is the square of what plain means let through.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from ..logs.log import CODES, Log
from ..logs.track import LONGEST_SPIKE, far_from_the_rest, in_sequence, jumps_in, weighted_median, wild_runs
from ..progress import report
from ..survey.no_data import LEAST_METRES
from .points import tree_of

MEANS_PER_SPACING = (8, 32)  # The least and the most. A log is averaged to the least only to save memory.
ENOUGH_MEANS = 1_000_000
WILD_METRES = 150.0  # A run of altitudes must be this far off to cost its readings. So must an altitude of 0.
HIGHEST_BLOCK_METRES = 1500.0  # No block of one survey is flown so much higher than the rest.


@dataclass(frozen=True, eq=False)
class Means:
    """Arrays have an item for each mean, one sensor after another.

    positions, values, diurnal: the means of its sound readings. One that has none still shows where the sensor went.
    first: the index of its first reading in the log.
    """

    positions: np.ndarray
    values: np.ndarray
    diurnal: np.ndarray
    first: np.ndarray

    def __len__(self) -> int:
        return len(self.values)


def along_track(
    log: Log, diurnal: np.ndarray, set_aside: np.ndarray, spacing: float | None, screening: bool
) -> tuple[Means, np.ndarray]:
    """Return the means of the readings whose code in `set_aside` is 0, and the index of each reading's mean.

    With `screening`, the wild values and altitudes first get their codes there.
    """
    parts, mean, places = list[Means](), np.zeros(len(log), np.int32), log.places
    is_placed = log.is_placed(set_aside)
    for sensor in np.unique(log.sensor[set_aside == 0]).tolist():
        order = np.flatnonzero(is_placed & (log.sensor == sensor))
        order = order[in_sequence(places[order], None if log.clock is None else log.clock[order])]
        report((sensor + 0.1) / log.sensors)
        is_jump = jumps_in(places[order], spacing)
        report((sensor + 0.3) / log.sensors)
        if screening:
            _screen(log, order, is_jump, set_aside)
        report((sensor + 0.7) / log.sensors)
        step = weighted_median(np.where(is_jump, 0, np.abs(np.diff(places[order], prepend=0))))
        most, least = np.divide(spacing / step if spacing and step else 0, MEANS_PER_SPACING)
        rows = max(int(np.clip(len(order) / ENOUGH_MEANS, least, most)), 1)
        thinning = _Thinning(is_jump, rows, set_aside[order] == 0)
        mean[order] = thinning.nearest + sum(map(len, parts))
        *axes, values, daily = (thinning.means(column[order]) for column in (*log.positions.T, log.values, diurnal))
        parts.append(Means(np.column_stack(axes), values, daily, order[thinning.first]))
    return Means(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(Means))), mean


def _screen(log: Log, order: np.ndarray, is_jump: np.ndarray, set_aside: np.ndarray) -> None:
    """Give their codes to the wild ones among one sensor's readings, which are in this `order` on their track."""
    sound = np.flatnonzero(set_aside[order] == 0)
    if len(sound) <= LONGEST_SPIKE:
        return
    order, is_jump = order[sound], np.diff(np.cumsum(is_jump)[sound], prepend=0) > 0
    is_jump[1:] |= np.diff(sound) > LONGEST_SPIKE + 1
    # Stations are on no track. The leaves of a k-d tree put each beside its neighbours, which can show a spike.
    are_stations = is_jump.mean() > 0.5
    if are_stations:
        order = order[tree_of(log.positions[order, :2].T, leaf=1).indices]
        is_jump = jumps_in(log.places[order], None)
    values, heights = log.values[order], log.positions[order, 2]
    is_high = far_from_the_rest(np.abs(heights - np.median(heights)), HIGHEST_BLOCK_METRES)
    is_run = wild_runs(values, is_jump, only_spikes=are_stations)
    set_aside[order[is_run | far_from_the_rest(np.abs(values - np.median(values)))]] = CODES["value"]
    set_aside[order[ndimage.binary_opening(is_run, np.ones(LONGEST_SPIKE + 1))]] = CODES["lock"]
    if not are_stations:
        is_high |= wild_runs(heights, is_jump, LEAST_METRES, only_spikes=True) | wild_runs(
            heights, is_jump, WILD_METRES
        )
    set_aside[order[is_high]] = CODES["altitude"]


class _Thinning:
    """Means of about `rows` consecutive readings each.

    nearest, first: each reading's mean, and each mean's first reading.
    """

    def __init__(self, is_jump: np.ndarray, rows: int, is_sound: np.ndarray) -> None:
        lengths = np.diff(np.flatnonzero(is_jump), append=len(is_jump))
        # The first and the last mean between two jumps lie on the ends, so that none spans a jump.
        gaps = np.ceil((lengths - 1) / rows).astype(int)
        readings, means = (np.cumsum(counts) - [counts, np.ones_like(counts)] for counts in (lengths, gaps + 1))
        place = np.interp(np.arange(len(is_jump)), readings.T.ravel(), means.T.ravel())
        self.nearest = np.rint(place).astype(np.int32)
        self.first = np.flatnonzero(np.diff(self.nearest, prepend=-1))
        self._before, self._share = place.astype(np.int32), (place % 1).astype(np.float32)
        self._weights = np.where(is_sound, np.float32(1), np.float32(1e-30))
        self._total = self._sums(self._weights.astype(float))

    def means(self, column: np.ndarray) -> np.ndarray:
        """Return the means of a value that each reading has."""
        if len(self.first) == len(column):
            return column
        usual = column[self._weights.argmax()]
        return self._sums(np.nan_to_num(column - usual) * self._weights) / self._total + usual

    def _sums(self, column: np.ndarray) -> np.ndarray:
        own, later = (np.bincount(self._before, column * part) for part in (1 - self._share, self._share))
        return own + np.append(0, later[:-1])
