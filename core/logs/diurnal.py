"""The daily variation, from a base station's or an observatory's record.

diurnal = the despiked record at the reading's time - its median over the survey
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..storage import evenly
from ..survey.columns import is_magnetic
from ..survey.intake import MAIN_FIELD_NT
from ..survey.no_data import Dummies
from ..times import DAY_SECONDS, HOUR_SECONDS, Times
from . import channels
from .fixes import GAP_INTERVALS, evened
from .instruments import instrument_of, matching
from .track import wild_runs

LEAST_GAP_SECONDS = 30.0  # The field changes too little in a shorter gap to be worth a warning.
MAX_OFFSET_HOURS = 14  # No time zone is farther from UTC.
SAMPLED_TIMES = 5000
COVERED_SHARE = 0.99


@dataclass(frozen=True, eq=False)
class BaseRecord:
    """The sound `values` of a base station in nT, at rising `times`."""

    times: Times
    values: np.ndarray

    @classmethod
    def of(
        cls, table: channels.Columns, names: Sequence[str], units: Mapping[str, str], findings: Findings
    ) -> BaseRecord:
        """Return the record in a table, without what is flagged, missing or wild."""
        found = channels.times_in(table, names, units)
        if not (found and found[0].has_clock) and names[0] == "field_1":  # A dump without names starts with its time.
            found = channels.times_in(table, names, units, names[0])
        if not found or not found[0].has_clock:
            raise InputError(f"BASE_STATION has no column of times. Name it 'time', among: {', '.join(names)}.")
        times, (source, values) = found[0], _total_field(table, [name for name in names if name not in found[1]])
        if times.may_be_of_several_days:
            raise InputError("The clock of BASE_STATION starts again, as on another day. Add a column of dates.")
        seconds = evened(times.seconds)
        seconds = times.seconds if seconds is None else seconds
        is_flagged = np.any([0 * values > 0, *channels.flagged(table, names).values()], axis=0)
        kept = np.flatnonzero(np.isfinite(values) & np.isfinite(seconds) & ~is_flagged)
        if len(kept) < 2:
            raise InputError(f"BASE_STATION has no valid readings in '{source}'. Choose another file.")
        kept = kept[np.argsort(seconds[kept], kind="stable")]
        kept = kept[(values[kept] != 0) | (np.median(values[kept]) < MAIN_FIELD_NT)]
        kept = kept[~wild_runs(values[kept], kept == kept[0])]
        findings.notes.append(f"The base record is '{source}', with {len(kept):,} readings.")
        if len(kept) < len(values):
            findings.notes.append(f"{len(values) - len(kept):,} more are missing, flagged or wild, and are left out.")
        return cls(Times(seconds[kept], times.is_dated, True, times.other_days), values[kept])

    @classmethod
    def joined(cls, records: Sequence[BaseRecord]) -> BaseRecord:
        """Return the records of several files as one. They are taken to be from one place."""
        if len(records) == 1:
            return records[0]
        if not all(record.times.is_dated for record in records):
            raise InputError("Some files of BASE_STATION have no date. Add a column of dates, or give one file.")
        sure = min(records, key=lambda record: len(record.times.other_days)).times.year
        seconds = np.concatenate([record.times.nearest_to(sure).seconds for record in records])
        order = np.argsort(seconds, kind="stable")
        return cls(Times(seconds[order], True), np.concatenate([record.values for record in records])[order])

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """Return the field at these times on its own clock. Beyond its ends, that is the first or the last value."""
        return np.interp(seconds, self.times.seconds, self.values)

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        """Return a mask of the times that lie in no gap of the record, and not beyond it."""
        own, (waits, usual) = self.times.seconds, self._waits
        after = np.searchsorted(own, seconds)
        is_at_an_end = np.minimum(np.abs(seconds - own[0]), np.abs(seconds - own[-1])) <= usual
        return (waits[after] <= max(GAP_INTERVALS * usual, LEAST_GAP_SECONDS)) | is_at_an_end

    @cached_property
    def _waits(self) -> tuple[np.ndarray, float]:
        """The seconds before each reading and after the last, and the usual seconds between two."""
        waits = np.diff(self.times.seconds, prepend=-np.inf, append=np.inf)
        return waits, float(np.median(waits[1:-1]))


def _total_field(table: channels.Columns, names: Sequence[str]) -> tuple[str, np.ndarray]:
    """The columns that give the field, in words, and the field with NaN for dummies."""
    numeric = {name: table[name].copy() for name in names if name in table and table[name].dtype == float}
    for column in numeric.values():
        Dummies(column).mask(column)
    filled = [name for name, column in numeric.items() if np.isfinite(column).any()]
    instrument, unnamed = instrument_of(table), [name for name in filled if name.startswith("field_")]
    totals = [
        *matching(instrument.values, filled),
        # Such a file may well call its readings base or diurnal, which in a survey's table they are not.
        *matching(r"f( nt)?|total|.*\b(base|diurnal)\b.*", filled),
    ]
    if not (totals or any(map(is_magnetic, filled))):
        totals = [name for name in unnamed if np.nanmedian(numeric[name]) > MAIN_FIELD_NT]
    columns = totals[:1] or matching(instrument.components, filled)
    sensors = [channels.Sensor(tuple(columns))] if columns else channels.sensors_in(filled, magnetic=True)
    if not sensors:
        raise InputError(
            f"No column of BASE_STATION clearly holds the field. Name it 'mag', among: {', '.join(names)}."
        )
    return sensors[0].name, sensors[0].field(numeric)


class Diurnal:
    """A base `record` set against the survey's times, which are given back as `times` with their date settled.

    hours: what the user adds to the record's clock.
    """

    def __init__(self, record: BaseRecord, times: Times | None, hours: float, findings: Findings) -> None:
        if times is None or not times.has_clock:
            raise InputError("BASE_STATION needs the time of each reading, and no column shows it. Give TIME_FIELD.")
        if times.may_be_of_several_days:
            findings.warn("The survey's clock starts again, but it is taken to be of one day. If not, add the dates.")
        self.record, self.hours = record, hours
        known = times.seconds[np.isfinite(times.seconds)]
        self._sample = known[evenly(len(known), SAMPLED_TIMES)]
        own, other = self._days(times, findings)
        self.times = Times(times.seconds + own if own else times.seconds, times.is_dated or record.times.is_dated)
        self._sample, self.shift = self._sample + own, other + hours * HOUR_SECONDS
        self._check(findings)
        self._datum = float(np.median(record.at(self._sample - self.shift)))

    def at(self, seconds: np.ndarray, later_hours: int = 0) -> np.ndarray:
        """Return the variation in nT at these of the survey's times, and 0 where one is unknown."""
        return np.nan_to_num(self.record.at(seconds - self.shift - later_hours * HOUR_SECONDS) - self._datum)

    def other_hours(self) -> list[int]:
        """Return the whole hours that could be added to the record's clock, so that it still covers the survey."""
        tried = range(-MAX_OFFSET_HOURS, MAX_OFFSET_HOURS + 1)
        return [hours for hours in tried if hours and self._covered(self.shift + hours * HOUR_SECONDS) >= COVERED_SHARE]

    def _covered(self, shift: float) -> float:
        return float(self.record.covers(self._sample - shift).mean())

    def _days(self, times: Times, findings: Findings) -> tuple[float, float]:
        """The seconds to add to the survey's times and to the record's, where a date is ambiguous or missing."""
        base, later = self.record.times, self.hours * HOUR_SECONDS
        pairs = [(own, other) for own in (0.0, *times.other_days) for other in (0.0, *base.other_days)]
        is_one_clock = not (times.is_dated or base.is_dated) and self._covered(later) >= COVERED_SHARE
        if not ((times.is_dated and base.is_dated) or is_one_clock):
            low, high = np.array([base.seconds[0] - self._sample.max(), base.seconds[-1] - self._sample.min()]) + later
            days = DAY_SECONDS * np.arange(low // DAY_SECONDS, high // DAY_SECONDS + 2)
            pairs = [(0.0, -day) if times.is_dated else (day, 0.0) for day in days]
        covered = [self._covered(other + later - own) for own, other in pairs]
        apart = [abs(times.middle + own - base.middle - other - later) for own, other in pairs]
        own, other = pairs[min(range(len(pairs)), key=lambda index: (-covered[index], apart[index]))]
        if times.is_dated and base.is_dated:
            findings.warn_all(times.doubt() if base.other_days and sum(one == min(apart) for one in apart) > 1 else [])
        elif sum(share >= COVERED_SHARE for share in covered) > 1:
            raise InputError(
                "The base record spans several days, but it or the survey has no dates. Add a column of dates, or "
                "give only the survey's day."
            )
        else:
            findings.notes.append("The survey or the base record has no date, so they are taken to be of one day.")
        return own, other

    def _check(self, findings: Findings) -> None:
        """Refuse a record that misses the survey, and warn of one that misses a part."""
        covered, base = self.record.covers(self._sample - self.shift), self.record.times.seconds + self.shift
        if covered.all():
            return
        missed, words = self._sample[~covered], self.times.in_words
        is_beyond = (missed < base[0]) | (missed > base[-1])
        fitting = [f"{self.hours + hours:g}" for hours in self.other_hours()] if is_beyond.any() else []
        fitting = fitting if len(fitting) < 4 else [f"any from {fitting[0]} to {fitting[-1]}"]
        advice = f" If the clocks differ by whole hours, BASE_TIME_OFFSET of {' or '.join(fitting)} would fit."
        advice = advice if fitting else ""
        spans = (
            f"The base record runs from {words(base[0])} to {words(base[-1])}, and the survey from "
            f"{words(self._sample.min())} to {words(self._sample.max())}."
        )
        if is_beyond.sum() == len(covered):
            raise InputError(f"{spans} They do not overlap.{advice or ' Choose the record of that day.'}")
        if is_beyond.any():
            findings.warn(
                f"{spans} {_share(is_beyond.sum() / len(covered))} of the readings lie beyond it, and get its nearest "
                f"value.{advice}"
            )
        if not is_beyond.all():
            after = np.unique(np.searchsorted(base, missed[~is_beyond]))
            longest = after[np.argmax(base[after] - base[after - 1])]
            findings.warn(
                f"{_share((~is_beyond).sum() / len(covered))} of the readings lie in gaps of the base record, which "
                f"are bridged by straight lines. The longest is from {words(base[longest - 1])} to "
                f"{words(base[longest])}."
            )


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "Under 1%"
