"""The survey at one cell size of the solver: its own cells, or block means of them.

survey index = origin + steps x mesh index        along the rows, and along the columns
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry import Cell, Waves
from ..runtime.storage import Readable


@dataclass(frozen=True)
class Coarsening:
    """How a mesh's cells are made of the survey's. Each pair holds a value for the rows and one for the columns.

    steps: how many of the survey's cells make one of the mesh's.
    origin: the survey's row and column at the centre of the mesh's first cell.
    footprint: the variance of the averaging behind each value, in the mesh's cells squared.
    """

    steps: tuple[int, ...] = (1, 1)
    origin: tuple[float, ...] = (0.0, 0.0)
    footprint: tuple[float, ...] = (0.0, 0.0)

    @property
    def cells(self) -> int:
        """The number of the survey's cells in one of the mesh's."""
        return math.prod(self.steps)

    def to_survey(self, axis: int, index: Any) -> Any:
        """Return the survey's fractional rows (axis 0) or columns (axis 1) at these of the mesh."""
        return self.origin[axis] + self.steps[axis] * index

    def from_survey(self, axis: int, index: Any) -> Any:
        """Return the mesh's fractional rows (axis 0) or columns (axis 1) at these of the survey."""
        return (index - self.origin[axis]) / self.steps[axis]

    def response(self, waves: Waves) -> np.ndarray:
        """Return the share of each wave's amplitude that the averaging lets through."""
        return np.exp(-(self.footprint[0] * waves.per_row**2 + self.footprint[1] * waves.per_column**2) / 2)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Grids of one shape, with NaN where there are no data.

    data: in the survey's unit, without its base level.
    height: of the sensor in metres, above its lowest point. None on a level survey.
    is_finest: no finer mesh is fitted after this one.
    """

    data: Readable
    height: Readable | None
    cell: Cell
    coarsening: Coarsening = field(default_factory=Coarsening)
    is_finest: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape
