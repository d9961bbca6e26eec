"""Which of a log's columns hold the sensors' fields, the times and the flags."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..survey.columns import coordinate_pairs, elevations, is_magnetic, likely_values, plain
from ..times import SAMPLED_TEXTS, Times, are_stamps, parse_times
from .instruments import Instrument, instrument_of, matching

Columns = Mapping[str, np.ndarray]

SENSOR_TAG = re.compile(r"(?<!\d)\d(?!\d)|top|bottom|upper|lower|left|right|front|rear|\b[ab]$")
AXIS = re.compile(
    r"^((?:[bhf]|mag|flux(?:gate)?|field|sensor|probe) ?\d? ?|[a-z]+ ?\d ?(?=[xyz] nt)|(?=[xyz] nt))([xyz])(?![a-z])"
)
SENSOR_NUMBER = r"(mag ?)?(sensor|probe|channel) ?(id|no|nr|num|number|index)?"
TIME = re.compile(r"time|\butc\b|\bhora\b|zeit|heure|hhmmss|^(t|sod|(gps ?)?sec(ond)?s?( of( the)? day)?)( s)?$")
DATE = re.compile(r"(?<!up)date|^(data|datum|fecha|day|yyyymmdd)$")
OTHER_TIME = re.compile(r"base|\blag|delay|zone")
OTHER_FLAG = re.compile(r"base|gps|fix|gnss|\bpos|rtk")
GOOD_FLAG = re.compile(r"(?<!in)valid|(?<![bcn])lock(ed)?$|^(good|ok)$")
BAD_FLAG = re.compile(r"invalid|unlock|(lost|loss of) ?lock|lock ?loss|drop ?outs?|^(bad|set aside)$")
QUALITY = re.compile(r"^(mag ?\d? ?|signal ?|data ?)?(quality|qual|sq|qc|flag)( ?(flag|\d))?$")
FALSE_WORDS = ("0", "false", "f", "no", "n", "bad", "invalid")
BEST_GEM_QUALITY = 99  # GEM's scale, on which less than half is too weak a signal.


@dataclass(frozen=True)
class Sensor:
    """The `columns` that hold its total field, or that field's components. `tag` tells it from other sensors."""

    columns: tuple[str, ...]
    tag: str = ""

    @property
    def name(self) -> str:
        return " + ".join(self.columns)

    def field(self, table: Columns) -> np.ndarray:
        """Return the total field in each row."""
        parts = [table[name] for name in self.columns]
        return parts[0] if len(parts) == 1 else np.sqrt(sum(part**2 for part in parts))

    def coordinates(self, names: Sequence[str]) -> list[tuple[str, str]]:
        """Return the pairs of coordinates that are its own."""
        return [(x, y) for x, y, _ in coordinate_pairs(names) if self.tag and self.tag == _tag(x)]


def sensors_in(names: Sequence[str], *, magnetic: bool, instrument: Instrument | None = None) -> list[Sensor]:
    """Return the sensors that a table's names show, or none where they leave it open.

    magnetic: gravity will not do.
    instrument: that of the table, where the names are only some of its own.
    """
    own = matching((instrument or instrument_of(names)).values, names)
    likely = own or likely_values(names, magnetic=magnetic)
    triples: dict[str, list[str]] = {}
    for name in names:
        if AXIS.search(plain(name)):
            triples.setdefault(AXIS.sub(r"\1", plain(name)), []).append(name)
    vectors = [Sensor(tuple(parts), _tag(stem)) for stem, parts in triples.items() if len(parts) == 3]
    totals = [name for name in likely if not any(name in sensor.columns for sensor in vectors)]
    if vectors and not (own or any(map(is_magnetic, totals))):
        return vectors
    stems = {" ".join(SENSOR_TAG.sub("", plain(name)).split()) for name in totals}
    is_array = len(stems) == 1 and all(map(_tag, totals))
    return [Sensor((name,), _tag(name)) for name in totals] if len(totals) == 1 or is_array else []


def _tag(name: str) -> str:
    return "".join(SENSOR_TAG.findall(plain(name)))


def height_columns(names: Sequence[str]) -> list[str]:
    """Return the columns that may hold the sensor's elevation, the likeliest first."""
    return matching(instrument_of(names).height, names) or elevations(names)


def log_columns(names: Sequence[str]) -> list[str]:
    """Return the columns that the functions below read."""
    others = matching(SENSOR_NUMBER, names) + matching(instrument_of(names).gradient, names)
    return [*time_columns(names), *_flags(names), *others]


