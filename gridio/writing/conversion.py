"""A finished GeoTIFF saved in another format, with its CRS."""

from __future__ import annotations

import html
from pathlib import Path

import numpy as np

from ...core import InputError
from ...core.runtime.progress import Progress, reporting, silent
from ..bindings import gdal, osr
from ..formats import er_mapper
from ..gdal_errors import attempt, close
from ..geo.frame import Frame
from .drivers import REMEDY, no_data_for

ROWS_AT_ONCE = 64


def convert(dataset: gdal.Dataset, driver: gdal.Driver, path: Path, progress: Progress = silent) -> None:
    """Save the dataset with this driver. Where that fails, raise RuntimeError, as GDAL does."""
    if driver.ShortName == "GS7BG":
        _copy_by_rows(dataset, driver, path, progress)
    else:
        _copy(dataset, driver, path, progress)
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
    values = np.linspace(-1.2345, 987.654, 20, dtype=np.float32).reshape(4, 5)
    small = Frame((4, 5), frame.transform, frame.wkt)
    trial = small.create("MEM", "")
    trial.GetRasterBand(1).SetNoDataValue(no_data_for(driver))
    trial.GetRasterBand(1).WriteArray(values)
    attempt(convert, trial, driver, path)
    if not attempt(_holds, path, small, values):
        raise InputError(
            f"The format of '{path.name}' cannot hold this grid's values, CRS, cell shape or rotation. {REMEDY}"
        )


def _copy(dataset: gdal.Dataset, driver: gdal.Driver, path: Path, progress: Progress) -> None:
    interruptions: list[BaseException] = []

    def report(fraction: float, *_: object) -> int:
        try:
            progress(fraction)
        except Exception as interruption:  # It cannot pass through GDAL, so it is raised again below.
            interruptions.append(interruption)
        return int(not interruptions)

    options = er_mapper.creation_options(dataset.GetProjection()) if driver.ShortName == "ERS" else []
    try:
        copy = driver.CreateCopy(str(path), dataset, 0, options, callback=report)
        if copy is None:
            raise RuntimeError("the conversion failed")
        close(copy)
    finally:
        if interruptions:
            raise interruptions[0]


def _copy_by_rows(dataset: gdal.Dataset, driver: gdal.Driver, path: Path, progress: Progress) -> None:
    """GDAL 3.13 copies a Surfer 7 grid as if it were square, and so loses the rows of a tall one."""
    columns, rows, band = dataset.RasterXSize, dataset.RasterYSize, dataset.GetRasterBand(1)
    copy = driver.Create(str(path), columns, rows, 1, gdal.GDT_Float64)
    if copy is None:
        raise RuntimeError("it cannot be created")
    copy.SetGeoTransform(dataset.GetGeoTransform())
    copy.SetMetadata(dataset.GetMetadata())
    copy.GetRasterBand(1).SetDescription(band.GetDescription())
    copy.GetRasterBand(1).SetUnitType(band.GetUnitType())
    for top in reporting(range(0, rows, ROWS_AT_ONCE), progress):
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
    if frame.wkt and crs and crs.IsGeographic() != osr.SpatialReference(frame.wkt).IsGeographic():
        return False
    places = np.array(Frame(frame.shape, saved.GetGeoTransform()).indices(*frame.centres(*np.indices(frame.shape))))
    rows, columns = (np.clip(np.rint(axis), 0, size - 1).astype(int) for axis, size in zip(places, frame.shape))
    read = saved.GetRasterBand(1).ReadAsArray()
    in_place = np.allclose(places, [rows, columns], rtol=0, atol=0.01)
    return bool(read is not None and in_place and np.allclose(read[rows, columns], values, rtol=1e-5))
