"""Where a CRS puts coordinates on the Earth, and the usual mistakes that put them elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.geometry import Cell
from .backend.records import Crs
from .crs import WGS84, converter, parse_crs, read_crs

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

WHOLE_EARTH = (-180.0, -90.0, 180.0, 90.0)


class Globe:
    """A projected or geographic CRS, as a way from x and y to places on its ellipsoid.

    area: of its use, as west, south, east and north in degrees.
    """

    def __init__(self, crs: Crs) -> None:
        self.crs, self._unproject = crs, converter(crs.wkt, crs.geographic if crs.is_projected else crs.wkt)
        zone = abs(crs.utm_zone)
        if zone:
            south, north = (0, 84) if crs.utm_zone > 0 else (-80, 0)
            self.area: tuple[float, ...] = 6 * zone - 186, south, 6 * zone - 180, north
        else:
            # A file's WKT seldom holds the area of use, so it is looked up by the CRS's code.
            is_registered = crs.wkt != WGS84 and parse_crs(crs.code)
            area = (read_crs(crs.code) if is_registered else crs).area
            self.area = area if area and area[0] >= -180 else WHOLE_EARTH

    @classmethod
    def of(cls, wkt: str) -> Globe | None:
        """Return that of a CRS, or None where there is none or it does not lie on the Earth."""
        crs = read_crs(wkt)
        return cls(crs) if crs.is_projected or crs.is_geographic else None

    def to_degrees(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the longitudes and latitudes of x and y, and infinity where there are none."""
        x, y = self._unproject(x, y)
        return x * self.crs.degrees + self.crs.meridian, y * self.crs.degrees

    def cell(self, longitude_latitude: Callable[[Any, Any], tuple[Any, Any]], row: float, column: float) -> Cell:
        """Return the steps on the ground at a fractional row and column, of cells at this `longitude_latitude`.

        They are chords between places in space, which holds at a geographic pole too.
        """
        step = np.array([0.25, -0.25, 0, 0, 0])
        longitude, latitude = np.radians(longitude_latitude(row + np.roll(step, 2), column + step))
        (major, minor), sine, cosine = self.crs.axes, np.sin(latitude), np.cos(latitude)
        radius = major**2 / np.hypot(major * cosine, minor * sine)
        east, outward = (radius * cosine * part(longitude - longitude[-1]) for part in (np.sin, np.cos))
        north = radius * (minor / major) ** 2 * sine * cosine[-1] - outward * sine[-1]
        across, down = ((float(2 * (east[i] - east[i + 1])), float(2 * (north[i] - north[i + 1]))) for i in (0, 2))
        return Cell(across, down)

    def warnings(self, x: float, y: float, step: float) -> list[str]:
        """Return a warning if a survey around x and y seems misplaced. `step` is its sampling, in their unit."""
        is_local = 0 < (self.area[2] - self.area[0]) % 360 < MAX_LOCAL_AREA_DEGREES
        are_small = self.crs.is_projected and abs(x) <= 360 and abs(y) <= 90
        if are_small and (step < MIN_STEP_METRES or (is_local and step < 1 and self._holds(x, y))):
            return [
                f"The coordinates, around x {x:.6g}, y {y:.6g}, look like degrees, but {self.crs.name} is projected, "
                "so depths and distances are wrong. Assign a geographic CRS, such as EPSG:4326."
            ]
        if self._holds(*self.to_degrees(x, y)):
            return []
        signs = (1, -1) if self.crs.utm_zone else (1,)  # A zone's twin covers the other hemisphere.
        places = [(mistake, east, sign * north) for mistake, (east, north) in self.mistakes(x, y) for sign in signs]
        likely = next((mistake for mistake, *place in places if self._holds(*place)), "")
        if not likely and not self.crs.is_projected and max(abs(x), abs(y)) > 720:
            likely = "they are metres, labelled as degrees"
        cause = f"Most likely {likely}. " if likely else ""
        return [
            f"The coordinates, around x {x:.8g}, y {y:.8g}, lie outside the area of {self.crs.name}. {cause}"
            "Check them and the CRS, since the field's direction and the distances depend on both."
        ]

    def mistakes(self, x: float, y: float) -> Iterator[tuple[str, tuple[float, float]]]:
        """Yield each usual mistake in words, and the longitude and latitude that x and y would then stand for."""
        lost = "the hemisphere was lost"
        others = [("x and y are swapped", y, x)]
        if self.crs.is_projected:
            others += [("they are kilometres", 1000 * x, 1000 * y)]
        if self.crs.utm_zone:
            shift = -FALSE_NORTHING_METRES if y >= 0 and self.crs.utm_zone > 0 else FALSE_NORTHING_METRES
            others += [(f"{lost}, and the UTM zone of the other one is meant", x, y + shift)]
        if not self.crs.is_projected:
            signs = {"the latitude has": (1, -1), "the longitude has": (-1, 1), "both have": (-1, -1)}
            others += [(f"{lost}, and {what} the wrong sign", a * x, b * y) for what, (a, b) in signs.items()]
        for mistake, *place in others:
            longitude, latitude = map(float, self.to_degrees(*place))
            if _is_a_place(longitude, latitude):
                yield mistake, (longitude, latitude)

    def _holds(self, longitude: float, latitude: float) -> bool:
        west, south, east, north = self.area
        if not _is_a_place(longitude, latitude):
            return False
        # A UTM zone ends near a pole, where the northings of the other hemisphere would fall.
        low = south - LATITUDE_MARGIN_DEGREES if south > -75 else south
        high = north + LATITUDE_MARGIN_DEGREES if north < 75 else north
        width = ((east - west) % 360 or 360) + 2 * LONGITUDE_MARGIN_DEGREES
        return low <= latitude <= high and (longitude - west + LONGITUDE_MARGIN_DEGREES) % 360 <= width


def check_points(x: np.ndarray, y: np.ndarray, wkt: str) -> list[str]:
    """Return a warning if points seem misplaced in their CRS."""
    globe, known = Globe.of(wkt), np.isfinite(x) & np.isfinite(y)
    if globe is None or not known.any():
        return []
    low, middle, high = np.quantile([x[known], y[known]], (0.05, 0.5, 0.95), axis=1)
    # As if the points filled their square evenly.
    return globe.warnings(float(middle[0]), float(middle[1]), float(max(high - low)) / math.sqrt(known.sum()))


def _is_a_place(longitude: float, latitude: float) -> bool:
    return abs(longitude) <= 720 and abs(latitude) <= 90
