"""A raster file as physical values, with NaN for every kind of no-data."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.findings import Findings
from ..core.progress import check_cancelled
from ..core.storage import (
    EVERYTHING,
    MEGABYTE,
    SAMPLE_SIDE_CELLS,
    Box,
    Computed,
    Readable,
    Workspace,
    bounded,
    box_shape,
)
from ..core.survey.grid import SENSOR_PATH
from ..core.survey.no_data import Dummies
from ..core.survey.provenance import Provenance
from ..core.text import parse_number
from .backend import attempt, failing_as, library
from .formats.georeference import frame_in, gxf_scaling, is_old_gmt, read_old_gmt
from .formats.geosoft import GeosoftGrid, is_geosoft, sidecar_wkt
from .formats.opening import open_file, remedy_for
from .formats.xyz_grid import check_band, is_xyz, noted_metadata, read_xyz
from .frame import Frame
from .raster import Raster

# Up to here a grid is read once and kept: text formats are slow to read out of order.
KEPT_CELLS = 2**21
# Of a larger grid, the patches that sample it are kept, because several steps look at them.
KEPT_SAMPLES = 16
GEOSOFT_MEMORY_MB = 512  # A larger Geosoft grid is unpacked to the temporary folder.


@dataclass(frozen=True)
class RasterSource:
    """A raster's path, and what its QGIS layer overrides. Safe to hand to another thread."""

    path: str
    name: str = ""
    wkt: str = ""
    no_data_ranges: tuple[tuple[float, float], ...] = ()
    use_declared_no_data: bool = True

    def __fspath__(self) -> str:
        return self.path


class StoredBand:
    """A band's own numbers as floats, with the no-data that it declares as NaN. It is read from any thread.

    unreadable: the problem and the remedy to name where a read fails.
    """

    def __init__(
        self, file: library.RasterFile, number: int, unreadable: tuple[str, Any], use_declared: bool = True
    ) -> None:
        self.shape, self._file, self._number, self._unreadable = file.shape, file, number, unreadable
        self._has_mask, self._no_data = file.band(number).has_mask, file.band(number).no_data if use_declared else None
        self._lock = threading.Lock()
        self._samples: dict[tuple[int, int], np.ndarray] = {}

    def __getitem__(self, box: Box) -> np.ndarray:
        box = bounded(box, self.shape)
        corner = box[0].start, box[1].start
        if box_shape(box, self.shape) != (SAMPLE_SIDE_CELLS, SAMPLE_SIDE_CELLS):
            return self._read(box)
        if corner not in self._samples and len(self._samples) < KEPT_SAMPLES:
            self._samples[corner] = self._read(box)
        return self._samples[corner].copy() if corner in self._samples else self._read(box)

    def close(self) -> None:
        """Let go of the file, once no thread is reading it."""
        with self._lock:
            attempt(self._file.close)

    def _read(self, box: Box) -> np.ndarray:
        with self._lock, failing_as(*self._unreadable):
            block = self._file.read(self._number, box)
            mask = self._file.read(self._number, box, mask=True) if self._has_mask else None
        block = block.astype(np.result_type(block, np.float32), copy=False)
        if self._no_data is not None and abs(self._no_data) <= np.finfo(block.dtype).max:
            block[block == block.dtype.type(self._no_data)] = np.nan
        if mask is not None:
            block[mask == 0] = np.nan
        return block


def recorded_in(path: str, band: int = 1) -> Provenance:
    """Return what a raster's metadata say that it is, without reading its values. Raise if it is no grid."""
    if _needs_own_reader(path):
        return Provenance.read(noted_metadata(path))
    with closing(open_file(path, band)) as file:
        return Provenance.read(_tags(file, band))


def read_raster(source: RasterSource, band: int, findings: Findings, stack: ExitStack) -> Raster:
    """Return a band of a file, which stays open until the `stack` closes."""
    path, scale, offset, files = source.path, 1.0, 0.0, [source.path]
    stored: Readable
    if _needs_own_reader(path):
        (stored, frame), tags = _read_own(path, band, source.wkt, findings, stack), noted_metadata(path)
    else:
        file = open_file(path, band)
        stored = StoredBand(file, band, (f"'{path}' cannot be read", remedy_for), source.use_declared_no_data)
        stack.callback(stored.close)
        frame, tags, files = frame_in(file, source.wkt, findings), _tags(file, band), [path, *file.files]
        scale, offset = gxf_scaling(path) if file.driver == "GXF" else (file.band(band).scale, file.band(band).offset)
    is_kept = math.prod(frame.shape) <= KEPT_CELLS
    stored = stored[EVERYTHING] if is_kept else stored
    dummies = Dummies.of_grid(stored)

    def physical(box: Box) -> np.ndarray:
        block = np.array(stored[box]) if isinstance(stored, np.ndarray) else stored[box]
        if dummies.mask(block):
            findings.warn_all(dummies.warnings)
        if (scale, offset) != (1, 0):
            block = block.astype(float) * scale + offset
        for low, high in source.no_data_ranges:
            block[(block >= block.dtype.type(low)) & (block <= block.dtype.type(high))] = np.nan
        return block

    values: Readable = physical(EVERYTHING) if is_kept else Computed(frame.shape, physical)
    return Raster(
        values, frame, Provenance.read(tags), source.name or Path(path).stem, _surface(tags), frame.warnings, files
    )


def _needs_own_reader(path: str) -> bool:
    # To open and close a GeoPackage here would drop the locks that QGIS has on it.
    return not path.lower().endswith(".gpkg") and (is_geosoft(path) or is_old_gmt(path) or is_xyz(path))


def _read_own(path: str, band: int, wkt: str, findings: Findings, stack: ExitStack) -> tuple[Readable, Frame]:
    if is_old_gmt(path):
        check_band(band, 1)
        return read_old_gmt(path, wkt, findings)
    if not is_geosoft(path):
        values, frame = read_xyz(path, band, findings)
        return values, replace(frame, wkt=wkt or frame.wkt)
    check_band(band, 1)
    grid, declared = GeosoftGrid(path), sidecar_wkt(path)
    frame = grid.frame(wkt or declared)
    store = stack.enter_context(Workspace(GEOSOFT_MEMORY_MB * MEGABYTE)).zeros(frame.shape)
    for box, block in grid.blocks():
        check_cancelled()
        store[box] = block
    return store, frame


def _tags(file: library.RasterFile, band: int) -> dict[str, str]:
    # netCDF keeps GDAL's metadata under a prefix. Its own global date is most often that of the file.
    tags = {key.removeprefix("NC_GLOBAL#GDAL_"): value for key, value in file.tags().items()}
    return {**tags, **file.band(band).tags}


def _surface(tags: Mapping[str, str]) -> str:
    """Return what the grid lies on, in words, as far as its metadata tell. They do for our own maps."""
    elevation = parse_number(tags.get("OUTPUT_HEIGHT_USED"))
    if math.isfinite(elevation):
        return f"a level at an elevation of {elevation:.5g} m"
    return "the smoothed flight surface" if tags.get("SURFACE") == "flight surface" else SENSOR_PATH
