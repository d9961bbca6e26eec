"""What GDAL overlooks or misreads: netCDF's axes, ER Mapper's CRSs, GMT's old layout and GXF's scaling."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.text import metres_per, parse_number
from ..backend import attempt, library
from ..backend.records import Axis
from ..crs import in_unit, projected, read_crs, same_crs, with_epsg_code, wkt_of
from ..frame import UNPLACED, Frame
from ..globe import FALSE_NORTHING_METRES

# CF's spellings, and the free text that old GMT grids have.
DEGREES_EAST = re.compile(r"\bdegrees?(_?e(ast)?)?\b|longitude", re.IGNORECASE)
DEGREES_NORTH = re.compile(r"\bdegrees?(_?n(orth)?)?\b|latitude", re.IGNORECASE)
# The EPSG code of each of ER Mapper's datums, as a geographic CRS.
DATUMS = {
    "ADINDAN": 4201,
    "AGD66": 4202,
    "AGD84": 4203,
    "ARC1950": 4209,
    "ARC1960": 4210,
    "ED50": 4230,
    "GDA2020": 7844,
    "GDA94": 4283,
    "NAD27": 4267,
    "NAD83": 4269,
    "OSGB36": 4277,
    "PULKOVO": 4284,
    "SAD69": 4618,
    "SIRGAS2000": 4674,
    "WGS72DOD": 4322,
    "WGS84": 4326,
}
# Of those, the ones that GDAL's dictionary is sure to know. Other datums are written as EPSG codes.
WRITTEN_BY_NAME = ("AGD66", "AGD84", "GDA94", "NAD27", "NAD83", "WGS84")
ER_MAPPER_ZONE = re.compile(r"(NUTM|SUTM|MGA|TMAMG|AMG)(\d\d?)")
MGA_ZONES = range(48, 59)
HEADER_BYTES = 2**16


def frame_in(file: library.RasterFile, wkt: str, findings: Findings) -> Frame:
    """Return where the file's cells lie. `wkt` overrides the CRS that it declares in any way."""
    transform, axes = file.transform, list[Axis]()
    if file.driver == "netCDF":
        axes = attempt(library.netcdf_axes, file.files[0], file.band(1).tags.get("NETCDF_VARNAME", "")) or []
    if transform in (None, (0, 1, 0, 0, 0, 1)) and axes:
        transform = _from_axes(*axes)
    if transform is None and file.has_control_points:
        raise InputError("The raster is placed by control points, not on a regular grid. Warp it first.")
    if transform is None:
        findings.warn("The raster is not georeferenced, so it is taken as north-up with cells of 1 m.")
        return Frame(file.shape, UNPLACED)
    wkt = wkt or _declared_wkt(file, findings)
    return Frame(file.shape, tuple(transform), with_axes_in(wkt, [axis.unit for axis in axes], findings))


def with_axes_in(wkt: str, units: Sequence[str], findings: Findings) -> str:
    """Return the CRS in the units that a grid's axes state. Without a CRS, that is WGS 84 or a local one."""
    if not wkt and all(any(map(degrees.search, units)) for degrees in (DEGREES_EAST, DEGREES_NORTH)):
        findings.notes.append("The axes are in degrees, with no datum, and are taken as WGS 84.")
        return wkt_of(4326)
    if len(set(map(metres_per, units))) > 1 and all(map(metres_per, units)):
        raise InputError(f"The grid's axes have different units: {' and '.join(units)}. Convert one of them.")
    converted = in_unit(wkt, units[0]) if units else wkt
    if converted != wkt:
        findings.notes.append(f"The grid's axes are in '{units[0]}'.")
        if not wkt:
            findings.warn(f"The raster has no CRS. Its coordinates are taken as '{units[0]}', with y to true north.")
    return converted


def er_mapper_wkt(projection: str, datum: str, unit: str = "") -> str:
    """Return the WKT of ER Mapper's names, or an empty text where they are not known.

    GDAL needs a dictionary for them, which Debian and others leave out.
    """
    zone = ER_MAPPER_ZONE.fullmatch(projection)
    if datum not in DATUMS or not (projection == "GEODETIC" or (zone and 1 <= int(zone[2]) <= 60)):
        return ""
    wkt = wkt_of(DATUMS[datum])
    if not zone:
        return wkt
    numbers = 0, 6 * int(zone[2]) - 183, 0.9996, 500_000, 0 if zone[1] == "NUTM" else FALSE_NORTHING_METRES
    wkt = projected(f"{datum} / {projection}", wkt, "Transverse_Mercator", numbers)
    return with_epsg_code(in_unit(wkt, "US survey foot") if unit == "FEET" else wkt)


