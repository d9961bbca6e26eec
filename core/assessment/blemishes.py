"""Take the dead cells, the spikes and the steps out of a grid, before anything is measured on it.

cleaned = data - Σ the steps' fields,    with NaN at the dead cells and the spikes

A dead row or column is a run of one value, up to two cells wide, through ground that changes on both sides of it.

Rounded or enlarged grids have runs too, but the ground beside those is as level as they are.

A spike is a few cells that stand out with no flanks, which no source a cell or more below the sensor can give:

a cell is a spike where its height > FLANK_RATIO x the RMS of its flanks,    both above a local quadratic
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..findings import Findings
from ..geometry import Cell
from ..numerics.stencils import laplacian
from ..progress import in_threads, reporting, span
from ..storage import Box, Store, blocks, box_shape, with_halo
from ..survey.grid import FlightLines, Placed
from .periodogram import Roughness, measure_roughness
from .steps import Chain, Step, find_chains, find_steps

# A share of the data's spread. Smaller ones harm no map, and noiseless grids have them from rounding.
LEAST_SPIKE_SHARE = 0.15
LEAST_STEP_SHARE = 0.01
LEAST_STEP_SIGMAS = 4.5  # Rounded values step by 3.5 times their noise, along any straight contour.
UNRESOLVED_SHARPNESS = 1.0  # With more, the geology is as sharp as a spike.
WILD_RANGES = 2.0  # Where the geology is as sharp as a spike, the least height of one over the range of the rest.
NAMED_BLEMISHES = 3
RUN_CELLS = 13  # The shortest run.
CHANGING_SHARE = 0.8  # The share of the steps beside a run at which the ground changes.
MIN_PROMINENCE = 7.0  # A candidate's curvature, over the typical one in its neighbourhood.
NEIGHBOURHOOD_CELLS = 15
# A spike's height over its flanks. A source one cell down falls to an eighth of its peak in the next cell.
FLANK_RATIO = 8.0
# Farther out a source's field is nearly level on some ring, so a wider spike must have vertical flanks.
WIDE_FLANK_RATIO = 1000.0
MAX_CORE_CELLS = 2  # How far to each side resampling spreads a spike.
REACH_CELLS = 8


def remove_blemishes(data: Store, samples: Sequence[Box], grid: Placed, lines: FlightLines | None) -> Findings:
    """Clean the data in place, and return what was found. Dead cells, spikes and the cells on a seam become NaN."""
    sampled = np.concatenate([data[box].ravel() for box in samples])
    low, lower, upper, high = np.nanquantile(sampled, [0.001, 0.16, 0.84, 0.999])
    spread = float(upper - lower) / 2 or float(np.nanstd(sampled))

    def search(box: Box) -> tuple[list[Spike], list[Chain], np.ndarray]:
        wider, inner = with_halo(box, max(REACH_CELLS, RUN_CELLS), data.shape)
        block, (top, left) = data[wider], (cut.start for cut in wider)
        dead = find_dead_cells(block, LEAST_SPIKE_SHARE * spread)
        block = np.where(dead, np.float32(np.nan), block)
        found = [
            replace(spike, row=spike.row + top, column=spike.column + left)
            for spike in find_spikes(block, grid.site.cell, lines, LEAST_SPIKE_SHARE * spread)
            if inner[0].start <= spike.row < inner[0].stop and inner[1].start <= spike.column < inner[1].stop
        ]
        return found, find_chains(block, (top, left), LEAST_STEP_SHARE * spread), np.flatnonzero(dead[inner])

    boxes, dead = blocks(data.shape, (500, 500)), []
    with span(0, 0.8):
        found = in_threads(search, boxes)
    for box, (_, _, cells) in zip(boxes, found):
        if len(cells):
            block = np.array(data[box])
            block.flat[cells] = np.nan
            data[box] = block
            row, column = divmod(int(cells[len(cells) // 2]), block.shape[1])
            dead.append((len(cells), grid.place(box[0].start + row, box[1].start + column)))
    spikes = [spike for block, _, _ in found for spike in block]
    chains = [chain for _, block, _ in found for chain in block]
    roughness = measure_roughness([data[box] for box in samples]) if spikes or chains else Roughness()
    if roughness.sharpness > UNRESOLVED_SHARPNESS:
        spikes = [spike for spike in spikes if abs(spike.height) > WILD_RANGES * (high - low)]
    kept = []
    for spike in sorted(spikes, key=lambda spike: -abs(spike.height)):
        centre = slice(spike.row, spike.row + 1), slice(spike.column, spike.column + 1)
        if np.isnan(data[centre]).all():
            continue  # It is the flank of a greater one.
        kept.append(spike)
        spoiled, _ = with_halo(centre, spike.radius, data.shape)
        data[spoiled] = np.full(box_shape(spoiled, data.shape), np.nan, np.float32)
    noise = roughness.white if math.isfinite(roughness.white) else 0.0
    steps = find_steps(data, [chain for chain in chains if chain.jump**2 > LEAST_STEP_SIGMAS**2 * noise])
    if steps:
        with span(0.8, 1):
            for box in reporting(blocks(data.shape)):
                data[box] = data[box] - sum(step.field(box) for step in steps)
    return _report(dead, kept, steps, grid)


def _report(dead: list[tuple[int, str]], spikes: list[Spike], steps: list[Step], grid: Placed) -> Findings:
    """`dead` holds the number of dead cells, and a place among them, for each block that has any."""
    findings = Findings()
    if dead:
        findings.warn(
            f"Dead cells set aside: {sum(count for count, _ in dead):,}, as at {max(dead)[1]}. They repeat one value "
            "along a row or a column, while the ground beside them changes. The map is interpolated there."
        )
    if spikes:
        named = "; ".join(f"{one.height:+.4g} at {grid.place(one.row, one.column)}" for one in spikes[:NAMED_BLEMISHES])
        findings.measure("spikes", len(spikes), "", "peaks too narrow for any source a cell or more below the sensor")
        findings.errors["Spikes"] = abs(spikes[0].height), f"In {len(spikes):,} places. The greatest: {named}"
        findings.warn(
            f"Spikes set aside: {len(spikes):,}. The greatest: {named}. They are too narrow for any source a cell or "
            "more below the sensor. The residual holds them."
        )
    if steps:
        steps = sorted(steps, key=lambda step: -abs(step.jump))
        named = "; ".join(f"{abs(one.jump):.3g} through {grid.place(*one.point)}" for one in steps[:NAMED_BLEMISHES])
        findings.measure("steps", len(steps), "", "straight seams with a constant jump, as between merged surveys")
        findings.errors["Steps"] = abs(steps[0].jump), f"Along straight seams. The greatest: {named}"
        findings.warn(
            f"Steps between merged surveys levelled out: {len(steps)}. The greatest: {named}. The residual holds them."
        )
    return findings


def find_dead_cells(values: np.ndarray, least_jump: float) -> np.ndarray:
    """Return the mask of the dead cells in a block. Their run lies over `least_jump` off the ground beside it."""
    return _in_columns(values, least_jump) | _in_columns(values.T, least_jump).T


def _in_columns(values: np.ndarray, least_jump: float) -> np.ndarray:
    repeats = np.zeros(values.shape, bool)
    repeats[1:] = values[1:] == values[:-1]
    if np.count_nonzero(repeats) < RUN_CELLS:
        return np.zeros(values.shape, bool)

    def along(cells: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(cells, RUN_CELLS, 0, np.float32, "constant")

    middles = along(repeats) > 1 - 0.5 / RUN_CELLS
    if middles.any():
        beside = np.pad(values, ((0, 0), (2, 2)), "reflect")
        changing = np.pad(along(np.isfinite(values) & ~repeats) > CHANGING_SHARE, ((0, 0), (2, 2)), "reflect")
        jump = along(np.nan_to_num(np.abs(values - (beside[:, :-4] + beside[:, 4:]) / 2)))
        middles &= changing[:, :-4] & changing[:, 4:] & (jump > least_jump)
    # A run goes on as far as its value does, whatever lies beside it there.
    repeats[0] = False
    runs = np.cumsum(~repeats.T).reshape(values.shape[::-1]).T
    return np.isin(runs, runs[middles])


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
    # The mean of a root is not dominated by the spike itself.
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
