"""The directions in which contacts run. A strike has no sense, so its angles are averaged doubled (Mardia 1972).

azimuth = ½ arg Σ length · exp(2 i · the azimuth of each piece)
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from ..geometry import Cell
from ..survey.grid import Placed
from .contacts import Contact

PETALS = 18
SITES_PER_SIDE = 24  # Cells are measured on the ground only this often, since each asks the CRS.
PIECE_POINTS = 3  # Each piece spans this many steps. Shorter ones would favour the directions of the grid.


def pieces(contacts: Iterable[Contact], grid: Placed) -> list[np.ndarray]:
    """Return each contact's pieces as complex numbers: metres to true north, plus i times metres to the east."""
    step = max(grid.shape) / SITES_PER_SIDE

    @cache
    def cell_at(down: int, across: int) -> Cell:
        return grid.nearest_site(down * step, across * step).cell

    def of(contact: Contact) -> np.ndarray:
        last = len(contact.rows) - 1
        kept = [*range(0, last, PIECE_POINTS), last]
        rows, columns = contact.rows[kept], contact.columns[kept]
        cell = cell_at(*(round(axis[len(kept) // 2] / step) for axis in (rows, columns)))
        east, north = cell.offsets(rows[1:] - rows[:-1], columns[1:] - columns[:-1])
        return north + 1j * east

    return list(map(of, contacts))


def azimuth(steps: np.ndarray) -> float:
    """Return the mean direction of a contact's `pieces`, in degrees east of true north from 0 up to 180."""
    doubled = np.sum(np.abs(steps) * np.exp(2j * np.angle(steps)))
    return round(float(np.angle(doubled, deg=True)) / 2, 2) % 180


def rose(contacts: Iterable[np.ndarray]) -> np.ndarray:
    """Return the metres of these contacts' `pieces` in each petal. The first is centred on north."""
    steps = np.concatenate([np.empty(0, complex), *contacts])
    petals = np.round(np.angle(steps) / np.pi * PETALS).astype(int) % PETALS
    return np.bincount(petals, np.abs(steps), PETALS)
