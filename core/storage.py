"""Grids that need not fit in memory: block access, scratch space, samples and summaries."""

from __future__ import annotations

import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, Callable, Protocol, Union

import numpy as np

from .errors import InputError
from .progress import cancellable

# A rectangle of cells, as its rows and columns. The values in it are a block.
Box = tuple[slice, slice]
# A grid that is computed where it is asked for.
Field = Callable[[Box], np.ndarray]
EVERYTHING: Box = (slice(None), slice(None))
MEGABYTE = 2**20
BLOCK_SHAPE = (256, 8192)
SAMPLE_SIDE_CELLS = 256
PREVIEW_SIDE_CELLS = 600
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Readable(Protocol):
    """A 2-D array, or anything that is read like one by a pair of slices. No-data is NaN."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, box: Any, /) -> Any: ...


class Writable(Protocol):
    """A 2-D array, or anything that takes blocks like one by a pair of slices."""

    def __setitem__(self, box: Any, block: Any, /) -> None: ...


class Mapped:
    """A grid seen through a cell-by-cell function."""

    def __init__(self, source: Readable, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self.shape = source.shape
        self._source, self._function = source, function

    def __getitem__(self, box: Box) -> np.ndarray:
        return self._function(self._source[box])


class Computed:
    """A grid whose blocks are computed as they are read."""

    def __init__(self, shape: tuple[int, ...], block: Field) -> None:
        self.shape, self._block = shape, block

    def __getitem__(self, box: Box) -> np.ndarray:
        return self._block(bounded(box, self.shape))


class DiskGrid:
    """A float32 grid in a file. Rows are mapped only while in use, so they count against no limit on memory."""

    def __init__(self, file: IO[bytes], shape: tuple[int, ...]) -> None:
        self.shape, self._file = shape, file
        file.truncate(4 * math.prod(shape))

    def __getitem__(self, box: Box) -> np.ndarray:
        return np.array(self._mapped(box))

    def __setitem__(self, box: Box, block: Any) -> None:
        self._mapped(box)[:] = block

    def _mapped(self, box: Box) -> np.ndarray:
        (top, bottom, step), columns = box[0].indices(self.shape[0]), self.shape[1]
        if bottom <= top:
            return np.empty((0, columns), np.float32)[:, box[1]]
        return np.memmap(self._file, np.float32, "r+", 4 * top * columns, (bottom - top, columns))[::step, box[1]]


Store = Union[np.ndarray, DiskGrid]


class Workspace(ExitStack):
    """Hands out scratch grids: in memory while the budget lasts, then on disk."""

    def __init__(self, budget_bytes: float) -> None:
        super().__init__()
        self._left = budget_bytes
        self.spilled_bytes = 0
        # glibc hands freed memory back to the system, and faults it in again page by page for the next tile, until
        # it has once freed a block this large. The block is never touched.
        np.empty(31 * MEGABYTE, np.uint8)

    def zeros(self, shape: tuple[int, ...]) -> Store:
        """Return a float32 grid of zeros. One on disk lasts until the workspace is closed."""
        size = 4 * math.prod(shape)
        if size <= self._left:
            self._left -= size
            return np.zeros(shape, np.float32)
        # A mapped file takes its room only as it is written, and a full disk would then end the process.
        self.spilled_bytes += size
        if shutil.disk_usage(tempfile.gettempdir()).free < self.spilled_bytes:
            raise InputError(
                f"The temporary folder has no room for {self.spilled_bytes / MEGABYTE:,.0f} MB of scratch data. "
                "Free some space, or raise the memory budget."
            )
        return DiskGrid(self.enter_context(tempfile.TemporaryFile()), shape)


def add_to(store: Store, box: Box, values: np.ndarray) -> None:
    """Add the values to a box of the store, in place."""
    store[box] += values


def box_shape(box: Box, shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the numbers of rows and of columns in a box, on a grid of this shape."""
    rows, columns = (len(range(*axis.indices(size))) for axis, size in zip(box, shape))
    return rows, columns


def blocks(shape: tuple[int, ...], block_shape: tuple[int, int] = BLOCK_SHAPE) -> list[Box]:
    """Return boxes that cover the grid, row by row."""
    return [
        (slice(top, min(top + block_shape[0], shape[0])), slice(left, min(left + block_shape[1], shape[1])))
        for top in range(0, shape[0], block_shape[0])
        for left in range(0, shape[1], block_shape[1])
    ]


