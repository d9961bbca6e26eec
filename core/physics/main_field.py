"""The International Geomagnetic Reference Field, 14th generation.

    B = -∇V,    V = a Σₙ Σₘ (a / r)ⁿ⁺¹ (gₙᵐ cos mφ + hₙᵐ sin mφ) Pₙᵐ(cos θ)

The coefficients in `IGRF14.shc` are those of IAGA's Working Group V-MOD (doi:10.5281/zenodo.14012302).
"""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import WGS84_MAJOR_METRES, WGS84_MINOR_METRES
from ..times import parse_date

FIRST_YEAR = 1900.0
LAST_YEAR = 2030.0
DEGREE = 13
REFERENCE_RADIUS_METRES = 6_371_200.0


def check_year(year: float) -> float:
    """Return the decimal year, or raise if the model does not cover it."""
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(
            f"IGRF-14 covers {FIRST_YEAR:.0f}-01-01 to {LAST_YEAR:.0f}-01-01, and the date is in {year:.0f}. "
            "Check the date, or type the field's values."
        )
    return year


def decimal_year(text: str) -> float:
    """Read a date within the IGRF's span. A spelling that could be two different days is refused.

    Args:
        text: A date as people write it, or a decimal year.

    Returns:
        The year, with its fraction.

    >>> from eqlayer import core
    >>> core.decimal_year("2004-07-02"), core.decimal_year("2 July 2004"), core.decimal_year("2004,5")
    (2004.5, 2004.5, 2004.5)
    """
    return check_year(parse_date(text))


def igrf(longitude: Any, latitude: Any, year: float, height: Any = 0.0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Evaluate the main field by IGRF-14.

    Args:
        longitude, latitude: Degrees on WGS 84, as numbers or arrays.
        year: A decimal year, from 1900 to 2030.
        height: Metres above the ellipsoid.

    Returns:
        The components (east, north, down), in nT.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> round(float(np.linalg.norm(core.igrf(0, 0, 2020.0))), -3)
    32000.0
    """
    coefficients = _coefficients(check_year(year))
    longitude, latitude = np.radians(longitude), np.radians(np.clip(latitude, -89.999999, 89.999999))
    normal_radius = WGS84_MAJOR_METRES**2 / np.hypot(
        WGS84_MAJOR_METRES * np.cos(latitude), WGS84_MINOR_METRES * np.sin(latitude)
    )
    off_axis = (normal_radius + height) * np.cos(latitude)
    along_axis = (normal_radius * (WGS84_MINOR_METRES / WGS84_MAJOR_METRES) ** 2 + height) * np.sin(latitude)
    radius = np.hypot(off_axis, along_axis)
    sine, cosine = off_axis / radius, along_axis / radius  # of the geocentric colatitude
    falloff = [(REFERENCE_RADIUS_METRES / radius) ** (n + 2) for n in range(DEGREE + 1)]

    east: Any = 0.0
    north: Any = 0.0
    down: Any = 0.0
    for m in range(DEGREE + 1):
        cos_m, sin_m = np.cos(m * longitude), np.sin(m * longitude)
        # Schmidt's semi-normalized P(m, m), then upward in degree.
        norm = math.prod(math.sqrt(1 - 0.5 / order) for order in range(2, m + 1))
        legendre, previous = norm * sine**m, 0.0
        for n in range(m, DEGREE + 1):
            lower = math.sqrt(n * n - m * m) * previous
            if n:
                g, h = coefficients[n, m], coefficients[n, -m] if m else 0.0
                in_phase = falloff[n] * (g * cos_m + h * sin_m)
                east = east + falloff[n] * m * (g * sin_m - h * cos_m) * legendre / sine
                north = north + in_phase * (n * cosine * legendre - lower) / sine
                down = down - (n + 1) * in_phase * legendre
            legendre, previous = ((2 * n + 1) * cosine * legendre - lower) / math.sqrt((n + 1) ** 2 - m * m), legendre
    tilt = latitude - np.arctan2(along_axis, off_axis)
    return east, north * np.cos(tilt) + down * np.sin(tilt), down * np.cos(tilt) - north * np.sin(tilt)


def field_elements(east: np.ndarray, north: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return a field's intensity in the components' unit, and its inclination and declination in degrees."""
    horizontal = np.hypot(east, north)
    return np.hypot(horizontal, down), np.degrees(np.arctan2(down, horizontal)), np.degrees(np.arctan2(east, north))


@lru_cache(maxsize=8)
def _coefficients(year: float) -> dict[tuple[int, int], float]:
    """g by (n, m) and h by (n, -m), linear in time between the model's epochs."""
    text = (Path(__file__).parent / "IGRF14.shc").read_text(encoding="ascii")
    _, epochs, *rows = ([float(word) for word in line.split()] for line in text.splitlines() if line[:1] not in "#")
    return {(int(row[0]), int(row[1])): float(np.interp(year, epochs, row[2:])) for row in rows}
