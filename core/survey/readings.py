"""Readings that lie anywhere among a grid's cells: along flight lines, or scattered."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from ..runtime.storage import Box
from .lines import FlightLines

NO_LINE = -1


@dataclass(frozen=True, eq=False)
class Readings:
    """Each is the mean of the points on about a cell's length of one line. Arrays end in an axis of readings.

    places: fractional rows and columns.
    spread: the standard deviation of the points about that place, as a vector in rows and columns.
    line: a number from 0 up, or NO_LINE. `along` goes from -1 to 1 over its length.
    variance: on top of the white noise.
    """

    places: np.ndarray
    spread: np.ndarray
    height: np.ndarray
    values: np.ndarray
    line: np.ndarray
    along: np.ndarray
    variance: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: np.ndarray) -> Readings:
        """Return the readings that a mask or an array of indices picks."""
        return Readings(*(getattr(self, part.name)[..., which] for part in fields(self)))

    def within(self, box: Box) -> np.ndarray:
        """Return the indices of the readings that lie in these cells."""
        inside = [(at >= cut.start - 0.5) & (at < cut.stop - 0.5) for at, cut in zip(self.places, box)]
        return np.flatnonzero(inside[0] & inside[1])

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        """The row and the column in which each lies."""
        return tuple(np.floor(self.places + 0.5).astype(int))

    def nearest(self, grid: np.ndarray) -> np.ndarray:
        """Return the grid's value in each reading's cell."""
        return grid[self.cells]

    def interpolated(self, grid: np.ndarray, order: int = 3) -> np.ndarray:
        """Return the grid's value at each reading's place, by splines of this order."""
        return ndimage.map_coordinates(grid, self.places, order=order, mode="nearest")


@dataclass(frozen=True, eq=False)
class Profiles:
    """The readings of a point survey, behind the first grid that was made of them.

    checks: points that are not fitted, and at which the misfit is measured.
    surveyed: the cells that the readings surround, or nearly. A map may reach farther.
    spacing: metres between the lines, or between scattered points.
    noise: the variance of a reading.
    checked: the index of each check among the survey's points.
    """

    readings: Readings
    checks: Readings
    surveyed: np.ndarray
    spacing: float
    lines: FlightLines | None
    noise: float
    checked: np.ndarray


class LineErrors:
    """An offset and a drift on each line, by least squares.

    line, along, weight: each reading's line, its place along that from -1 to 1, and its weight.
    variance: of an offset or a drift before any reading is seen, over that of a reading whose weight is 1.
    """

    def __init__(self, line: np.ndarray, along: np.ndarray, weight: np.ndarray, variance: float) -> None:
        self._index, self._weights = line - NO_LINE, [variance * weight * along**power for power in range(3)]
        level, mixed, slope = (np.bincount(self._index, one, 1) for one in self._weights)
        self._inverse = np.array([[slope + 1, -mixed], [-mixed, level + 1]]) / ((level + 1) * (slope + 1) - mixed**2)
        self._inverse[..., 0] = 0

    def estimate(self, misfit: np.ndarray) -> np.ndarray:
        """Return a row of offsets and a row of drifts that explain the readings' misfit. Column 0 is for no line."""
        return np.sum(self._inverse * [np.bincount(self._index, one * misfit, 1) for one in self._weights[:2]], axis=1)

    @staticmethod
    def at(errors: np.ndarray, line: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Return the error at each reading, from the offsets and drifts of `estimate`."""
        index = np.where(line - NO_LINE < errors.shape[1], line - NO_LINE, 0)
        return errors[0].take(index) + errors[1].take(index) * along
