"""Scattered points in a projected CRS, as metres on the ground."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from osgeo import osr

from ...core import Cell, Findings, InputError, PreparedPoints, igrf
from ...core.gridding.points import evenly
from ...core.physics.polynomial import Polynomial
from ...core.runtime.progress import Progress, reporting, silent
from ...core.survey.chart import OFF_THE_EARTH
from ...core.survey.total_field import MAIN_FIELD_NT, tell_of_main_field
from .chart import convert, spatial_reference
from .frame import Frame, Ground

TRANSFORMED_AT_ONCE = 2**17
MAIN_FIELD_SAMPLES = 2000


class PointMap:
    """Points in longitude and latitude go to their own UTM zone, unless `target_wkt` names a CRS.

    `places` has a row of easting and northing for each point, and is NaN where it does not lie on the Earth.
    """

    def __init__(
        self, x: np.ndarray, y: np.ndarray, wkt: str, target_wkt: str = "", progress: Progress = silent
    ) -> None:
        if wkt and not target_wkt and spatial_reference(wkt).IsGeographic():
            target_wkt = _utm_zone(x, y)
        if target_wkt and spatial_reference(target_wkt).IsGeographic():
            raise InputError("The grid's CRS must be projected. Choose one such as UTM, or leave it unset.")
        if wkt and target_wkt:
            transformation = osr.CoordinateTransformation(spatial_reference(wkt), spatial_reference(target_wkt))
            pieces = list(zip(*(np.array_split(axis, 1 + len(x) // TRANSFORMED_AT_ONCE) for axis in (x, y))))
            x, y = np.concatenate([convert(transformation, *piece) for piece in reporting(pieces, progress)], axis=1)
        known = np.isfinite(x) & np.isfinite(y)
        if known.mean() < 0.5:
            raise InputError(OFF_THE_EARTH)
        self.wkt = target_wkt or wkt
        self._centre = float(np.median(x[known])), float(np.median(y[known]))
        self._ground = Ground(Frame((1, 1), (self._centre[0] - 0.5, 1, 0, self._centre[1] - 0.5, 0, 1), self.wkt))
        # One unit of the CRS along x and along y, on the ground.
        self._unit = self._ground.cell(0, 0)
        self.places = np.column_stack(self._on_ground(np.where(known, x, np.nan), np.where(known, y, np.nan)))

    def frame(self, metres: float, places: np.ndarray) -> tuple[Frame, Cell, tuple[float, float]]:
        """Return a frame over the `places` with cells `metres` wide, its cell, and its first cell's easting and
        northing.

        Its edges lie on round coordinates.
        """
        step = metres if abs(self._unit.size - 1) < 0.01 else metres / self._unit.size
        y, x = self._unit.places(places[:, 0], places[:, 1]) + np.array(self._centre[::-1])[:, None]
        west, south = (step * np.floor(axis.min() / step + 1e-6) for axis in (x, y))
        east, north = (step * (np.floor(axis.max() / step + 1e-6) + 1) for axis in (x, y))
        frame = Frame.covering((west, south, east, north), (step, step), self.wkt)
        easting, northing = self._on_ground(*frame.centres(0, 0))
        return frame, self._unit.scaled(-step, step), (float(easting), float(northing))

    def main_field(self, positions: np.ndarray, year: float) -> np.ndarray:
        """Return the IGRF's intensity in nT at rows of easting, northing and elevation: a quartic, and a slope in
        height.
        """
        east, north = positions[evenly(len(positions), MAIN_FIELD_SAMPLES), :2].T
        longitude, latitude = self._ground.longitude_latitude(*self._unit.places(east, north))
        low, high = (np.linalg.norm(igrf(longitude, latitude, year, height), axis=0) for height in (0, 1000))
        at_sea_level = Polynomial.fit(east, north, low, 4)(positions[:, 0], positions[:, 1])
        return at_sea_level + np.mean(high - low) * positions[:, 2] / 1000

    def _on_ground(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._unit.offsets(y - self._centre[1], x - self._centre[0])


def without_main_field(prepared: PreparedPoints, chart: PointMap, year: float, findings: Findings) -> PreparedPoints:
    """Return the points less the IGRF of that decimal year. Values that are an anomaly already stay as they are."""
    points = prepared.points
    if np.median(points.values) < MAIN_FIELD_NT:
        return prepared
    main_field = chart.main_field(points.positions, year)
    anomaly = points.values - main_field
    tell_of_main_field(year, float(np.median(main_field)), float(np.median(anomaly)), findings)
    return replace(prepared, points=replace(points, values=anomaly))


def _utm_zone(longitude: np.ndarray, latitude: np.ndarray) -> str:
    if abs(np.median(latitude)) > 90:
        raise InputError(OFF_THE_EARTH)
    middle = np.degrees(np.arctan2(*(np.median(part(np.radians(longitude))) for part in (np.sin, np.cos))))
    zone = int((middle + 180) // 6) % 60 + 1
    return str(spatial_reference(f"EPSG:{(32600 if np.median(latitude) >= 0 else 32700) + zone}").ExportToWkt())
