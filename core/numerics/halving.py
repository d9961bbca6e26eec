"""To cells twice as wide, and back. Both treat either end of an axis alike, so a flipped grid gives the same.

halved = f₀ + f₁ on an even axis,    and f₋₁ / 2 + f₀ + f₁ / 2 on an odd one
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def halved_sums(values: np.ndarray, halve: Sequence[bool] = (True, True)) -> np.ndarray:
    """Return the sums over pairs of rows and of columns, or only along the axes that `halve` marks.

    An axis of n cells becomes one of ⌈n / 2⌉. An odd one is centred on every other cell, and shares those between.
    """
    for wanted in halve:
        if not wanted:
            half = values
        elif len(values) % 2:
            half, shared = values[::2].copy(order="K"), values[1::2] / 2
            half[1:] += shared
            half[:-1] += shared
        else:
            half = values[::2] + values[1::2]
        values = half.T
    return values


def doubled(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return halved values on the cells of the grid that they came from, which had this `shape`."""
    for axis in (1, 0):
        values = np.repeat(values, 2, axis)
        if shape[axis] % 2:
            rows = np.moveaxis(values, axis, 0)
            values = np.moveaxis((rows[1:] + rows[:-1]) / 2, 0, axis)
    return values
