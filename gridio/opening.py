"""Open a file as a grid of measurements, or say why it is not one."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from osgeo import gdal

from ..core import InputError
from .gdal_errors import attempt
from .own_formats import needs_own_reader, open_own

PICTURE_DRIVERS = {"PNG", "JPEG", "GIF", "BMP", "WEBP", "PDF"}
WEB_DRIVERS = {"WMS", "WMTS", "WCS"}
COLOURS = {gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_PaletteIndex, gdal.GCI_AlphaBand}
WEB_LAYER = "This is a web or in-memory layer, not a grid file. Download or export the grid's values, and choose that."


def open_dataset(path: str, band: int = 1) -> gdal.Dataset:
    dataset = open_own(path) if needs_own_reader(path) else _open_with_gdal(path)
    if dataset is None:
        cause = "is damaged or is not a raster that GDAL reads" if os.path.exists(path) else "does not exist"
        raise InputError(f"'{path}' {cause}. Choose a grid file, such as a GeoTIFF.")
    driver = dataset.GetDriver().ShortName
    if driver in WEB_DRIVERS:
        raise InputError(WEB_LAYER)
    if not dataset.RasterCount and dataset.GetSubDatasets():
        names = ", ".join(name for name, _ in dataset.GetSubDatasets()[:6])
        raise InputError(f"The file holds several grids. Choose one of them: {names}")
    if not 1 <= band <= dataset.RasterCount:
        raise InputError(f"The raster has no band {band}. Choose a band from 1 to {dataset.RasterCount}.")
    chosen = dataset.GetRasterBand(band)
    coloured = chosen.GetColorInterpretation() in COLOURS and chosen.DataType in (gdal.GDT_Byte, gdal.GDT_UInt16)
    coloured |= chosen.DataType == gdal.GDT_Byte and dataset.RasterCount in (3, 4)
    if (coloured or driver in PICTURE_DRIVERS) and chosen.GetScale() in (None, 1):
        raise InputError(
            "The raster is a picture: its cells hold colours (RGB, grey or a palette), not measured values. "
            "Get the grid that the picture was drawn from."
        )
    if gdal.DataTypeIsComplex(chosen.DataType):
        raise InputError("The raster holds complex numbers. Choose a grid of real values.")
    return dataset


def _open_with_gdal(path: str) -> gdal.Dataset | None:
    # Uncompressed GeoTIFFs are then read without the detour through GDAL's cache.
    gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", "YES")
    try:
        return attempt(gdal.Open, path)
    finally:
        gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", None)


def geotransform(dataset: gdal.Dataset) -> tuple[float, ...] | None:
    transform = attempt(dataset.GetGeoTransform, can_return_null=True)
    if dataset.GetDriver().ShortName == "netCDF" and transform in (None, (0, 1, 0, 0, 0, 1)):
        transform = attempt(_from_coordinate_variables, dataset)
    return tuple(transform) if transform else None


def _from_coordinate_variables(dataset: gdal.Dataset) -> tuple[float, ...] | None:
    """GDAL ignores netCDF axes that lack CF attributes, as xarray writes them, and then takes the rows as bottom-up."""
    root = gdal.OpenEx(dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    variable = root.OpenMDArray(dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") or "")
    if variable is None:
        return None
    dimensions = variable.GetDimensions()[-2:]
    names = root.GetMDArrayNames()
    if any(dimension.GetName() not in names for dimension in dimensions):
        return None
    rows, columns = (root.OpenMDArray(dimension.GetName()).ReadAsArray().astype(float) for dimension in dimensions)
    row_step, column_step = _even_step(rows[::-1]), _even_step(columns)
    row_start, column_start = rows[-1] - row_step / 2, columns[0] - column_step / 2
    if dimensions[0].GetName().lower() in ("x", "easting", "lon", "longitude"):
        return row_start, 0.0, row_step, column_start, column_step, 0.0
    return column_start, column_step, 0.0, row_start, 0.0, row_step


def _even_step(axis: Any) -> float:
    step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.1 * abs(step):
        raise InputError("The grid's coordinates are unevenly spaced. Resample it to a regular grid.")
    return float(step)
