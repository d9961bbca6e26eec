"""A table's rows as readings: one for each sensor, and each with a position. Sensors may take turns in the rows.

a sensor's level = the median of its reading less the first sensor's at the same moment, less the mean of those
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..findings import Findings
from ..progress import check_cancelled
from ..storage import evenly
from ..times import Times
from . import channels
from .channels import Columns, Sensor
from .fixes import evened, has_fix, is_sparse, with_fixes
from .instruments import CORRECTED, instrument_of

NO_VALUE = "no value"
# Why a reading may be set aside, and the words for that after a count.
REASONS = {
    **{what: f"for a wild {what}" for what in ("position", "altitude", "value")},
    "flag": "for the instrument's own flag",
    "lock": "in runs of wild values, as from a loss of lock",
    "standing": "while standing or taking off",
    "turn": "in turns",
    "transit": "in transit",
}
# The code that stands for each reason. 0 is no reason.
CODES = {reason: code for code, reason in enumerate(("", NO_VALUE, *REASONS))}
MAX_SENSORS = 8
ZIGZAG_RATIO = 4.0  # How much rougher the rows must be than each sensor's own.
MAX_WIDTH_SHARE = 0.1  # Of the survey's width. Rows that swing farther are a small grid of stations.
LOOK_AHEAD_READINGS = 20  # The direction of travel is taken over this many of one sensor.
SORTING_ROWS = 51  # Each sensor's offset is followed over this many of its readings.


@dataclass(frozen=True, eq=False)
class Log:
    """Arrays have an item for each reading, in the order of the file. NaN is no value.

    positions: rows of x, y and elevation.
    row, sensor: count from 0. Sensors in columns share a row.
    is_flagged: the instrument itself calls the reading bad.
    lines: whole numbers that name each reading's line, or -1.
    is_unplaced: the sensors share one logged position.
    is_corrected: it is a layer of corrected readings.
    """

    positions: np.ndarray
    values: np.ndarray
    row: np.ndarray
    sensor: np.ndarray
    is_flagged: np.ndarray
    times: Times | None = None
    lines: np.ndarray | None = None
    is_unplaced: bool = False
    is_corrected: bool = False

    def __len__(self) -> int:
        return len(self.values)

    @property
    def sensors(self) -> int:
        return int(self.sensor.max(initial=0)) + 1

    @property
    def places(self) -> np.ndarray:
        """x + i y."""
        return self.positions[:, 0] + 1j * self.positions[:, 1]

    @property
    def clock(self) -> np.ndarray | None:
        """Each reading's seconds, if more than its day is known."""
        return self.times.seconds if self.times and self.times.has_clock else None

    def is_placed(self, set_aside: np.ndarray) -> np.ndarray:
        """Return a mask of the readings that have a place which their codes in `set_aside` do not call wild."""
        return np.isfinite(self.places) & (set_aside != CODES["position"])

    @property
    def is_usable(self) -> np.ndarray:
        """A mask of the readings that have a value and a position."""
        return np.isfinite(self.values) & np.isfinite(self.positions).all(axis=1)


