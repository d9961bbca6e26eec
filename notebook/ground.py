"""Where cells lie, for grids that have coordinates but no CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..core import Cell, InputError
from ..core.geometry import cell_name, metres_per_radian


@dataclass(frozen=True)
class Plane:
    """Cells of one size, with the y axis to true north. `place` names a row and a column in messages."""

    step: Cell
    place: Callable[[float, float], str] = cell_name

    def cell(self, row: float, column: float) -> Cell:
        """Return the one cell."""
        return self.step

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Raise, since the plane lies nowhere on the Earth."""
        raise InputError(
            "The IGRF needs the survey's place on the Earth, which this grid does not give. Type the field's values, "
            "or give a raster with a CRS or an xarray grid in longitude and latitude."
        )


@dataclass(frozen=True)
class Ellipsoid:
    """Cells on WGS 84. `first` is the longitude and latitude of row 0, column 0, and `step` is in degrees too."""

    first: tuple[float, float]
    step: Cell

    def cell(self, row: float, column: float) -> Cell:
        """Return the steps in metres at this cell's latitude."""
        latitude = float(self.longitude_latitude(row, column)[1])
        east, north = map(math.radians, metres_per_radian(math.radians(latitude)))
        (a, b), (c, d) = self.step.column_step, self.step.row_step
        return Cell((a * east, b * north), (c * east, d * north))

    def place(self, row: float, column: float) -> str:
        """Return a cell's longitude and latitude as text."""
        return "longitude {:.4f}, latitude {:.4f}".format(*self.longitude_latitude(row, column))

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return both in degrees, at fractional rows and columns."""
        east, north = self.step.offsets(rows, columns)
        return east + self.first[0], north + self.first[1]
