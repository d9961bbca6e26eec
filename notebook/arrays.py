"""Bare and masked numpy arrays, in and out."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..core import Cell, Findings, InputError
from ..core.runtime.storage import Readable, sample_boxes
from ..core.survey.directions import Ground
from ..core.survey.dummies import Dummies
from ..core.survey.grid import SENSOR_PATH
from ..core.survey.no_data import as_floats
from ..core.survey.provenance import Provenance
from ..gridio import Frame, Raster
from .ground import Plane
from .source import Placed

NOUNS = {"HEIGHT": "heights", "DEPTH_GRID": "depths", "TERRAIN": "elevations"}


class MapArray(np.ndarray):
    """An array with the `attrs` of its run. Arithmetic on it gives plain arrays and numbers."""

    attrs: dict[str, Any]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array if array is self else np.asarray(array)[()]


class ArraySource:
    """An array whose first row is the northern one, and whose first column is the western one."""

    wkt, axes = "", ("row", "column")

    def __init__(self, findings: Findings, grid: Any, ground: Ground) -> None:
        self._findings, self._grid, self.ground, self.surface = findings, grid, ground, SENSOR_PATH
        self.provenance = Provenance.read(getattr(grid, "attrs", {}))
        self.unit = self.provenance.unit
        self.values: Readable = self._without_dummies(grid)

    @classmethod
    def open(cls, findings: Findings, grid: Any, cell_size: Any) -> ArraySource:
        """Return the source of a bare or masked array. `findings` take any warnings."""
        return cls(findings, grid, Plane(north_up_cell(cell_size)))

    @property
    def frame(self) -> Frame:
        """In metres from the south-western cell."""
        (rows, columns), (down, across) = self.values.shape, self.ground.cell(0, 0).spacing
        return Frame((rows, columns), (-across / 2, across, 0, (rows - 0.5) * down, 0, -down))

    def raster(self, *, placed: bool = True) -> Raster:
        """Return the array on its `frame`, unless that must be a true place."""
        if placed:
            raise InputError(
                "This needs the grid's coordinates. Give a raster's path, or an xarray grid that has them."
            )
        return Placed(self.values, self.frame, self.provenance, self.unit)

    def beside(self, grid: Any, parameter: str) -> Readable:
        """Return another array without its dummies."""
        if hasattr(grid, "dims"):
            raise InputError(
                f"The {NOUNS[parameter]} are an xarray grid and the values are not. Give both of one kind."
            )
        return self._without_dummies(grid)

    def indices(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and the columns as they are."""
        return first, second

    def coordinates(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return the inverse of `indices`. That only swaps the two, if it does anything."""
        return self.indices(rows, columns)

    def sink(self, destination: Any) -> np.ndarray:
        """Return an empty float32 array of the grid's shape."""
        if isinstance(destination, (str, os.PathLike)):
            raise InputError("Only a raster file is written to a file. Give the input's path, or save the result.")
        return np.empty(self.values.shape, np.float32)

    def finish(self, sink: np.ndarray, attrs: dict[str, Any]) -> Any:
        """Return the map with its `attrs`, masked if the grid was."""
        result: Any = np.ma.masked_invalid(sink, copy=False) if np.ma.isMaskedArray(self._grid) else sink.view(MapArray)
        result.attrs = attrs
        return result

    def _without_dummies(self, grid: Any) -> np.ndarray:
        values = as_floats(grid)
        if values.ndim != 2 or not values.size:
            raise InputError(f"An array of shape {values.shape} is not a grid. Give one with rows and columns.")
        dummies = Dummies(np.concatenate([values[box].ravel() for box in sample_boxes(values)]))
        masked = values.copy()
        count = dummies.mask(masked)
        self._findings.warn_all(dummies.warnings)
        return masked if count else values


def north_up_cell(cell_size: Any) -> Cell:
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
