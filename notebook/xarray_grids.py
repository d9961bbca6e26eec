"""xarray grids, in and out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Cell, Findings, InputError
from ..core.geometry import cell_name, coordinates_name, looks_like_degrees
from ..core.runtime.storage import Readable
from ..core.survey.chart import Chart
from ..core.survey.directions import Ground
from ..core.survey.no_data import as_floats
from ..core.survey.provenance import Provenance
from ..core.text.units import is_same_unit
from ..gridio import Frame, Raster
from ..gridio.formats.georeference import in_unit
from .arrays import NOUNS, ArraySource, north_up_cell
from .coordinates import MAX_UNEVENNESS_CELLS, Layout, layout_of, metres_in_unit
from .crs import metres_in, read_crs, stated_crs, wkt_of
from .ground import Charted, Plane
from .keywords import plain_name
from .source import Placed

# These describe the cells and not the values, so they hold for the result too.
GEOREFERENCING = ("crs", "grid_mapping", "transform")
NO_READER = (
    "The CRS cannot be read without GDAL or pyproj, so the coordinates are taken in units of {unit}, with y to true "
    "north. Install pyproj, or give the declination from grid north."
)


class XarraySource(ArraySource):
    """The grid is turned north-up for the run, and the results are turned back."""

    def __init__(self, findings: Findings, grid: Any, cell_size: Any) -> None:
        if hasattr(grid, "data_vars"):
            names = ", ".join(f"grid[{name!r}]" for name in grid.data_vars)
            raise InputError(f"The grid is an xarray Dataset. Give one of its variables: {names}.")
        self._original, self._layout = grid, layout_of(grid)
        ground, warnings = _ground(grid, self._layout, cell_size)
        super().__init__(findings, _decoded(self._layout.north_up(grid)), ground)
        self.provenance = Provenance.read(grid.attrs)
        self.unit, self.wkt = self.provenance.unit, stated_crs(grid)[0]
        self.axes = ArraySource.axes if self._layout.step is None else ("x", "y")
        findings.warn_all(warnings)

    @property
    def frame(self) -> Frame:
        """In the grid's own coordinates, where it has any."""
        first, step = self._layout.first, self._layout.step
        if first is None or step is None:
            return super().frame
        (x, y), (rows, columns) = np.add(first, step.offsets(-0.5, -0.5)).tolist(), self.values.shape
        (x_column, y_column), (x_row, y_row) = step.column_step, step.row_step
        return Frame((rows, columns), (x, x_column, x_row, y, y_column, y_row))

    def raster(self, *, placed: bool = True) -> Raster:
        if self._layout.step is None:
            return super().raster(placed=placed)
        unit = self._layout.unit
        wkt = in_unit(wkt_of(self.wkt or ("EPSG:4326" if unit == "degrees" else None)), unit)
        return Placed(self.values, replace(self.frame, wkt=wkt), self.provenance, self.unit)

    def coordinates(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        first, step = self._layout.first, self._layout.step
        if first is None or step is None:
            return super().coordinates(rows, columns)
        east, north = step.offsets(rows, columns)
        return east + first[0], north + first[1]

    def beside(self, grid: Any, parameter: str) -> Readable:
        return self._without_dummies(_decoded(self._like_grid(grid, parameter)))

    def indices(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        layout = self._layout
        if layout.first is None or layout.step is None:
            is_transposed = self._original.dims.index(layout.dims[0]) > self._original.dims.index(layout.dims[1])
            return (second, first) if is_transposed else (first, second)
        rows, columns = layout.step.places(first - layout.first[0], second - layout.first[1])
        return rows, columns

    def finish(self, sink: np.ndarray, attrs: dict[str, Any]) -> Any:
        grid, layout = self._original, self._layout
        turned = layout.north_up(grid).copy(data=sink).isel(layout.flips)
        values = turned.transpose(*(dim for dim in grid.dims if dim in layout.dims)).values
        result = grid.copy(data=values.reshape(grid.shape)).rename(plain_name(attrs["long_name"]))
        result.attrs = {**{key: grid.attrs[key] for key in GEOREFERENCING if key in grid.attrs}, **attrs}
        # The input's packing into integers would ruin the result when it is saved.
        result.encoding = {key: grid.encoding[key] for key in GEOREFERENCING if key in grid.encoding}
        return result

    def _like_grid(self, other: Any, parameter: str) -> Any:
        """Another grid, north-up. A bare array lies as the grid's own values do."""
        grid, mine, noun = self._original, self._layout, NOUNS[parameter]
        if not hasattr(other, "dims"):
            if np.shape(other) != grid.shape:
                raise InputError(f"The {noun} and the values have different shapes. Resample the {noun} first.")
            other = grid.copy(data=as_floats(other))
            other.attrs = {}
        theirs = layout_of(other)
        turned = theirs.north_up(other)
        if not _same_cells(mine, theirs, turned.shape):
            raise InputError(
                f"The {noun} lie on other cells than the values. Use {parameter.lower()}.interp_like(grid) first."
            )
        return turned


def _same_cells(one: Layout, other: Layout, shape: tuple[int, ...]) -> bool:
    if not (one.first and one.step and other.first and other.step):
        return one.first == other.first
    corners = np.array([0, 0, shape[0] - 1]), np.array([0, shape[1] - 1, 0])
    apart = (
        np.transpose(one.step.offsets(*corners)) + one.first - np.transpose(other.step.offsets(*corners)) - other.first
    )
    return bool(np.abs(apart).max() <= MAX_UNEVENNESS_CELLS * min(one.step.spacing))


def _decoded(grid: Any) -> np.ndarray:
    """Physical values, also of a grid that was opened without applying its fill value and its scale."""
    values, attrs = as_floats(grid.values), grid.attrs
    fills = [attrs[key] for key in ("_FillValue", "missing_value", "nodata") if attrs.get(key) is not None]
    if fills:
        with np.errstate(over="ignore"):
            values = np.where(np.isin(values, np.hstack(fills).astype(values.dtype)), np.nan, values)
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    return values if (scale, offset) == (1, 0) else values.astype(float) * scale + offset


def _ground(grid: Any, layout: Layout, cell_size: Any) -> tuple[Ground, list[str]]:
    """From the CRS if there is one and GDAL or pyproj can read it, and otherwise from the coordinates alone."""
    if layout.first is None or layout.step is None:
        is_transposed = grid.dims.index(layout.dims[0]) > grid.dims.index(layout.dims[1])
        return Plane(north_up_cell(cell_size), lambda *at: cell_name(*(at[::-1] if is_transposed else at))), []
    shape = grid.sizes[layout.dims[0]], grid.sizes[layout.dims[1]]
    crs, lost = stated_crs(grid)
    ground, warnings = _from_coordinates(layout.first, layout.step, layout.unit, shape, crs)
    warnings += lost if layout.unit != "degrees" else []
    if cell_size is not None:
        spacing = ground.cell(shape[0] / 2, shape[1] / 2).spacing
        if not np.allclose(north_up_cell(cell_size).spacing, spacing, rtol=0.01):
            raise InputError(
                f"cell_size disagrees with the coordinates, which give {spacing[1]:.4g} x {spacing[0]:.4g} m. Leave it "
                "out, and correct the coordinates or their 'units' if they are wrong."
            )
    return ground, warnings


def _from_coordinates(
    first: tuple[float, float], step: Cell, unit: str, shape: tuple[int, int], crs: str
) -> tuple[Ground, list[str]]:
    east, north = step.offsets(np.array([0, 0, 1, 1]) * (shape[0] - 1), np.array([0, 1, 0, 1]) * (shape[1] - 1))
    x, y, warnings = east + first[0], north + first[1], []
    chart, metres = Chart() if unit == "degrees" else None, 1.0
    if crs:
        try:
            chart, metres = read_crs(crs)
        except ImportError:
            chart, metres = Chart() if crs.upper().startswith(("GEOG", "EPSG:4326")) else chart, metres_in(crs)
            warnings += [NO_READER.format(unit=unit or f"{metres:g} m")] * (chart is None)
    if unit and (unit == "degrees") != bool(chart and not chart.is_projected):
        raise InputError(f"The coordinates are in {unit}, which does not suit the grid's CRS. Correct or drop one.")
    scale = 1.0 if unit in ("", "degrees") else metres_in_unit(unit) / metres
    scale = 1.0 if is_same_unit(scale, 1) else scale
    if chart:
        if not chart.is_projected and np.abs(y).max() >= 90:
            raise InputError(
                "The latitudes reach a geographic pole or beyond. Project the grid, or name its axes x, y."
            )
        charted = Charted(chart, (scale * first[0], scale * first[1]), step.scaled(scale, scale), shape)
        return charted, charted.warnings
    if not unit and not crs and looks_like_degrees(x, y, step):
        warnings.append(
            "The coordinates look like degrees, but are taken as metres. If they are degrees, depths and cell shapes "
            "are wrong: name them 'longitude' and 'latitude'. If they are metres, set their 'units' to 'm'."
        )

    def place(row: float, column: float) -> str:
        """The grid may have been flipped for the run, so its rows would mislead."""
        x, y = np.add(first, step.offsets(row, column))
        return coordinates_name(x, y, min(step.spacing))

    return Plane(step.scaled(scale * metres, scale * metres), place), warnings