def log_of(
    table: Columns,
    names: Sequence[str],
    sensors: Sequence[Sensor],
    positions: np.ndarray,
    times: Times | None,
    lines: np.ndarray | None,
    findings: Findings,
) -> Log:
    """Return the readings of the `sensors`.

    positions, times, lines: those of the table's rows. The first two are filled in between GPS fixes, in place.
    """
    count, has_clock = len(sensors), bool(times and times.has_clock)
    values = np.column_stack([sensor.field(table) for sensor in sensors])
    is_flagged = np.column_stack(
        [_flagged(table, names, sensor.tag if count > 1 else "", findings) for sensor in sensors]
    )
    row = np.arange(len(positions), dtype=np.int32)
    if instrument_of(names) is CORRECTED and count == 1:
        numbers = channels.sensor_numbers(table)
        numbers = np.zeros(len(row), np.int8) if numbers is None else numbers.astype(np.int8)
        is_corrected = sensors[0].name == CORRECTED.values
        return Log(positions, values.ravel(), row, numbers, is_flagged.ravel(), times, lines, False, is_corrected)
    offsets, is_unplaced = _offsets(table, names, sensors, positions)

    def interpolate(own: np.ndarray | slice, field: np.ndarray | None) -> int:
        part, clock = positions[own], evened(times.seconds[own]) if times and has_clock else None
        check_cancelled()
        between = with_fixes(part, field, clock)
        positions[own] = part
        if times and clock is not None:
            times.seconds[own] = clock
        check_cancelled()
        return between

    # Sensors that take turns may share the fixes, which must then be spread before the sensors are told apart.
    between = interpolate(np.s_[:], None) if count == 1 and is_sparse(has_fix(positions[:, :2])) else 0
    in_rows = _in_rows(table, positions, values[:, 0], findings) if count == 1 else np.zeros(len(positions), np.int8)
    for number in range(0 if between else in_rows.max(initial=0) + 1):
        own = np.flatnonzero(in_rows == number) if in_rows.any() else np.s_[:]
        between += interpolate(own, values[own, 0])
    if between:
        how = "in time" if has_clock else "by row"
        findings.notes.append(f"{between:,} rows lie between GPS fixes, and are placed by interpolating {how}.")
    if count == 1:
        return Log(positions, values.ravel(), row, in_rows.astype(np.int8), is_flagged.ravel(), times, lines)
    positions, row = (positions[:, None] + offsets).reshape(-1, 3), np.repeat(row, count)
    times, lines = times and replace(times, seconds=times.seconds[row]), None if lines is None else lines[row]
    numbers = np.tile(np.arange(count, dtype=np.int8), len(values))
    return Log(positions, values.ravel(), row, numbers, is_flagged.ravel(), times, lines, is_unplaced)


def _flagged(table: Columns, names: Sequence[str], tag: str, findings: Findings) -> np.ndarray:
    is_flagged = np.zeros(len(next(iter(table.values()))), bool)
    for name, is_bad in channels.flagged(table, names, tag).items():
        is_flagged |= is_bad
        if is_bad.any():
            findings.notes.append(f"The column '{name}' marks {is_bad.sum():,} readings as bad.")
    return is_flagged


