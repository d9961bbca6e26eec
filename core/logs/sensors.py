"""Sensors that take turns in a log's rows, and the level of each.

a sensor's level = the median of its reading less the first sensor's at the same moment, less the mean of those
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..runtime.summaries import evenly

MAX_SENSORS = 8
ZIGZAG_RATIO = 4.0  # How much rougher the rows must be than each sensor's own.
MAX_WIDTH_SHARE = 0.1  # Of the survey's width. Rows that swing farther are a small grid of stations.
LOOK_AHEAD_READINGS = 20  # The direction of travel is taken over this many of one sensor.
SORTING_ROWS = 51  # Each sensor's offset is followed over this many of its readings.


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
