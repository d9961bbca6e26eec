"""A survey of any size, in overlapping tiles that are solved alone and blended without seams.

    field = Σ over the tiles of weight x the tile's field,    where sin² ramps make the weights sum to 1

In a `Tiling`, each tile's field also gets a wide local mean of (a coarser mesh's field - its own). The coarser mesh is
solved in the same way, so the coarsest one sees the whole survey at once.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable, TypeVar

import numpy as np
from scipy import fft

from ..progress import span, streamed
from ..storage import Box, Readable, Workspace, add_to, shifted
from .mesh import Mesh

TILE_SIDE_CELLS = 752  # With its margins, such a tile keeps its FFTs in the processor's cache.
OVERLAP_CELLS = 40
MAX_UNSPLIT_CELLS = 400  # A longer mesh is split at least once, so that it keeps more than one core at work.
LONG_WAVE_CELLS = 12.0  # The width of the local mean that is taken from the coarser mesh.
Add = Callable[[Box, np.ndarray], None]
Rest = TypeVar("Rest")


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

    def kept_part(self, field: np.ndarray) -> np.ndarray:
        """Return a field on the tile's layer, cut to the `kept` box."""
        return field[self.within(self.kept)]


def lay_tiles(shape: tuple[int, ...], margin: int = 0, border: int = 0, longest: float = math.inf) -> list[Tile]:
    """Return tiles whose blended parts cover a mesh and a `border` around it. All lengths are in cells.

    margin: the least reach of a tile's layer beyond its data.
    longest: a limit on a tile's side, below the usual one.
    """
    side = int(min(max(MAX_UNSPLIT_CELLS, max(shape) - 1), TILE_SIDE_CELLS, longest))
    axes = [_along_axis(size, margin, border, side, OVERLAP_CELLS) for size in shape]
    return [Tile(*zip(rows, columns)) for rows, columns in itertools.product(*axes)]


def solve_and_blend(
    tiles: Sequence[Tile],
    solve: Callable[[Tile], tuple[Sequence[np.ndarray], Rest]],
    sinks: Sequence[Add],
    start: float = 0,
    stop: float = 1,
) -> Iterator[tuple[Tile, Rest]]:
    """Solve the tiles on all cores, and hand each one's share of each field to that field's sink.

    solve: returns the fields on the tile's `kept` box, and anything else, which is yielded with the tile.
    start, stop: the span of the progress.
    """

    def weighted(tile: Tile) -> tuple[list[np.ndarray], Rest]:
        fields, rest = solve(tile)
        return [field * tile.blend[0][:, None] * tile.blend[1] for field in fields], rest

    for tile, (fields, rest) in zip(tiles, streamed(weighted, tiles, start, stop)):
        for add, field in zip(sinks, fields):
            add(tile.kept, field)
        yield tile, rest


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
        kept = slice(start if index else start - border, start + length + (border if index == count - 1 else 0))
        cells = np.arange(kept.start, kept.stop)
        blend = (handover(index, cells) - handover(index + 1, cells)).astype(np.float32)
        pieces.append((slice(start, start + length), slice(first, first + padded), kept, blend))
    return pieces


