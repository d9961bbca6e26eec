"""`osgeo.gdal` on rasterio, for rasters. The names and their meanings are GDAL's, and a failure raises RuntimeError."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...core.errors import optional_package

CE_Failure = 3
GDT_Byte = "uint8"
GDT_UInt16 = "uint16"
GDT_Float32 = "float32"
GCI_PaletteIndex = 2
GCI_RedBand = 3
GCI_GreenBand = 4
GCI_BlueBand = 5
GCI_AlphaBand = 6
GMF_ALL_VALID = 1
GMF_NODATA = 8
OF_RASTER = 2
OF_VECTOR = 4
OF_MULTIDIM_RASTER = 16
WRITABLE = {"GTiff": "tif tiff", "MEM": ""}


def _ignored(*arguments: Any) -> None:
    """rasterio keeps GDAL's error handlers and options itself."""


PushErrorHandler = PopErrorHandler = SetThreadLocalConfigOption = _ignored


@contextmanager
def _rasterio() -> Iterator[Any]:
    rasterio = optional_package("rasterio", "Reading a raster needs GDAL's Python bindings, or rasterio")
    try:
        yield rasterio
    # Before rasterio 1.4, a failure to open a file was no RasterioError.
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError, rasterio.errors.CRSError) as error:
        raise RuntimeError(str(error.__cause__ or error)) from None


def _opened(path: str, mode: str = "r", **settings: Any) -> Dataset:
    with _rasterio() as rasterio, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)  # The reader has its own warning.
        return Dataset(rasterio.open(path, mode, **settings))


class Driver:
    def __init__(self, name: str) -> None:
        self.ShortName = name

    def GetMetadata(self) -> dict[str, str]:
        """Return the tags."""
        return {"DCAP_RASTER": "YES", "DCAP_CREATE": "YES", "DMD_EXTENSIONS": WRITABLE[self.ShortName]}

    def GetMetadataItem(self, key: str) -> str | None:
        """Return one tag, or None."""
        return self.GetMetadata().get(key)

    def Create(self, path: str, width: int, height: int, bands: int, kind: str, options: Sequence[str]) -> Dataset:
        """Return an empty raster. Each of the options is NAME=VALUE."""
        more = dict(option.split("=") for option in options)
        return _opened(path, "w+", driver=self.ShortName, width=width, height=height, count=bands, dtype=kind, **more)


class Dataset:
    def __init__(self, file: Any) -> None:
        self._file, self.Close, self.FlushCache = file, file.close, _ignored
        self.RasterXSize, self.RasterYSize, self.RasterCount = file.width, file.height, file.count

    def GetDriver(self) -> Driver:
        """Return the format."""
        return Driver(self._file.driver)

    def GetRasterBand(self, number: int) -> Band:
        """Return a band, by its number from 1."""
        return Band(self._file, number)

    def GetSubDatasets(self) -> list[tuple[str, str]]:
        """Return the name and the description of each grid in a file of several."""
        return [(name, name) for name in self._file.subdatasets]

    def GetLayerCount(self) -> int:
        """Return 0, since rasterio sees no features."""
        return 0

    def GetFileList(self) -> list[str]:
        """Return the raster's file and its sidecars."""
        return list(self._file.files)

    def GetGCPCount(self) -> int:
        """Return the number of control points."""
        return len(self._file.gcps[0])

    def GetGeoTransform(self, can_return_null: bool = False) -> tuple[float, ...] | None:
        """Return the six numbers, or if allowed None where the raster has none."""
        return None if can_return_null and self._file.transform.is_identity else self._file.transform.to_gdal()

    def SetGeoTransform(self, transform: Sequence[float]) -> None:
        """Place the cells."""
        with _rasterio() as rasterio, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            self._file.transform = rasterio.Affine.from_gdal(*transform)

    def GetProjection(self) -> str:
        """Return the CRS as WKT, or an empty text."""
        return str(self._file.crs.to_wkt()) if self._file.crs else ""

    def SetProjection(self, wkt: str) -> None:
        """Assign the CRS."""
        with _rasterio():
            self._file.crs = wkt

    def GetMetadata(self, domain: str | None = None) -> dict[str, str]:
        """Return the tags."""
        return dict(self._file.tags(ns=domain))

    def GetMetadataItem(self, key: str, domain: str | None = None) -> str | None:
        """Return one tag, or None."""
        return self.GetMetadata(domain).get(key)

    def SetMetadata(self, tags: Mapping[str, str]) -> None:
        """Add these tags."""
        self._file.update_tags(**tags)

    def SetMetadataItem(self, key: str, value: str) -> None:
        """Add one tag."""
        self.SetMetadata({key: value})