def each_block(shape: tuple[int, ...]) -> Iterator[Box]:
    """Yield boxes that cover the grid, and stop if the run is cancelled."""
    return cancellable(blocks(shape))


def shifted(box: Box, rows: int, columns: int) -> Box:
    """Return the box moved by these numbers of rows and columns."""
    return slice(box[0].start + rows, box[0].stop + rows), slice(box[1].start + columns, box[1].stop + columns)


def grown(box: Box, rows: int, columns: int) -> Box:
    """Return the box with these numbers of rows and columns more on each side. It may reach beyond the grid."""
    return slice(box[0].start - rows, box[0].stop + rows), slice(box[1].start - columns, box[1].stop + columns)


def bounded(box: Box, shape: tuple[int, ...]) -> Box:
    """Return the box with its open ends, as in `EVERYTHING`, set to those of a grid of this shape."""
    return slice(*box[0].indices(shape[0])[:2]), slice(*box[1].indices(shape[1])[:2])


def overlap(one: Box, other: Box) -> Box | None:
    """Return the cells that two boxes share, or None."""
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other))
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def with_halo(box: Box, cells: int, shape: tuple[int, ...]) -> tuple[Box, Box]:
    """Return the box grown by `cells` as far as a grid of this `shape` allows, and where the box lies in that."""
    rows, columns = (slice(max(cut.start - cells, 0), min(cut.stop + cells, size)) for cut, size in zip(box, shape))
    inner = [slice(cut.start - wide.start, cut.stop - wide.start) for cut, wide in zip(box, (rows, columns))]
    return (rows, columns), (inner[0], inner[1])


def read_padded(values: Readable, box: Box, *, repeat_edge: bool = False) -> np.ndarray:
    """Return the values in a box that may reach beyond the grid. There they are NaN, or else those of the edge."""
    if not repeat_edge and any(axis.stop <= 0 or axis.start >= size for axis, size in zip(box, values.shape)):
        return np.full([axis.stop - axis.start for axis in box], np.nan, np.float32)
    inside = tuple(slice(max(axis.start, 0), min(axis.stop, size)) for axis, size in zip(box, values.shape))
    widths = [(have.start - want.start, want.stop - have.stop) for want, have in zip(box, inside)]
    block = values[inside]
    return np.pad(block, widths, "edge") if repeat_edge else np.pad(block, widths, constant_values=np.nan)


def sample_boxes(values: Readable, side: int = SAMPLE_SIDE_CELLS, count: int = 9) -> list[Box]:
    """Return up to `count` boxes that stand for a grid of any size: spread evenly, and as full of data as can
    be found.
    """
    rows, columns = values.shape
    if rows * columns <= 2 * side * side:
        return [(slice(0, rows), slice(0, columns))]
    per_axis = math.isqrt(count)
    while True:
        tops, lefts = (_even_starts(size, side, per_axis) for size in (rows, columns))
        boxes = [(slice(t, min(t + side, rows)), slice(c, min(c + side, columns))) for t in tops for c in lefts]
        filled = np.array([np.isfinite(values[box]).mean() for box in boxes])
        if filled.sum() >= min(count, len(boxes)) / 4 or per_axis * side >= max(rows, columns):
            fullest = np.argsort(-filled, kind="stable")[:count]
            return [boxes[index] for index in sorted(fullest) if filled[index] > 0] or boxes[:1]
        per_axis *= 2


def _even_starts(size: int, side: int, most: int) -> list[int]:
    count = min(most, -(-size // side))
    centres = (np.arange(count) + 0.5) * size / count
    return [int(start) for start in np.clip(np.round(centres - side / 2), 0, max(size - side, 0))]


def value_range(values: Readable) -> tuple[float, float]:
    """Return the least and the greatest value, or NaN where there is none."""
    low = high = np.nan
    for box in each_block(values.shape):
        block = values[box]
        low, high = np.fmin(low, np.fmin.reduce(block, None)), np.fmax(high, np.fmax.reduce(block, None))
    return float(low), float(high)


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
