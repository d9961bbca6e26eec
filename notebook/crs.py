"""An xarray grid's CRS: where it is kept, and how it is read by GDAL or by pyproj."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..core import InputError
from ..core.survey.chart import Chart

UNIT = re.compile(r'UNIT\["[^"]*",\s*([\d.]+)')


def stated_crs(grid: Any) -> tuple[str, list[str]]:
    """Return the grid's CRS as text, which is empty for none, and a warning if it has one that cannot be had.

    CF and rioxarray keep it on a coordinate without dimensions. Unless told otherwise, xarray leaves that in the file.
    """
    mapping = str(grid.attrs.get("grid_mapping") or grid.encoding.get("grid_mapping") or "").partition(":")[0]
    holders = [one.attrs for one in grid.coords.values()]
    if mapping and mapping not in grid.coords and not grid.attrs.get("crs"):
        xarray = sys.modules["xarray"]
        with suppress(OSError, KeyError, ValueError), xarray.open_dataset(grid.encoding["source"]) as file:
            holders.append(dict(file[mapping].attrs))
    crs = next(filter(None, [*map(_from_attributes, holders), grid.attrs.get("crs")]), "")
    warning = (
        f"The grid names its CRS as '{mapping}', but that cannot be read here, so y is taken to point to true north. "
        'Open the file with decode_coords="all", and install pyproj.'
    )
    return str(crs), [warning] * bool(mapping and not crs)


def read_crs(crs: str) -> tuple[Chart | None, float]:
    """Return the CRS's chart, or None if it is not on the Earth, and the metres in its unit of length.

    Raise ImportError without GDAL and pyproj.
    """
    try:
        from .. import gridio
    except ImportError:
        return _by_pyproj(crs)
    return gridio.chart_of(crs), gridio.spatial_reference(crs).GetLinearUnits()


def metres_in(crs: str) -> float:
    """Return the metres in the unit of a projected CRS from its WKT alone, where it is the last unit."""
    units = UNIT.findall(crs) if crs.upper().startswith("PROJ") else []
    return float(units[-1]) if units else 1.0


def _from_attributes(attrs: Mapping[str, Any]) -> str:
    wkt = attrs.get("crs_wkt") or attrs.get("spatial_ref")
    if not wkt and "grid_mapping_name" in attrs:
        with suppress(ImportError, RuntimeError, KeyError):  # pyproj's errors are RuntimeErrors.
            import pyproj

            wkt = pyproj.CRS.from_cf(dict(attrs)).to_wkt()
    return str(wkt or "")


def _by_pyproj(definition: str) -> tuple[Chart | None, float]:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(definition)
        geographic = crs.geodetic_crs
        if geographic is None:
            return None, crs.axis_info[0].unit_conversion_factor
        inverse = pyproj.Transformer.from_crs(crs, geographic, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("The CRS cannot be read. Assign a known CRS to the grid.") from None
    meridian, ellipsoid = crs.prime_meridian, crs.ellipsoid
    per_unit = math.degrees(geographic.axis_info[0].unit_conversion_factor)
    start = math.degrees(meridian.longitude * meridian.unit_conversion_factor)

    def to_degrees(x: Any, y: Any) -> tuple[Any, Any]:
        longitude, latitude = inverse.transform(x, y)
        return longitude * per_unit + start, latitude * per_unit

    code = crs.to_epsg(100)
    area = (pyproj.CRS.from_epsg(code) if code else crs).area_of_use
    hemisphere = {"N": 1, "S": -1}.get((crs.utm_zone or " ")[-1], 0)
    axes = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    chart = Chart(crs.name, to_degrees, crs.is_projected, area.bounds if area else Chart.area, hemisphere, axes)
    return chart, crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1.0
