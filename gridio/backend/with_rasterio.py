"""The backend on rasterio and pyproj, which are imported on first use. `with_gdal` explains each name."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.errors import optional_package
from ...core.storage import Box
from .records import Axis, BandFacts, Crs

COLOURS = {"red", "green", "blue", "palette", "alpha"}


@contextmanager
def checked(*, strictly: bool = True) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Its errors have no common base.
        if not type(error).__module__.startswith("rasterio"):
            raise
        raise RuntimeError(str(error.__cause__ or error)) from None


def _rasterio() -> Any:
    return optional_package("rasterio", "Reading a raster needs GDAL's Python bindings, or rasterio")


def _open(*arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", _rasterio().errors.NotGeoreferencedWarning)  # The reader has its own warning.
        return _rasterio().open(*arguments, **options)


def _pyproj() -> Any:
    return optional_package("pyproj", "Reading a CRS needs GDAL's Python bindings, or pyproj")


class RasterFile:
    def __init__(self, dataset: Any) -> None:
        self.dataset, self.driver, self.shape, self.count = dataset, dataset.driver, dataset.shape, dataset.count
        self.grids, self.files, self.has_control_points = dataset.subdatasets, dataset.files, bool(dataset.gcps[0])
        self.transform = None if dataset.transform.is_identity else dataset.transform.to_gdal()
        self.wkt, self.close = dataset.crs.to_wkt() if dataset.crs else "", dataset.close

    @classmethod
    def open(cls, path: str) -> RasterFile:
        return cls(_open(path))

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
        kind, affine = "uint8" if no_data is None else "float32", _rasterio().Affine.from_gdal(*transform)
        return cls(_open(path, "w+", "GTiff", *shape[::-1], wkt or None, affine, kind, no_data, **options))

    def tags(self, domain: str | None = None) -> dict[str, str]:
        return dict(self.dataset.tags(ns=domain))

    def band(self, number: int) -> BandFacts:
        file, index = self.dataset, number - 1
        own = {"long_name": file.descriptions[index], "units": file.units[index]}
        return BandFacts(
            file.dtypes[index],
            file.colorinterp[index].name in COLOURS,
            file.scales[index],
            file.offsets[index],
            file.nodatavals[index],
            {"all_valid", "nodata"}.isdisjoint(flag.name for flag in file.mask_flag_enums[index]),
            {**file.tags(number), **{key: text for key, text in own.items() if text}},
        )

    def read(self, number: int, box: Box, *, mask: bool = False) -> np.ndarray:
        return (self.dataset.read_masks if mask else self.dataset.read)(number, window=_window(box))

    def write(self, box: Box, bands: np.ndarray) -> None:
        self.dataset.write(bands, window=_window(box))

    def describe(self, tags: Mapping[str, str], description: str, unit: str) -> None:
        self.dataset.update_tags(**tags)
        self.dataset.set_band_description(1, description)
        self.dataset.set_band_unit(1, unit)


def _window(box: Box) -> tuple[tuple[int, int], ...]:
    return tuple((axis.start, axis.stop) for axis in box)


def raster_driver(path: str) -> str | None:
    try:
        with _open(path) as file:
            return str(file.driver)
    except ImportError:  # A table is read without rasterio.
        return None


def has_driver(name: str) -> bool:
    with _rasterio().Env() as environment:
        return name in environment.drivers()


def layer_names(path: str) -> list[str]:
    return []  # rasterio sees no features.


def netcdf_axes(path: str, variable: str) -> list[Axis]:
    netcdf = optional_package("netCDF4", "Reading a netCDF file's axes needs GDAL's Python bindings, or netCDF4")
    with netcdf.Dataset(path) as file:
        names = file[variable].dimensions[-2:] if variable in file.variables else ()
        if not set(names) <= set(file.variables):
            return []
        return [Axis(name, str(getattr(file[name], "units", "")), np.asarray(file[name][:])) for name in names]


def describe_crs(definition: str) -> Crs:
    crs = _pyproj().CRS(definition)
    wkt, metres = _wkt(crs), 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    if not (crs.is_projected or crs.is_geographic):
        return Crs(wkt, crs.name, metres)
    geographic, meridian, identifier = crs.geodetic_crs, crs.prime_meridian, crs.to_json_dict().get("id")
    # By the parameters, whatever the projection is called.
    projection = crs.coordinate_operation.to_proj4() if crs.is_projected and crs.coordinate_operation else ""
    zone = re.search(r"proj=utm \+zone=(\d+)( \+south)?", projection or "")
    return Crs(
        wkt,
        crs.name,
        metres,
        crs.is_projected,
        crs.is_geographic,
        math.degrees(geographic.axis_info[0].unit_conversion_factor),
        math.degrees(meridian.longitude * meridian.unit_conversion_factor),
        (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre),
        _wkt(geographic),
        "{authority}:{code}".format(**identifier) if identifier else "",
        crs.area_of_use and crs.area_of_use.bounds,
        int(zone[1]) * (-1 if zone[2] else 1) if zone else 0,
    )


def is_same_crs(one: str, other: str) -> bool:
    return bool(_pyproj().CRS(one).equals(other, ignore_axis_order=True))


def transformer(source: str, target: str) -> Callable[[np.ndarray], Any]:
    transformation = _pyproj().Transformer.from_crs(source, target, always_xy=True)
    return lambda points: np.transpose(transformation.transform(*points.T.tolist()))


def epsg_matches(wkt: str) -> list[tuple[str, int]]:
    return [(match.code, match.confidence) for match in _pyproj().CRS(wkt).list_authority("EPSG")]


def epsg_register() -> list[tuple[str, str, bool]]:
    known = _pyproj().database.query_crs_info("EPSG", ["GEOGRAPHIC_2D_CRS", "PROJECTED_CRS"], allow_deprecated=True)
    return [(one.name, one.code, one.deprecated) for one in known]


def with_unit(wkt: str, name: str, metres: float) -> str:
    definition = _pyproj().CRS(wkt).to_json_dict()
    definition.pop("id", None)
    for axis in definition["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return _wkt(_pyproj().CRS.from_json_dict(definition))


def _wkt(crs: Any) -> str:
    """Return GDAL's usual WKT 1, or WKT 2 for a CRS that it cannot express."""
    try:
        return str(crs.to_wkt("WKT1_GDAL") or crs.to_wkt())
    except RuntimeError:
        return str(crs.to_wkt())
