"""The backend on GDAL's own bindings. It works whether or not the process has turned GDAL's exceptions on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from osgeo import gdal, osr

from ...core.storage import Box
from .records import Axis, BandFacts, Crs

COLOURS = {gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_PaletteIndex, gdal.GCI_AlphaBand}


@contextmanager
def checked(*, strictly: bool = True) -> Iterator[None]:
    """Keep GDAL from printing, and raise its first failure. Unless `strictly`, a call may recover from one."""
    failures: list[str] = []

    def collect(severity: int, number: int, message: str) -> None:
        if severity >= gdal.CE_Failure and strictly:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise RuntimeError(failures[0])


def made(result: Any) -> Any:
    """Return a result of GDAL's, or raise where it is None."""
    if result is None:
        raise RuntimeError("GDAL gives no reason")
    return result


def close(dataset: gdal.Dataset) -> None:
    """Close a dataset now, since a failure while Python lets go of it would pass unnoticed. Old GDAL can only flush."""
    getattr(dataset, "Close", dataset.FlushCache)()


class RasterFile:
    """An open raster.

    grids: the names of those in a file of several.
    transform: GDAL's six numbers, or None where the raster is not georeferenced.
    """

    def __init__(self, dataset: gdal.Dataset) -> None:
        self.dataset, self.driver = dataset, str(dataset.GetDriver().ShortName)
        self.shape, self.count = (dataset.RasterYSize, dataset.RasterXSize), int(dataset.RasterCount)
        self.grids = [name for name, _ in dataset.GetSubDatasets()]
        self.files, self.has_control_points = list(dataset.GetFileList() or []), bool(dataset.GetGCPCount())
        self.transform, self.wkt = None, ""
        with suppress(RuntimeError), checked(strictly=False):
            self.transform = dataset.GetGeoTransform(can_return_null=True)
            self.wkt = dataset.GetProjection() or ""

    @classmethod
    def open(cls, path: str) -> RasterFile:
        """Open a raster to read."""
        # Uncompressed GeoTIFFs are then read without the detour through GDAL's cache.
        gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", "YES")
        try:
            return cls(made(gdal.Open(path)))
        finally:
            gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", None)

    @classmethod
    def create(
        cls,
        path: str,
        shape: tuple[int, ...],
        transform: Sequence[float],
        wkt: str,
        no_data: float | None,
        **options: str,
    ) -> RasterFile:
        """Return an empty GeoTIFF of (bands, rows, columns): floats with this `no_data`, or else bytes."""
        kind = gdal.GDT_Byte if no_data is None else gdal.GDT_Float32
        listed = [f"{name}={value}" for name, value in options.items()]
        dataset = made(gdal.GetDriverByName("GTiff").Create(path, *shape[::-1], kind, listed))
        dataset.SetGeoTransform(transform)
        if wkt:
            dataset.SetProjection(wkt)
        if no_data is not None:
            dataset.GetRasterBand(1).SetNoDataValue(no_data)
        return cls(dataset)

    def tags(self, domain: str | None = None) -> dict[str, str]:
        """Return the file's metadata."""
        return dict(self.dataset.GetMetadata(domain) or {})

    def band(self, number: int) -> BandFacts:
        """Describe a band, by its number from 1."""
        band = self.dataset.GetRasterBand(number)
        own = {"long_name": band.GetDescription(), "units": band.GetUnitType()}
        kind = gdal.GetDataTypeName(band.DataType).lower().replace("byte", "uint8")
        return BandFacts(
            "complex" if gdal.DataTypeIsComplex(band.DataType) else kind,
            band.GetColorInterpretation() in COLOURS,
            band.GetScale() or 1.0,
            band.GetOffset() or 0.0,
            band.GetNoDataValue(),
            not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA),
            {**(band.GetMetadata() or {}), **{key: text for key, text in own.items() if text}},
        )

    def read(self, number: int, box: Box, *, mask: bool = False) -> np.ndarray:
        """Return a block of a band's stored numbers, or of its `mask`."""
        band, (rows, columns) = self.dataset.GetRasterBand(number), box
        place = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
        block = made((band.GetMaskBand() if mask else band).ReadAsArray(*place))
        self.dataset.FlushCache()  # GDAL's cache would otherwise grow to a share of the machine's memory.
        return block

    def write(self, box: Box, bands: np.ndarray) -> None:
        """Write a block of (bands, rows, columns)."""
        self.dataset.WriteRaster(box[1].start, box[0].start, *bands.shape[:0:-1], bands.tobytes())
        self.dataset.FlushCache()

    def describe(self, tags: Mapping[str, str], description: str, unit: str) -> None:
        """Add metadata, and the first band's description and unit."""
        self.dataset.SetMetadata({**self.tags(), **tags})
        self.dataset.GetRasterBand(1).SetDescription(description)
        self.dataset.GetRasterBand(1).SetUnitType(unit)
        self.dataset.FlushCache()

    def close(self) -> None:
        """Let go of the file, which Windows would otherwise keep locked."""
        dataset, self.dataset = self.dataset, None
        if dataset is not None:
            close(dataset)


