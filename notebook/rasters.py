"""Grids of any kind opened, and maps on a frame: as raster files, or as xarray grids."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import gridio
from ..core import InputError
from ..core.errors import optional_package
from ..core.runtime.storage import Readable
from .arrays import ArraySource
from .call import Call, is_path, name_of, path_of
from .source import Source
from .xarray_grids import XarraySource


@dataclass(frozen=True, eq=False)
class MapFile:
    """A raster that was written, with the `attrs` of its run. It can be used wherever a path can."""

    path: Path
    attrs: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


class NewMaps:
    """A `Maker` on a frame. A map goes to a file where its destination is a path, and is else an xarray grid."""

    def __init__(self, call: Call, ground: gridio.Ground) -> None:
        self._call, self.ground, self.frame, self.wkt = call, ground, ground.frame, ground.frame.wkt
        self.indices, self.coordinates = self.frame.indices, self.frame.centres
        self._paths: dict[gridio.GridWriter, Path] = {}

    def beside(self, grid: Any, parameter: str) -> Readable:
        """Return a raster file or an xarray grid, resampled to these cells."""
        raster = open_raster(self._call, grid)
        self._call.findings.warn_all(raster.provenance.length_warnings(parameter))
        return gridio.on_frame(raster, self.frame)

    def sink(self, destination: Any) -> Any:
        """Return the writer of a staged raster, or an empty array."""
        if not is_path(destination):
            require_xarray()
            return np.empty(self.frame.shape, np.float32)
        path = path_of(destination, "output")
        writer = self._call.writer(path, self.frame)
        self._paths[writer] = Path(path)
        return writer

    def finish(self, sink: Any, attrs: dict[str, Any]) -> Any:
        """Return an xarray grid, or complete the raster with the toolbox's metadata and return its `MapFile`."""
        if isinstance(sink, np.ndarray):
            return _data_array(sink, self.frame, attrs)
        call = self._call
        numbers = {name: f"{value:.10g}" for name, value in call.findings.outputs().items()}
        record = {key.upper(): str(attrs[key]) for key in call.provenance.tags(attrs["long_name"])}
        metadata = {**call.metadata, **numbers, **record, **gridio.warning_tags(call.findings.warnings)}
        sink.finish(attrs["long_name"], attrs["units"], metadata)
        return MapFile(self._paths[sink], attrs)


class FileSource(NewMaps):
    """A raster file, which is streamed as in the toolbox. Its maps are files too."""

    axes = "x", "y"

    def __init__(self, call: Call, path: Any, band: int) -> None:
        self._reader = reader = call.open(gridio.RasterSource(path_of(path, "the input"), band), is_subject=False)
        super().__init__(call, call.ground(reader.frame))
        self.values: Readable = reader
        self.unit, self.surface, self.provenance = reader.unit, reader.surface, reader.provenance

    def raster(self, *, placed: bool = True) -> gridio.Raster:
        """Return the file's reader."""
        return self._reader

    def beside(self, grid: Any, parameter: str) -> Readable:
        return super().beside(path_of(grid, f"the {parameter.lower()}, since the grid is a file"), parameter)

    def sink(self, destination: Any) -> Any:
        return super().sink(path_of(destination, "output, and for any residual or uncertainty of a raster file"))


def open_grid(call: Call, grid: Any, cell_size: Any = None, band: int = 1) -> Source:
    """Return an array, an xarray grid or a raster file as a source."""
    if is_path(grid):
        if cell_size is not None:
            raise InputError("A raster file gives its own cells. Leave cell_size out.")
        return FileSource(call, grid, band)
    if band != 1:
        raise InputError("Only a raster file has bands. Select the map from the array, and leave band out.")
    return (XarraySource if hasattr(grid, "dims") else ArraySource.open)(call.findings, grid, cell_size)


def open_subject(call: Call, grid: Any, cell_size: Any = None, band: int = 1) -> Source:
    """Return `open_grid` of the grid that the call's results are made from."""
    source = open_grid(call, grid, cell_size, band)
    call.provenance, call.unit, call.subject = source.provenance, source.unit, name_of(grid)
    if is_path(grid):
        call.provenance = replace(call.provenance, survey=call.subject)
    return source


def open_raster(call: Call, grid: Any) -> gridio.Raster:
    """Return a raster file or an xarray grid, to be laid on other cells."""
    if is_path(grid):
        return call.open(gridio.RasterSource(path_of(grid, "the grid")), is_subject=False)
    return open_grid(call, grid, None if hasattr(grid, "dims") else 1).raster()


def written(sink: Any) -> Readable:
    """Return what a sink holds so far."""
    return sink.written() if isinstance(sink, gridio.GridWriter) else sink


def require_xarray() -> Any:
    """Return xarray, or raise if it is not installed."""
    return optional_package("xarray", "This result is an xarray grid, which needs xarray")


def _data_array(values: np.ndarray, frame: gridio.Frame, attrs: dict[str, Any]) -> Any:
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
    grid = require_xarray().DataArray(values, coordinates, dims, "_".join(attrs["long_name"].lower().split()), attrs)
    if frame.wkt:
        grid.encoding["grid_mapping"] = "spatial_ref"
    return grid
