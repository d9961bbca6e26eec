"""The directions in which contacts run. A strike has no sense, so its angles are averaged doubled (Mardia 1972).

azimuth = ½ arg Σ length · exp(2 i · the azimuth of each piece)
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..survey.grid import Placed
from .contacts import Contact

PETALS = 18
PIECE_POINTS = 3  # Each piece spans this many steps. Shorter ones would favour the directions of the grid.


def pieces(contact: Contact, grid: Placed) -> np.ndarray:
    """Return the pieces of a contact as complex numbers: metres to true north, plus i times metres to the east."""
    kept = np.unique(np.r_[: len(contact.rows) : PIECE_POINTS, len(contact.rows) - 1])
    cell = grid.nearest_site(contact.rows.mean(), contact.columns.mean()).cell
    east, north = cell.offsets(np.diff(contact.rows[kept]), np.diff(contact.columns[kept]))
    return north + 1j * east


def azimuth(steps: np.ndarray) -> float:
    """Return the mean direction of a contact's `pieces`, in degrees east of true north from 0 up to 180."""
    doubled = np.sum(np.abs(steps) * np.exp(2j * np.angle(steps)))
    return round(float(np.angle(doubled, deg=True)) / 2, 2) % 180


def rose(contacts: Iterable[np.ndarray]) -> np.ndarray:
    """Return the metres of these contacts' `pieces` in each petal. The first is centred on north."""
    steps = np.concatenate([np.empty(0, complex), *contacts])
    petals = np.round(np.angle(steps) / np.pi * PETALS).astype(int) % PETALS
    return np.bincount(petals, np.abs(steps), PETALS)
