"""Spikes: a few cells that stand out with no flanks, which no source a cell or more below the sensor can give.

a cell is a spike where its height > FLANK_RATIO x the RMS of its flanks,    both above a local quadratic
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry import Cell
from ..numerics.differences import laplacian
from ..survey.lines import FlightLines

MIN_PROMINENCE = 7.0  # A candidate's curvature, over the typical one in its neighbourhood.
NEIGHBOURHOOD_CELLS = 15
# A spike's height over its flanks. A source one cell down falls to an eighth of its peak in the next cell.
FLANK_RATIO = 8.0
# Farther out a source's field is nearly level on some ring, so a wider spike must be as sheer as a dummy.
WIDE_FLANK_RATIO = 1000.0
MAX_CORE_CELLS = 2  # How far to each side resampling spreads a spike.
REACH_CELLS = 8


@dataclass(frozen=True)
class Spike:
    """`radius` is the cells to each side that it spoils."""

    row: int
    column: int
    height: float
    radius: int


def find_spikes(values: np.ndarray, cell: Cell, lines: FlightLines | None, least_height: float) -> list[Spike]:
    """Return the spikes in a block of data that are higher than `least_height`, in the data's unit."""
    curvature = np.abs(laplacian(np.pad(values, 1, "edge"))[1:-1, 1:-1])
    valid = np.isfinite(curvature)
    curvature[~valid] = 0
    # The mean of a root is not ruled by the spike itself.
    typical = ndimage.uniform_filter(np.sqrt(curvature), NEIGHBOURHOOD_CELLS) ** 2
    rows, columns = np.unravel_index(
        np.flatnonzero(curvature > np.maximum(MIN_PROMINENCE * typical, least_height)), values.shape
    )
    if not len(rows):
        return []
    padded, curvature = np.pad(values, REACH_CELLS, constant_values=np.nan), np.pad(curvature, REACH_CELLS)
    rows, columns = rows + REACH_CELLS, columns + REACH_CELLS
    square = np.array(list(itertools.product(range(-MAX_CORE_CELLS, MAX_CORE_CELLS + 1), repeat=2))).T
    is_peak = curvature[rows, columns] >= curvature[rows[:, None] + square[0], columns[:, None] + square[1]].max(1)
    rows, columns = rows[is_peak], columns[is_peak]

    spikes = []
    for offsets, core, radius in _stencils(cell, lines):
        around = padded[rows[:, None] + offsets[0], columns[:, None] + offsets[1]].astype(float)
        heights, flanks = _heights_and_flanks(around, offsets, core)
        found = (np.abs(heights) > (WIDE_FLANK_RATIO if core else FLANK_RATIO) * flanks) & (
            np.abs(heights) > least_height
        )
        for row, column, height in zip(rows[found], columns[found], heights[found]):
            spikes.append(Spike(int(row) - REACH_CELLS, int(column) - REACH_CELLS, float(height), radius))
        rows, columns = rows[~found], columns[~found]
    return spikes


def _stencils(cell: Cell, lines: FlightLines | None) -> list[tuple[np.ndarray, int, int]]:
    """The offsets of the cells to look at, the radius of the spike's core among them, and the radius to set aside."""
    stencils = [
        (np.array(list(itertools.product(range(-core - 3, core + 4), repeat=2))).T, core, core)
        for core in range(MAX_CORE_CELLS + 1)
    ]
    if lines and lines.interpolated:
        # Gridding spreads a bad reading as far as the next lines, and leaves it sharp only along its own.
        step = cell.places(*lines.along)
        along = np.rint(np.outer(step / np.abs(step).max(), np.arange(-4, 5))).astype(int)
        stencils.append((along, 0, math.ceil(0.7 * lines.spacing / min(cell.spacing))))
    return stencils


def _heights_and_flanks(around: np.ndarray, offsets: np.ndarray, core: int) -> tuple[np.ndarray, np.ndarray]:
    """Above a quadratic through the outer cells: the core's peak, and the RMS of the ring beside it or of the rest."""
    ring, (y, x) = np.abs(offsets).max(axis=0), offsets
    design = np.column_stack([np.ones(len(x)), x, y, x * x, x * y, y * y])
    known = np.isfinite(around)
    around = np.where(known, around - around[:, ring == 0], 0)
    outer = known & (ring > core + 1)
    products = (design[:, :, None] * design[:, None]).astype(float)
    normal = np.tensordot(outer, products, 1) + 1e-6 * np.eye(6)
    fitted = np.linalg.solve(normal, ((outer * around) @ design)[:, :, None])[:, :, 0] @ design.T
    residual = np.where(known, around - fitted, 0)
    flanks = [
        np.sqrt(np.sum(cells * residual**2, axis=1) / np.maximum(cells.sum(axis=1), 1))
        for cells in (outer, known & (ring == core + 1))
    ]
    inner = residual[:, ring <= core]
    heights = inner[np.arange(len(inner)), np.abs(inner).argmax(axis=1)]
    enough = outer.sum(axis=1) >= max(6, np.count_nonzero(ring > core + 1) // 4)
    return heights, np.where(enough, np.maximum(*flanks), np.inf)