def raster_driver(path: str) -> str | None:
    """Return the name of the driver that claims the file as a raster."""
    driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER)
    return driver and driver.ShortName


def has_driver(name: str) -> bool:
    """Return whether this build of GDAL has the driver."""
    return gdal.GetDriverByName(name) is not None


def layer_names(path: str) -> list[str]:
    """Return the names of a file's layers of features."""
    dataset = made(gdal.OpenEx(path, gdal.OF_VECTOR))
    return [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]


def netcdf_axes(path: str, variable: str) -> list[Axis]:
    """Return the coordinates of a netCDF variable's rows and columns."""
    root = made(gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER)).GetRootGroup()
    names = [dimension.GetName() for dimension in made(root.OpenMDArray(variable)).GetDimensions()[-2:]]
    arrays = [made(root.OpenMDArray(name)) for name in names]
    return [Axis(name, array.GetUnit() or "", array.ReadAsArray()) for name, array in zip(names, arrays)]


def describe_crs(definition: str) -> Crs:
    """Describe the CRS of a WKT, a code or a PROJ string."""
    crs = _reference(definition)
    wkt, is_projected, is_geographic = crs.ExportToWkt(), bool(crs.IsProjected()), bool(crs.IsGeographic())
    if not (is_projected or is_geographic):
        return Crs(wkt, crs.GetName(), crs.GetLinearUnits())
    geographic, area, authority = crs.CloneGeogCS(), crs.GetAreaOfUse(), crs.GetAuthorityName(None)
    return Crs(
        wkt,
        crs.GetName(),
        crs.GetLinearUnits(),
        is_projected,
        is_geographic,
        math.degrees(geographic.GetAngularUnits()),
        float(geographic.GetAttrValue("PRIMEM", 1) or 0),
        (crs.GetSemiMajor(), crs.GetSemiMinor()),
        geographic.ExportToWkt(),
        f"{authority}:{crs.GetAuthorityCode(None)}" if authority else "",
        area and (area.west_lon_degree, area.south_lat_degree, area.east_lon_degree, area.north_lat_degree),
        crs.GetUTMZone(),
    )


def is_same_crs(one: str, other: str) -> bool:
    """Return whether two definitions mean one CRS, whatever the order of their axes."""
    return bool(_reference(one).IsSame(_reference(other)))


def transformer(source: str, target: str) -> Callable[[np.ndarray], Any]:
    """Return a function of rows of x and y that gives them in the `target` CRS. Those that fail are infinite."""
    transformation = made(osr.CoordinateTransformation(_reference(source), _reference(target)))
    made(transformation.this)
    return lambda points: transformation.TransformPoints(points.tolist())


def epsg_matches(wkt: str) -> list[tuple[str, int]]:
    """Return the codes of EPSG's CRSs that are like this one, each with a confidence in percent."""
    matches = (one for one in _reference(wkt).FindMatches() if one[0].GetAuthorityName(None) == "EPSG")
    return [(match.GetAuthorityCode(None), confidence) for match, confidence in matches]


def epsg_register() -> list[tuple[str, str, bool]]:
    """Return the name and the code of each of EPSG's geographic and projected CRSs, and whether it is deprecated."""
    kinds = osr.OSR_CRS_TYPE_GEOGRAPHIC_2D, osr.OSR_CRS_TYPE_PROJECTED
    return [(one.name, one.code, one.deprecated) for one in osr.GetCRSInfoListFromDatabase("EPSG") if one.type in kinds]


def with_unit(wkt: str, name: str, metres: float) -> str:
    """Return the projected CRS that measures the same places in another unit."""
    crs = _reference(wkt)
    crs.SetLinearUnitsAndUpdateParameters(name, metres)
    return str(crs.ExportToWkt())


def _reference(definition: str) -> osr.SpatialReference:
    crs = osr.SpatialReference()
    is_arcinfo = definition.lower().startswith("projection ")
    if crs.ImportFromESRI(definition.splitlines()) if is_arcinfo else crs.SetFromUserInput(definition):
        raise RuntimeError("the CRS cannot be read")
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs
