"""Readings that lie anywhere among a grid's cells: along flight lines, or scattered."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Callable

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

    def cropped(self, box: Box, origin: Box) -> Readings:
        """Return the readings in the `box`, with their places counted from the first cell of the box `origin`."""
        part = self.take(self.within(box))
        return replace(part, places=part.places - [[cut.start] for cut in origin])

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

    def mapped(self, change: Callable[[Readings], Readings]) -> Profiles:
        """Return these with the same `change` made to the readings and to the checks."""
        return replace(self, readings=change(self.readings), checks=change(self.checks))

    def with_variance(self, grid: np.ndarray) -> Profiles:
        """Return these with each reading's variance raised by that of its cell in the `grid`."""
        readings = self.readings
        return replace(self, readings=replace(readings, variance=readings.variance + readings.nearest(grid)))
