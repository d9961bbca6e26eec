"""Open a file as a grid of measurements, or say why it is not one. GDAL's words seldom tell sound from damaged."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NoReturn

from ...core.errors import InputError
from ..backend import attempt, failing_as, library
from ..real_files import container
from .xyz_grid import check_band

PICTURE_DRIVERS = {"PNG", "JPEG", "GIF", "BMP", "WEBP", "PDF"}
WEB_DRIVERS = {"WMS", "WMTS", "WCS"}
WEB_LAYER = "This is a web or in-memory layer, not a grid file. Download or export the grid's values, and choose that."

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


def open_file(path: str, band: int) -> library.RasterFile:
    """Return the open file, or raise if its `band` holds no measurements."""
    file: library.RasterFile | None = attempt(library.RasterFile.open, path)
    if file is None:
        _explain(path)
    if file.driver in WEB_DRIVERS:
        raise InputError(WEB_LAYER)
    if not file.count and file.grids:
        raise InputError(f"The file holds several grids. Choose one of them: {', '.join(file.grids[:6])}")
    check_band(band, file.count)
    chosen = file.band(band)
    is_picture = (chosen.is_colour and chosen.kind in ("uint8", "uint16")) or file.driver in PICTURE_DRIVERS
    if (is_picture or (chosen.kind == "uint8" and file.count in (3, 4))) and chosen.scale == 1:
        raise InputError(
            "The raster is a picture: its cells hold colours (RGB, grey or a palette), not measured values. "
            "Get the grid that the picture was drawn from."
        )
    if chosen.kind.startswith("complex"):
        raise InputError("The raster holds complex numbers. Choose a grid of real values.")
    return file


def _explain(name: str) -> NoReturn:
    """Raise with the cause and the remedy, for a file that did not open as a raster."""
    path = container(name)
    if path is None:
        cause = "is a folder" if os.path.isdir(name) else "does not exist"
        raise InputError(f"'{name}' {cause}. Choose a grid file, such as a GeoTIFF.")
    try:
        with path.open("rb") as file:
            is_empty = not file.read(1)
    except OSError as error:
        raise InputError(f"'{name}' cannot be opened ({error.strerror}). {remedy_for('Permission denied')}") from None
    if is_empty:
        raise InputError(f"'{name}' is empty. Copy it again.")
    ending = path.suffix.lower()
    drivers = OPTIONAL_DRIVERS.get(ending, ())
    if drivers and not any(map(library.has_driver, drivers)):
        raise InputError(f"'{name}' needs GDAL's {drivers[0]} driver, which this installation lacks. {CONVERT}")
    if ending in OTHER_HALF and not path.with_suffix(OTHER_HALF[ending]).is_file():
        raise InputError(
            f"'{name}' is one half of a grid. Put '{path.with_suffix(OTHER_HALF[ending]).name}' beside it."
        )
    if attempt(library.layer_names, name):
        raise InputError(f"'{name}' holds features, not a grid. For survey points, use 'Grid flight lines'.")
    if attempt(library.raster_driver, name):
        with failing_as(f"'{name}' cannot be opened", remedy_for):
            library.RasterFile.open(name)
    raise InputError(f"'{Path(name).name}' is in no grid format that EqLayer or GDAL reads. Export it as a GeoTIFF.")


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