def er_mapper_options(wkt: str) -> list[str]:
    """Return GDAL's options that put this CRS in a header: ER Mapper's own names, or else the EPSG code."""
    if not wkt:
        return []
    crs = read_crs(wkt)
    for datum in WRITTEN_BY_NAME:
        grid = "NUTM" if crs.utm_zone > 0 else "SUTM"
        if -crs.utm_zone in MGA_ZONES and datum.startswith(("GDA", "AGD")):
            grid = "MGA" if datum == "GDA94" else "TMAMG"
        projection = f"{grid}{abs(crs.utm_zone):02d}" if crs.utm_zone else "GEODETIC"
        if same_crs(wkt_of(DATUMS[datum]), crs.geographic) and same_crs(wkt, er_mapper_wkt(projection, datum)):
            return [f"PROJ={projection}", f"DATUM={datum}"]
    code = read_crs(with_epsg_code(wkt)).code
    return [f"PROJ={code}", f"DATUM={code}"] if code.startswith("EPSG:") else []


def _declared_wkt(file: library.RasterFile, findings: Findings) -> str:
    projection, datum, unit = (file.tags("ERS").get(key, "").upper() for key in ("PROJ", "DATUM", "UNITS"))
    if projection in ("", "RAW", "LOCAL"):
        return file.wkt
    # GDAL's dictionary of ER Mapper's names gives few EPSG codes, and its own order of axes.
    named = "" if read_crs(file.wkt).code else er_mapper_wkt(projection, datum, unit)
    if not (named or file.wkt):
        findings.warn(f"The header's CRS, {projection} on {datum}, is not known here. Assign it to the layer.")
    return named or (file.wkt and with_epsg_code(file.wkt))


def _from_axes(row_axis: Axis, column_axis: Axis) -> tuple[float, ...]:
    """GDAL ignores netCDF axes that lack CF attributes, as xarray writes them, and then takes the rows as bottom-up."""
    rows, columns = (axis.values.astype(float) for axis in (row_axis, column_axis))
    row_step, column_step = _even_step(rows[::-1]), _even_step(columns)
    row_start, column_start = rows[-1] - row_step / 2, columns[0] - column_step / 2
    if row_axis.name.lower() in ("x", "easting", "lon", "longitude"):
        return row_start, 0.0, row_step, column_start, column_step, 0.0
    return column_start, column_step, 0.0, row_start, 0.0, row_step


def _even_step(axis: Any) -> float:
    step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.1 * abs(step):
        raise InputError("The grid's coordinates are unevenly spaced. Resample it to a regular grid.")
    return float(step)


def is_old_gmt(path: str) -> bool:
    """Return whether the file is a GMT grid of the layout before version 4."""
    start = _start_of(path)
    return start[:3] == b"CDF" and all(name in start for name in (b"xysize", b"x_range", b"dimension"))


def read_old_gmt(path: str, wkt: str, findings: Findings) -> tuple[np.ndarray, Frame]:
    """Return the values, and where they lie in the CRS `wkt`.

    One vector `z` holds the rows from the north. The ranges end on the outer nodes, or on the cells' edges.
    """
    try:
        with open(path, "rb") as stream, netcdf_file(stream, mmap=False) as file:
            z, ranges = file.variables["z"], [file.variables[name] for name in ("x_range", "y_range")]
            columns, rows = file.variables["dimension"][:].tolist()
            (west, east), (south, north) = (axis[:].tolist() for axis in ranges)
            on_nodes = int(not getattr(z, "node_offset", getattr(file, "node_offset", 0)))
            stored, blank = z[:].reshape(rows, columns), getattr(z, "_FillValue", getattr(z, "nan_value", np.nan))
            scale, offset = float(getattr(z, "scale_factor", 1)), float(getattr(z, "add_offset", 0))
            units = [str(getattr(axis, "units", b""), "latin-1") for axis in ranges]
    except (ValueError, KeyError, TypeError, IndexError):
        raise InputError(f"'{path}' is a truncated or damaged GMT grid. Get a new copy.") from None
    width, height = (east - west) / max(columns - on_nodes, 1), (north - south) / max(rows - on_nodes, 1)
    transform = west - on_nodes * width / 2, width, 0, north + on_nodes * height / 2, 0, -height
    values = np.where(stored == blank, np.nan, stored * scale + offset).astype(np.float32)
    return values, Frame((rows, columns), transform, with_axes_in(wkt, units, findings))


def gxf_scaling(path: str) -> tuple[float, float]:
    """Return the scale and the offset of a GXF file's #TRANSFORM, where GDAL has not applied them."""
    header = _start_of(path).decode("latin-1").upper().partition("#GRID")[0]
    transform = re.search(r"#TRANSFORM\s+([^\s,]+)[\s,]+([^\s,]+)", header)
    if not transform or re.search(r"#GTYPE\s+[1-9]", header):
        return 1.0, 0.0
    scale, offset = map(parse_number, transform.groups())
    return (scale, offset) if scale and math.isfinite(scale + offset) else (1.0, 0.0)


def _start_of(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(HEADER_BYTES)
    except (OSError, ValueError):
        return b""
