"""Readings that lie anywhere among a grid's cells: along flight lines, or scattered."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import ndimage

from ..runtime.storage import Box
from .grid import Survey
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
        return Readings(*(getattr(self, part.name)[..., which] for part in fields(self)))

    def within(self, box: Box) -> np.ndarray:
        """Which of them lie in these cells."""
        inside = [(at >= cut.start - 0.5) & (at < cut.stop - 0.5) for at, cut in zip(self.places, box)]
        return np.flatnonzero(inside[0] & inside[1])

    def cropped(self, box: Box, origin: Box | None = None) -> Readings:
        """Those in the box, with places counted from the `origin`'s first cell, or else from its own."""
        part = self.take(self.within(box))
        return replace(part, places=part.places - [[cut.start] for cut in origin or box])

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        """The row and the column in which each lies."""
        return tuple(np.floor(self.places + 0.5).astype(int))

    def nearest(self, grid: np.ndarray) -> np.ndarray:
        return grid[self.cells]

    def interpolated(self, grid: np.ndarray, order: int = 3) -> np.ndarray:
        return ndimage.map_coordinates(grid, self.places, order=order, mode="nearest")


@dataclass(frozen=True, eq=False)
class Profiles:
    """What lies behind a `PointSurvey`'s grid.

    checks: points that are not fitted, and at which the misfit is measured.
    surveyed: the cells that the readings surround, or nearly. A map may reach farther.
    spacing: metres between the lines, or between scattered points.
    noise: the variance of a reading.
    """

    readings: Readings
    checks: Readings
    surveyed: np.ndarray
    spacing: float
    lines: FlightLines | None
    noise: float


@dataclass(frozen=True, eq=False)
class PointSurvey(Survey):
    """The layer is fitted to the `profiles`. `values` are only a first grid of them, and `height` is smoothed."""

    profiles: Profiles | None = None


def profiles_of(survey: Survey) -> Profiles | None:
    return survey.profiles if isinstance(survey, PointSurvey) else None
