"""Rasters, written block by block."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...core import InputError
from ...core.runtime.progress import Progress, silent
from ...core.runtime.storage import Box
from ..bindings import gdal
from ..gdal_errors import attempt, close, failing_as
from ..geo.frame import Frame
from ..reading.reader import BandReader, RasterSource
from ..staging import Staged
from .conversion import convert, try_format
from .drivers import driver_for, no_data_for

TILED_FROM_CELLS = 2**20
BIGTIFF_FROM_CELLS = 2**24
# What a format needs beside the GeoTIFF, at the least.
BYTES_PER_CELL = {"GTiff": 0, "GS7BG": 8, "AAIGrid": 16, "XYZ": 32}


def warning_tags(warnings: Iterable[str]) -> dict[str, str]:
    """Return the warnings as metadata, so that they stay with the file."""
    return {f"WARNING_{number}": text for number, text in enumerate(warnings, 1)}


class _OpenDataset:
    _dataset: Any = None

    def _close(self) -> None:
        dataset, self._dataset = self._dataset, None
        if dataset is not None:
            close(dataset)


class GridWriter(_OpenDataset):
    """Fills a staged GeoTIFF from any thread; `finish` converts it where another format is wanted."""

    def __init__(self, staged: Staged, frame: Frame) -> None:
        self.frame, self.shape, self._staged = frame, frame.shape, staged
        self._driver = driver_for(staged.destination.name, staged.destination.driver)
        self._no_data = no_data_for(self._driver)
        self._direct = self._driver.ShortName == "GTiff"
        cells = math.prod(frame.shape)
        staged.require_room(cells * (4 + BYTES_PER_CELL.get(self._driver.ShortName, 4)))
        self._tiff = staged.path if self._direct else staged.folder.scratch / "unconverted.tmp"
        self._lock = threading.Lock()
        if not self._direct:
            trial = staged.folder.scratch / staged.path.name
            try:
                try_format(frame, self._driver, trial)
            finally:
                staged.check_complete()  # A full disk is no fault of the format's.
        options = ["TILED=YES"] * (cells >= TILED_FROM_CELLS) + ["BIGTIFF=YES"] * (cells >= BIGTIFF_FROM_CELLS)
        with self._writing():
            # Sparse, so that closing a cancelled output does not first fill it.
            self._dataset = frame.create("GTiff", str(self._tiff), [*options, "SPARSE_OK=TRUE"])
            self._dataset.GetRasterBand(1).SetNoDataValue(self._no_data)

    def __setitem__(self, box: Box, block: np.ndarray) -> None:
        block = np.asarray(block, np.float32)
        if not math.isnan(self._no_data):
            block = np.where(np.isnan(block), np.float32(self._no_data), block)
        with self._lock, self._writing():
            band = self._dataset.GetRasterBand(1)
            band.WriteArray(block, box[1].start or 0, box[0].start or 0)
            band.FlushCache()

    def written(self) -> BandReader:
        """Return a reader of what has been written so far."""
        with self._writing():
            self._dataset.FlushCache()
        return BandReader(self._dataset, RasterSource(str(self._tiff)), False, self._staged.unwritable)

    def finish(self, description: str, unit: str, metadata: Mapping[str, str], progress: Progress = silent) -> None:
        """Add the band's description, its unit and the metadata, close the file, and see that it can be read back."""
        with self._writing():
            self._dataset.SetMetadata({**self._dataset.GetMetadata(), **metadata, "UNIT": unit})
            self._dataset.GetRasterBand(1).SetDescription(description)
            self._dataset.GetRasterBand(1).SetUnitType(unit)
            self._dataset.FlushCache()
            if not self._direct:
                convert(self._dataset, self._driver, self._staged.path, progress)
            self._close()
        self._staged.check_complete()
        with self._writing():
            check = gdal.Open(str(self._staged.path))
            if check is None or check.GetRasterBand(1).ReadAsArray(0, self.shape[0] - 1, self.shape[1], 1) is None:
                raise RuntimeError("it cannot be read back")

    def close(self) -> None:
        """Let go of the file, finished or not."""
        with self._lock:
            attempt(self._close)

    def _writing(self) -> Any:
        return failing_as(*self._staged.unwritable)


class PictureWriter(_OpenDataset):
    """A staged GeoTIFF of red, green, blue and opacity."""

    def __init__(self, staged: Staged, frame: Frame) -> None:
        if staged.path.suffix.lower() not in (".tif", ".tiff"):
            raise InputError(f"The picture is a GeoTIFF, so it cannot be saved as '{staged.path.name}'. Use .tif.")
        self._staged = staged
        options = ["PHOTOMETRIC=RGB", "ALPHA=YES", "TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=2", "BIGTIFF=IF_SAFER"]
        with failing_as(*staged.unwritable):
            self._dataset = frame.create("GTiff", str(staged.path), [*options, "SPARSE_OK=TRUE"], 4, gdal.GDT_Byte)

    def __setitem__(self, box: Box, bands: np.ndarray) -> None:
        with failing_as(*self._staged.unwritable):
            self._dataset.WriteRaster(box[1].start, box[0].start, *bands.shape[:0:-1], bands.tobytes())
            self._dataset.FlushCache()

    def finish(self, description: str, unit: str, metadata: Mapping[str, str], progress: Progress = silent) -> None:
        """Add the metadata, and close the file. A picture has no description and no unit."""
        with failing_as(*self._staged.unwritable):
            self._dataset.SetMetadata({**self._dataset.GetMetadata(), **metadata})
            self._close()
        self._staged.check_complete()

    def close(self) -> None:
        """Let go of the file, finished or not."""
        attempt(self._close)
