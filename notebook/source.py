"""What arrays, xarray grids and files have in common."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ..core import Findings
from ..core.runtime.storage import Readable
from ..core.survey.directions import Ground
from ..core.survey.provenance import Provenance


class Source(Protocol):
    """An input grid, which also makes outputs of its own kind.

    unit: of the values, or empty where it is unknown.
    wkt: the CRS, or empty where there is none.
    surface: what the grid lies on, in words.
    notes: lines for the log, on how the grid was read.
    """

    values: Readable
    height: Readable | None
    unit: str
    wkt: str
    surface: str
    notes: list[str]
    provenance: Provenance

    @property
    def ground(self) -> Ground: ...

    @property
    def warnings(self) -> list[str]:
        """Complete once the whole grid has been read."""

    def beside(self, grid: Any, parameter: str) -> Readable:
        """Return another grid of the same kind on this one's cells. It holds the lengths that the `parameter` names."""

    def indices(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the fractional rows and columns at these x and y. Without coordinates, they are given as such."""

    def sink(self, destination: Any) -> Any:
        """Return somewhere to write one map. `destination` is the user's value for it."""

    def finish(self, sink: Any, attrs: dict[str, Any], findings: Findings) -> Any:
        """Return the map as the user gets it."""

    def commit(self) -> None:
        """Called once every map is finished."""
