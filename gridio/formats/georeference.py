"""Where an open dataset lies, with what GDAL overlooks in netCDF and ER Mapper files."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...core import Findings, InputError
from ...core.text.units import is_same_unit, metres_per
from ..bindings import gdal
from ..gdal_errors import attempt
from ..geo.chart import spatial_reference
from ..geo.crs_names import with_epsg_code
from . import er_mapper

# CF's spellings, and the free text that old GMT grids have.
DEGREES_EAST = re.compile(r"\bdegrees?(_?e(ast)?)?\b|longitude", re.IGNORECASE)
DEGREES_NORTH = re.compile(r"\bdegrees?(_?n(orth)?)?\b|latitude", re.IGNORECASE)
AXIS_UNIT = "AXIS_UNIT"  # The tag in which our own readers pass the unit of a grid's axes.
LOCAL_WKT = 'LOCAL_CS["Local",UNIT["metre",1]]'


def geotransform(dataset: gdal.Dataset) -> tuple[float, ...] | None:
    """Return GDAL's six numbers, or None for a raster that is not georeferenced."""
    transform = attempt(dataset.GetGeoTransform, can_return_null=True)
    if transform in (None, (0, 1, 0, 0, 0, 1)) and (axes := _netcdf_axes(dataset)):
        transform = attempt(_from_axes, *axes)
    return tuple(transform) if transform else None


def declared_wkt(dataset: gdal.Dataset, findings: Findings) -> str:
    """Return the CRS that the file declares in any way, or an empty text."""
    wkt = attempt(dataset.GetProjection) or ""
    projection, datum, unit = er_mapper.declared_names(dataset)
    if wkt and projection:  # GDAL's dictionary of ER Mapper's names gives few EPSG codes, and its own order of axes.
        reference = spatial_reference(wkt)
        named = "" if reference.GetAuthorityCode(None) else er_mapper.wkt_from_names(projection, datum, unit)
        return named or str(with_epsg_code(reference).ExportToWkt())
    if wkt:
        return str(wkt)
    if projection:
        wkt = er_mapper.wkt_from_names(projection, datum, unit)
        if not wkt:
            findings.warn(f"The header's CRS, {projection} on {datum}, is not known here. Assign it to the layer.")
        return wkt
    units = [axis.GetUnit() or "" for axis in _netcdf_axes(dataset)]
    return wkt_of_degrees(units, findings)


def in_unit_of_axes(wkt: str, dataset: gdal.Dataset, findings: Findings) -> str:
    """Return the CRS in the unit of length that a netCDF file's axes state. Without a CRS, that is a local one."""
    units = [axis.GetUnit() or "" for axis in _netcdf_axes(dataset)] or [dataset.GetMetadataItem(AXIS_UNIT) or ""]
    if len(set(map(metres_per, units))) > 1 and all(map(metres_per, units)):
        raise InputError(f"The grid's axes have different units: {' and '.join(units)}. Convert one of them.")
    converted = in_unit(wkt, units[0])
    if converted != wkt:
        findings.notes.append(f"The grid's axes are in '{units[0]}'.")
        if not wkt:
            findings.warn(f"The raster has no CRS. Its coordinates are taken as '{units[0]}', with y to true north.")
    return converted


def in_unit(wkt: str, unit: str) -> str:
    """Return the CRS in this unit, if that is one of length. Without a CRS, it is a local one unless it is metres."""
    metres = metres_per(unit)
    if not metres:
        return wkt
    reference = spatial_reference(wkt or LOCAL_WKT)
    if reference.IsGeographic() or is_same_unit(metres, reference.GetLinearUnits()):
        return wkt
    reference.SetLinearUnitsAndUpdateParameters("kilometre" if metres == 1000 else unit, metres)
    return str(reference.ExportToWkt())


def wkt_of_degrees(units: list[str], findings: Findings) -> str:
    """Return WGS 84 if these units of a grid's axes are those of longitude and latitude, or else an empty text."""
    if not all(any(map(degrees.search, units)) for degrees in (DEGREES_EAST, DEGREES_NORTH)):
        return ""
    findings.notes.append("The axes are in degrees, with no datum, and are taken as WGS 84.")
    return str(spatial_reference("EPSG:4326").ExportToWkt())


def _netcdf_axes(dataset: gdal.Dataset) -> list[Any]:
    """The coordinate variables of the rows and of the columns, or none."""
    if dataset.GetDriver().ShortName != "netCDF":
        return []
    file = attempt(gdal.OpenEx, dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER)
    name = dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") or ""
    root = file.GetRootGroup() if file else None
    variable = attempt(root.OpenMDArray, name) if root else None
    if root is None or variable is None:
        return []
    names = [dimension.GetName() for dimension in variable.GetDimensions()[-2:]]
    return list(map(root.OpenMDArray, names)) if set(names) <= set(root.GetMDArrayNames()) else []


def _from_axes(row_axis: Any, column_axis: Any) -> tuple[float, ...]:
    """GDAL ignores netCDF axes that lack CF attributes, as xarray writes them, and then takes the rows as bottom-up."""
    rows, columns = (axis.ReadAsArray().astype(float) for axis in (row_axis, column_axis))
    row_step, column_step = _even_step(rows[::-1]), _even_step(columns)
    row_start, column_start = rows[-1] - row_step / 2, columns[0] - column_step / 2
    if row_axis.GetName().lower() in ("x", "easting", "lon", "longitude"):
        return row_start, 0.0, row_step, column_start, column_step, 0.0
    return column_start, column_step, 0.0, row_start, 0.0, row_step


def _even_step(axis: Any) -> float:
    step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.1 * abs(step):
        raise InputError("The grid's coordinates are unevenly spaced. Resample it to a regular grid.")
    return float(step)