@dataclass(frozen=True)
class Tiling:
    """`solve` returns several fields on a box of a mesh, with a finite value in every cell.

    broad_fields: how many of them, from the first on, depend on data far away.
    averages: the answer is partly a guess, so a mesh of one tile takes the mean of its long waves and a coarser one's.
    longest: a limit on the side of the finest mesh's tiles, in cells.
    after_finest: is called once all other fields are whole, before any coarser mesh is solved.
    """

    solve: Callable[[Mesh, Box], list[np.ndarray]]
    broad_fields: int
    workspace: Workspace
    averages: bool = False
    longest: float = math.inf
    after_finest: Callable[[], None] = lambda: None

    def add_fields(self, meshes: Sequence[Mesh], sinks: Sequence[Add]) -> None:
        """Hand each tile's share of each field on the first of the `meshes` to that field's sink."""
        mesh = meshes[0]
        laid = lay_tiles(mesh.shape, longest=self.longest if mesh.is_finest else math.inf)
        coarser, share = (meshes[2:], 1.0) if len(laid) > 1 else (meshes[1:2] if self.averages else [], 0.5)
        # The fields that wait for their long waves lie tile below tile.
        rows, columns = map(len, laid[0].blend)
        waiting = [self.workspace.zeros((len(laid) * rows, columns)) for _ in range(self.broad_fields) if coarser]
        places = {tile: np.s_[index * rows : (index + 1) * rows, 0:columns] for index, tile in enumerate(laid)}
        laid = [tile for tile in laid if np.isfinite(mesh.data[tile.data]).any()]

        def solved(tile: Tile) -> tuple[list[np.ndarray], list[np.ndarray]]:
            fields = self.solve(mesh, tile.data)[: len(sinks)]
            return fields[len(waiting) :], fields[: len(waiting)]

        for tile, fields in solve_and_blend(laid, solved, sinks[len(waiting) :], 0, 0.85 if waiting else 1):
            for store, field in zip(waiting, fields):
                store[places[tile]] = field
        if mesh.is_finest:
            with span(0, 0):
                self.after_finest()
        if not waiting:
            return

        broad = [self.workspace.zeros(coarser[0].shape) for _ in waiting]
        with span(0.85, 0.97):
            self.add_fields(coarser, [partial(add_to, store) for store in broad])

        def completed(tile: Tile) -> tuple[list[np.ndarray], None]:
            fields = [store[places[tile]] for store in waiting]
            changes = _long_waves(fields, np.isfinite(mesh.data[tile.data]), tile, mesh, coarser[0], broad)
            return [field + np.float32(share) * change for field, change in zip(fields, changes)], None

        list(solve_and_blend(laid, completed, sinks, 0.97, 1))


def _long_waves(
    fields: list[np.ndarray], has_data: np.ndarray, tile: Tile, mesh: Mesh, coarse: Mesh, broad: Sequence[Readable]
) -> Iterator[np.ndarray]:
    """Yield what the `broad` fields add to the tile's. They are compared on the coarse cells, where both have data."""
    cuts, averages, spreads, means = [], [], [], []
    for axis, cut in enumerate(tile.data):
        step = coarse.coarsening.steps[axis] / mesh.coarsening.steps[axis]
        places = coarse.coarsening.from_survey(axis, mesh.coarsening.to_survey(axis, np.arange(cut.start, cut.stop)))
        cuts.append(slice(max(round(places[0]), 0), min(round(places[-1]) + 1, coarse.shape[axis])))
        centres, width = np.arange(cuts[-1].start, cuts[-1].stop), LONG_WAVE_CELLS / step
        averages.append(np.clip(step * (0.5 - np.abs(centres[:, None] - places)) + 0.5, 0, 1).astype(np.float32))
        spreads.append(_bell(places[:, None] - centres, width))
        means.append(_bell(centres[:, None] - centres, width))
    box, weight = (cuts[0], cuts[1]), _both_ways(averages, has_data)
    trust = np.isfinite(coarse.data[box]) * _both_ways(averages, has_data * np.outer(*map(np.sqrt, tile.blend)))
    faint = 1e-6 * math.prod(spread.sum(axis=1).max() for spread in spreads)
    on_coarse, on_fine = (_both_ways(bells, trust) + faint for bells in (means, spreads))
    for field, wanted in zip(fields, broad):
        difference = wanted[box] - _both_ways(averages, field * has_data) / np.maximum(weight, 1e-6)
        # The mean is taken twice, since one alone flattens a tilt near the rim.
        difference += difference - _both_ways(means, trust * difference) / on_coarse
        yield _both_ways(spreads, trust * difference) / on_fine


def _bell(distance: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum((distance / width) ** 2 / 2, 30)).astype(np.float32)


def _both_ways(matrices: list[np.ndarray], grid: np.ndarray) -> np.ndarray:
    """Return the grid with the first matrix applied along its rows' axis, and the second along its columns'."""
    return matrices[0] @ grid.astype(np.float32) @ matrices[1].T
