"""Typed angles against those that the IGRF has had at the survey's place."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..geometry import place_name
from ..physics.main_field import FIRST_YEAR, LAST_YEAR, field_elements, igrf
from .directions import FieldRequest, Ground

TOLERANCE_DEGREES = 4.0  # Angles are rounded, read off charts, or given from grid north.
# The likeliest come first, since the search ends at the first that fits.
YEARS = sorted(np.arange(FIRST_YEAR, LAST_YEAR + 1, 10).tolist(), key=lambda year: abs(year - 2005))


def angle_warnings(request: FieldRequest, ground: Ground, shape: tuple[int, ...]) -> list[str]:
    """Return a warning if the IGRF has not had the typed angles anywhere on the grid: on the date, or else ever."""
    typed = request.inclination, request.declination
    if typed == (None, None) or abs(request.inclination or 0) == 90:  # A vertical field marks a map at the pole.
        return []
    rows, columns = np.meshgrid(*(np.linspace(0, size - 1, 3) for size in shape))
    try:
        longitude, latitude = ground.longitude_latitude(rows.ravel(), columns.ravel())
    except InputError:
        return []
    years = YEARS if request.year is None else [request.year]
    here = _Range(longitude, latitude, years)
    if here.holds(*typed):
        return []
    inclination, declination = typed
    opposite = [None if angle is None else -angle for angle in typed]
    mistakes = {
        "the inclination has the wrong sign": (opposite[0], declination),
        "the declination has the wrong sign": (inclination, opposite[1]),
        "the two angles are exchanged": (declination, inclination),
        "both angles have the wrong sign": (opposite[0], opposite[1]),
    }
    fitting = [mistake for mistake, angles in mistakes.items() if here.holds(*angles)][:1]
    fitting += [mistake for mistake, place in ground.mistakes() if _Range(*place, years[::3]).holds(*typed)][:1]
    given = " and ".join(
        f"{name} of {angle:g}°" for name, angle in zip(("an inclination", "a declination"), typed) if angle is not None
    )
    when = f"from {FIRST_YEAR:.0f} to {LAST_YEAR:.0f}" if request.year is None else f"in {math.floor(request.year)}"
    cause = f" Most likely {', or else '.join(fitting)}." if fitting else ""
    return [
        f"The IGRF has not had {given} at {place_name(longitude[4], latitude[4])}: {when} it has {here}.{cause} "
        "The angles are used as they are. Check INCLINATION, DECLINATION and the CRS, unless the survey is synthetic."
    ]


class _Range:
    """The IGRF's angles at some places over some years, which are computed only as far as they are needed."""

    def __init__(self, longitude: np.ndarray | float, latitude: np.ndarray | float, years: Sequence[float]) -> None:
        self._place, self._waiting = (longitude, latitude), list(years)
        self._inclinations, self._declinations = np.zeros(0), np.zeros(0)

    def holds(self, inclination: float | None, declination: float | None) -> bool:
        """Return whether each angle that is given lies within its range."""
        while not (self._inclinations.size and self._is_within(inclination, declination)):
            if not self._waiting:
                return False
            _, inclinations, declinations = field_elements(*igrf(*self._place, self._waiting.pop(0)))
            self._inclinations = np.append(self._inclinations, inclinations)
            turned = np.append(self._declinations, declinations)
            self._declinations = turned[0] + (turned - turned[0] + 180) % 360 - 180
        return True

    def __str__(self) -> str:
        ends = ([round(angles.min()), round(angles.max())] for angles in (self._inclinations, self._declinations))
        inclinations, declinations = (" to ".join(f"{end}°" for end in dict.fromkeys(pair)) for pair in ends)
        return f"an inclination of {inclinations} and a declination of {declinations}"

    def _is_within(self, inclination: float | None, declination: float | None) -> bool:
        def beyond(angle: float | None, angles: np.ndarray) -> float:
            middle = (angles.max() + angles.min()) / 2
            return 0 if angle is None else abs(math.remainder(angle - middle, 360)) - (angles.max() - middle)

        # The steeper the field, the less its declination matters.
        horizontal = math.cos(math.radians(np.abs(self._inclinations).min()))
        turn = beyond(declination, self._declinations) * horizontal
        return max(beyond(inclination, self._inclinations), turn) <= TOLERANCE_DEGREES
