"""Small summaries of large arrays, and of grids that pass by block by block."""

from __future__ import annotations

import math

import numpy as np

from .storage import Box, Readable, Writable, each_block

PREVIEW_SIDE_CELLS = 600
GOLDEN_RATIO = (1 + 5**0.5) / 2


def evenly(count: int, most: int = 100_000) -> np.ndarray:
    """Return up to `most` indices below `count`. Steps of the golden ratio do not fall in with the length of a line."""
    if count <= most:
        return np.arange(count)
    return np.unique((np.arange(most) * GOLDEN_RATIO % 1 * count).astype(int))


class Tally:
    """The `mean`, `std`, `min` and `max` of all finite values added."""

    def __init__(self) -> None:
        self.count, self.mean, self.min, self.max = 0, 0.0, math.inf, -math.inf
        self._squares = 0.0

    def add(self, block: np.ndarray) -> None:
        """Take the block's finite values into the statistics."""
        values = block[np.isfinite(block)].astype(float)
        if values.size:
            shift, total = values.mean() - self.mean, self.count + values.size
            self._squares += values.var() * values.size + shift**2 * self.count * values.size / total
            self.count, self.mean = total, self.mean + shift * values.size / total
            self.min, self.max = min(self.min, values.min()), max(self.max, values.max())

    @property
    def std(self) -> float:
        return math.sqrt(self._squares / max(self.count, 1))


class Preview:
    """A sink that keeps up to `side` evenly spaced rows and columns in `values`, and passes all on to any `sink`."""

    def __init__(self, shape: tuple[int, ...], sink: Writable | None = None, side: int = PREVIEW_SIDE_CELLS) -> None:
        self.step = -(-max(shape) // side)
        self.values = np.full([-(-size // self.step) for size in shape], np.nan, np.float32)
        self._sink = sink

    def __setitem__(self, box: Box, block: np.ndarray) -> None:
        top, left = (axis.start or 0 for axis in box)
        kept = block[-top % self.step :: self.step, -left % self.step :: self.step]
        top, left = -(-top // self.step), -(-left // self.step)
        self.values[top : top + kept.shape[0], left : left + kept.shape[1]] = kept
        if self._sink is not None:
            self._sink[box] = block


def thinned(values: Readable, side: int = PREVIEW_SIDE_CELLS) -> tuple[np.ndarray, int]:
    """Return every n-th row and column, as in a `Preview`, and n."""
    preview = Preview(values.shape, side=side)
    for box in each_block(values.shape):
        preview[box] = values[box]
    return preview.values, preview.step
