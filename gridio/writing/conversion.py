"""A finished GeoTIFF saved in the format that an output's name asks for. This needs GDAL's own bindings."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import InputError
from ...core.progress import cancellable, report
from ..backend import attempt
from ..backend.with_gdal import RasterFile, close, made
from ..crs import read_crs
from ..formats.georeference import er_mapper_options
from ..frame import Frame

# Where several drivers claim an extension.
PREFERRED = {"tif": "GTiff", "tiff": "GTiff", "grd": "GS7BG", "nc": "netCDF", "img": "HFA", "bil": "EHdr"}
SURFER_BLANK = 1.701410009187828e38
NO_DATA = {"GTiff": math.nan, "netCDF": math.nan, "COG": math.nan, "GS7BG": SURFER_BLANK}
OTHER_NO_DATA = -(2.0**100)
REMEDY = "Use a format that holds floating-point values, such as GeoTIFF (.tif)."

ROWS_AT_ONCE = 64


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


def convert(dataset: gdal.Dataset, driver: gdal.Driver, path: Path) -> None:
    """Save the dataset with this driver. Where that fails, raise RuntimeError, as GDAL does."""
    if driver.ShortName == "GS7BG":
        _copy_by_rows(dataset, driver, path)
    else:
        options = er_mapper_options(dataset.GetProjection()) if driver.ShortName == "ERS" else []
        with gdal_progress() as callback:
            close(made(driver.CreateCopy(str(path), dataset, 0, options, callback=callback)))
    saved = gdal.Open(str(path))
    if saved is None or saved.RasterXSize != dataset.RasterXSize or saved.RasterYSize != dataset.RasterYSize:
        raise RuntimeError("it cannot be read back")
    # With its dictionary, GDAL reads ER Mapper's names as a CRS without an EPSG code.
    lacks_crs = dataset.GetProjection() and (driver.ShortName == "ERS" or not attempt(saved.GetProjection))
    if driver.ShortName == "XYZ":  # Its driver keeps no metadata, but GDAL saves them beside it.
        saved.SetMetadata(dataset.GetMetadata())
    del saved
    if lacks_crs:
        _write_crs_beside(path, dataset.GetProjection())


def try_format(frame: Frame, driver: gdal.Driver, path: Path) -> None:
    """Save a few cells before the work starts, to see that they come back with their values and places."""
    values, small = np.linspace(-1.2345, 987.654, 20, dtype=np.float32).reshape(4, 5), frame.part(0, 0, (4, 5))

    def holds() -> bool:
        file = RasterFile.create(f"{path}.trial", (1, 4, 5), frame.transform, frame.wkt, no_data_for(driver))
        file.write(np.s_[0:4, 0:5], values[None])
        convert(file.dataset, driver, path)
        return _holds(path, small, values)

    if not attempt(holds):
        raise InputError(
            f"The format of '{path.name}' cannot hold this grid's values, CRS, cell shape or rotation. {REMEDY}"
        )


@contextmanager
def gdal_progress() -> Iterator[Callable[..., int]]:
    """Yield a callback for GDAL that reports progress. What that raises cannot pass GDAL, so it is raised after."""
    interruptions: list[Exception] = []

    def callback(fraction: float, *_: object) -> int:
        try:
            report(fraction)
        except Exception as interruption:
            interruptions.append(interruption)
        return int(not interruptions)

    try:
        yield callback
    finally:
        if interruptions:
            raise interruptions[0]


def _copy_by_rows(dataset: gdal.Dataset, driver: gdal.Driver, path: Path) -> None:
    """GDAL 3.13 copies a Surfer 7 grid as if it were square, and so loses the rows of a tall one."""
    columns, rows, band = dataset.RasterXSize, dataset.RasterYSize, dataset.GetRasterBand(1)
    copy = made(driver.Create(str(path), columns, rows, 1, gdal.GDT_Float64))
    copy.SetGeoTransform(dataset.GetGeoTransform())
    copy.SetMetadata(dataset.GetMetadata())
    copy.GetRasterBand(1).SetDescription(band.GetDescription())
    copy.GetRasterBand(1).SetUnitType(band.GetUnitType())
    for top in cancellable(range(0, rows, ROWS_AT_ONCE)):
        copy.GetRasterBand(1).WriteArray(band.ReadAsArray(0, top, columns, min(ROWS_AT_ONCE, rows - top)), 0, top)
        copy.FlushCache()
    close(copy)


def _write_crs_beside(path: Path, wkt: str) -> None:
    """GDAL reads an .aux.xml file for any format, but some drivers do not write their CRS to it."""
    notes = Path(f"{path}.aux.xml")
    text = notes.read_text("utf-8") if notes.exists() else "<PAMDataset>\n</PAMDataset>\n"
    notes.write_text(text.replace("<PAMDataset>", f"<PAMDataset>\n  <SRS>{html.escape(wkt)}</SRS>", 1), "utf-8")


def _holds(path: Path, frame: Frame, values: np.ndarray) -> bool:
    saved = gdal.Open(str(path))
    if saved is None or (saved.RasterYSize, saved.RasterXSize) != frame.shape:
        return False
    crs = attempt(saved.GetSpatialRef)
    if frame.wkt and crs and crs.IsGeographic() != read_crs(frame.wkt).is_geographic:
        return False
    places = np.array(Frame(frame.shape, saved.GetGeoTransform()).indices(*frame.centres(*np.indices(frame.shape))))
    rows, columns = (np.clip(np.rint(axis), 0, size - 1).astype(int) for axis, size in zip(places, frame.shape))
    read = saved.GetRasterBand(1).ReadAsArray()
    in_place = np.allclose(places, [rows, columns], rtol=0, atol=0.01)
    return bool(read is not None and in_place and np.allclose(read[rows, columns], values, rtol=1e-5))


def _claiming(extension: str) -> list[gdal.Driver]:
    drivers = (gdal.GetDriver(index) for index in range(gdal.GetDriverCount()))
    return [driver for driver in drivers if extension in (driver.GetMetadataItem("DMD_EXTENSIONS") or "").split()]
