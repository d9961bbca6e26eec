"""Overlapping tiles of a mesh, and the weights that blend them without seams.

field = Σ over the tiles of weight x the tile's field,    where sin² ramps make the weights sum to 1
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..runtime.storage import Box, shifted

TILE_SIDE_CELLS = 752  # With its margins, such a tile keeps its FFTs in the processor's cache.
OVERLAP_CELLS = 40
MAX_UNSPLIT_CELLS = 400  # A longer mesh is split at least once, so that it keeps more than one core at work.


@dataclass(frozen=True, eq=False)
class Tile:
    """One piece of a mesh. Its boxes are in the mesh's rows and columns, and may reach beyond it.

    data: the cells that are fitted.
    layer: the cells that hold sources, which are the data and a margin. It gives the tile its `shape`.
    kept: the cells that are blended into the result.
    blend: their weights, as a factor for each row and one for each column.
    """

    data: Box
    layer: Box
    kept: Box
    blend: tuple[np.ndarray, np.ndarray]

    @property
    def shape(self) -> tuple[int, int]:
        return self.layer[0].stop - self.layer[0].start, self.layer[1].stop - self.layer[1].start

    def within(self, box: Box) -> Box:
        """Return a box of the mesh as indices into the tile's layer."""
        return shifted(box, -self.layer[0].start, -self.layer[1].start)

    def on_layer(self, values: np.ndarray) -> np.ndarray:
        """Return values on the `data` box as float32 in the layer's shape, with NaN in the margin."""
        padded = np.full(self.shape, np.nan, np.float32)
        padded[self.within(self.data)] = values
        return padded

    def owned(self) -> np.ndarray:
        """Return a mask in the layer's shape, of the cells where this tile counts more than its neighbours."""
        owned = np.zeros(self.shape, bool)
        owned[self.within(self.kept)] = np.outer(self.blend[0] > 0.5, self.blend[1] > 0.5)
        return owned

    def blended(self, field: np.ndarray) -> np.ndarray:
        """Return this tile's share of a field on its layer, in the shape of the `kept` box."""
        return self.weighted(field[self.within(self.kept)])

    def weighted(self, field: np.ndarray) -> np.ndarray:
        """Return this tile's share of a field on its `kept` box."""
        return field * self.blend[0][:, None] * self.blend[1]


def lay_tiles(shape: tuple[int, ...], margin: int = 0, border: int = 0, longest: float = math.inf) -> list[Tile]:
    """Return tiles whose blended parts cover a mesh and a `border` around it. All lengths are in cells.

    margin: the least reach of a tile's layer beyond its data.
    longest: a limit on a tile's side, below the usual one.
    """
    side = int(min(max(MAX_UNSPLIT_CELLS, max(shape) - 1), TILE_SIDE_CELLS, longest))
    axes = [_along_axis(size, margin, border, side, OVERLAP_CELLS) for size in shape]
    return [Tile(*zip(rows, columns)) for rows, columns in itertools.product(*axes)]


def _fast_length(least: int) -> int:
    """Even, with small factors, and no multiple of 256: rows that long compete for the same lines of the cache."""
    length = 2 * fft.next_fast_len(math.ceil(least / 2), True)
    return _fast_length(length + 1) if length > 256 and length % 256 == 0 else length


def _along_axis(size: int, margin: int, border: int, side: int, overlap: int) -> list[tuple]:
    """Return one axis's part of the fields of each `Tile`.

    An even count of tiles mirrors, and shares out among cores.
    """
    count = 1 if size <= side else 2 * math.ceil((size - overlap) / (side - overlap) / 2)
    length = math.ceil((size + (count - 1) * overlap) / count)
    padded = _fast_length(length + 2 * margin)
    starts = [index * (size - length) // max(count - 1, 1) for index in range((count + 1) // 2)]
    starts += [size - length - start for start in starts[: count // 2][::-1]]

    def handover(index: int, cells: np.ndarray) -> np.ndarray:
        """The share of the tiles from `index` on. It rises over the middle of the overlap, clear of both edges."""
        if index in (0, count):
            return np.full(len(cells), float(index == 0))
        middle = (starts[index] + starts[index - 1] + length - 1) / 2
        return np.sin(np.pi / 2 * np.clip((cells - middle) / (overlap / 2) + 0.5, 0, 1)) ** 2

    pieces = []
    for index, start in enumerate(starts):
        first = start - (padded - length) // 2
        kept = slice(start - border * (index == 0), start + length + border * (index == count - 1))
        cells = np.arange(kept.start, kept.stop)
        blend = (handover(index, cells) - handover(index + 1, cells)).astype(np.float32)
        pieces.append((slice(start, start + length), slice(first, first + padded), kept, blend))
    return pieces
