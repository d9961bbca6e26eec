"""Where a CRS puts coordinates on the Earth, and the slips that put them elsewhere."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..errors import InputError
from ..geometry import WGS84_MAJOR_METRES, WGS84_MINOR_METRES, Cell

# Surveys are often carried on into the next zone, or across the equator.
LONGITUDE_MARGIN_DEGREES = 6.0
LATITUDE_MARGIN_DEGREES = 4.0
MAX_LOCAL_AREA_DEGREES = 60.0  # A wider area holds most longitudes and latitudes by chance.
MIN_STEP_METRES = 0.05  # No survey is sampled more finely.
FALSE_NORTHING_METRES = 1e7  # Of a southern UTM zone.
OFF_THE_EARTH = (
    "The grid's coordinates do not lie on the Earth in its CRS, or reach a geographic pole. "
    "Assign the right CRS to the layer, or warp the grid to a local projection."
)


@dataclass(frozen=True)
class Chart:
    """A CRS on the Earth.

    to_degrees: gives the longitudes and latitudes of x and y, and infinity where there are none.
    area: of its use, as west, south, east and north in degrees.
    utm_hemisphere: 1 for a northern UTM zone, -1 for a southern one, and else 0.
    axes: the ellipsoid's semi-axes, in metres.
    """

    name: str = "WGS 84"
    to_degrees: Callable[[Any, Any], tuple[Any, Any]] = lambda x, y: (x, y)
    is_projected: bool = False
    area: tuple[float, float, float, float] = (-180, -90, 180, 90)
    utm_hemisphere: int = 0
    axes: tuple[float, float] = (WGS84_MAJOR_METRES, WGS84_MINOR_METRES)

    def on_earth(self, x: Any, y: Any, hints: Callable[[], list[str]]) -> tuple[np.ndarray, np.ndarray]:
        """Return the longitudes and latitudes of x and y. Raise, with the `hints`, unless all lie on the Earth."""
        longitude, latitude = self.to_degrees(x, y)
        if not (np.all(np.abs(longitude) <= 720) and np.all(np.abs(latitude) <= 90.001)):
            raise InputError(" ".join([OFF_THE_EARTH, *hints()]))
        return longitude, latitude

    def cell(self, longitude_latitude: Callable[[Any, Any], tuple[Any, Any]], row: float, column: float) -> Cell:
        """Return the steps on the ground at a fractional row and column, of cells at this `longitude_latitude`.

        They are chords between places in space, which holds at a geographic pole too.
        """
        step = np.array([0.25, -0.25, 0, 0, 0])
        longitude, latitude = np.radians(longitude_latitude(row + np.roll(step, 2), column + step))
        (major, minor), sine, cosine = self.axes, np.sin(latitude), np.cos(latitude)
        radius = major**2 / np.hypot(major * cosine, minor * sine)
        east, outward = (radius * cosine * part(longitude - longitude[-1]) for part in (np.sin, np.cos))
        north = radius * (minor / major) ** 2 * sine * cosine[-1] - outward * sine[-1]
        across, down = ((float(2 * (east[i] - east[i + 1])), float(2 * (north[i] - north[i + 1]))) for i in (0, 2))
        return Cell(across, down)

    def warnings(self, x: float, y: float, step: float) -> list[str]:
        """Return a warning if a survey around x and y seems misplaced. `step` is its sampling, in their unit."""
        is_local = 0 < (self.area[2] - self.area[0]) % 360 < MAX_LOCAL_AREA_DEGREES
        are_small = self.is_projected and abs(x) <= 360 and abs(y) <= 90
        if are_small and (step < MIN_STEP_METRES or (is_local and step < 1 and self._holds(x, y))):
            return [
                f"The coordinates, around x {x:.6g}, y {y:.6g}, look like degrees, but {self.name} is projected, so "
                "depths and distances are wrong. Assign a geographic CRS, such as EPSG:4326."
            ]
        if self._holds(*self.to_degrees(x, y)):
            return []
        signs = (1, -1) if self.utm_hemisphere else (1,)  # A zone's twin covers the other hemisphere.
        places = [(slip, east, sign * north) for slip, (east, north) in self.slips(x, y) for sign in signs]
        likely = next((slip for slip, *place in places if self._holds(*place)), "")
        if not likely and not self.is_projected and max(abs(x), abs(y)) > 720:
            likely = "they are metres, labelled as degrees"
        cause = f"Most likely {likely}. " if likely else ""
        return [
            f"The coordinates, around x {x:.8g}, y {y:.8g}, lie outside the area of {self.name}. {cause}"
            "Check them and the CRS, since the field's direction and the distances depend on both."
        ]

    def slips(self, x: float, y: float) -> Iterator[tuple[str, tuple[float, float]]]:
        """Yield each usual slip in words, and the longitude and latitude that x and y would then stand for."""
        lost = "the hemisphere was lost"
        others = [("x and y are swapped", y, x), *[("they are kilometres", 1000 * x, 1000 * y)] * self.is_projected]
        if self.utm_hemisphere:
            shift = FALSE_NORTHING_METRES * (1 if y < 0 else -self.utm_hemisphere)
            others += [(f"{lost}, and the UTM zone of the other one is meant", x, y + shift)]
        if not self.is_projected:
            signs = {"the latitude has": (1, -1), "the longitude has": (-1, 1), "both have": (-1, -1)}
            others += [(f"{lost}, and {what} the wrong sign", a * x, b * y) for what, (a, b) in signs.items()]
        for slip, *place in others:
            longitude, latitude = map(float, self.to_degrees(*place))
            if _is_a_place(longitude, latitude):
                yield slip, (longitude, latitude)

    def _holds(self, longitude: float, latitude: float) -> bool:
        west, south, east, north = self.area
        if not _is_a_place(longitude, latitude):
            return False
        # A UTM zone ends near a pole, where the northings of the other hemisphere would fall.
        low, high = south - LATITUDE_MARGIN_DEGREES * (south > -75), north + LATITUDE_MARGIN_DEGREES * (north < 75)
        width = ((east - west) % 360 or 360) + 2 * LONGITUDE_MARGIN_DEGREES
        return low <= latitude <= high and (longitude - west + LONGITUDE_MARGIN_DEGREES) % 360 <= width


def place_name(longitude: float, latitude: float) -> str:
    """Return a place as text, such as 20.3°S 140.0°E."""
    longitude = math.remainder(longitude, 360)
    return f"{abs(latitude):.1f}°{'S' if latitude < 0 else 'N'} {abs(longitude):.1f}°{'W' if longitude < 0 else 'E'}"


def _is_a_place(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 720 and abs(latitude) <= 90
