"""Units of length, as files name them."""

from __future__ import annotations

import math
import re

FOOT_METRES = 0.3048
US_FOOT_METRES = 1200 / 3937
METRES_PER_UNIT = {
    "m|meters?|metres?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "(international_)?(ft|foot|feet)": FOOT_METRES,
    "us_?(survey_)?(ft|foot|feet)|(ft|foot|feet)_?us": US_FOOT_METRES,
}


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
