"""Where the cells of arrays and of xarray grids lie."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..core import Cell, InputError
from ..core.geometry import cell_name, coordinates_name, middle_of
from ..core.survey.chart import Chart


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

    def slips(self) -> Iterable[tuple[str, tuple[float, float]]]:
        """Return none."""
        return ()


@dataclass(frozen=True)
class Charted:
    """Cells in a CRS. `first` is the x and y of row 0, column 0, and `step` is in the CRS's unit too."""

    chart: Chart
    first: tuple[float, float]
    step: Cell
    shape: tuple[int, int]

    @property
    def warnings(self) -> list[str]:
        return self.chart.warnings(*self._centres(*middle_of(self.shape)), max(self.step.spacing))

    def cell(self, row: float, column: float) -> Cell:
        """Return the steps in metres at a fractional row and column."""
        return self.chart.cell(self.longitude_latitude, row, column)

    def place(self, row: float, column: float) -> str:
        """Return a cell's coordinates as text."""
        if self.chart.is_projected:
            return coordinates_name(*self._centres(row, column), min(self.step.spacing))
        return "longitude {:.4f}, latitude {:.4f}".format(*self._centres(row, column))

    def longitude_latitude(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return both in degrees, at fractional rows and columns."""
        return self.chart.on_earth(*self._centres(rows, columns), lambda: self.warnings)

    def slips(self) -> Iterable[tuple[str, tuple[float, float]]]:
        """Return the chart's `slips` at the grid's centre."""
        return self.chart.slips(*self._centres(*middle_of(self.shape)))

    def _centres(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        east, north = self.step.offsets(rows, columns)
        return east + self.first[0], north + self.first[1]
