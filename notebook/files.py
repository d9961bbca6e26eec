"""Raster files, in and out. This is the only part that needs GDAL."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import gridio
from ..core import Findings, InputError
from ..core.runtime.storage import Readable
from .keywords import Keywords


@dataclass(frozen=True, eq=False)
class MapFile:
    """A raster that was written, with the `attrs` of its run. It can be used wherever a path can."""

    path: Path
    attrs: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


class FileSource:
    """Streams as the toolbox does. Outputs appear only at `commit`; `stack` clears up after a failure."""

    def __init__(self, path: Any, keywords: Keywords, stack: ExitStack) -> None:
        if keywords.cell_size is not None:
            raise InputError("A raster file gives its own cells. Leave cell_size out.")
        self._stack, self._staging = stack, stack.enter_context(gridio.Staging())
        self._readers: list[gridio.GridReader] = []
        self._paths: dict[gridio.GridWriter, Path] = {}
        self.notes: list[str] = []
        reader = self._open(_path(path, "the input"), keywords.band)
        self.values: Readable = reader
        self.unit, self.surface, self.ground = reader.unit, reader.surface, gridio.Ground(reader.frame)
        self.provenance = replace(reader.provenance, survey=Path(path).stem)
        self._doubts, self.wkt = self.ground.warnings, reader.frame.wkt
        self.height = None if keywords.height is None else self.beside(keywords.height, "HEIGHT")

    @property
    def warnings(self) -> list[str]:
        return [*self._doubts, *(message for reader in self._readers for message in reader.warnings)]

    def beside(self, grid: Any, parameter: str) -> Readable:
        """Return the raster at this path, on the input's cells."""
        reader = self._open(_path(grid, f"the {parameter.lower()}"), 1)
        self._doubts += reader.provenance.length_warnings(parameter)
        return gridio.on_frame(reader, self.ground.frame)

    def indices(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the fractional rows and columns at these x and y, in the raster's CRS."""
        return self.ground.frame.indices(first, second)

    def sink(self, destination: Any) -> gridio.GridWriter:
        """Return the writer of a staged raster for this path."""
        path = _path(destination, "output, and for any residual or uncertainty")
        staged = self._staging.stage(gridio.Destination(path, gridio.Content.RASTER))
        writer = gridio.GridWriter(staged, self.ground.frame)
        self._stack.callback(writer.close)
        self._paths[writer] = Path(path)
        return writer

    def finish(self, sink: gridio.GridWriter, attrs: dict[str, Any], findings: Findings) -> MapFile:
        """Complete the raster with the toolbox's metadata, and return its path with the `attrs`."""
        numbers = {name: f"{value:.10g}" for name, value in findings.outputs().items()}
        record = {key.upper(): str(attrs[key]) for key in self.provenance.tags(attrs["long_name"])}
        metadata = {"METHOD": attrs["method"], **numbers, **record, **gridio.warning_tags(findings.warnings)}
        sink.finish(attrs["long_name"], attrs["units"], metadata)
        return MapFile(self._paths[sink], attrs)

    def commit(self) -> None:
        """Put all the rasters in place."""
        for reader in self._readers:
            reader.close()
        self._staging.commit()

    def _open(self, path: str, band: int) -> gridio.GridReader:
        reader = gridio.GridReader(gridio.RasterSource(path, band))
        self._stack.callback(reader.close)
        self._staging.protect(reader.files)
        self._readers.append(reader)
        self.notes += reader.notes
        return reader


def _path(value: Any, what: str) -> str:
    if not isinstance(value, (str, os.PathLike)):
        raise InputError(f"The grid is a raster file. Give a file's path for {what}, such as 'pole.tif'.")
    return os.path.expanduser(os.fspath(value))
