"""Scattered points in a projected CRS, as metres on the ground."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Cell
from ..core.progress import cancellable
from ..core.storage import evenly
from ..core.survey.intake import MainField
from .crs import converter, read_crs, wkt_of
from .frame import Frame
from .globe import OFF_THE_EARTH

TRANSFORMED_AT_ONCE = 2**17


class PointMap:
    """Points in longitude and latitude go to their own UTM zone, unless `target_wkt` names a CRS.

    places: rows of x and y in the CRS `wkt`. They become eastings and northings in place, and NaN off the Earth.
    """

    def __init__(self, places: np.ndarray, wkt: str, target_wkt: str = "") -> None:
        is_given = np.isfinite(places).all(axis=1)
        if not target_wkt and read_crs(wkt).is_geographic:
            target_wkt = _utm_zone(*(axis[is_given] for axis in places.T))
        if read_crs(target_wkt).is_geographic:
            raise InputError("The grid's CRS must be projected. Choose one such as UTM, or leave it unset.")
        self.wkt, self._given_wkt = target_wkt or wkt, wkt
        _convert(places, wkt, self.wkt)
        known = np.isfinite(places).all(axis=1)
        if not known.any() or known.sum() < is_given.sum() / 2:
            raise InputError(OFF_THE_EARTH)
        self._centre = float(np.median(places[known, 0])), float(np.median(places[known, 1]))
        self._origin = Frame((1, 1), (self._centre[0] - 0.5, 1, 0, self._centre[1] - 0.5, 0, 1), self.wkt)
        # One unit of the CRS along x and along y, on the ground.
        self._unit = self._origin.cell(0, 0)
        places[~known] = np.nan
        for part in _pieces(places):
            part[:] = np.transpose(self._on_ground(*part.T))

    def frame(self, metres: float, places: np.ndarray) -> tuple[Frame, Cell, tuple[float, float]]:
        """Return a frame over the `places` with cells `metres` wide, its cell, and where its first cell lies.

        Its edges lie on round coordinates.
        """
        step = metres if abs(self._unit.size - 1) < 0.01 else metres / self._unit.size
        y, x = self._unit.places(places[:, 0], places[:, 1]) + np.array(self._centre[::-1])[:, None]
        west, south = (step * np.floor(axis.min() / step + 1e-6) for axis in (x, y))
        east, north = (step * (np.floor(axis.max() / step + 1e-6) + 1) for axis in (x, y))
        frame = Frame.covering((west, south, east, north), (step, step), self.wkt)
        easting, northing = self._on_ground(*frame.centres(0, 0))
        return frame, self._unit.scaled(-step, step), (float(easting), float(northing))

    def as_given(self, places: np.ndarray) -> np.ndarray:
        """Return rows of easting and northing as x and y in the points' own CRS."""
        places = self._unit.places(*places.T)[::-1].T + self._centre
        _convert(places, self.wkt, self._given_wkt)
        return places

    def main_field(self, positions: np.ndarray, year: float) -> np.ndarray:
        """Return the IGRF's intensity in nT at rows of easting, northing and elevation."""
        places = self._unit.places(positions[:, 0], positions[:, 1])
        field = MainField(self._origin, tuple(np.ptp(places, axis=1) + 1), year, first=places.min(axis=1))
        return field.intensity(places[0], places[1], positions[:, 2])

    def _on_ground(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._unit.offsets(y - self._centre[1], x - self._centre[0])


def _pieces(places: np.ndarray) -> Iterator[np.ndarray]:
    return cancellable(np.array_split(places, 1 + len(places) // TRANSFORMED_AT_ONCE))


def _convert(places: np.ndarray, wkt: str, target: str) -> None:
    """Turn rows of x and y into another CRS, in place."""
    if wkt and target and wkt != target:
        convert = converter(wkt, target)
        for part in _pieces(places):
            known = np.isfinite(part).all(axis=1)
            part[known] = np.transpose(convert(*part[known].T))


def _utm_zone(longitude: np.ndarray, latitude: np.ndarray) -> str:
    longitude, latitude = (axis[evenly(len(axis), TRANSFORMED_AT_ONCE)] for axis in (longitude, latitude))
    if abs(np.median(latitude)) > 90:
        raise InputError(OFF_THE_EARTH)
    middle = np.degrees(np.arctan2(*(np.median(part(np.radians(longitude))) for part in (np.sin, np.cos))))
    zone = int((middle + 180) // 6) % 60 + 1
    return wkt_of((32600 if np.median(latitude) >= 0 else 32700) + zone)