class Band:
    """With `is_mask`, it reads the band's mask in place of its values."""

    def __init__(self, file: Any, number: int, *, is_mask: bool = False) -> None:
        self._file, self._number, self._index, self.FlushCache = file, number, number - 1, _ignored
        self._read, self.DataType = file.read_masks if is_mask else file.read, file.dtypes[number - 1]

    def ReadAsArray(self, left: int, top: int, width: int, height: int) -> np.ndarray:
        """Return a block of the stored numbers."""
        with _rasterio():
            return np.asarray(self._read(self._number, window=((top, top + height), (left, left + width))))

    def WriteArray(self, values: np.ndarray, left: int = 0, top: int = 0) -> None:
        """Write a block."""
        window = (top, top + values.shape[0]), (left, left + values.shape[1])
        with _rasterio():
            self._file.write(values.astype(self.DataType, copy=False), self._number, window=window)

    def GetMaskBand(self) -> Band:
        """Return a band that is 0 where this one has no value."""
        return Band(self._file, self._number, is_mask=True)

    def GetMaskFlags(self) -> int:
        """Return where the mask comes from, as a sum of GMF flags."""
        return int(sum(self._file.mask_flag_enums[self._index]))

    def GetColorInterpretation(self) -> int:
        """Return the band's GCI code."""
        return int(self._file.colorinterp[self._index])

    def GetScale(self) -> float:
        """Return the factor from stored numbers to values."""
        return float(self._file.scales[self._index])

    def GetOffset(self) -> float:
        """Return what is added after that."""
        return float(self._file.offsets[self._index])

    def GetNoDataValue(self) -> Any:
        """Return the declared no-data value, or None."""
        return self._file.nodatavals[self._index]

    def SetNoDataValue(self, value: float) -> None:
        """Declare it."""
        self._file.nodata = value

    def GetUnitType(self) -> str:
        """Return the values' unit, or an empty text."""
        return self._file.units[self._index] or ""

    def SetUnitType(self, unit: str) -> None:
        """Record the values' unit."""
        self._file.set_band_unit(self._number, unit)

    def GetDescription(self) -> str:
        """Return the band's name, or an empty text."""
        return self._file.descriptions[self._index] or ""

    def SetDescription(self, text: str) -> None:
        """Name the band."""
        self._file.set_band_description(self._number, text)

    def GetMetadata(self) -> dict[str, str]:
        """Return the tags."""
        return dict(self._file.tags(self._number))

    def GetMetadataItem(self, key: str) -> str | None:
        """Return one tag, or None."""
        return self.GetMetadata().get(key)


def Open(path: str) -> Dataset:
    """Open a raster to read."""
    return _opened(path)


def OpenEx(path: str, flags: int = OF_RASTER) -> Any:
    """Open a raster, or a netCDF file's variables. There is none for features."""
    return _netcdf(path) if flags & OF_MULTIDIM_RASTER else Open(path) if flags & OF_RASTER else None


def IdentifyDriverEx(path: str, flags: int = OF_RASTER) -> Driver:
    """Return a raster's format, by opening it."""
    return Open(path).GetDriver()


IdentifyDriver = IdentifyDriverEx


def GetDriverByName(name: str) -> Driver | None:
    """Return a format that can be written, or None."""
    return Driver(name) if name in WRITABLE else None


def GetDriverCount() -> int:
    """Return the number of those."""
    return len(WRITABLE)


def GetDriver(index: int) -> Driver:
    """Return one of those, by its index."""
    return Driver(list(WRITABLE)[index])


def DataTypeIsComplex(kind: str) -> bool:
    """Return whether a band of this type holds complex numbers."""
    return kind.startswith("complex")


def _netcdf(path: str) -> SimpleNamespace:
    """Return a netCDF file's variables with their dimensions, and the values of its axes. rasterio has neither."""
    netcdf = optional_package("netCDF4", "Reading a netCDF file's axes needs GDAL's Python bindings, or netCDF4")

    def named(name: str, **more: Any) -> SimpleNamespace:
        return SimpleNamespace(GetName=lambda: name, **more)

    def array(name: str, variable: Any) -> SimpleNamespace:
        unit, dimensions = str(getattr(variable, "units", "")), list(map(named, variable.dimensions))
        values = np.asarray(variable[:]) if variable.ndim == 1 else None
        return named(name, GetUnit=lambda: unit, GetDimensions=lambda: dimensions, ReadAsArray=lambda: values)

    with netcdf.Dataset(path) as file:
        arrays = {name: array(name, variable) for name, variable in file.variables.items()}
    return SimpleNamespace(GetRootGroup=lambda: SimpleNamespace(OpenMDArray=arrays.get, GetMDArrayNames=arrays.keys))
