"""From polygons to masks of cells, and back by marching squares with linear interpolation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..storage import Box

SCANS_PER_CELL = 3
CORNERS = ((0, 0), (0, 1), (1, 1), (1, 0))  # Of a square of four cells, clockwise.


def rasterized(polygons: Sequence[Sequence[np.ndarray]], shape: tuple[int, ...]) -> tuple[np.ndarray, Box]:
    """Return the mask of the cells that the polygons cover or cut by a third, and the box of a grid on which it lies.

    So a sliver keeps its cells, though it may miss their centres. A point is inside where a ray from it crosses the
    rings an odd number of times, which also gives a ring that crosses itself its plain meaning.

    polygons: each is a list of rings, as rows of a fractional row and column. One that is not finite is left out.
    """
    polygons = [rings for rings in polygons if len(rings) and all(np.isfinite(ring).all() for ring in rings)]
    corners = np.vstack([np.empty((0, 2)), *(ring for rings in polygons for ring in rings)])
    low, high = corners.min(axis=0, initial=np.inf), corners.max(axis=0, initial=-np.inf)
    first = np.clip(np.floor(low), 0, shape).astype(int)
    size = np.maximum(np.clip(np.ceil(high) + 1, 0, shape).astype(int) - first, 0)
    cells = np.zeros(size, bool)
    for rings in polygons:
        for offset in (np.arange(SCANS_PER_CELL) + 0.5) / SCANS_PER_CELL - 0.5:
            cells |= _inside([ring - first + (offset, 0) for ring in rings], size)
            cells |= _inside([ring - first + (0, offset) for ring in rings], size)
    return cells, (slice(first[0], first[0] + size[0]), slice(first[1], first[1] + size[1]))


def _inside(rings: list[np.ndarray], size: np.ndarray) -> np.ndarray:
    """Return the mask of the cells whose centres lie inside."""
    starts, ends = np.vstack(rings), np.vstack([np.roll(ring, 1, axis=0) for ring in rings])
    top, bottom = np.clip(np.ceil(np.sort([starts[:, 0], ends[:, 0]], axis=0)), 0, size[0]).astype(int)
    edges = np.repeat(np.arange(len(starts)), bottom - top)
    rows = bottom[edges] + np.arange(len(edges)) - np.cumsum(bottom - top)[edges]
    start, step = starts[edges], (ends - starts)[edges]
    columns = np.clip(np.ceil(start[:, 1] + (rows - start[:, 0]) * step[:, 1] / step[:, 0]), 0, size[1]).astype(int)
    crossings = np.zeros((size[0], size[1] + 1), bool)
    np.logical_xor.at(crossings, (rows, columns), True)
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]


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
