"""Take the dead cells, the spikes and the steps out of a grid, before anything is measured on it.

cleaned = data - Σ the steps' fields,    with NaN at the dead cells and the spikes
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..findings import Findings
from ..runtime.progress import in_threads, reporting, span
from ..runtime.storage import Box, blocks, box_shape, with_halo
from ..spectral.roughness import Roughness, measure_roughness
from ..survey.grid import Placed
from ..survey.lines import FlightLines
from .dead_cells import RUN_CELLS, find_dead_cells
from .spikes import REACH_CELLS, Spike, find_spikes
from .steps import Chain, Step, find_chains, find_steps

# A share of the data's spread. Smaller ones harm no map, and noiseless grids have them from rounding.
LEAST_SPIKE_SHARE = 0.15
LEAST_STEP_SHARE = 0.01
LEAST_STEP_SIGMAS = 4.5  # Rounded values step by 3.5 times their noise, along any straight contour.
UNRESOLVED_SHARPNESS = 1.0  # With more, the geology is as sharp as a spike.
WILD_RANGES = 2.0  # Where the geology is as sharp as a spike, the least height of one over the range of the rest.
NAMED_BLEMISHES = 3


def remove_blemishes(data: np.ndarray, samples: Sequence[Box], grid: Placed, lines: FlightLines | None) -> Findings:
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
