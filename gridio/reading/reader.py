"""A raster band as physical values, with NaN for every kind of no-data."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core import Findings, InputError
from ...core.runtime.progress import Progress, silent
from ...core.runtime.storage import EVERYTHING, SAMPLE_SIDE_CELLS, Box, Readable, box_shape, sample_boxes
from ...core.survey.dummies import Dummies
from ...core.survey.grid import SENSOR_PATH
from ...core.survey.provenance import Provenance
from ...core.text.numbers import parse_number
from ..bindings import gdal
from ..formats.georeference import declared_wkt, geotransform, in_unit_of_axes
from ..formats.own_formats import gxf_scaling
from ..gdal_errors import failing_as
from ..geo.frame import UNPLACED, Frame
from .opening import open_dataset
from .recorded import provenance_of
from .unreadable import remedy_for

# Up to here a grid is read once and kept: text formats are slow to read out of order.
KEPT_CELLS = 2**21
# Of a larger grid, the patches that sample it are kept, because several steps look at them.
KEPT_SAMPLES = 16


@dataclass(frozen=True)
class RasterSource:
    """A band of a file, and what its QGIS layer overrides. Safe to hand to another thread."""

    path: str
    band: int = 1
    name: str = ""
    wkt: str | None = None
    no_data_ranges: tuple[tuple[float, float], ...] = ()
    use_declared_no_data: bool = True

    @property
    def overrides_no_data(self) -> bool:
        return bool(self.no_data_ranges) or not self.use_declared_no_data


class BandReader:
    """Reads blocks from any thread. `find_dummies` also masks undeclared no-data values.

    `unreadable` is the problem and the remedy to name where a read fails.
    """

    def __init__(
        self,
        dataset: gdal.Dataset,
        source: RasterSource,
        find_dummies: bool = True,
        unreadable: tuple[str, str] | None = None,
    ) -> None:
        self._unreadable = unreadable or (f"'{source.path}' cannot be read", remedy_for)
        self.shape = dataset.RasterYSize, dataset.RasterXSize
        self._dataset, self._source = dataset, source
        self._band = band = dataset.GetRasterBand(source.band)
        self._lock = threading.Lock()
        self._scale, self._offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
        if dataset.GetDriver().ShortName == "GXF":
            self._scale, self._offset = gxf_scaling(source.path)
        self._declared = band.GetNoDataValue() if source.use_declared_no_data else None
        self._has_mask = not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA)
        self.unit: str = band.GetUnitType() or ""
        self._dummies: Dummies | None = None
        self._samples: dict[tuple[int, ...], np.ndarray] = {}
        self._kept: np.ndarray | None = None
        if math.prod(self.shape) <= KEPT_CELLS:
            self._kept = self._stored(EVERYTHING)
        if find_dummies:
            boxes = sample_boxes(self)
            self._dummies = Dummies(np.concatenate([self._stored(box).ravel() for box in boxes]))

    def __getitem__(self, box: Box) -> np.ndarray:
        block = self._stored(box)
        if self._dummies:
            self._dummies.mask(block)
        if (self._scale, self._offset) != (1, 0):
            block = block.astype(float) * self._scale + self._offset
        for low, high in self._source.no_data_ranges:
            block[(block >= block.dtype.type(low)) & (block <= block.dtype.type(high))] = np.nan
        return block

    def close(self) -> None:
        """Let go of the file, which Windows would otherwise keep locked."""
        with self._lock:
            self._band = self._dataset = None

    def _stored(self, box: Box) -> np.ndarray:
        """The file's own numbers, with the no-data that it declares as NaN."""
        if self._kept is not None:
            return self._kept[box].copy()
        rows, columns = box_shape(box, self.shape)
        place = box[1].start or 0, box[0].start or 0, columns, rows
        if place in self._samples:
            return self._samples[place].copy()
        block = self._read(place)
        if rows == columns == SAMPLE_SIDE_CELLS and len(self._samples) < KEPT_SAMPLES:
            self._samples[place] = block.copy()
        return block

    def _read(self, place: tuple[int, int, int, int]) -> np.ndarray:
        with self._lock, failing_as(*self._unreadable):
            block = self._band.ReadAsArray(*place)
            mask = self._band.GetMaskBand().ReadAsArray(*place) if self._has_mask else None
            if block is None:
                raise RuntimeError("no values came")
            # GDAL's cache would otherwise grow to a share of the machine's memory.
            self._dataset.FlushCache()
        block = block.astype(np.result_type(block, np.float32), copy=False)
        if self._declared is not None and abs(self._declared) <= np.finfo(block.dtype).max:
            block[block == block.dtype.type(self._declared)] = np.nan
        if mask is not None:
            block[mask == 0] = np.nan
        return block


class Raster(Readable, Protocol):
    """A grid that knows where it lies and what it holds: a file's, or a notebook's."""

    @property
    def frame(self) -> Frame: ...

    @property
    def provenance(self) -> Provenance: ...

    @property
    def unit(self) -> str: ...


class GridReader(BandReader):
    """An input grid and its frame."""

    def __init__(self, source: RasterSource, progress: Progress = silent) -> None:
        self._findings = findings = Findings()
        dataset = open_dataset(source.path, source.band, findings, progress)
        super().__init__(dataset, source)
        self.files: list[str] = [source.path, *(dataset.GetFileList() or [])]
        self.metadata: dict[str, str] = dataset.GetMetadata() or {}
        self.provenance = provenance_of(source.path, source.band, dataset)
        transform = geotransform(dataset)
        if transform is None and dataset.GetGCPCount():
            raise InputError("The raster is placed by control points, not on a regular grid. Warp it first.")
        self._georeferenced = transform is not None
        wkt = declared_wkt(dataset, findings) if source.wkt is None else source.wkt
        wkt = in_unit_of_axes(wkt, dataset, findings)
        self.frame = Frame(self.shape, transform or UNPLACED, wkt if transform else "")
        self.notes = findings.notes

    @property
    def warnings(self) -> list[str]:
        """Complete once the whole grid has been read."""
        messages = list(self._findings.warnings)
        if not self._georeferenced:
            messages.append("The raster is not georeferenced, so it is taken as north-up with cells of 1 m.")
        return messages + (self._dummies.warnings if self._dummies else [])

    @property
    def surface(self) -> str:
        """What the grid lies on, in words, as far as its metadata tell. They do for our own maps."""
        elevation = parse_number(self.metadata.get("OUTPUT_HEIGHT_USED"))
        if math.isfinite(elevation):
            return f"a level at an elevation of {elevation:.5g} m"
        is_smoothed = self.metadata.get("SURFACE") == "flight surface"
        return "the smoothed flight surface" if is_smoothed else SENSOR_PATH