def _offsets(
    table: Columns, names: Sequence[str], sensors: Sequence[Sensor], positions: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Each sensor's x, y and z from the logged ones, in all rows or in each, and whether nothing tells them apart."""
    heights = channels.sensor_heights(table, names, sensors, positions[:, 2])
    # Without an elevation, the highest sensor lies at 0, as a single one would.
    offsets = np.outer(heights if positions[:, 2].any() else heights - heights.max(), [0, 0, 1])
    # Their own coordinates serve if those of one sensor are the rows' own, and so in the same CRS.
    for pairs in zip(*(sensor.coordinates(list(table)) for sensor in sensors)) if len(sensors) > 1 else ():
        if all(table[name].dtype == float for pair in pairs for name in pair):
            own = np.stack([np.column_stack([table[x], table[y], positions[:, 2]]) for x, y in pairs], axis=1)
            if np.isclose(own, positions[:, None], 1e-12, 0, True).all(axis=(0, 2)).any():
                return np.nan_to_num(own - positions[:, None]) + offsets, False
    return offsets, not heights.any()


def _in_rows(table: Columns, positions: np.ndarray, values: np.ndarray, findings: Findings) -> np.ndarray:
    """Each row's sensor, as a column names it or as the rows themselves show."""
    numbers = channels.sensor_numbers(table)
    if numbers is not None and numbers.max(initial=0) < 127 and np.mean(np.diff(numbers, prepend=0) != 0) > 0.5:
        findings.notes.append(f"The rows are those of {numbers.max() + 1} sensors in turn.")
        return numbers
    numbers = alternating_sensors(positions[:, :2], values)
    if numbers.any():
        findings.warn(f"The rows zigzag as those of {numbers.max() + 1} sensors in turn would, and are taken as such.")
    return numbers


def alternating_sensors(places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return each row's sensor, from 0, as a zigzag of the places or of the values shows it. All are 0 without one."""
    count = next((count for count in range(2, MAX_SENSORS + 1) if _zigzags(places, values, count)), 1)
    sensor = np.arange(len(values)) % count
    if count == 1:
        return sensor
    # A lost row puts the sensors out of turn. That matters where their levels differ, and then the levels show it.
    whole = len(values) // count * count
    offsets = np.nan_to_num(values - ndimage.convolve1d(values, np.full(count, 1 / count)))[:whole].reshape(-1, count)
    followed = np.column_stack([ndimage.median_filter(column, SORTING_ROWS) for column in offsets.T])
    ranked = np.append(followed.argsort(axis=1).argsort(axis=1), sensor[whole:])

    def unexplained(numbers: np.ndarray) -> float:
        own = offsets.ravel()
        levels = np.array([np.median(own[numbers[:whole] == number]) for number in range(count)])
        return float(
            np.mean(np.minimum(np.abs(own - levels[numbers[:whole]]), np.ptp(levels) + np.median(np.abs(own))))
        )

    return ranked if 2 * unexplained(ranked) < unexplained(sensor) else sensor


def _zigzags(places: np.ndarray, values: np.ndarray, count: int) -> bool:
    """Whether every `count`th row is far smoother than all are: across the track, or for two sensors in its value."""
    if len(values) < LOOK_AHEAD_READINGS * count:
        return False
    rows = count + evenly(len(values) - 2 * count)
    rows = rows[np.isfinite(places[rows]).all(axis=1)]
    if len(rows) < 2:
        return False

    def bends(series: np.ndarray, step: int) -> np.ndarray:
        return np.nan_to_num(series[rows - step] + series[rows + step] - 2 * series[rows])

    def at_most(sizes: np.ndarray) -> float:
        """Among many sensors, only the bends between the last and the first are wide."""
        return float(np.quantile(np.abs(sizes), 1 - 1 / count))

    def is_rough(every: np.ndarray, own: np.ndarray) -> bool:
        return bool(at_most(every) > ZIGZAG_RATIO * np.quantile(np.abs(own), 0.8))

    ahead = (places[np.minimum(rows + LOOK_AHEAD_READINGS * count, len(places) - 1)] - places[rows]) @ [1, 1j]
    ahead = np.nan_to_num(ahead)
    every, own = (bends(places, step) @ [1, 1j] * np.exp(-1j * np.angle(ahead)) for step in (1, count))
    width = np.sqrt(12 * np.abs(np.linalg.eigvalsh(np.cov(places[rows].T))[0]))
    if at_most(every) > 2 * MAX_WIDTH_SHARE * width > 0:
        return False
    # Held fixes zigzag along the track, and rounded coordinates by far less than a step.
    is_abreast = at_most(every.imag) > max(at_most(every.real), np.median(np.abs(ahead)) / LOOK_AHEAD_READINGS / 4)
    return (is_abreast and is_rough(every.imag, own.imag)) or (
        count == 2 and is_rough(bends(values, 1), bends(values, 2))
    )


def sensor_levels(values: np.ndarray, sensor: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """Return the level of each of `count` sensors, in the values' unit. `rows` are the readings' own in the file."""
    order = np.argsort(rows, kind="stable") if sensor.any() else np.zeros(0, int)
    first, levels = order[sensor[order] == sensor.min()], np.zeros(count)
    for number in np.unique(sensor[order])[1:]:
        own = sensor == number
        levels[number] = np.median(values[own] - np.interp(rows[own], rows[first], values[first]))
    return levels - levels.mean()
