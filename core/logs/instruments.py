"""What each instrument's files hold that their columns' names do not tell.

A table is known by its names where it can be, since those outlast an import and the lines above the rows do not.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..survey.columns import plain

ROMAN_MONTHS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(frozen=True)
class Instrument:
    """Each pattern matches the whole of a column's `plain` name.

    signs: every one of them matches some column.
    values, components, height: the columns of the total field, of the parts that make it, and of the elevation.
    gradient: the difference between an upper and a lower sensor, over their distance.
    not_a_flag: a column that only seems to judge the readings.
    date_order: of the day, the month and the year.
    """

    name: str = ""
    signs: tuple[str, ...] = ()
    values: str = ""
    components: str = ""
    height: str = ""
    gradient: str = ""
    not_a_flag: str = ""
    date_order: str = ""


CORRECTED = Instrument(
    "corrected readings", ("corrected", "main field", "set aside"), values="corrected", not_a_flag="(?!set).*"
)
INSTRUMENTS = (
    CORRECTED,
    # Its HeightOverEllipsoid is the geoid's.
    Instrument("a Geometrics MagArrow", ("magvalid", "heightoverellipsoid"), values="mag", height="altitude"),
    # Its Quality is the GPS's, and 0 between fixes.
    Instrument("a Sensys MagDrone", ("b1x nt", "timestamp ms"), height="altitude m", not_a_flag="quality"),
    Instrument(
        "a Geometrics G-858",
        (r"reading( \d)?|[a-z]+ rdg", "x", r"mark|\w+ grad"),
        values=r"reading( \d)?|[a-z]+ rdg",
        gradient="vrt grad",
        date_order="mdy",
    ),
    # Of H, D and Z, the second is an angle.
    Instrument(
        "an observatory",
        ("doy", r"\w{3}z", r"\w{3}[hx]"),
        values=r"(?!date)\w{3}f",
        components=r"(?!date|time)\w{3}[hexyz]",
    ),
)


def instrument_of(names: Iterable[str]) -> Instrument:
    """Return the instrument that names its columns so, or one without a name."""
    names = list(names)
    return next((one for one in INSTRUMENTS if all(matching(sign, names) for sign in one.signs)), Instrument())


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Return the names that one of an instrument's patterns means."""
    return [name for name in names if pattern and re.fullmatch(pattern, plain(name))]


@dataclass(frozen=True)
class Dump:
    """A format that keeps its date above the rows, and may name no columns.

    date: finds the day, the month in Roman numerals, and the year in two digits.
    names: of the columns, by their count. An empty one leaves its column to be recognized by its values.
    """

    date: str
    names: Mapping[int, tuple[str, ...]] = field(default_factory=dict)

    def date_in(self, title: str) -> str:
        """Return the date in these lines as year-month-day, or an empty text if they are not of this format."""
        found = re.search(self.date, title, re.MULTILINE)
        if not found or found[2] not in ROMAN_MONTHS:
            return ""
        return f"20{found[3]}-{ROMAN_MONTHS.index(found[2]) + 1:02}-{int(found[1]):02}"


# GEM's GSM-19, at a base station and walking. The line above this one has the date of its firmware.
DUMPS = (
    Dump(
        r"^\W*ID\b.*\bfile\b.*?\s(\d\d?) *([IVX]+) *(\d\d)\s*$",
        {3: ("time", "nT", "sq"), 5: ("time", "", "", "nT", "sq")},
    ),
)
