"""Numbers, angles and units, as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[-+]?(\d{1,3}([\s'’.,]\d{3})+|\d+|(?=[.,]\d))([.,]\d*)?([eEdD][-+]?\d+)?")
_SPACING = re.compile(r"[\s'’]")
# The whole part, the last mark, and the digits after it.
_MARKED = re.compile(r"[-+]?([\d.,]*)([.,])(\d+)(?:[eEdD][-+]?\d+)?")
_FIRST_GROUP = re.compile(r"[1-9]\d{0,2}")
_SMALL = re.compile(r"[-+]?\d{1,3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
# O is west in Portuguese, Spanish and French, and L is east in Portuguese.
SIGNS = {"N": 1, "S": -1, "E": 1, "W": -1, "L": 1, "O": -1}
# A degree sign that was not saved as Unicode is read as U+FFFD.
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWLO]?)\s*([-+−]?){_PART}(?:[°º˚\ufffdd:\s-]+(?:{_PART}(?:['′’m:\s-]+(?:{_PART}(?:[\"″”s]|'')?)?)?)?)?"
    r"\s*([NSEWLOnsew]?)"
)
# Without one of these, 1010N or E2 is the name of a line or a channel.
_ANGLE_MARK = re.compile(r"[°º˚\ufffd]|\d[.,:d ]\d")
FOOT_METRES = 0.3048
US_FOOT_METRES = 1200 / 3937
METRES_PER_UNIT = {
    "m|meters?|metres?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "(international_)?(ft|foot|feet)": FOOT_METRES,
    "us_?(survey_)?(ft|foot|feet)|(ft|foot|feet)_?us": US_FOOT_METRES,
}


def parse_number(value: Any) -> float:
    """A finite float, or NaN. A lone comma is a decimal comma; with both marks, the last one is the decimal one.

    >>> parse_number("-12,5"), parse_number("1.234,5"), parse_number("1,234.5"), parse_number("*")
    (-12.5, 1234.5, 1234.5, nan)
    """
    if isinstance(value, str):
        text = _bare(value)
        decimal_comma = text.count(",") == 1 and text.rfind(",") > text.rfind(".")
        value = text.replace(".", "").replace(",", ".") if decimal_comma else text.replace(",", "")
    try:
        number = float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the comma or the point, as most of these numbers show it, or None. 1,023 and 1.023 show nothing."""
    votes = {",": 0, ".": 0}
    for text in texts:
        if match := _MARKED.fullmatch(_bare(text)):
            whole, mark, fraction = match.groups()
            if mark in whole:
                votes[",."[mark == ","]] += 1
            elif len(fraction) != 3 or not _FIRST_GROUP.fullmatch(whole):
                votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_column(texts: Sequence[str], mark_elsewhere: str | None = None) -> np.ndarray | None:
    """Floats, with NaN for what is no number. None where commas may mark decimals as well as thousands.

    The column decides for itself if it can, and otherwise follows the decimal mark of the rest of its file.

    >>> parse_column(["987", "1,023"]).tolist(), parse_column(["9,87", "1,023"]).tolist(), parse_column(["1,023"])
    ([987.0, 1023.0], [9.87, 1.023], None)
    """
    joined = "".join(texts)
    if "," not in joined and "_" not in joined and (mark_elsewhere != "," or "." not in joined):
        with suppress(ValueError):
            numbers = np.array(texts, float)
            return np.where(np.isfinite(numbers), numbers, np.nan)
    distinct = set(texts)
    mark = decimal_mark(distinct)
    if mark is None and any("," in text and is_number(text) for text in distinct):
        # Decimals to three places would put a comma in every number, and thousands only in the large ones.
        small = any(_SMALL.fullmatch(_bare(text)) for text in distinct)
        mark = "." if small and mark_elsewhere != "," else mark_elsewhere
        if mark is None:
            return None
    thousands = "." if (mark or mark_elsewhere) == "," else ","

    def number(text: str) -> float:
        bare = _bare(text)
        if _GROUPED.fullmatch(bare.partition(",."[thousands == ","])[0].replace(thousands, ",")):
            bare = bare.replace(thousands, "")
        return parse_number(re.sub("(?<=[0-9.])[dD](?=[-+]?[0-9])", "e", bare)) if is_number(text) else math.nan

    parsed = {text: number(text) for text in distinct}
    return np.array([parsed[text] for text in texts], float)


def is_number(text: str) -> bool:
    """Return whether the text is a number in any usual spelling."""
    return bool(_NUMBER.fullmatch(_signed(text.strip())))


def _bare(text: str) -> str:
    return _signed(_SPACING.sub("", text))


def _signed(text: str) -> str:
    """Spreadsheets may write a negative number in brackets, or with its sign last."""
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
        return "-" + text[:-1].removeprefix("(")
    return text.replace("\u2212", "-")


def parse_angle(text: str) -> tuple[float, str]:
    """Return the signed degrees or NaN, and any hemisphere letter.

    >>> parse_angle("51°30'36\\"W"), parse_angle("S 3.5"), parse_angle("-0:30:00")
    ((-51.51, 'W'), (-3.5, 'S'), (-0.5, ''))
    """
    match = _ANGLE.fullmatch(text.strip())
    if not match:
        return math.nan, ""
    before, sign, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if (before and after) or max(minutes, seconds) > 60:
        return math.nan, ""
    letter, size = (before + after).upper(), degrees + (minutes + seconds / 60) / 60
    return -size if sign in ("-", "−") else SIGNS.get(letter, 1) * size, letter


def is_angle(text: str) -> bool:
    """Return whether the text is written as only an angle or a time of day is."""
    return bool(_ANGLE_MARK.search(text)) and not math.isnan(parse_angle(text)[0])


def metres_per(unit: str) -> float | None:
    """Return the metres in a unit of length, or None. CF may put a factor before it.

    >>> metres_per("km"), metres_per("0.3048 metre"), metres_per("degrees_east")
    (1000.0, 0.3048, None)
    """
    scaled = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?)?[\s*]*(.*)", unit.strip().lower(), re.DOTALL)
    factor, name = scaled.groups("1") if scaled else ("1", "")
    known = (metres for pattern, metres in METRES_PER_UNIT.items() if re.fullmatch(pattern, re.sub(r"\W+", "_", name)))
    return next((float(factor) * metres for metres in known), None)


def is_same_unit(metres: float, other: float) -> bool:
    """Return whether two units of length are one. The two kinds of foot are often confused, and hardly differ."""
    return math.isclose(metres, other, rel_tol=1e-4)


def plain_name(name: object) -> str:
    """Return the name in lower case with underscores, so that "Tilt angle" and "tilt-angle" are one."""
    return re.sub(r"\W+", "_", str(name).strip().lower())
