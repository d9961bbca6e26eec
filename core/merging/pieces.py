"""One survey on the cells of the merged grid.

piece = the cubic spline through the survey's cells, at the merged grid's centres
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from scipy import ndimage

from ..filters.extrapolation import Extrapolated
from ..numerics.padding import fill_gaps
from ..runtime.progress import streamed
from ..runtime.storage import Box, Readable, Workspace, blocks, read_padded, shifted

FRINGE_CELLS = 2  # How far a survey is continued, so that neighbours which only touch can be compared.
KRIGED_CELLS = 6
SERVED_CELLS = 8  # How far around it an overlap speaks for the seam.
SPLINE_REACH_CELLS = 10  # The distance within which a cubic spline forgets a cell.
BLOCK_SIDE_CELLS = 768


@dataclass(frozen=True, eq=False)
class Source:
    """A survey on its own cells.

    `places` gives its fractional rows and columns for a box of the merged grid, of which it lies within `box`.
    `coarseness` is its cell's size over the merged grid's.
    """

    name: str
    values: Readable
    box: Box
    places: Callable[[Box], list[np.ndarray]]
    coarseness: float


@dataclass(frozen=True, eq=False)
class Block:
    """`values` reach a fringe beyond the cells that were `surveyed`."""

    values: np.ndarray
    surveyed: np.ndarray


class Piece:
    """A `box` of the merged grid, read and written in that grid's rows and columns. It starts empty."""

    def __init__(self, box: Box, workspace: Workspace) -> None:
        self.box = box
        shape = tuple(cut.stop - cut.start for cut in box)
        self._values: np.ndarray = workspace.zeros(shape)
        # 0 for no value, 1 for the fringe and 2 for a surveyed cell.
        self._kinds: np.ndarray = workspace.zeros(shape)

    def blocks(self, side: int | None = None) -> list[Box]:
        """Return boxes that cover the piece, in the merged grid's rows and columns."""
        side = side or BLOCK_SIDE_CELLS
        return [self._moved(box, 1) for box in blocks(self._values.shape, (side, side))]

    def __getitem__(self, box: Box) -> Block:
        values, kinds = (read_padded(store, self._moved(box, -1)) for store in (self._values, self._kinds))
        return Block(np.where(kinds > 0, values, np.nan), kinds == 2)

    def __setitem__(self, box: Box, block: Block) -> None:
        known = np.isfinite(block.values)
        self._values[self._moved(box, -1)] = np.where(known, block.values, 0)
        self._kinds[self._moved(box, -1)] = known * (1 + block.surveyed)

    def _moved(self, box: Box, sign: int) -> Box:
        return shifted(box, sign * self.box[0].start, sign * self.box[1].start)


def resampled(source: Source, workspace: Workspace) -> Piece:
    """Return the source on the merged grid's cells, continued by a fringe."""
    piece, side = Piece(source.box, workspace), max(16, int(BLOCK_SIDE_CELLS * min(source.coarseness, 1)))
    boxes = piece.blocks(side)
    work = partial(_resampled_block, source, Extrapolated(source.values, KRIGED_CELLS))
    for box, block in zip(boxes, streamed(work, boxes)):
        piece[box] = block
    return piece


def _resampled_block(source: Source, extrapolated: Extrapolated, box: Box) -> Block:
    """Return the source on a box, by cubic splines. The facets of a bilinear surface would show in every derivative."""
    # Waves too short for the new cells would come back as longer ones.
    blur = 0.5 * math.sqrt(max(source.coarseness**-2 - 1.1, 0))
    halo, places = (
        SPLINE_REACH_CELLS + math.ceil(8 * blur),
        np.nan_to_num(source.places(box), nan=-1e9, posinf=-1e9, neginf=-1e9),
    )
    near = np.all([(axis > -halo) & (axis < size + halo) for axis, size in zip(places, source.values.shape)], axis=0)
    result = Block(np.full(near.shape, np.nan), np.zeros(near.shape, bool))
    if not near.any():
        return result
    rows, columns = (
        slice(math.floor(axis[near].min()) - halo, math.ceil(axis[near].max()) + halo + 1) for axis in places
    )
    surveyed = np.isfinite(read_padded(source.values, (rows, columns)))
    if surveyed.any():
        values = ndimage.gaussian_filter(fill_gaps(extrapolated.read((rows, columns)).astype(float)), blur)
        values = 2 * values - ndimage.gaussian_filter(values, blur)  # This restores what the blur took from long waves.
        at = places[:, near] - [[rows.start], [columns.start]]
        nearest = tuple(np.floor(at + 0.5 + 1e-6).astype(int))
        fringe = min(max(round(FRINGE_CELLS / source.coarseness), FRINGE_CELLS), KRIGED_CELLS)
        reached = ndimage.maximum_filter(surveyed, 2 * fringe + 1)[nearest]
        result.values[near] = np.where(reached, ndimage.map_coordinates(values, at, order=3, mode="mirror"), np.nan)
        result.surveyed[near] = surveyed[nearest]
    return result


def difference(one: Block, other: Block) -> np.ndarray:
    """Return one block less the other where both were surveyed, and NaN elsewhere.

    Away from such cells, as little of their fringes as makes them meet stands in.
    """
    compared = one.surveyed & other.surveyed
    for cells in (1, FRINGE_CELLS):
        near = [ndimage.maximum_filter(block.surveyed, 2 * cells + 1) for block in (one, other)]
        # A single row of cells would show no slope across the seam.
        served = ndimage.maximum_filter(ndimage.minimum_filter(compared, 2), 2 * SERVED_CELLS + 1)
        compared = compared | (near[0] & near[1] & ~served)
    return np.where(compared, one.values - other.values, np.nan)


def slopes(values: np.ndarray) -> list[np.ndarray]:
    """Return the steps to the next row and to the next column, each in the values' shape."""
    return [np.diff(values, axis=axis, append=np.nan) for axis in (0, 1)]
