"""Longitudes and latitudes stored as text: with hemisphere letters, or as degrees, minutes and seconds."""

from __future__ import annotations

import math
import re

# O is west in Portuguese, Spanish and French, and L is east in Portuguese.
SIGNS = {"N": 1, "S": -1, "E": 1, "W": -1, "L": 1, "O": -1}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWLO]?)\s*([-+−]?){_PART}(?:[°º˚d:\s-]+(?:{_PART}(?:['′’m:\s-]+(?:{_PART}(?:[\"″”s]|'')?)?)?)?)?"
    r"\s*([NSEWLOnsew]?)"
)
# Without one of these, 1010N or E2 is the name of a line or a channel.
_ANGLE_MARK = re.compile(r"[°º˚]|\d[.,:d ]\d")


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
