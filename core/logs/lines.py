"""A log's means sorted into lines, and the errors that those show side by side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..findings import DATA_UNIT, Findings
from ..gridding.labels import Labels, is_middle
from ..gridding.points import Points
from ..gridding.preparation import PreparedPoints, sort_points
from ..runtime.progress import Progress, span
from .diurnal import Diurnal
from .log import CODES, Log
from .manoeuvres import standing, turns_and_transit
from .means import Means
from .neighbours import LagSearch, Neighbours
from .track import Track

# Another use of the base record is named if it leaves less than this of the misfit between the lines.
BETTER_BASE_SHARE = 0.85


class Lines:
    """The lines of the `means`, whose `values` have had their first corrections. One sensor's are `spacing` m apart.

    directions, set_aside, point: each mean's direction of travel, its code, and its index among the prepared or -1.
    """

    def __init__(
        self,
        log: Log,
        means: Means,
        values: np.ndarray,
        spacing: float,
        screening: bool,
        findings: Findings,
        progress: Progress,
    ) -> None:
        track = means.track
        self._log, self._means, self.directions = log, means, track.directions(spacing / 2)
        self.set_aside = _manoeuvres(track, spacing, log.sensors) if screening else np.zeros(len(means), np.int8)
        del track
        progress(0.2)
        kept = np.flatnonzero(self.set_aside == 0)
        first = means.first[kept]
        labels = Labels(None if log.lines is None else log.lines[first], log.sensor[first], self.directions[kept])
        given = Points(means.positions[kept], values[kept])
        self._prepared, slots = sort_points(given, labels, screening, findings, span(progress, 0.2, 1))
        del given, labels, first
        for reason, wild in self._prepared.set_aside.items():
            self.set_aside[kept[wild]] = CODES[reason]
        self.point, self._mean = np.full(len(means), -1), np.zeros(len(self._prepared.points), int)
        self.point[kept], self._mean[slots[slots >= 0]] = slots, kept[slots >= 0]
        self._sensor = log.sensor[means.first[self._mean]]
        self._is_middle = is_middle(self._sensor)
        own = self._prepared.take(self._is_middle)
        self._neighbours = Neighbours(own.points, own.tracks, self.directions[self._mean[self._is_middle]], spacing)

    def prepared(self, shifts: np.ndarray, offsets: np.ndarray) -> PreparedPoints:
        """Return the points to fit, moved by each mean's `shifts` and less its `offsets`."""
        points, moves = self._prepared.points, np.column_stack([shifts.real, shifts.imag, 0 * offsets])
        return replace(
            self._prepared, points=Points(points.positions + moves[self._mean], points.values - offsets[self._mean])
        )

    def choose_lag(self, given: float | None, findings: Findings) -> tuple[float, LagSearch | None]:
        """Return the metres of lag to use, and the search for it if the lines allow one. Tell which."""
        if given and not self.directions.any():
            findings.warn("LAG is ignored, because the rows are in no order of travel. Give TIME_FIELD.")
        if not self._neighbours.go_both_ways:
            return findings.choose("lag", given, 0, "m", "no neighbouring lines were flown both ways"), None
        search = self._neighbours.find_lag(self._profiles())
        reason = f"from lines flown both ways, ±{search.error:.2g} m"
        if not search.is_settled:
            reason = "the lines are too unlike to be sure of one"
            # Where the turns have been cut out, a contractor has also corrected the lag.
            if given is None and (self.set_aside == CODES["turn"]).any():
                findings.warn("The lines are too unlike to show the lag surely. If the map is jagged, give LAG.")
        return findings.choose("lag", given, search.lag, "m", reason), search

    def heading_errors(self, lag: float, findings: Findings) -> np.ndarray:
        """Return each mean's heading error, and tell of its size."""
        if not self._neighbours.go_both_ways:
            return np.zeros(len(self._means))
        error, heading = self._neighbours.heading_error(self._profiles(), lag), self._prepared.tracks.heading
        azimuth = round(90 - np.degrees(np.angle(-heading if error < 0 else heading))) % 360
        reason = f"lines toward {azimuth}° read this much too high, and the others as much too low"
        findings.measure("heading_error", abs(error), DATA_UNIT, reason if error else "none stands out")
        return error * np.rint((self.directions / heading).real)

    def doubt_of_base(self, diurnal: Diurnal, lag: float) -> list[str]:
        """Return a warning if the lines would agree clearly better with the base record at another hour, or without."""
        if not self._neighbours.are_enough:
            return []
        seconds, used = diurnal.times.seconds[self._means.first[self._mean]], self._means.diurnal[self._mean]

        def misfit(instead: np.ndarray | float) -> float:
            return self._neighbours.disagreement(self._profiles(used - instead), lag)

        misfits = {
            f"with a BASE_TIME_OFFSET of {diurnal.hours + hours:g}": misfit(diurnal.at(seconds, hours))
            for hours in diurnal.other_hours()
        }
        misfits["without the base record"] = misfit(0.0)
        best = min(misfits, key=misfits.__getitem__)
        message = (
            f"The lines agree far better {best}. Check that the two clocks keep one time zone, and that the readings "
            "are not corrected already."
        )
        return [message] * (misfits[best] < BETTER_BASE_SHARE * misfit(used))

    def to_the_left(self, findings: Findings) -> np.ndarray:
        """Return how far to the left of their one logged position the sensors are, by what they read on cross slopes.

        The fit takes their mean at that position, so it has no need of this.
        """
        neighbours, left = self._neighbours, np.zeros(self._log.sensors)
        if not neighbours.are_enough:
            return left
        middle = self._prepared.points.take(self._is_middle)
        for sensor in np.unique(self._sensor[~self._is_middle]):
            own = self._prepared.points.take(self._sensor == sensor)
            differences = own.values[own.nearest(middle.positions, 1)[1]] - middle.values
            left[sensor] = neighbours.cross_slope(self._profiles(), neighbours.profiles(differences))
        metres = ", ".join(f"{one:+.2f}" for one in left - left.mean())
        findings.notes.append(f"By their readings, the sensors lie {metres} m to the left of the logged position.")
        return left - left.mean()

    def _profiles(self, added: np.ndarray | float = 0.0) -> np.ndarray:
        return self._neighbours.profiles((self._prepared.points.values + added)[self._is_middle])


def _manoeuvres(track: Track, spacing: float, sensors: int) -> np.ndarray:
    """The code of each mean that is no part of the survey."""
    codes = np.zeros(len(track), np.int8)
    codes[standing(track, spacing)] = CODES["standing"]
    moving = np.flatnonzero(codes == 0)
    for reason, is_so in zip(("turn", "transit"), turns_and_transit(track.take(moving), spacing, sensors)):
        codes[moving[is_so]] = CODES[reason]
    return codes
