"""What was measured, where, and on which flight lines.

Lines a distance s apart cannot tell the wavenumber k from k ± 2π / s across them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from .. import tuning
from ..errors import InputError
from ..geometry import Cell, Direction, Waves, cell_name
from ..storage import Readable
from .no_data import NoDataAsNaN

MIN_SIDE_CELLS = 4
UNKNOWN_UNIT = "nT or mGal"
SENSOR_PATH = "the sensor's path"


@dataclass(frozen=True)
class Site:
    """The cell and the directions at one place.

    Args:
        cell: The steps on the ground.
        field: The main field's direction. Continuation and derivatives need none.
        magnetization: Unset, it is induced.
    """

    cell: Cell
    field: Direction | None = None
    magnetization: Direction | None = None

    @property
    def directions(self) -> tuple[Direction, Direction]:
        """The directions of the field and of the magnetization."""
        if self.field is None:
            raise InputError("This needs the field direction. Give the inclination and declination, or the date.")
        return self.field, self.magnetization or self.field

    def turned(self, degrees: float) -> Site:
        """Return the site on axes where every azimuth is greater by this angle."""
        sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
        steps = self.cell.column_step, self.cell.row_step
        cell = Cell(*((east * cosine + north * sine, north * cosine - east * sine) for east, north in steps))
        field, magnetization = (
            one and Direction(one.inclination, math.remainder(one.declination + degrees, 360))
            for one in (self.field, self.magnetization)
        )
        return Site(cell, field, magnetization)

    def difference(self, other: Site) -> tuple[float, float]:
        """Return how far the other site differs: the degrees between their directions, and the cell's relative
        change.
        """
        angles = [0.0]
        if self.field and other.field:
            angles += [mine.angle_to(theirs) for mine, theirs in zip(self.directions, other.directions)]
        mine, theirs = (np.array([site.cell.row_step, site.cell.column_step]) for site in (self, other))
        return max(angles), float(np.max(np.linalg.norm(theirs - mine, axis=1) / self.cell.spacing))


class Placed:
    """Rows and columns that lie on the ground: what a `Grid` and a `Survey` share."""

    shape: tuple[int, ...]
    site: Site
    site_at: Callable[[float, float], Site] | None
    place_at: Callable[[float, float], str] | None

    def __post_init__(self) -> None:
        if len(self.shape) != 2 or min(self.shape) < MIN_SIDE_CELLS:
            raise InputError(
                f"The grid has {' x '.join(map(str, self.shape[::-1]))} cells. "
                f"Give a two-dimensional grid with at least {MIN_SIDE_CELLS} rows and {MIN_SIDE_CELLS} columns."
            )

    def local(self, row: float, column: float) -> Site:
        """Return the site at a fractional row and column."""
        return self.site_at(row, column) if self.site_at else self.site

    def nearest_site(self, row: float, column: float) -> Site:
        """Return the site of the cell nearest to a place that may lie beyond the grid."""
        return self.local(*(min(max(at, 0), size - 1) for at, size in zip((row, column), self.shape)))

    def place(self, row: float, column: float) -> str:
        """Return a row and a column as text for messages, in coordinates where there are any."""
        return self.place_at(row, column) if self.place_at else cell_name(row, column)

    def variation(self) -> tuple[float, float]:
        """Return the greatest `Site.difference` between the centre and the rim."""
        rows, columns = (np.linspace(0, size - 1, 3) for size in self.shape)
        angles, stretches = zip(*(self.site.difference(self.local(r, c)) for r in rows for c in columns))
        return max(angles), max(stretches)


@dataclass(frozen=True, eq=False)
class Grid(Placed):
    """The cells on which a map is wanted. They hold no values.

    Args:
        shape: The rows and the columns.
        site, site_at, place_at: As in `Survey`.
    """

    shape: tuple[int, ...]
    site: Site
    site_at: Callable[[float, float], Site] | None = None
    place_at: Callable[[float, float], str] | None = None


@dataclass(frozen=True, eq=False)
class Survey(Placed):
    """A grid of measurements.

    Args:
        values: A 2-D array in nT or mGal, or anything read like one by slices. NaN, masked and infinite cells are
            no-data.
        site: The cell and the directions at the grid's centre.
        height: The sensor's elevation in metres, on the same cells. Without it the survey is level.
        site_at: For a regional grid, the site at any (row, column).
        place_at: For messages, the coordinates of a (row, column) as text.
    """

    values: Readable
    site: Site
    height: Readable | None = None
    site_at: Callable[[float, float], Site] | None = None
    place_at: Callable[[float, float], str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", self.values.shape)
        super().__post_init__()
        if self.height is not None and self.height.shape != self.shape:
            raise InputError("The heights and the values have different shapes. Resample the heights first.")

    @cached_property
    def known_values(self) -> NoDataAsNaN:
        """The values, with NaN for every kind of no-data."""
        return NoDataAsNaN(self.values)


@dataclass(frozen=True)
class FlightLines:
    """`spacing` is in metres, and `heading` in degrees east of true north, from 0 up to 180.

    interpolated: the grid shows where the lines ran, and that the cells between them were filled in.
    levelling: the standard deviation of a line's offset, in the data's unit.
    """

    spacing: float
    heading: float
    interpolated: bool = False
    levelling: float = 0.0

    def __str__(self) -> str:
        return f"the lines, which run {self.spacing:.3g} m apart at {self.heading:.0f}°"

    @property
    def wavenumber(self) -> float:
        """2π over the spacing, in radians per metre."""
        return 2 * math.pi / self.spacing

    @property
    def along(self) -> tuple[float, float]:
        """The lines' unit vector, east and north."""
        return math.sin(math.radians(self.heading)), math.cos(math.radians(self.heading))

    @property
    def across(self) -> tuple[float, float]:
        return self.along[1], -self.along[0]

    def levelling_density(self, waves: Waves, cell: Cell) -> np.ndarray:
        """Return the power of the levelling errors for each wave, in the data's unit squared.

        It is a ridge: the errors are independent from line to line, and drift slowly along each (Matérn's 3/2). `cell`
        is the survey's own, which the density refers to on every mesh.
        """
        length = tuning.LEVELLING_LENGTH_CELLS * cell.size
        along = 4 * length / (1 + (waves.along(*self.along) * length) ** 2) ** 2
        across = self.spacing * np.exp(-np.square((1.5 * waves.along(*self.across) / self.wavenumber) ** 2))
        return self.levelling**2 / cell.area * along * across

    def aliases(self, waves: Waves) -> list[Waves]:
        """Return these waves, and the two nearest sets that the lines cannot tell from them."""
        rows, columns = self.phase_steps(waves.cell)
        return [Waves(waves.per_row + n * rows, waves.per_column + n * columns, waves.cell) for n in (0, -1, 1)]

    def gridding_gain(self, waves: Waves) -> np.ndarray:
        """Return the share of the power of each wave and its aliases that minimum curvature gives to the wave
        itself.
        """
        smoothness = [(alias.radial * self.spacing + 1e-6) ** -4 for alias in self.aliases(waves)]
        return (smoothness[0] / sum(smoothness)) ** 2

    def phase_steps(self, cell: Cell) -> tuple[float, float]:
        """Return the radians per row and per column, where the way from one line to the next makes 2π."""
        rows, columns = np.dot([cell.row_step, cell.column_step], self.across) * self.wavenumber
        return float(rows), float(columns)
