"""Which format an output's name asks for, and whether it can hold the result."""

from __future__ import annotations

import math
from pathlib import Path

from ...core import InputError
from ..bindings import gdal

# Where several drivers claim an extension.
PREFERRED = {"tif": "GTiff", "tiff": "GTiff", "grd": "GS7BG", "nc": "netCDF", "img": "HFA", "bil": "EHdr"}
SURFER_BLANK = 1.701410009187828e38
NO_DATA = {"GTiff": math.nan, "netCDF": math.nan, "COG": math.nan, "GS7BG": SURFER_BLANK}
OTHER_NO_DATA = -(2.0**100)
REMEDY = "Use a format that holds floating-point values, such as GeoTIFF (.tif)."


def driver_for(path: str, chosen: str = "") -> gdal.Driver:
    """Return the driver that writes this file, or raise if it cannot hold floats.

    `chosen` is any that the user picked. It may be left from an earlier choice, so it counts only where it suits the
    file's ending, or no driver does.
    """
    extension = Path(path).suffix.lower().lstrip(".")
    claiming = _claiming(extension)
    suits = not claiming or any(driver.ShortName == chosen for driver in claiming)
    name = chosen if chosen and suits else PREFERRED.get(extension)
    if name and not gdal.GetDriverByName(name):
        raise InputError(f"'{Path(path).name}' needs GDAL's {name} driver, which this installation lacks. {REMEDY}")
    drivers = [gdal.GetDriverByName(name)] if name else claiming
    for driver in drivers:
        facts = driver.GetMetadata()
        writes = "DCAP_RASTER" in facts and ("DCAP_CREATE" in facts or "DCAP_CREATECOPY" in facts)
        holds_floats = "Float32" in facts.get("DMD_CREATIONDATATYPES", "Float32")
        # A VRT would only point at the temporary file.
        if writes and holds_floats and driver.ShortName not in ("VRT", "MEM"):
            return driver
    raise InputError(f"The result cannot be saved as '{Path(path).name}'. {REMEDY}")


def no_data_for(driver: gdal.Driver) -> float:
    """Return the value that marks no-data in the driver's format."""
    return NO_DATA.get(driver.ShortName, OTHER_NO_DATA)


def _claiming(extension: str) -> list[gdal.Driver]:
    drivers = (gdal.GetDriver(index) for index in range(gdal.GetDriverCount()))
    return [driver for driver in drivers if extension in (driver.GetMetadataItem("DMD_EXTENSIONS") or "").split()]
