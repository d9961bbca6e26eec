"""Open a file as a grid of measurements, or say why it is not one."""

from __future__ import annotations

from ...core import Findings, InputError
from ...core.runtime.progress import Progress, silent
from ..bindings import gdal
from ..formats.own_formats import needs_own_reader, open_own
from ..gdal_errors import attempt
from .unreadable import why_not_opened

PICTURE_DRIVERS = {"PNG", "JPEG", "GIF", "BMP", "WEBP", "PDF"}
WEB_DRIVERS = {"WMS", "WMTS", "WCS"}
COLOURS = {gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_PaletteIndex, gdal.GCI_AlphaBand}
WEB_LAYER = "This is a web or in-memory layer, not a grid file. Download or export the grid's values, and choose that."


def check_grid(path: str, band: int = 1) -> None:
    """Refuse what can be refused quickly. Formats that are read whole wait for the run."""
    if not needs_own_reader(path):
        open_dataset(path, band, Findings())


def open_dataset(path: str, band: int, findings: Findings, progress: Progress = silent) -> gdal.Dataset:
    """Return the open dataset, or raise if its `band` holds no measurements."""
    dataset = open_own(path, band, findings, progress) if needs_own_reader(path) else _open_with_gdal(path)
    if dataset is None:
        raise InputError(why_not_opened(path))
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
