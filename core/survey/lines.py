"""The flight lines behind a grid, and what they do to its spectrum.

lines a distance s apart cannot tell the wavenumber k from k ± 2π / s across them
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import tuning
from ..geometry import Cell, Waves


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
