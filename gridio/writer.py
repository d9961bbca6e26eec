"""A Float32 raster, written block by block."""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core import InputError
from ..core.runtime.progress import Progress, silent
from ..core.runtime.storage import Box
from .formats import REMEDY, driver_for, no_data_for
from .frame import Frame
from .gdal_errors import attempt, failing_as
from .reader import BandReader, RasterSource
from .staging import Staging

TILED_FROM_CELLS = 2**20
BIGTIFF_FROM_CELLS = 2**24


class GridWriter:
    """Fills a staged GeoTIFF from any thread; `finish` converts it where another format is wanted."""

    def __init__(self, destination: str, frame: Frame, staging: Staging) -> None:
        self.shape = frame.shape
        self._destination = destination
        self._driver = driver_for(destination)
        self._no_data = no_data_for(self._driver)
        self._direct = self._driver.ShortName == "GTiff"
        cells = math.prod(frame.shape)
        self._path = staging.stage(destination, 4 * cells * (1 if self._direct else 2))
        self._tiff = self._path if self._direct else self._path.with_name("unconverted.tmp")
        self._lock = threading.Lock()
        if not self._direct:
            self._try_format(frame, staging)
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
        """What has been written so far."""
        with self._writing():
            self._dataset.FlushCache()
        return BandReader(self._dataset, RasterSource(self._destination), find_dummies=False)

    def finish(self, description: str, unit: str, metadata: Mapping[str, str], progress: Progress = silent) -> None:
        interruptions: list[BaseException] = []

        def report(fraction: float, *_: Any) -> int:
            try:
                progress(fraction)
            except Exception as interruption:  # It cannot pass through GDAL, so it is raised again below.
                interruptions.append(interruption)
            return int(not interruptions)

        try:
            with self._writing():
                self._dataset.SetMetadata({**self._dataset.GetMetadata(), **metadata, "UNIT": unit})
                self._dataset.GetRasterBand(1).SetDescription(description)
                self._dataset.GetRasterBand(1).SetUnitType(unit)
                self._dataset.FlushCache()
                if not self._direct and not self._driver.CreateCopy(str(self._path), self._dataset, 0, callback=report):
                    raise RuntimeError("the conversion failed")
                self._dataset = None
        finally:
            if interruptions:
                raise interruptions[0]
        if not self._direct:
            self._tiff.unlink()
        with self._writing():
            # Some drivers do not notice a full disk; a short file shows here.
            check = gdal.Open(str(self._path))
            if check is None or check.GetRasterBand(1).ReadAsArray(0, self.shape[0] - 1, self.shape[1], 1) is None:
                raise RuntimeError("it cannot be read back")

    def close(self) -> None:
        with self._lock:
            attempt(setattr, self, "_dataset", None)

    def _writing(self) -> Any:
        return failing_as(
            f"'{self._destination}' cannot be written",
            "The disk may be full: free some space, or choose another folder.",
        )

    def _try_format(self, frame: Frame, staging: Staging) -> None:
        """Save a few cells before the work starts, to see that they come back with their values and places."""
        values = np.linspace(-1.2345, 987.654, 20, dtype=np.float32).reshape(4, 5)
        small = Frame((4, 5), frame.transform, frame.wkt)
        trial = small.create("MEM", "")
        trial.GetRasterBand(1).SetNoDataValue(self._no_data)
        trial.GetRasterBand(1).WriteArray(values)
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, self._path.name))
            attempt(lambda: bool(self._driver.CreateCopy(path, trial, 0)))
            intact = attempt(_holds, path, small, values)
            for file in Path(folder).iterdir():
                staging.refuse_input(Path(self._destination).with_name(file.name))
        if not intact:
            raise InputError(
                f"The format of '{self._path.name}' cannot hold this grid's values, cell shape or rotation. {REMEDY}"
            )


def _holds(path: str, frame: Frame, values: np.ndarray) -> bool:
    saved = gdal.Open(path)
    if saved is None or (saved.RasterYSize, saved.RasterXSize) != frame.shape:
        return False
    places = np.array(Frame(frame.shape, saved.GetGeoTransform()).indices(*frame.centres(*np.indices(frame.shape))))
    rows, columns = (np.clip(np.rint(axis), 0, size - 1).astype(int) for axis, size in zip(places, frame.shape))
    read = saved.GetRasterBand(1).ReadAsArray()
    in_place = np.allclose(places, [rows, columns], rtol=0, atol=0.01)
    return bool(read is not None and in_place and np.allclose(read[rows, columns], values, rtol=1e-5))
