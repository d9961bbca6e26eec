"""Closed contours by marching squares, with linear interpolation between neighbouring cells."""

from __future__ import annotations

import numpy as np

CORNERS = ((0, 0), (0, 1), (1, 1), (1, 0))  # Of a square of four cells, clockwise.


def contours(values: np.ndarray, level: float) -> list[np.ndarray]:
    """Return the rings around the values of `level` or more, as rows of a fractional row and column.

    Each ends on its first point. The grid's rim must lie below the level. Cells that meet only at a corner are apart.
    """
    above = values >= level
    counts = above[:-1, :-1].astype(np.int8) + above[1:, :-1] + above[:-1, 1:] + above[1:, 1:]
    # A side is a cell within the contour and its neighbour beyond it.
    following: dict[tuple, tuple] = {}
    for row, column in np.argwhere((counts > 0) & (counts < 4)).tolist():
        cells = [(row + down, column + across) for down, across in CORNERS]
        for first in range(4):
            if above[cells[first]] and not above[cells[first - 1]]:
                last = first
                while above[cells[(last + 1) % 4]]:
                    last = (last + 1) % 4
                following[cells[first], cells[first - 1]] = cells[last], cells[(last + 1) % 4]
    rings = []
    while following:
        sides = [next(iter(following))]
        while sides[-1] in following:
            sides.append(following.pop(sides[-1]))
        within, beyond = np.array(sides).transpose(1, 0, 2)
        high, low = (values[tuple(cells.T)].astype(float) for cells in (within, beyond))
        # A cell exactly on the level would give several equal points.
        share = np.maximum((high - level) / (high - low), 1e-6)
        rings.append(within + share[:, None] * (beyond - within))
    return rings


def area_within(ring: np.ndarray) -> float:
    """Return the area of a closed ring, in the square of its unit."""
    return abs(float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1])) / 2
