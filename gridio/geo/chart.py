"""A CRS as the core's chart, and whether points lie where their CRS has them."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np

from ...core import InputError
from ...core.survey.chart import Chart
from ...core.text.units import FOOT_METRES
from ..bindings import osr
from ..gdal_errors import attempt
from .crs_names import parse_crs

UTM_AREAS = {1: (0, 84), -1: (-80, 0)}


def spatial_reference(definition: str) -> osr.SpatialReference:
    """Return the CRS of a WKT or a code. Its coordinates come as x, y: longitude first."""
    reference = osr.SpatialReference()
    if attempt(reference.SetFromUserInput, definition) != 0:
        raise InputError("The CRS cannot be read. Assign a known CRS to the layer.")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def convert(transformation: Any, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return x and y after an OSR transformation, as arrays. Points that fail become infinite."""
    x, y = np.broadcast_arrays(x, y)
    points = attempt(transformation.TransformPoints, np.column_stack([x.ravel(), y.ravel()]).astype(float).tolist())
    points = np.array(points) if points else np.full((x.size, 2), np.inf)
    return points[:, 0].reshape(x.shape), points[:, 1].reshape(x.shape)


def chart_of(wkt: str) -> Chart | None:
    """Return the chart of a CRS, or None where there is none or it does not lie on the Earth."""
    reference = spatial_reference(wkt) if wkt else None
    if not (reference and (reference.IsProjected() or reference.IsGeographic())):
        return None
    geographic, projection, lock = reference.CloneGeogCS(), None, threading.Lock()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    per_unit, meridian = math.degrees(geographic.GetAngularUnits()), attempt(geographic.GetAttrValue, "PRIMEM", 1)
    if reference.IsProjected():
        projection = attempt(osr.CoordinateTransformation, reference, geographic)
        if projection is None or projection.this is None:
            raise InputError("The CRS's projection is not supported. Assign another CRS to the layer.")

    def to_degrees(x: Any, y: Any) -> tuple[Any, Any]:
        if projection:
            with lock:
                x, y = convert(projection, x, y)
        return x * per_unit + float(meridian or 0), y * per_unit

    zone, axes = reference.GetUTMZone(), (reference.GetSemiMajor(), reference.GetSemiMinor())
    return Chart(reference.GetName(), to_degrees, bool(projection), _area(reference), int(np.sign(zone)), axes)


def check_points(x: np.ndarray, y: np.ndarray, wkt: str) -> list[str]:
    """Return a warning if points seem misplaced in their CRS."""
    chart, known = chart_of(wkt), np.isfinite(x) & np.isfinite(y)
    if chart is None or not known.any():
        return []
    low, middle, high = np.quantile([x[known], y[known]], (0.05, 0.5, 0.95), axis=1)
    # As if the points filled their square evenly.
    return chart.warnings(float(middle[0]), float(middle[1]), float(max(high - low)) / math.sqrt(known.sum()))


def is_in_feet(wkt: str) -> bool:
    """Return whether the CRS is projected, and in any kind of foot."""
    reference = spatial_reference(wkt) if wkt else None
    return bool(reference and reference.IsProjected() and abs(reference.GetLinearUnits() - FOOT_METRES) < 0.001)


def _area(reference: osr.SpatialReference) -> tuple[float, float, float, float]:
    """A file's WKT seldom holds the area of use, so it is looked up by the CRS's code."""
    zone = reference.GetUTMZone()
    if zone:
        south, north = UTM_AREAS[int(np.sign(zone))]
        return 6 * abs(zone) - 186, south, 6 * abs(zone) - 180, north
    registered = parse_crs(f"{reference.GetAuthorityName(None)}:{reference.GetAuthorityCode(None)}")
    area = attempt((registered or reference).GetAreaOfUse)
    if not area or area.west_lon_degree < -180:
        return Chart.area
    return area.west_lon_degree, area.south_lat_degree, area.east_lon_degree, area.north_lat_degree
