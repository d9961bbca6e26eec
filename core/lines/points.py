"""Survey points, and their means in bins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import spatial

from ..errors import InputError

MIN_POINTS = 20
MAX_POINTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Points:
    """`positions` has a row of (easting, northing, upward) in metres for each of the `values`.

    drops: the metres by which each point's sensor is mounted below the highest one.
    """

    positions: np.ndarray
    values: np.ndarray
    drops: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @property
    def places(self) -> np.ndarray:
        """East + i north."""
        return self.positions[:, 0] + 1j * self.positions[:, 1]

    @property
    def flown(self) -> np.ndarray:
        """The elevation of the highest sensor at each point."""
        return self.positions[:, 2] + self.drops

    def moved(self, shifts: np.ndarray, added: np.ndarray | float) -> Points:
        """Return the points shifted by these metres, as east + i north, and with these values added."""
        moves = np.column_stack([shifts.real, shifts.imag, np.zeros(len(self))])
        return Points(self.positions + moves, self.values + added, self.drops)

    def take(self, which: np.ndarray | slice) -> Points:
        """Return the points that a mask, a slice or an array of indices picks."""
        return Points(self.positions[which], self.values[which], self.drops[which])


class Bins:
    """Groups of the items that agree in all the `keys`, which are rounded down. They come in the keys' order."""

    def __init__(self, *keys: np.ndarray) -> None:
        combined, size = np.zeros(len(keys[0]), np.int64), 1
        for key in keys:
            whole = np.floor(key).astype(np.int64)
            whole -= whole.min()
            count = int(whole.max()) + 1
            if size * count >= 2**62:
                combined = np.unique(combined, return_inverse=True)[1]
                size = int(combined.max()) + 1
            combined, size = combined * count + whole, size * count
        _, self.first, self.index, self.counts = np.unique(combined, True, True, True)

    def __len__(self) -> int:
        return len(self.counts)

    def mean(self, column: np.ndarray) -> np.ndarray:
        """Return the mean in each bin of a real or a complex column."""
        if np.iscomplexobj(column):
            return self.mean(column.real) + 1j * self.mean(column.imag)
        return np.bincount(self.index, column) / self.counts


def tree_of(columns: Sequence[np.ndarray] | np.ndarray, leaf: int = 16) -> spatial.cKDTree:
    """Return a k-d tree that is quick to build, of the items that have these coordinates."""
    return spatial.cKDTree(np.transpose(columns), leaf, balanced_tree=False, compact_nodes=False)


def check_point_count(count: int) -> None:
    """Raise if there are too few points to grid, or too many."""
    if not MIN_POINTS <= count <= MAX_POINTS:
        raise InputError(
            f"There are {count:,} usable points, and gridding takes {MIN_POINTS} to {MAX_POINTS:,}. "
            "Check the value and height fields and the selection, or split a larger survey."
        )
