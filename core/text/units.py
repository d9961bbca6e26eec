"""Units of length, as files name them."""

from __future__ import annotations

import re

METRES_PER_UNIT = {
    "m|meters?|metres?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "(international_)?(ft|foot|feet)": 0.3048,
    "us_?(survey_)?(ft|foot|feet)|(ft|foot|feet)_?us": 1200 / 3937,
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
