"""Fly a known field on lines and grid the readings, with the faults of a contractor's grid.

reading = field + ∂field/∂z x wobble + the line's offset and drift + noise
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..errors import InputError
from ..geometry import Cell, Waves
from ..numerics.minimum_curvature import minimum_curvature

MAX_CELLS = 5_000_000
READINGS_PER_CELL = 2
WANDER_CELLS = 15  # The distance over which a line wanders.
WOBBLE_CELLS = 8  # The distance over which the height wobbles.


@dataclass(frozen=True)
class Flight:
    """How a survey is flown. `survey(field, cell, seed=0)` gives the grid that is delivered for a true field.

    Args:
        spacing, heading: Of the lines, in metres and in degrees east of north.
        wander, wobble: Standard deviations in metres of the aircraft's place, across its line and in height.
        levelling: The standard deviation of a line's offset, and of its drift from its middle to the grid's corner.
        noise: That of each reading. Both are in the field's unit.
    """

    spacing: float
    heading: float = 0.0
    wander: float = 0.0
    wobble: float = 0.0
    levelling: float = 0.0
    noise: float = 0.0

    def check(self, shape: tuple[int, ...], cell: Cell) -> None:
        """Raise if a grid of this shape and cell is too large to fly, or does not suit the line spacing."""
        if math.prod(shape) > MAX_CELLS:
            raise InputError(f"A flown survey may have up to {MAX_CELLS:,} cells. Give a larger cell size.")
        closest, widest = min(cell.spacing) / 2, min(np.multiply(shape, cell.spacing)) / 3
        if not closest <= self.spacing <= widest:
            raise InputError(
                f"Lines {self.spacing:g} m apart do not suit this grid. Give {closest:.4g} m to {widest:.4g} m."
            )

    def survey(self, field: np.ndarray, cell: Cell, seed: int = 0) -> np.ndarray:
        """Return the grid that is delivered for a true `field`, in the same shape and unit."""
        self.check(field.shape, cell)
        return minimum_curvature(*self.readings(field, cell, seed), field.shape)

    def readings(self, field: np.ndarray, cell: Cell, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return the readings' fractional rows and columns, of shape (2, readings), and their values."""
        rng = np.random.default_rng(seed)
        reach = math.hypot(*np.multiply(field.shape, cell.spacing)) / 2
        step = min(cell.spacing) / READINGS_PER_CELL
        across, along = np.meshgrid(
            np.arange(-reach, reach, self.spacing) + rng.uniform(0, self.spacing),
            np.arange(-reach, reach, step),
            indexing="ij",
        )

        def smooth_along(cells: float) -> np.ndarray:
            values = ndimage.gaussian_filter1d(rng.standard_normal(along.shape), cells * READINGS_PER_CELL, 1)
            return values / values.std()

        across = across + self.wander * smooth_along(WANDER_CELLS)
        height = self.wobble * smooth_along(WOBBLE_CELLS)
        offset, drift = rng.normal(0, self.levelling, (2, len(along), 1))
        errors = offset + drift * along / reach + rng.normal(0, self.noise, along.shape)

        sine, cosine = math.sin(math.radians(self.heading)), math.cos(math.radians(self.heading))
        ground = [(along * sine + across * cosine).ravel(), (along * cosine - across * sine).ravel()]
        last = np.subtract(field.shape, 1)[:, None]
        places = cell.places(*ground) + last / 2
        inside = ((places > -0.5) & (places < last + 0.5)).all(axis=0)
        places = places[:, inside]
        sampled, slope = (
            ndimage.map_coordinates(grid, places, mode="mirror") for grid in (field, _upward_derivative(field, cell))
        )
        return places, sampled + slope * height.ravel()[inside] + errors.ravel()[inside]


def _upward_derivative(field: np.ndarray, cell: Cell) -> np.ndarray:
    rows, columns = (np.pi * np.arange(size) / size for size in field.shape)
    return fft.idctn(-Waves(rows[:, None], columns[None, :], cell).radial * fft.dctn(field))
