"""Cells that hold no measurement, as NaN: masked and infinite ones, dummies, and impossible heights."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..storage import Box, Readable, bounded, sample_boxes, with_halo

INFINITE_WARNING = "Some cells are infinite, and are treated as no-data."
# No field comes near this, so -1e32, 1.70141e38 and the like need no list.
HUGE = 1e20
MAX_PLAUSIBLE_VALUE = 1000  # An anomaly outside the sample may pass through any smaller value.
NAMED_VALUES = 5
_NINES = (999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 99999.99, 999999, 999999.9, 9999999)
_OTHERS = (32767, 32768, 65535, 88888, 99999999, 999999999, 2147483647, 2147483648, 1e10, 1e12)
USUAL_DUMMIES = np.array([sign * value for value in _NINES + _OTHERS for sign in (-1, 1)])
LEAST_METRES = 10.0  # A wild cell passes all its neighbours by at least this much.
NEIGHBOUR_RANGES = 3.0  # Where the neighbours differ, this multiple of their range is added to that.
MIN_NEIGHBOURS = 3
AROUND = np.array([(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]).T


def as_floats(values: Any) -> np.ndarray:
    """Return a plain floating-point array with NaN for masked cells. It is a copy only where it must be."""
    values = np.asanyarray(values)
    if values.dtype.kind not in "iuf":
        raise InputError(f"The grid holds {values.dtype} values, not real numbers. Convert it with .astype(float).")
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(float)
    return np.asarray(np.ma.filled(values, np.nan))


class NoDataAsNaN:
    """A grid whose masked and infinite cells read as NaN. The source is never changed."""

    def __init__(self, source: Readable) -> None:
        if hasattr(source, "dims"):
            raise InputError(
                "The coordinates of an xarray grid would be ignored here. Give it to eqlayer.reduce_to_pole or one of "
                "its siblings, or give its .values with the Cell that describes their rows and columns."
            )
        self.shape, self._source, self._found_infinite = source.shape, source, False

    def __getitem__(self, box: Box) -> np.ndarray:
        block = as_floats(self._source[box])
        infinite = np.isinf(block)
        if infinite.any():
            self._found_infinite = True
            return np.where(infinite, block.dtype.type(np.nan), block)
        return block

    @property
    def warnings(self) -> list[str]:
        """Complete once the whole grid has been read."""
        return [INFINITE_WARNING] if self._found_infinite else []


class Dummies:
    """The dummy values of one grid or column, as a `sample` of its values shows them."""

    def __init__(self, sample: np.ndarray) -> None:
        self._likely = _likely_dummies(sample)
        self._found: set[float] = set()

    @classmethod
    def of_grid(cls, values: Readable) -> Dummies:
        """Return those of a grid of any size."""
        return cls(np.concatenate([values[box].ravel() for box in sample_boxes(values)]))

    def mask(self, values: np.ndarray) -> int:
        """Replace the dummies and the infinities among these floats by NaN, in place, and return their count."""
        low, high = (extreme.reduce(values, None, initial=np.nan) for extreme in (np.fmin, np.fmax))
        marks = [values == dummy for dummy in self._likely if low <= dummy <= high]
        marks += [np.abs(values) >= HUGE] if max(-low, high) >= HUGE else []
        for marked in marks:
            self._found.update(np.unique(values[marked])[:NAMED_VALUES].tolist())
            values[marked] = np.nan
        return sum(map(np.count_nonzero, marks))

    @property
    def warnings(self) -> list[str]:
        """What has been masked so far."""
        finite = sorted(filter(math.isfinite, self._found))
        named = ", ".join(f"{value:g}" for value in finite[:NAMED_VALUES])
        message = f"Cells holding {named} look like an undeclared dummy value, and are treated as no-data."
        return ([message] if finite else []) + ([INFINITE_WARNING] if len(finite) < len(self._found) else [])


def _likely_dummies(sample: np.ndarray) -> list[float]:
    """Return the usual dummies that cannot be data here: far outside the other values, or repeated far too often."""
    sample = sample[np.abs(sample) < HUGE]
    candidates = np.unique(USUAL_DUMMIES.astype(sample.dtype))
    is_candidate = np.zeros(sample.shape, bool)
    large = np.abs(sample) >= _NINES[0]
    is_candidate[large] = np.isin(sample[large], candidates)
    rest, present = sample[~is_candidate], sample[is_candidate]
    if not rest.size:
        return [float(value) for value in candidates]
    low, high = float(rest.min()), float(rest.max())
    slack = 0.25 * (high - low)

    def is_dummy(value: float) -> bool:
        count = np.count_nonzero(present == value)
        if not low - slack <= value <= high + slack:
            # An anomaly outside the sample may well pass through 999.
            return bool(count or abs(value) > MAX_PLAUSIBLE_VALUE)
        return bool(count >= 10 and count > 2 * np.count_nonzero(np.abs(rest - value) <= 5))

    return [float(value) for value in candidates if is_dummy(value)]


class CredibleHeights:
    """Wild cells read as the mean of their neighbours."""

    def __init__(self, height: Readable) -> None:
        self.shape, self._height = height.shape, NoDataAsNaN(height)
        self._wild: set[tuple[int, int]] = set()

    @property
    def warnings(self) -> list[str]:
        message = f"{len(self._wild):,} cells of HEIGHT are far from their neighbours, and take those neighbours' mean."
        return [message] if self._wild else []

    def __getitem__(self, box: Box) -> np.ndarray:
        rows, columns = bounded(box, self.shape)
        wider, inner = with_halo((rows, columns), 1, self.shape)
        padded = np.pad(self._height[wider].astype(float), 1, constant_values=np.nan)
        block = padded[1:-1, 1:-1][inner]
        steps = np.fmax(*(np.abs(block - side[inner]) for side in (padded[1:-1, :-2], padded[1:-1, 2:])))
        row, column = np.nonzero(steps > LEAST_METRES)
        around = padded[AROUND[0][:, None] + row + inner[0].start, AROUND[1][:, None] + column + inner[1].start]
        low, high, own = np.fmin.reduce(around), np.fmax.reduce(around), block[row, column]
        wild = np.maximum(own - high, low - own) > LEAST_METRES + NEIGHBOUR_RANGES * (high - low)
        wild &= np.isfinite(around).sum(axis=0) >= MIN_NEIGHBOURS
        block[row[wild], column[wild]] = np.nanmean(around[:, wild], axis=0)
        self._wild.update(zip((row[wild] + rows.start).tolist(), (column[wild] + columns.start).tolist()))
        return block
