"""Survey points, and their means in bins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, spatial

from ..errors import InputError
from ..runtime.progress import THREADS

MIN_POINTS = 20
MAX_POINTS = 20_000_000
QUERIED_AT_ONCE = 2**17
JUMP_STEPS = 5.0  # A track jumps where a step is this many times as long as those around it.
STEPS_AROUND = 9


@dataclass(frozen=True, eq=False)
class Points:
    """`positions` has a row of (easting, northing, upward) in metres for each of the `values`."""

    positions: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def tree(self) -> spatial.cKDTree:
        """A k-d tree of the horizontal positions."""
        return spatial.cKDTree(self.positions[:, :2], leafsize=32, balanced_tree=False, compact_nodes=False)

    def nearest(self, places: np.ndarray, count: int, within: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """Return the horizontal metres to the `count` points nearest each place, and their indices."""
        return self.tree.query(places[..., :2], count, 0, 2, within, THREADS)  # scipy 1.6 renamed the last argument.

    def take(self, which: np.ndarray | slice) -> Points:
        """Return the points that a mask, a slice or an array of indices picks."""
        return Points(self.positions[which], self.values[which])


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

    def means(self, columns: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Return each column's mean in each bin, of shape (columns, bins)."""
        return np.array([np.bincount(self.index, column) for column in columns]) / self.counts


def check_point_count(count: int) -> None:
    """Raise if there are too few points to grid, or too many."""
    if not MIN_POINTS <= count <= MAX_POINTS:
        raise InputError(
            f"There are {count:,} usable points, and gridding takes {MIN_POINTS} to {MAX_POINTS:,}. "
            "Check the value and height fields and the selection, or split a larger survey."
        )


def usual_steps(steps: np.ndarray) -> np.ndarray:
    """Return the median of the steps around each one of a track."""
    return ndimage.median_filter(steps, STEPS_AROUND, mode="mirror") if len(steps) else steps


def evenly(count: int, most: int) -> np.ndarray:
    """Return up to `most` indices below `count`. Steps of the golden ratio do not fall in with the length of a line."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * 0.6180339887498949 % 1 * count).astype(int))
