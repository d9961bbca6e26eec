"""Take the levelling errors off a grid: what differs from line to line, persists along each, and is not too strong.

    stripes = a mean along the lines of (the grid's waves across them), weighted by 1 / their local power

So quiet ground shows a line's error, and a strong anomaly is not smeared along the lines that cross it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..geometry import Cell, Waves
from ..numerics.padding import fill_gaps, pad
from ..runtime.progress import streamed
from ..runtime.storage import Box, Readable, blocks, with_halo
from ..survey.lines import FlightLines

ACROSS_SPACINGS = 1.0  # Waves across the lines that are longer than 2π times this cannot be told from geology.
ALONG_CELLS = 30.0  # The width of the mean along a line.
INDEPENDENT_SAMPLES = 15.0  # About how many values of the geology that mean holds.
PASSES = 3
BLOCK_SHAPE = (768, 768)


def stripes_in(values: np.ndarray, cell: Cell, lines: FlightLines) -> np.ndarray:
    """Return the levelling errors in a block of a grid, in its unit. They are 0 where it has no data."""
    rest, inner, _ = pad(fill_gaps(values.astype(np.float32)))
    known, stripes, waves = np.zeros_like(rest), np.zeros_like(rest), Waves.of(rest.shape, cell)
    known[inner] = np.isfinite(values)
    across, along = (waves.along(*axis) ** 2 for axis in (lines.across, lines.along))
    high_pass = 1 - 1 / (1 + (across * (ACROSS_SPACINGS * lines.spacing) ** 2) ** 3)
    nearby, lengthwise = (
        np.exp(-np.minimum(k2 * width**2 / 2, 30))
        for k2, width in ((across + along, lines.spacing), (along, ALONG_CELLS * cell.size))
    )

    def filtered(grid: np.ndarray, response: np.ndarray) -> np.ndarray:
        return fft.irfft2(fft.rfft2(grid) * response, grid.shape)

    for _ in range(PASSES):
        left = filtered(rest - stripes, high_pass)
        power = np.maximum(filtered(known * left**2, nearby), 0) / np.maximum(filtered(known, nearby), 0.05)
        weight = known * lines.levelling**2 / (power + np.float32(0.1 * lines.levelling**2))
        total, count = (filtered(grid, lengthwise) for grid in (weight * (stripes + left), weight))
        stripes = total / (np.maximum(count, 0) + 1 / INDEPENDENT_SAMPLES)
    return (stripes * known)[inner]


def write_without_stripes(data: Readable, cleaned: np.ndarray, cell: Cell, lines: FlightLines) -> None:
    """Write the data less their levelling errors, block by block."""
    halo = math.ceil(2.5 * ALONG_CELLS)

    def clean(box: Box) -> np.ndarray:
        wider, inner = with_halo(box, halo, data.shape)
        return data[box] - stripes_in(data[wider], cell, lines)[inner]

    boxes = blocks(data.shape, BLOCK_SHAPE)
    for box, block in zip(boxes, streamed(clean, boxes)):
        cleaned[box] = block
