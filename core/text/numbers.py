"""Numbers stored as text."""

from __future__ import annotations

import math
import re
from typing import Any


def parse_number(value: Any) -> float:
    """A finite float, or NaN. A lone comma is a decimal comma; with both marks, the last one is the decimal one.

    >>> parse_number("-12,5"), parse_number("1.234,5"), parse_number("1,234.5"), parse_number("*")
    (-12.5, 1234.5, 1234.5, nan)
    """
    if isinstance(value, str):
        text = re.sub(r"[\s'’]", "", value).replace("\u2212", "-")
        decimal_comma = text.count(",") == 1 and text.rfind(",") > text.rfind(".")
        value = text.replace(".", "").replace(",", ".") if decimal_comma else text.replace(",", "")
    try:
        number = float(value)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan
