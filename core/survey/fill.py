"""Undeclared fill: a constant where nothing was surveyed, and the fringe that resampling blurred it into.

Quiet or rounded ground is flat too, but the data ease into it. Fill begins at a cliff, or is the one flat thing on a
map that is nowhere else flat.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import reporting, span
from ..storage import Box, Readable, blocks, bounded, each_block, with_halo
from .no_data import NoDataAsNaN

STRIPS = 48  # The grid is searched along this many rows, and as many columns.
PROFILE_CELLS = 14  # A profile runs from the last flat cell into the data.
CLIFF_STEPS = 4  # A profile's first steps, which hold any cliff.
CLEAR_STEPS = 4  # A profile's last steps, which are clear of the fill.
MIN_PROFILES = 12
CANDIDATES = 3  # The commonest flat values that are tried.
CLIFF_RATIO = 4.0  # The least height of a cliff, over a clear step.
RARE_SHARE = 0.1  # A share of the fill's cells. Plateaus at other values are rare if they have fewer.
SLIVER_CELLS = 3  # How far from a plateau its slivers are followed.


@dataclass(frozen=True, eq=False)
class Fill:
    """Cells of this `value` are fill wherever they are, if it is `foreign` to the data. Otherwise they are if they
    reach the grid's edge along a row or a column, or if they form a plateau and `plateaus` are rare in the data."""

    value: float
    foreign: bool
    plateaus: bool


class WithoutFill:
    """A grid whose fill reads as NaN, like the rest of its no-data.

    Args:
        source: A 2-D array, or anything read like one by slices. It is never changed.
        progress: Called with the fraction searched. Raise from it to cancel.
    """

    def __init__(self, source: Readable) -> None:
        self.shape, self._source = source.shape, NoDataAsNaN(source)
        self._fills: list[Fill] = []
        self._fringe = 0
        if _has_plateaus_or_gaps(self._source):
            with span(0, 0):
                strips = _strips(self._source)
            profiles = np.concatenate([found for strip in strips for found in _profiles(strip)])
            self._fills = list(_fills(strips, profiles))
            beside = np.isnan(profiles[:, 0]) | np.isin(profiles[:, 0], [fill.value for fill in self._fills])
            self._fringe = _fringe(profiles[beside])
        self._extents = {fill: _extents(self._source, fill.value) for fill in self._fills if not fill.foreign}

    def __getitem__(self, box: Box) -> np.ndarray:
        if not self._fills and not self._fringe:
            return self._source[box]
        wider, inner = with_halo(bounded(box, self.shape), self._fringe + SLIVER_CELLS + 2, self.shape)
        block = self._source[wider]
        missing = np.isnan(block)
        for fill in self._fills:
            missing |= self._cells_of(fill, block, wider)
        if self._fringe:
            missing = ndimage.maximum_filter(missing, 2 * self._fringe + 1)
        return np.where(missing[inner], block.dtype.type(np.nan), block[inner])

    @property
    def warnings(self) -> list[str]:
        """Complete once the whole grid has been read."""
        messages = [
            f"Areas that hold nothing but {fill.value:g} look like undeclared fill, and are treated as no-data. "
            "Declare it as the raster's no-data value to be sure."
            for fill in self._fills
        ]
        if self._fringe:
            messages.append(
                f"Values up to {self._fringe} cells from the no-data are blended with a fill or dummy value, as by "
                "resampling, and are treated as no-data too. Declare that value before resampling."
            )
        return self._source.warnings + messages

    def _cells_of(self, fill: Fill, block: np.ndarray, box: Box) -> np.ndarray:
        """Return the mask of a fill's cells in the `block`, which holds the grid's values on this box."""
        equal = block == fill.value
        if fill.foreign or not equal.any():
            return equal
        rows, columns = np.ogrid[box]
        (top, bottom), (left, right) = (ends[:, cut] for ends, cut in zip(self._extents[fill], box[::-1]))
        cells = equal & ((rows < top) | (rows > bottom) | (columns < left[:, None]) | (columns > right[:, None]))
        if fill.plateaus:
            cells |= equal & ndimage.maximum_filter(ndimage.minimum_filter(equal, 3), 2 * SLIVER_CELLS + 1)
        return cells


def without_fill(values: Readable) -> WithoutFill:
    """Return the grid with its fill as NaN. The search can take a whole pass, so it is never made twice."""
    return values if isinstance(values, WithoutFill) else WithoutFill(values)


def _starts(size: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 3, STRIPS).round().astype(int))


def _has_plateaus_or_gaps(values: Readable) -> bool:
    """Return whether a few rows show any, which spares most grids a whole pass."""
    if min(values.shape) <= PROFILE_CELLS:
        return False
    strips = (values[start : start + 3, 0 : values.shape[1]] for start in _starts(values.shape[0]).tolist())
    return any(
        np.isnan(strip).any()
        or _is_flat(_extended(strip)).any()
        or _is_flat(strip[[0, 0, 0]]).mean() > 0.1
        or _is_flat(strip[[2, 2, 2]]).mean() > 0.1
        for strip in strips
    )


def _strips(values: Readable) -> list[np.ndarray]:
    """Three cells wide, along rows and along columns. Their ends are repeated, so that a rim of fill is a plateau."""
    rows, columns = (_starts(size)[:, None] + np.arange(3) for size in values.shape)
    along_rows, along_columns = np.empty((*rows.shape, values.shape[1])), np.empty((*columns.shape, values.shape[0]))
    for box in reporting(blocks(values.shape)):
        block = values[box]
        for strips, cells, view, (own, other) in (
            (along_rows, rows, block, box),
            (along_columns, columns, block.T, box[::-1]),
        ):
            inside = (cells >= own.start) & (cells < own.stop)
            strips[inside, other] = view[cells[inside] - own.start]
    return [_extended(strip) for strip in (*along_rows, *along_columns)]


def _extended(strip: np.ndarray) -> np.ndarray:
    return np.pad(strip, ((0, 0), (2, 2)), "edge")


def _is_flat(strip: np.ndarray) -> np.ndarray:
    """Whether the 3 x 3 cells that end at each column are equal."""
    even = (strip[0] == strip[1]) & (strip[1] == strip[2])
    flat = np.zeros(len(even), bool)
    flat[2:] = even[2:] & even[1:-1] & even[:-2] & (strip[1, 2:] == strip[1, 1:-1]) & (strip[1, 2:] == strip[1, :-2])
    return flat


def _profiles(strip: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the values from each plateau or gap into the data, as rows of `PROFILE_CELLS`, in both directions."""
    for way in (strip, strip[:, ::-1]):
        line = way[1]
        # A slanting edge ends the plateau a cell or two before the middle line leaves its value.
        flat = _is_flat(way)
        for _ in range(2):
            flat[1:] |= flat[:-1] & (line[1:] == line[:-1])
        last = np.flatnonzero(((flat | np.isnan(line))[:-1] & (line[1:] != line[:-1]))[: len(line) - PROFILE_CELLS - 1])
        profiles = line[last[:, None] + np.arange(PROFILE_CELLS)]
        yield profiles[np.isfinite(profiles[:, 1:]).all(axis=1)]


def _fills(strips: list[np.ndarray], profiles: np.ndarray) -> Iterator[Fill]:
    """Yield those of the commonest flat values that end at a cliff, or that are the only flat thing on the map."""
    flat = np.concatenate([strip[1][_is_flat(strip)] for strip in strips])
    sample = np.concatenate([strip[1] for strip in strips])
    values, counts = np.unique(flat, return_counts=True)
    for index in np.argsort(-counts)[:CANDIDATES]:
        value, own = float(values[index]), profiles[profiles[:, 0] == values[index]]
        own = own[(own[:, -CLEAR_STEPS - 1 :] != value).all(axis=1)]
        if len(own) < MIN_PROFILES:
            continue
        steps, data = np.abs(np.diff(own)), sample[np.isfinite(sample) & (sample != value)]
        cliff, clear = (np.median(part.max(axis=1)) for part in (steps[:, :CLIFF_STEPS], steps[:, -CLEAR_STEPS:]))
        first, usual = np.median(steps[:, 0]), np.median(steps[:, -CLEAR_STEPS:])
        inside = own[:, -CLEAR_STEPS - 1 :]
        low, high = np.quantile(data, [0.05, 0.95])
        foreign = not low - (high - low) <= value <= high + (high - low) and np.ptp(inside) > 0
        rare = len(flat) - counts[index] < RARE_SHARE * counts[index]
        at_cliff = cliff > CLIFF_RATIO * clear and (clear > 0 or foreign)
        # A map that was clipped is flat at its least or greatest value, and runs into that with no cliff.
        alone = rare and first > 0.5 * usual > 0 and data.min() < value < data.max()
        if at_cliff or alone:
            yield Fill(value, bool(foreign and np.abs(inside - value).min() > high - low), bool(rare))


def _fringe(profiles: np.ndarray) -> int:
    """How many cells beside the fill are blended with it."""
    if len(profiles) < MIN_PROFILES:
        return 0
    steps = np.quantile(np.abs(np.diff(profiles[:, 1:])), 0.75, axis=0)
    clear = steps[-CLEAR_STEPS:].mean()
    return int(np.argmin(steps > CLIFF_RATIO * clear)) if clear else 0


def _extents(values: Readable, fill: float) -> list[np.ndarray]:
    """The first and the last cell with data: in each column, and in each row."""
    extents = [np.tile([[values.shape[axis]], [-1]], values.shape[1 - axis]) for axis in (0, 1)]
    for box in each_block(values.shape):
        block = values[box]
        has_data = np.isfinite(block) & (block != fill)
        for axis, ends in enumerate(extents):
            first, last = ends[:, box[1 - axis]]
            some = has_data.any(axis)
            np.minimum(first, box[axis].start + has_data.argmax(axis), out=first, where=some)
            np.maximum(last, box[axis].stop - 1 - np.flip(has_data, axis).argmax(axis), out=last, where=some)
    return extents
