"""What GDAL does not read, or not in full: Geosoft and XYZ grids, GMT's old netCDF layout, and GXF's scaling."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np
from scipy.io import netcdf_file

from ...core import Findings, InputError, parse_number
from ...core.runtime.progress import Progress
from ...core.runtime.storage import Box, blocks
from ..bindings import gdal
from ..geo.frame import Frame
from .georeference import AXIS_UNIT, wkt_of_degrees
from .geosoft import GeosoftGrid, is_geosoft
from .geosoft_crs import sidecar_wkt
from .xyz_grid import is_xyz, open_xyz

MAX_CELLS = 2**27
HEADER_BYTES = 2**16


def needs_own_reader(path: str) -> bool:
    """Return whether the file is of a format that `open_own` reads."""
    # To open and close a GeoPackage here would drop the locks that QGIS has on it.
    return not path.lower().endswith(".gpkg") and (is_geosoft(path) or _is_old_gmt(path) or is_xyz(path))


def open_own(path: str, band: int, findings: Findings, progress: Progress) -> gdal.Dataset:
    """Return the grid as a dataset in memory."""
    if is_geosoft(path):
        grid = GeosoftGrid(path)
        remedy = "Convert it with 'Import Geosoft grid' (eqlayer:importgeosoft), and use the result."
        return _in_memory(grid.frame(sidecar_wkt(path)), grid.blocks(), remedy)
    if not _is_old_gmt(path):
        return open_xyz(path, band, findings, progress)
    try:
        return _open_old_gmt(path, findings)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError):
        raise InputError(f"'{path}' is a truncated or damaged GMT grid. Get a new copy.") from None


def gxf_scaling(path: str) -> tuple[float, float]:
    """Return the scale and the offset of a GXF file's #TRANSFORM, which GDAL applies to compressed files only."""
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


def _is_old_gmt(path: str) -> bool:
    start = _start_of(path)
    return start[:3] == b"CDF" and all(name in start for name in (b"xysize", b"x_range", b"dimension"))


def _open_old_gmt(path: str, findings: Findings) -> gdal.Dataset:
    """One vector `z` holds the rows from the north. The ranges end on the outer nodes, or on the cells' edges."""
    with open(path, "rb") as stream, netcdf_file(stream, mmap=False) as file:
        z = file.variables["z"]
        columns, rows = file.variables["dimension"][:].tolist()
        (west, east), (south, north) = (file.variables[name][:].tolist() for name in ("x_range", "y_range"))
        on_nodes = int(not getattr(z, "node_offset", getattr(file, "node_offset", 0)))
        width, height = (east - west) / max(columns - on_nodes, 1), (north - south) / max(rows - on_nodes, 1)
        transform = west - on_nodes * width / 2, width, 0, north + on_nodes * height / 2, 0, -height
        units = [str(getattr(file.variables[name], "units", b""), "latin-1") for name in ("x_range", "y_range")]
        frame = Frame((rows, columns), transform, wkt_of_degrees(units, findings))
        stored, blank = z[:].reshape(rows, columns), getattr(z, "_FillValue", getattr(z, "nan_value", np.nan))
        scale, offset = float(getattr(z, "scale_factor", 1)), float(getattr(z, "add_offset", 0))
        pieces = (
            (part, np.where(stored[part] == blank, np.nan, stored[part] * scale + offset))
            for part in blocks(frame.shape)
        )
        dataset = _in_memory(frame, pieces, "Convert it to a current format with GMT's grdconvert.")
    dataset.SetMetadataItem(AXIS_UNIT, units[0])
    return dataset


def _in_memory(frame: Frame, pieces: Iterable[tuple[Box, np.ndarray]], remedy: str) -> gdal.Dataset:
    if math.prod(frame.shape) > MAX_CELLS:
        raise InputError(f"A grid of this format is read directly only up to {MAX_CELLS:,} cells. {remedy}")
    dataset = frame.create("MEM", "")
    for box, values in pieces:
        dataset.GetRasterBand(1).WriteArray(np.ascontiguousarray(values, np.float32), box[1].start, box[0].start)
    return dataset
