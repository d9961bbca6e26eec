"""The survey on ever coarser meshes, by block means, and interpolation back to finer ones.

    survey index = origin + steps x mesh index        along the rows, and along the columns
    coarse = the mean of each 2 x 2 cells             fine(x) = Σⱼ coarseⱼ sinc(x - xⱼ) kaiser(x - xⱼ)

Both treat either end of an axis alike, so that a flipped grid gives the same map.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ..geometry import Cell, Waves
from ..numerics.stencils import halved_sums
from ..progress import in_threads, span
from ..storage import Box, Readable, Workspace, blocks, read_padded

COARSEST_SIDE_CELLS = 64  # Meshes are halved until neither side is longer.
SHORTEST_SIDE_CELLS = 8  # A shorter side is not halved.
INTERPOLATION_TAPS = 12  # The coarse cells behind one fine value, along each axis.
RUN_CELLS = 48  # The fine cells that one matrix product interpolates.
TOLERABLE_LOSS_SHARE = 0.35  # Coarse cells that lack some of their data are dropped, unless more would go.


@dataclass(frozen=True)
class Coarsening:
    """How a mesh's cells are made of the survey's. Each pair holds a value for the rows and one for the columns.

    steps: how many of the survey's cells make one of the mesh's.
    origin: the survey's row and column at the centre of the mesh's first cell.
    footprint: the variance of the averaging behind each value, in the mesh's cells squared.
    """

    steps: tuple[int, ...] = (1, 1)
    origin: tuple[float, ...] = (0.0, 0.0)
    footprint: tuple[float, ...] = (0.0, 0.0)

    @property
    def cells(self) -> int:
        """The number of the survey's cells in one of the mesh's."""
        return math.prod(self.steps)

    def to_survey(self, axis: int, index: Any) -> Any:
        """Return the survey's fractional rows (axis 0) or columns (axis 1) at these of the mesh."""
        return self.origin[axis] + self.steps[axis] * index

    def from_survey(self, axis: int, index: Any) -> Any:
        """Return the mesh's fractional rows (axis 0) or columns (axis 1) at these of the survey."""
        return (index - self.origin[axis]) / self.steps[axis]

    def response(self, waves: Waves) -> np.ndarray:
        """Return the share of each wave's amplitude that the averaging lets through."""
        return np.exp(-(self.footprint[0] * waves.per_row**2 + self.footprint[1] * waves.per_column**2) / 2)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Grids of one shape, with NaN where there are no data.

    data: in the survey's unit, without its base level.
    height: of the sensor in metres, above its lowest point. None on a level survey.
    is_finest: no finer mesh is fitted after this one.
    """

    data: Readable
    height: Readable | None
    cell: Cell
    coarsening: Coarsening = field(default_factory=Coarsening)
    is_finest: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape


def build_pyramid(finest: Mesh, workspace: Workspace) -> list[Mesh]:
    """Return the meshes, finest first. Oblong cells are halved along their short side until they are about square."""
    meshes = [finest]
    while max(meshes[-1].shape) > COARSEST_SIDE_CELLS:
        mesh = meshes[-1]
        able = [spacing for spacing, size in zip(mesh.cell.spacing, mesh.shape) if size >= SHORTEST_SIDE_CELLS]
        halve = [
            size >= SHORTEST_SIDE_CELLS and step < 1.5 * min(able) for step, size in zip(mesh.cell.spacing, mesh.shape)
        ]
        done = 1 - 4.0 ** (1 - len(meshes))
        with span(done, done + 0.75 * (1 - done)):
            meshes.append(_coarser(mesh, halve, workspace))
    return meshes


def _coarser(mesh: Mesh, halve: list[bool], workspace: Workspace) -> Mesh:
    """Return the block means of a mesh. `halve` says whether its rows, and whether its columns, are halved."""
    factors = [2 if half else 1 for half in halve]
    shape = tuple(-(-size // factor) for size, factor in zip(mesh.shape, factors))
    data = workspace.zeros(shape)
    height = None if mesh.height is None else workspace.zeros(shape)

    def average(block: np.ndarray) -> np.ndarray:
        return halved_sums(block, halve)[1:-1, 1:-1] / math.prod(factors)

    def fill(box: Box, keep_partial: bool) -> tuple[int, int]:
        # One coarse cell more on every side. An odd axis stays odd, so that the block is halved as the whole would be.
        fine = tuple(
            slice((cut.start - 1) * factor, (cut.stop + 1) * factor - size % factor)
            for cut, factor, size in zip(box, factors, mesh.shape)
        )
        values = read_padded(mesh.data, (fine[0], fine[1]))
        valid = np.isfinite(values)
        share = average(valid.astype(np.float32))
        divisor = np.where(share > (0 if keep_partial else 0.999), share, np.float32(np.nan))
        data[box] = average(np.where(valid, values, 0)) / divisor
        if mesh.height is not None and height is not None:
            height[box] = average(np.where(valid, read_padded(mesh.height, (fine[0], fine[1])), 0)) / divisor
        return int(np.count_nonzero(share > 0.999)), int(np.count_nonzero(share))

    boxes = blocks(shape, (128, 4096))
    whole, touched = np.sum(in_threads(lambda box: fill(box, False), boxes), axis=0)
    if whole < (1 - TOLERABLE_LOSS_SHARE) * touched:
        with span(0, 0):
            in_threads(lambda box: fill(box, True), boxes)
    # A mean takes in 1 cell, a pair, or on an odd axis 3 with the weights ¼, ½ and ¼.
    widths = [factor + size % factor for factor, size in zip(factors, mesh.shape)]
    before = mesh.coarsening
    coarsening = Coarsening(
        tuple(step * factor for step, factor in zip(before.steps, factors)),
        tuple(before.to_survey(axis, 0.5 if width == 2 else 0) for axis, width in enumerate(widths)),
        tuple((old + (width - 1) / 4) / factor**2 for old, width, factor in zip(before.footprint, widths, factors)),
    )
    return Mesh(data, height, mesh.cell.scaled(*factors), coarsening, is_finest=False)


def refine(field: Readable, border: int, coarse: Mesh, fine: Mesh, box: Box) -> np.ndarray:
    """Return a field of the `coarse` mesh on a `box` of a finer one, as float32 in the field's own unit.

    field: it must hold no waves near the coarse mesh's Nyquist wavenumber.
    border: the cells by which the stored field reaches beyond the coarse mesh on every side.
    """
    outer, inner = coarse.coarsening, fine.coarsening
    ratios = [inner.steps[axis] / outer.steps[axis] for axis in range(2)]
    firsts = [border + outer.from_survey(axis, inner.to_survey(axis, cut.start)) for axis, cut in enumerate(box)]
    reach, counts = INTERPOLATION_TAPS // 2, [cut.stop - cut.start for cut in box]
    rows, columns = (
        slice(math.floor(first) + 1 - reach, math.floor(first + ratio * (count - 1)) + reach + 1)
        for first, ratio, count in zip(firsts, ratios, counts)
    )
    block = read_padded(field, (rows, columns), repeat_edge=True)
    wide, result = np.empty((len(block), counts[1]), np.float32), np.empty(counts, np.float32)
    for source, target, weights in _runs(firsts[1], ratios[1], counts[1]):
        wide[:, target] = block[:, source] @ weights.T
    for source, target, weights in _runs(firsts[0], ratios[0], counts[0]):
        np.matmul(weights, wide[source], out=result[target])
    return result


def _runs(first: float, ratio: float, count: int) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Short runs of the fine cells, each with its coarse ones and the weights. Dense products beat one sparse one."""
    for start in range(0, count, RUN_CELLS):
        whole, phase = divmod(first % 1 + ratio * start, 1)
        weights = _interpolation(phase, ratio, min(RUN_CELLS, count - start))
        yield slice(int(whole), int(whole) + weights.shape[1]), slice(start, start + len(weights)), weights


@lru_cache(maxsize=128)
def _interpolation(first: float, ratio: float, count: int) -> np.ndarray:
    """Kaiser-tapered sinc weights, one row for each of these evenly spaced places."""
    reach, places = INTERPOLATION_TAPS // 2, first + ratio * np.arange(count)
    distance = np.arange(1 - reach, math.floor(places[-1]) + reach + 1) - places[:, None]
    taper = special.i0(7 * np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0))) * (np.abs(distance) < reach)
    weights = np.sinc(distance) * taper
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
