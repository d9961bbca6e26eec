"""GMT's old netCDF layout, which GDAL misplaces, and GXF's scaling, which it applies to compressed files only."""

from __future__ import annotations

import math
import re

import numpy as np
from scipy.io import netcdf_file

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.text.numbers import parse_number
from ..frame import Frame
from .georeference import with_axes_in

HEADER_BYTES = 2**16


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
