"""Rasters, written block by block."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping
from contextlib import closing

import numpy as np

from ...core.errors import InputError
from ...core.storage import Box, Readable, bounded
from ..backend import HAS_GDAL, attempt, failing_as, library, require_gdal
from ..frame import Frame
from ..raster_reader import StoredBand
from .destination import Destination
from .staging import Staged

if HAS_GDAL:
    from . import conversion

TILED_FROM_CELLS = 2**20
BIGTIFF_FROM_CELLS = 2**24
# What a format needs beside the GeoTIFF, at the least.
BYTES_PER_CELL = {"GS7BG": 8, "AAIGrid": 16, "XYZ": 32}

PICTURE_OPTIONS = {"PHOTOMETRIC": "RGB", "ALPHA": "YES", "TILED": "YES", "COMPRESS": "DEFLATE", "PREDICTOR": "2"}


def is_geotiff(destination: Destination) -> bool:
    """Return whether the output is a GeoTIFF. Raise if its format cannot be written, or cannot hold floats."""
    if HAS_GDAL:
        return bool(conversion.driver_for(destination.name, destination.driver).ShortName == "GTiff")
    if destination.path.suffix.lower() not in (".tif", ".tiff"):
        require_gdal(destination.path.name)
    return True


class RasterWriter:
    """Fills a staged GeoTIFF from any thread. `finish` converts it where another format is wanted.

    A picture takes blocks of (red, green, blue and opacity; rows; columns).
    """

    def __init__(self, staged: Staged, frame: Frame, *, is_picture: bool = False) -> None:
        self.shape, self._staged, self._lock = frame.shape, staged, threading.Lock()
        destination, cells, path = staged.destination, math.prod(frame.shape), staged.path
        self._no_data, self._driver = math.nan, None
        if is_picture and path.suffix.lower() not in (".tif", ".tiff"):
            raise InputError(f"The picture is a GeoTIFF, so it cannot be saved as '{path.name}'. Use .tif.")
        if not (is_picture or is_geotiff(destination)):
            self._driver = driver = conversion.driver_for(destination.name, destination.driver)
            self._no_data, path = conversion.no_data_for(driver), staged.scratch / "unconverted.tmp"
            try:
                conversion.try_format(frame, driver, staged.scratch / staged.path.name)
            finally:
                staged.check_complete()  # A full disk is no fault of the format's.
        staged.require_room(cells * (4 + (BYTES_PER_CELL.get(self._driver.ShortName, 4) if self._driver else 0)))
        # Sparse, so that closing a cancelled output does not first fill it.
        options = {"SPARSE_OK": "TRUE", "TILED": "YES" if cells >= TILED_FROM_CELLS else "NO"}
        options["BIGTIFF"] = "YES" if cells >= BIGTIFF_FROM_CELLS else "NO"
        options.update(PICTURE_OPTIONS if is_picture else {})
        shape, no_data = ((4, *frame.shape), None) if is_picture else ((1, *frame.shape), self._no_data)
        with failing_as(*staged.unwritable):
            self._file = library.RasterFile.create(str(path), shape, frame.transform, frame.wkt, no_data, **options)

    def __setitem__(self, box: Box, block: np.ndarray) -> None:
        if block.ndim == 2:
            block = np.asarray(block, np.float32)[None]
        if not math.isnan(self._no_data):
            block = np.where(np.isnan(block), np.float32(self._no_data), block)
        with self._lock, failing_as(*self._staged.unwritable):
            self._file.write(bounded(box, self.shape), block)

    def written(self) -> Readable:
        """Return a reader of what has been written so far."""
        return StoredBand(self._file, 1, self._staged.unwritable)

    def finish(self, description: str, unit: str, tags: Mapping[str, str]) -> None:
        """Add the band's description, its unit and the metadata, close the file, and see that it can be read back."""
        with failing_as(*self._staged.unwritable):
            self._file.describe({"UNIT": unit, **tags}, description, unit)
            if self._driver:
                conversion.convert(self._file.dataset, self._driver, self._staged.path)
            self._file.close()
        self._staged.check_complete()
        rows, columns = self.shape
        with failing_as(*self._staged.unwritable), closing(library.RasterFile.open(str(self._staged.path))) as saved:
            saved.read(1, np.s_[rows - 1 : rows, 0:columns])

    def close(self) -> None:
        """Let go of the file, finished or not."""
        with self._lock:
            attempt(self._file.close)