def time_columns(names: Sequence[str]) -> list[str]:
    """Return the columns that may hold times or dates."""
    return _named(TIME, names) + _named(DATE, names)


def _named(pattern: re.Pattern[str], names: Sequence[str], unless: re.Pattern[str] = OTHER_TIME) -> list[str]:
    return [name for name in names if pattern.search(plain(name)) and not unless.search(plain(name))]


def _flags(names: Sequence[str]) -> list[str]:
    found = (name for pattern in (GOOD_FLAG, BAD_FLAG, QUALITY) for name in _named(pattern, names, OTHER_FLAG))
    return [name for name in dict.fromkeys(found) if name not in matching(instrument_of(names).not_a_flag, names)]


def times_in(
    table: Columns, names: Sequence[str], units: Mapping[str, str], chosen: str = ""
) -> tuple[Times, list[str]] | None:
    """Return the rows' times and the columns that gave them, or None. `chosen` is the user's column, if any."""
    samples = {
        name: column[:SAMPLED_TEXTS].astype(str).tolist() for name, column in table.items() if column.dtype != float
    }
    has_clock = {name: ":" in "".join(texts) for name, texts in samples.items() if are_stamps(texts)}
    dates = [name for name in _named(DATE, names) if name in table]
    dates += [name for name in has_clock if not has_clock[name]]
    # A text is surely a clock, and a number may only count from when the logger was switched on.
    clocks = sorted(
        [name for name in _named(TIME, names) if name in table] + [name for name in has_clock if has_clock[name]],
        key=lambda name: (not has_clock.get(name), "ms" in plain(name).split()),
    )
    for clock in [chosen] if chosen else [*clocks, *dates[:1]]:
        date, unit = next((name for name in dates if name != clock), ""), plain(f"{clock} {units.get(clock, '')}")
        is_date = clock in dates and clock not in clocks
        own, days = (None, table[clock]) if is_date else (table[clock], table.get(date))
        if times := parse_times(own, days, unit, instrument_of(names).date_order):
            return times, [clock, date] if date and times.is_dated and not is_date else [clock]
    return None


def flagged(table: Columns, names: Sequence[str], tag: str = "") -> dict[str, np.ndarray]:
    """Return a mask of the rows that each flag condemns, by its column. `tag` is that of the sensor."""
    found = {}
    for name in (name for name in _flags(names) if name in table and (not tag or _tag(name) in ("", tag))):
        flags = table[name]
        if flags.dtype != float:
            words = {word: float(str(word).strip().lower() not in FALSE_WORDS) for word in set(flags)}
            words[""] = np.nan if GOOD_FLAG.search(plain(name)) else 0.0
            flags = np.array([words[word] for word in flags])
        known = flags[np.isfinite(flags)]
        usual = np.median(known) if known.size else np.nan
        if BAD_FLAG.search(plain(name)):
            found[name] = np.abs(flags) > 0
        elif usual == BEST_GEM_QUALITY:
            found[name] = flags < usual / 2
        else:
            # Makers differ on whether a quality of 0 is the best, but most readings are good.
            found[name] = flags == 0 if usual or GOOD_FLAG.search(plain(name)) else np.abs(flags) > 0
    return found


def sensor_numbers(table: Columns) -> np.ndarray | None:
    """Return a number from 0 for each row's sensor, where a column names it."""
    for name in matching(SENSOR_NUMBER, table):
        return np.unique(np.nan_to_num(table[name]) if table[name].dtype == float else table[name], False, True)[1]
    return None


def sensor_heights(table: Columns, names: Sequence[str], sensors: Sequence[Sensor], logged: np.ndarray) -> np.ndarray:
    """Return each sensor's metres above the `logged` height, by elevations of their own or by a vertical gradient."""
    own = [table[name] for sensor in sensors for name in elevations(table) if sensor.tag and _tag(name) == sensor.tag]
    if len(own) == len(sensors) > 1 and any(np.array_equal(one, logged, equal_nan=True) for one in own):
        return np.nanmedian(np.subtract(own, logged), axis=1)
    sides = np.array([{"top": 0.5, "bottom": -0.5}.get(sensor.tag, 0) for sensor in sensors])
    for name in matching(instrument_of(names).gradient, table) if np.count_nonzero(sides) == 2 else ():
        difference = 2 * sides @ [sensor.field(table) for sensor in sensors]
        is_known = np.isfinite(difference) & (np.abs(table[name]) > 0)
        if is_known.any():
            return sides * np.median(np.abs(difference[is_known] / table[name][is_known]))
    return 0 * sides
