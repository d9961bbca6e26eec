"""Directions, cells and wavenumbers. Vectors are (east, north, down) on the ground.

a direction's unit vector = (cos I sin D, cos I cos D, sin I)
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from .errors import InputError

Vector = tuple[float, float, float]
EAST: Vector = (1.0, 0.0, 0.0)
NORTH: Vector = (0.0, 1.0, 0.0)
DOWN: Vector = (0.0, 0.0, 1.0)
WGS84_MAJOR_METRES = 6_378_137.0
WGS84_MINOR_METRES = 6_356_752.314245
DIFFERENCE_CELLS = 12


@dataclass(frozen=True)
class Direction:
    """The direction of a field or a magnetization.

    Args:
        inclination: Degrees, positive down.
        declination: Degrees, positive east of true north.
    """

    inclination: float
    declination: float = 0.0

    def __post_init__(self) -> None:
        if not abs(self.inclination) <= 90:
            raise InputError(f"An inclination of {self.inclination:g}° is out of range. Give -90° to 90°.")
        if not abs(self.declination) <= 360:
            raise InputError(f"A declination of {self.declination:g}° is out of range. Give -360° to 360°.")

    @classmethod
    def of(cls, east: float, north: float, down: float) -> Direction:
        """Return the direction of a vector of any length."""
        return cls(math.degrees(math.atan2(down, math.hypot(east, north))), math.degrees(math.atan2(east, north)))

    @property
    def vector(self) -> Vector:
        """The unit vector (east, north, down)."""
        dip, azimuth = math.radians(self.inclination), math.radians(self.declination)
        return math.cos(dip) * math.sin(azimuth), math.cos(dip) * math.cos(azimuth), math.sin(dip)

    def angle_to(self, other: Direction) -> float:
        """Return the degrees between the two directions."""
        return math.degrees(math.acos(np.clip(np.dot(self.vector, other.vector), -1, 1)))


VERTICAL = Direction(90.0)


@dataclass(frozen=True)
class Cell:
    """How a grid lies on the ground. Flipped, rotated and transposed grids differ in these four numbers only.

    Args:
        column_step, row_step: The metres (east, north) to the next column and to the next row.
            `Cell.north_up(width, height)` gives those of an image.
    """

    column_step: tuple[float, float]
    row_step: tuple[float, float]

    def __post_init__(self) -> None:
        if not 0 < self.area < math.inf:
            raise InputError("The cells have no size on the ground. Check the grid's georeferencing.")

    @classmethod
    def north_up(cls, width: float, height: float | None = None) -> Cell:
        """Return the cell of an image, whose columns run east and whose rows run south. Its sides are in metres."""
        return cls((width, 0.0), (0.0, -(width if height is None else height)))

    @property
    def spacing(self) -> tuple[float, float]:
        """Metres between rows and between columns: the order of an array's axes."""
        return math.hypot(*self.row_step), math.hypot(*self.column_step)

    @property
    def area(self) -> float:
        """In square metres."""
        return abs(self.column_step[0] * self.row_step[1] - self.column_step[1] * self.row_step[0])

    @property
    def size(self) -> float:
        """The side of a square of the same area, in metres."""
        return math.sqrt(self.area)

    def cells_in(self, metres: float) -> tuple[float, float]:
        """Return a length in metres as a number of rows and a number of columns."""
        return metres / self.spacing[0], metres / self.spacing[1]

    def scaled(self, rows: float, columns: float) -> Cell:
        """Return the cell that spans these numbers of rows and of columns."""
        (a, b), (c, d) = self.column_step, self.row_step
        return Cell((a * columns, b * columns), (c * rows, d * rows))

    def offsets(self, rows: Any, columns: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the metres east and north of row 0, column 0. The rows and columns may be arrays that broadcast."""
        (a, b), (c, d) = self.column_step, self.row_step
        return a * columns + c * rows, b * columns + d * rows

    def places(self, east: Any, north: Any) -> np.ndarray:
        """Return the fractional rows and columns at these metres east and north, stacked. It is the inverse of
        `offsets`.
        """
        (a, b), (c, d) = self.column_step, self.row_step
        east, north = np.asarray(east, float), np.asarray(north, float)
        return np.array([a * north - b * east, d * east - c * north]) / (a * d - b * c)


def middle_of(shape: tuple[int, ...]) -> tuple[float, float]:
    """Return the fractional row and column of a grid's centre."""
    return (shape[0] - 1) / 2, (shape[1] - 1) / 2


def cell_name(row: float, column: float) -> str:
    """Return a place as text, for a grid that has no coordinates."""
    return f"row {row:.0f}, column {column:.0f}"


def place_name(longitude: float, latitude: float) -> str:
    """Return a place as text, such as 20.3°S 140.0°E."""
    longitude = math.remainder(longitude, 360)
    return f"{abs(latitude):.1f}°{'S' if latitude < 0 else 'N'} {abs(longitude):.1f}°{'W' if longitude < 0 else 'E'}"


@dataclass(frozen=True, eq=False)
class Waves:
    """The wavenumbers of a real FFT. Results broadcast to its shape, which is (rows, columns // 2 + 1).

    per_row, per_column: radians from one row to the next, and from one column to the next.
    """

    per_row: np.ndarray
    per_column: np.ndarray
    cell: Cell

    @classmethod
    def of(cls, shape: tuple[int, ...], cell: Cell, dtype: type = np.float32) -> Waves:
        """Return the wavenumbers of a grid with this shape and cell."""
        per_row, per_column = 2 * np.pi * fft.fftfreq(shape[0]), 2 * np.pi * fft.rfftfreq(shape[1])
        return cls(per_row.astype(dtype)[:, None], per_column.astype(dtype)[None, :], cell)

    @property
    def counts(self) -> np.ndarray:
        """The weight of each wave in a mean. A real FFT holds its first and last columns twice, and the others once."""
        return np.where(np.abs(np.sin(self.per_column)) < 1e-6, 0.5, 1.0) * np.ones_like(self.per_row)

    def along(self, east: float, north: float) -> np.ndarray:
        """Return each wavenumber's component along a horizontal unit vector, in radians per metre."""
        rows, columns = self.cell.places(east, north)
        return float(rows) * self.per_row + float(columns) * self.per_column

    def differenced(self) -> Waves:
        """Return the wavenumbers as central differences over DIFFERENCE_CELLS on either side see them.

        The true ones jump from π to -π at the shortest wave. A horizontal derivative by those would draw a ladder
        across the map from every sharp anomaly. These are within 2 % down to waves of 3 cells, and then fall to 0.
        """
        series = np.cumprod([1, *(2 * n / (2 * n + 1) for n in range(1, DIFFERENCE_CELLS))]).astype(self.per_row.dtype)
        rows, columns = (
            np.sin(phase) * np.polyval(series[::-1], np.sin(phase / 2) ** 2)
            for phase in (self.per_row, self.per_column)
        )
        return Waves(rows, columns, self.cell)

    @cached_property
    def spline_curvatures(self) -> tuple[np.ndarray, np.ndarray]:
        """k² down the rows and along the columns, as cubic splines have it. That is smooth across the shortest wave."""
        phases = (self.per_row, self.per_column)
        rows, columns = (
            6 * (1 - np.cos(one)) / (2 + np.cos(one)) / step**2 for one, step in zip(phases, self.cell.spacing)
        )
        return rows, columns

    @cached_property
    def radial(self) -> np.ndarray:
        """|k|, in radians per metre."""
        return np.sqrt(self.along(1, 0) ** 2 + self.along(0, 1) ** 2)

    @cached_property
    def wavelength_factor(self) -> np.ndarray:
        """1 / |k|, and 0 for the mean, which no layer determines."""
        return np.divide(1, self.radial, out=np.zeros_like(self.radial), where=self.radial > 0)

    def direction_power(self, axis: Vector) -> np.ndarray:
        """Return |Θ|², the power of the `direction_factor`."""
        return axis[2] ** 2 + (self.along(axis[0], axis[1]) * self.wavelength_factor) ** 2

    def direction_factor(self, axis: Vector) -> np.ndarray:
        """Return Θ = u_down + i (u · k) / |k|, for the unit vector u = `axis`.

        Above the sources, it is the derivative along u over the downward one.
        """
        if axis == DOWN:
            return np.ones_like(self.radial)
        factor = np.empty(self.radial.shape, np.result_type(self.radial, np.complex64))
        factor.real = axis[2]
        factor.imag = self.along(axis[0], axis[1]) * self.wavelength_factor
        return factor
