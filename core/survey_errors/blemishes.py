"""Take the spikes and the steps out of a grid, before anything is measured on it.

cleaned = data - Σ the steps' fields,    with NaN at the spikes
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..findings import Findings
from ..runtime.progress import Progress, in_threads, span
from ..runtime.storage import Box, Store, blocks, box_shape, each_block, with_halo
from ..spectral.roughness import measure_roughness
from ..survey.grid import Placed
from ..survey.lines import FlightLines
from .spikes import REACH_CELLS, Spike, find_spikes
from .steps import Chain, Step, find_chains, find_steps

# A share of the data's spread. Smaller ones harm no map, and noiseless grids have them from rounding.
LEAST_SPIKE_SHARE = 0.15
LEAST_STEP_SHARE = 0.01
WILD_RANGES = 2.0  # Where the geology is as sharp as a spike, the least height of one over the range of the rest.
NAMED_BLEMISHES = 3


def remove_blemishes(
    data: Store, samples: Sequence[Box], grid: Placed, lines: FlightLines | None, progress: Progress
) -> Findings:
    """Clean the data in place, and return what was found. Spikes and the cells on a seam become NaN."""
    sampled = np.concatenate([data[box].ravel() for box in samples])
    low, lower, upper, high = np.nanquantile(sampled, [0.001, 0.16, 0.84, 0.999])
    spread = float(upper - lower) / 2 or float(np.nanstd(sampled))

    def search(box: Box, _: Progress) -> tuple[list[Spike], list[Chain]]:
        wider, inner = with_halo(box, REACH_CELLS, data.shape)
        block, (top, left) = data[wider], (cut.start for cut in wider)
        found = [
            replace(spike, row=spike.row + top, column=spike.column + left)
            for spike in find_spikes(block, grid.site.cell, lines, LEAST_SPIKE_SHARE * spread)
            if inner[0].start <= spike.row < inner[0].stop and inner[1].start <= spike.column < inner[1].stop
        ]
        return found, find_chains(block, (top, left), LEAST_STEP_SHARE * spread)

    found = in_threads(search, blocks(data.shape, (500, 500)), span(progress, 0, 0.8))
    spikes = [spike for block, _ in found for spike in block]
    if spikes and measure_roughness([data[box] for box in samples]).is_unresolved:
        spikes = [spike for spike in spikes if abs(spike.height) > WILD_RANGES * (high - low)]
    kept = []
    for spike in sorted(spikes, key=lambda spike: -abs(spike.height)):
        centre = slice(spike.row, spike.row + 1), slice(spike.column, spike.column + 1)
        if np.isnan(data[centre]).all():
            continue  # It is the flank of a greater one.
        kept.append(spike)
        spoiled, _ = with_halo(centre, spike.radius, data.shape)
        data[spoiled] = np.full(box_shape(spoiled, data.shape), np.nan, np.float32)
    steps = find_steps(data, [chain for _, block in found for chain in block])
    if steps:
        for box in each_block(data.shape, span(progress, 0.8, 1)):
            data[box] = data[box] - sum(step.field(box) for step in steps)
    return _report(kept, steps, grid)


def _report(spikes: list[Spike], steps: list[Step], grid: Placed) -> Findings:
    findings = Findings()
    if spikes:
        findings.measure("spikes", len(spikes), "", "peaks too narrow for any source a cell or more below the sensor")
        findings.warn(
            f"Spikes set aside: {len(spikes):,}. The greatest: "
            + "; ".join(
                f"{spike.height:+.4g} at {grid.place(spike.row, spike.column)}" for spike in spikes[:NAMED_BLEMISHES]
            )
            + ". They are too narrow for any source a cell or more below the sensor. The residual holds them."
        )
    if steps:
        findings.measure("steps", len(steps), "", "straight seams with a constant jump, as between merged surveys")
        findings.warn(
            f"Steps between merged surveys levelled out: {len(steps)}. The greatest: "
            + "; ".join(
                f"{abs(step.jump):.3g} through {grid.place(*step.point)}"
                for step in sorted(steps, key=lambda step: -abs(step.jump))[:NAMED_BLEMISHES]
            )
            + ". The residual holds them."
        )
    return findings
