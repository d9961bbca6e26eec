"""Mirrors and quarter turns of a tile, after which its field points up the rows and at most 45° towards the columns.

The networks have learned only those directions. It also gives the same map however a file stores its cells.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...survey.grid import Site

# Added to the field, so that one along an axis or a diagonal is turned alike in every file.
NUDGE = np.array([1e-6, 3e-6])


@dataclass(frozen=True)
class Turn:
    """The rows and the columns run backwards where their `signs` are -1. They are then exchanged if it `swaps`."""

    signs: tuple[int, int]
    swaps: bool

    @classmethod
    def of(cls, site: Site) -> Turn:
        """Return the turn for a tile with this site in its middle."""
        *horizontal, down = site.directions[0].vector
        field, cell = np.array(horizontal) * (-1 if down < 0 else 1) + NUDGE, site.cell
        along_rows, along_columns = np.dot([cell.row_step, cell.column_step], field) / cell.spacing
        swaps = abs(along_columns) > abs(along_rows)
        signs = np.sign([along_rows, along_columns]).astype(int) * ((1, -1) if swaps else (-1, 1))
        return cls((signs[0] or 1, signs[1] or 1), bool(swaps))

    def applied(self, grids: np.ndarray) -> np.ndarray:
        """Return a view of the grids, turned."""
        grids = grids[..., :: self.signs[0], :: self.signs[1]]
        return grids.swapaxes(-1, -2) if self.swaps else grids

    def undone(self, grids: np.ndarray) -> np.ndarray:
        """Return a view of turned grids, as they lay before."""
        return (grids.swapaxes(-1, -2) if self.swaps else grids)[..., :: self.signs[0], :: self.signs[1]]

    def site_at(
        self, site_at: Callable[[float, float], Site], shape: tuple[int, ...], row: float, column: float
    ) -> Site:
        """Return the site at a row and a column of the turned tile. `site_at` and `shape` are the tile's own."""
        places = zip((column, row) if self.swaps else (row, column), self.signs, shape)
        site = site_at(*(at if sign > 0 else size - 1 - at for at, sign, size in places))
        cell = site.cell.scaled(*self.signs)
        if self.swaps:
            cell = replace(cell, row_step=cell.column_step, column_step=cell.row_step)
        return replace(site, cell=cell)
