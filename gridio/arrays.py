"""numpy arrays and xarray grids as rasters, and maps in their form. xarray is imported only to make a new grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.errors import InputError, optional_package
from ..core.findings import Findings
from ..core.geometry import Cell
from ..core.survey.no_data import Dummies, as_floats
from ..core.survey.provenance import Provenance
from ..core.text import plain_name
from .frame import Frame
from .raster import Raster
from .xarray_axes import Axes, frame_of

# These describe the cells and not the values, so they hold for a result too.
GEOREFERENCING = ("crs", "grid_mapping", "transform")


class MapArray(np.ndarray):
    """An array with the `attrs` of its run. Arithmetic on it gives plain arrays and numbers."""

    attrs: dict[str, Any]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array if array is self else np.asarray(array)[()]


def raster_of(grid: Any, cell_size: Any, wkt: str, findings: Findings) -> Raster:
    """Return an array, whose northern row comes first, or an xarray grid, which is turned north-up.

    cell_size: in metres, for a grid without coordinates: one number, or (east-west, north-south).
    wkt: a CRS that overrides the grid's own.
    """
    provenance = Provenance.read(getattr(grid, "attrs", {}))
    if hasattr(grid, "data_vars"):
        names = ", ".join(f"grid[{name!r}]" for name in grid.data_vars)
        raise InputError(f"The grid is an xarray Dataset. Give one of its variables: {names}.")
    if not hasattr(grid, "dims"):
        values = _without_dummies(grid, findings)
        return Raster(values, _unplaced(values.shape, cell_size, 1), provenance, original=grid)
    axes, name = Axes.of(grid), str(grid.name or "")
    values = _without_dummies(_decoded(axes.north_up(grid)), findings)
    if axes.transform is None:
        order = 1 if grid.dims.index(axes.dims[0]) < grid.dims.index(axes.dims[1]) else -1
        return Raster(values, _unplaced(values.shape, cell_size, order), provenance, name, original=grid)
    frame, warnings = frame_of(grid, axes, wkt)
    spacing = frame.cell(*frame.middle).spacing
    if cell_size is not None and not np.allclose(_cell(cell_size).spacing, spacing, rtol=0.01):
        raise InputError(
            f"cell_size disagrees with the coordinates, which give {spacing[1]:.4g} x {spacing[0]:.4g} m. Leave it "
            "out, and correct the coordinates or their 'units' if they are wrong."
        )
    return Raster(values, frame, provenance, name, warnings=warnings, original=grid)


def laid_like(original: Any, array: Any, name: str) -> Any:
    """Return an array without coordinates in the form of the user's grid, since it lies as that one's values do."""
    is_xarray = hasattr(original, "dims")
    if hasattr(array, "dims") and is_xarray:
        return array
    if np.shape(array) != np.shape(original):
        raise InputError(f"{name} and the grid have different shapes. Resample it first.")
    if not is_xarray:
        return array
    grid = original.copy(data=as_floats(array))
    grid.attrs = {key: original.attrs[key] for key in GEOREFERENCING if key in original.attrs}
    return grid


def in_form_of(original: Any, values: np.ndarray, attrs: dict[str, Any]) -> Any:
    """Return a map with its `attrs`, in the form of the user's array, masked array or xarray grid."""
    if not hasattr(original, "dims"):
        is_masked = np.ma.isMaskedArray(original)
        result: Any = np.ma.masked_invalid(values, copy=False) if is_masked else values.view(MapArray)
        result.attrs = attrs
        return result
    axes = Axes.of(original)
    turned = axes.north_up(original).copy(data=values).isel(axes.flips)
    values = turned.transpose(*(dim for dim in original.dims if dim in axes.dims)).values
    result = original.copy(data=values.reshape(original.shape)).rename(plain_name(attrs["long_name"]))
    result.attrs = {**{key: original.attrs[key] for key in GEOREFERENCING if key in original.attrs}, **attrs}
    # The input's packing into integers would ruin the result when it is saved.
    result.encoding = {key: original.encoding[key] for key in GEOREFERENCING if key in original.encoding}
    return result


def require_xarray() -> Any:
    """Return xarray, or raise if it is not installed."""
    return optional_package("xarray", "This result is an xarray grid, which needs xarray")


def data_array(values: np.ndarray, frame: Frame, attrs: dict[str, Any]) -> Any:
    """Return a grid with its cells' centres, and its CRS where CF and rioxarray keep it."""
    rows, columns = map(np.arange, frame.shape)
    coordinates: dict[str, Any]
    if frame.transform[2] or frame.transform[4]:
        dims = "row", "column"
        coordinates = {name: (dims, one) for name, one in zip("xy", frame.centres(rows[:, None], columns))}
    else:
        dims = "y", "x"
        coordinates = {"x": frame.centres(0, columns)[0], "y": frame.centres(rows, 0)[1]}
    if frame.wkt:
        coordinates["spatial_ref"] = (), 0, {"crs_wkt": frame.wkt, "spatial_ref": frame.wkt}
    grid = require_xarray().DataArray(values, coordinates, dims, plain_name(attrs["long_name"]), attrs)
    if frame.wkt:
        grid.encoding["grid_mapping"] = "spatial_ref"
    return grid


def _unplaced(shape: tuple[int, ...], cell_size: Any, index_order: int) -> Frame:
    """Return a frame in metres from the south-western cell."""
    (rows, columns), (down, across) = shape, _cell(cell_size).spacing
    return Frame((rows, columns), (-across / 2, across, 0, (rows - 0.5) * down, 0, -down), "", index_order)


def _without_dummies(grid: Any, findings: Findings) -> np.ndarray:
    values = as_floats(grid)
    if values.ndim != 2 or not values.size:
        raise InputError(f"An array of shape {values.shape} is not a grid. Give one with rows and columns.")
    dummies, masked = Dummies.of_grid(values), values.copy()
    count = dummies.mask(masked)
    findings.warn_all(dummies.warnings)
    return masked if count else values


def _cell(cell_size: Any) -> Cell:
    """Return the cell of a `cell_size` in metres: one number, or (east-west, north-south)."""
    try:
        sizes = np.broadcast_to(np.asarray(cell_size, float), 2)
    except (TypeError, ValueError):
        sizes = np.zeros(2)
    if not np.all(sizes > 0):
        raise InputError(
            "A grid without coordinates needs cell_size: the metres between its cells, as one positive number or as "
            "(east-west, north-south). Its northern row must come first."
        )
    return Cell.north_up(*sizes.tolist())


def _decoded(grid: Any) -> np.ndarray:
    """Physical values, also of a grid that was opened without applying its fill value and its scale."""
    values, attrs = as_floats(grid.values), grid.attrs
    fills = [attrs[key] for key in ("_FillValue", "missing_value", "nodata") if attrs.get(key) is not None]
    if fills:
        with np.errstate(over="ignore"):
            values = np.where(np.isin(values, np.hstack(fills).astype(values.dtype)), np.nan, values)
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return values if (scale, offset) == (1, 0) else values.astype(float) * scale + offset
