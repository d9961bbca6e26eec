"""Where an xarray grid keeps its CRS, and the forms in which users give one."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .. import gridio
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
    return gridio.chart_of(crs), gridio.spatial_reference(crs).GetLinearUnits()


def wkt_of(crs: Any) -> str:
    """Return the WKT of a code, a definition, or pyproj's or rasterio's CRS. It is empty for None."""
    if crs is None:
        return ""
    text = crs.to_wkt() if hasattr(crs, "to_wkt") else f"EPSG:{crs}" if str(crs).isdigit() else str(crs)
    return str(gridio.spatial_reference(text).ExportToWkt())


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
