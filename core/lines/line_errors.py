"""What the lines show of a log's errors, and what the user is told of those."""

from __future__ import annotations

import numpy as np

from ..findings import DATA_UNIT, Findings
from ..logs.diurnal import Diurnal
from .comparisons import Neighbours, Profiles
from .levelling import SURE_ERRORS, find_lag, level_lines
from .lines import Tracks
from .points import Bins, Points

LAG_COMPARISONS = 4000  # At most, since each is made for many lags.
LEVELLING_COMPARISONS = 30_000
BETTER_BASE_SHARE = 0.6  # Another use of the base record is advised if it leaves less of the misfit between the lines.


class LineErrors:
    """The errors of points on `tracks` that are `spacing` metres apart. Each has a direction of travel and a sensor.

    lag, search: the metres of lag, which are the given ones if there are any, and the search for them.
    levels: each point's error from its heading and its line, in the data's unit.
    to_the_left: the metres by which each sensor lies to the left of their middle, as the readings show it.
    """

    def __init__(
        self,
        points: Points,
        tracks: Tracks,
        directions: np.ndarray,
        sensor: np.ndarray,
        spacing: float,
        lag: float | None,
        findings: Findings,
    ) -> None:
        self._values = points.values
        self._few = Neighbours(Profiles(points.places, tracks, directions, spacing), LAG_COMPARISONS)
        self.search = find_lag(self._few, self._few.comparisons.profiles.of(points.values))
        self.lag = lag if lag is not None else self.search.lag if self.search else 0.0
        points = points.moved(-self.lag * directions, 0.0)
        neighbours = Neighbours(Profiles(points.places, tracks, directions, spacing), LEVELLING_COMPARISONS)
        found = level_lines(neighbours, points.positions, points.values)
        reason = "from lines that cross, or were flown both ways" if self.lag or found.lag else "the lines show none"
        self.lag = findings.choose("lag", lag, self.lag + found.lag, "m", reason)
        by_sensor, self.to_the_left = _between_sensors(neighbours, points.values, sensor)
        course = np.rint((directions / tracks.heading).real)
        self.levels = found.levels + (found.heading_error + by_sensor[sensor]) * course

        azimuth = round(90 - np.degrees(np.angle(tracks.heading * (-1 if found.heading_error < 0 else 1)))) % 360
        reason = f"lines toward {azimuth}° read this much too high, and the others as much too low"
        reason = reason if found.heading_error else "none stands out"
        findings.measure("heading_error", abs(found.heading_error), DATA_UNIT, reason)
        reason = f"from {found.crossings:,} crossings and " if found.crossings else "from "
        findings.measure("levelling_error", found.size, DATA_UNIT, reason + "neighbouring lines")
        findings.errors["Levelling stripes"] = found.size, "Along the lines"

    def check_base(self, diurnal: Diurnal, seconds: np.ndarray, used: np.ndarray, findings: Findings) -> None:
        """Warn if the lines would agree clearly better with the base record at another hour, or without it.

        seconds, used: each point's time, and the daily variation that was taken off it.
        """
        few, beside, profiles = self._few, self._few.comparisons, self._few.comparisons.profiles
        if not few.are_enough:
            return
        lines = Bins(beside.lines[2])

        def misfit(instead: np.ndarray | float) -> float:
            found = beside.misfits(profiles.of(self._values + used - instead), self.lag * profiles.ways[beside.lines])
            # The lines' levels are left out, since among so many hours one always suits those by chance.
            return few.typical(found - lines.mean(found)[lines.index])

        as_used, without = misfit(used), misfit(0.0)
        least, best = min(
            ((misfit(diurnal.at(seconds, one)), one) for one in diurnal.other_hours()), default=(np.inf, 0)
        )
        if least < BETTER_BASE_SHARE * min(as_used, without):
            findings.warn(
                f"The lines agree far better with a BASE_TIME_OFFSET of {diurnal.hours + best:g}. Check that the two "
                "clocks keep one time zone."
            )
        elif without < BETTER_BASE_SHARE * as_used:
            findings.warn(
                "The lines agree far better without the base record. Check that it is of the same time, and that the "
                "readings are not corrected already."
            )


def _between_sensors(neighbours: Neighbours, values: np.ndarray, sensor: np.ndarray) -> np.ndarray:
    """Return a row of each sensor's own heading error, and one of its metres to the left of the sensors' middle.

    its reading - the sensors' mean = a constant + way x (heading error + metres x the slope across the line)
    """
    found, beside = np.zeros((2, sensor.max() + 1)), neighbours.comparisons
    if not (sensor.any() and neighbours.are_enough):
        return found
    profiles, line, mean = beside.profiles, beside.lines[2], beside.profiles.of(values)
    right, _, left = profiles.sample(mean, beside.at[1:4])
    slope = (left - right) / (neighbours.across[3] - neighbours.across[1])
    course = np.rint((profiles.ways[line] * profiles.tracks.axes[line] / profiles.tracks.heading).real)
    design = np.column_stack([np.ones(len(line)), course - course.mean(), profiles.ways[line] * slope])
    inverse = np.linalg.pinv(design)
    for number in np.unique(sensor):
        share = profiles.of(1.0 * (sensor == number))
        excess = (profiles.of(values * (sensor == number)) - share * mean) / np.maximum(share, 1e-9)
        excess = profiles.sample(excess, beside.at[2])
        fitted = inverse @ excess
        is_sure = np.abs(fitted) > [
            SURE_ERRORS * neighbours.standard_error(row * (excess - design @ fitted)) for row in inverse
        ]
        found[:, number] = np.where(is_sure, fitted, 0)[1:]
    return found
