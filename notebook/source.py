"""What arrays, xarray grids and files have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .. import gridio
from ..core.runtime.storage import Box, Readable
from ..core.survey.directions import Ground
from ..core.survey.provenance import Provenance


class Maker(Protocol):
    """Makes maps of one kind on one set of cells.

    frame: where those cells lie, in the coordinates of pictures.
    wkt: the CRS, or empty where there is none.
    """

    @property
    def frame(self) -> gridio.Frame: ...

    @property
    def wkt(self) -> str: ...

    @property
    def ground(self) -> Ground: ...

    def beside(self, grid: Any, parameter: str) -> Readable:
        """Return another grid on these cells. It holds the lengths that the `parameter` names."""

    def indices(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the fractional rows and columns at these x and y. Without coordinates, they are given as such."""

    def coordinates(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """Return the inverse of `indices`."""

    def sink(self, destination: Any) -> Any:
        """Return somewhere to write one map. `destination` is the user's value for it."""

    def finish(self, sink: Any, attrs: dict[str, Any]) -> Any:
        """Return the map as the user gets it."""


class Source(Maker, Protocol):
    """An input grid, which also makes maps of its own kind.

    unit: of the values, or empty where it is unknown.
    surface: what the grid lies on, in words.
    axes: the names of its two `coordinates`.
    """

    values: Readable
    unit: str
    surface: str
    provenance: Provenance
    axes: tuple[str, str]

    def raster(self, *, placed: bool = True) -> gridio.Raster:
        """Return the grid with its frame. If that must be truly `placed`, raise where the grid has no coordinates."""


@dataclass(frozen=True, eq=False)
class Placed:
    """Values in memory, as a `gridio.Raster`."""

    values: Readable
    frame: gridio.Frame
    provenance: Provenance
    unit: str

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.array(self.values[box])
