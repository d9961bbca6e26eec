"""Why a file cannot be read. GDAL's own words seldom tell a sound file from a damaged one."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ..bindings import gdal
from ..gdal_errors import attempt, failure_of
from ..real_files import container

# Formats whose drivers some builds of GDAL leave out.
OPTIONAL_DRIVERS = {
    ".ecw": ("ECW",),
    ".sid": ("MrSID",),
    ".jp2": ("JP2OpenJPEG", "JP2ECW", "JP2KAK", "JP2MrSID"),
    ".nc": ("netCDF",),
    ".h5": ("HDF5",),
    ".hdf": ("HDF4",),
    ".gxf": ("GXF",),
    ".kea": ("KEA",),
}
# Of a grid in two files, the ending of one and of the other.
OTHER_HALF = {".ers": "", ".bil": ".hdr", ".flt": ".hdr", ".sdat": ".sgrd", ".rst": ".rdc"}
CONVERT = "Install it, or export the grid as a plain GeoTIFF."


def why_not_opened(name: str) -> str:
    """Return the cause and the remedy, for a file that did not open as a raster."""
    path = container(name)
    if path is None:
        cause = "is a folder" if os.path.isdir(name) else "does not exist"
        return f"'{name}' {cause}. Choose a grid file, such as a GeoTIFF."
    try:
        with path.open("rb") as file:
            is_empty = not file.read(1)
    except OSError as error:
        return f"'{name}' cannot be opened ({error.strerror}). Check its permissions, and close it in other programs."
    if is_empty:
        return f"'{name}' is empty. Copy it again."
    ending = path.suffix.lower()
    drivers = OPTIONAL_DRIVERS.get(ending, ())
    if drivers and not any(map(gdal.GetDriverByName, drivers)):
        return f"'{name}' needs GDAL's {drivers[0]} driver, which this installation lacks. {CONVERT}"
    if ending in OTHER_HALF and not path.with_suffix(OTHER_HALF[ending]).is_file():
        return f"'{name}' is one half of a grid. Put '{path.with_suffix(OTHER_HALF[ending]).name}' beside it."
    if attempt(gdal.OpenEx, name, gdal.OF_VECTOR):
        return f"'{name}' holds features, not a grid. For survey points, use 'Grid flight lines'."
    if attempt(gdal.IdentifyDriverEx, name, gdal.OF_RASTER):
        failure = failure_of(gdal.Open, name)
        return f"'{name}' cannot be opened ({failure}). {remedy_for(failure)}"
    return f"'{Path(name).name}' is in no grid format that EqLayer or GDAL reads. Export the grid as a GeoTIFF."


def remedy_for(failure: str) -> str:
    """Return the remedy for a file that GDAL knows, and failed to read with this message."""
    if re.search("No such file|does not exist", failure):
        return "A file that it refers to is missing: put that back in its place."
    if re.search("codec|not configured|not implemented|plugin", failure, re.IGNORECASE):
        return f"This installation of GDAL lacks a part that the file needs. {CONVERT}"
    if re.search("Permission denied", failure):
        return "Check its permissions, and close it in other programs."
    if re.search("not recognized as", failure):
        return "It holds no grid that this installation of GDAL reads. Export the grid as a GeoTIFF."
    return "It may be cut short or damaged, or its drive disconnected: get a new copy."
