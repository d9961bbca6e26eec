"""Scattered points in a projected CRS, as metres on the ground."""

from __future__ import annotations

import numpy as np
from osgeo import osr

from ..core import Cell, InputError
from ..core.runtime.progress import Progress, silent
from .frame import OFF_THE_EARTH, Frame, Ground, convert, spatial_reference

TRANSFORMED_AT_ONCE = 2**17


class PointMap:
    """Points in longitude and latitude go to their own UTM zone, unless `target_wkt` names a CRS."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, wkt: str, target_wkt: str = "", progress: Progress = silent
    ) -> None:
        if wkt and not target_wkt and spatial_reference(wkt).IsGeographic():
            target_wkt = _utm_zone(x, y)
        if target_wkt and spatial_reference(target_wkt).IsGeographic():
            raise InputError("The grid's CRS must be projected. Choose one such as UTM, or leave it unset.")
        if wkt and target_wkt:
            transformation = osr.CoordinateTransformation(spatial_reference(wkt), spatial_reference(target_wkt))
            pieces = zip(*(np.array_split(axis, 1 + len(x) // TRANSFORMED_AT_ONCE) for axis in (x, y)))
            converted = []
            for piece in pieces:
                progress(0)
                converted.append(convert(transformation, *piece))
            x, y = np.concatenate(converted, axis=1)
        if not np.isfinite([x, y]).all():
            raise InputError(OFF_THE_EARTH)
        self.wkt = target_wkt or wkt
        self._bounds = float(x.min()), float(y.min()), float(x.max()), float(y.max())
        self._centre = float(np.median(x)), float(np.median(y))
        # One unit of the CRS along x and along y, on the ground.
        self._unit = Ground(Frame((1, 1), (self._centre[0] - 0.5, 1, 0, self._centre[1] - 0.5, 0, 1), self.wkt)).cell(
            0, 0
        )
        self.easting, self.northing = self._on_ground(x, y)

    def frame(self, metres: float) -> tuple[Frame, Cell, tuple[float, float]]:
        """A grid over the points, on round coordinates; its cell; and its first cell's easting and northing."""
        step = metres if abs(self._unit.size - 1) < 0.01 else metres / self._unit.size
        west, south = (step * np.floor(edge / step) for edge in self._bounds[:2])
        east, north = (step * (np.floor(edge / step) + 1) for edge in self._bounds[2:])
        frame = Frame.covering((west, south, east, north), (step, step), self.wkt)
        easting, northing = self._on_ground(*frame.centres(0, 0))
        return frame, self._unit.scaled(-step, step), (float(easting), float(northing))

    def _on_ground(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._unit.offsets(y - self._centre[1], x - self._centre[0])


def _utm_zone(longitude: np.ndarray, latitude: np.ndarray) -> str:
    if np.abs(latitude).max() > 90:
        raise InputError(OFF_THE_EARTH)
    middle = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    zone = int((middle + 180) // 6) % 60 + 1
    return str(spatial_reference(f"EPSG:{(32600 if latitude.mean() >= 0 else 32700) + zone}").ExportToWkt())
