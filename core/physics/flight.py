"""Fly a known field: on lines that a contractor grids, or as a drone logs it.

    a contractor's reading = field + ∂field/∂z x wobble + the line's offset and drift + noise
    a drone's reading = anomaly + daily variation + heading error + noise

A drone's reading is logged at the last GPS fix, which is ahead by the lag.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..errors import InputError
from ..geometry import Cell, Direction, Waves
from ..numerics.gaps import minimum_curvature
from ..progress import span
from .prisms import prism_anomaly
from .scenes import MAX_PRISM_CELLS, Scene

MAX_CELLS = 5_000_000
READINGS_PER_CELL = 2
WANDER_CELLS = 15  # The distance over which a line wanders.
WOBBLE_CELLS = 8  # The distance over which the height wobbles.
MAX_READINGS = 2_000_000
READINGS_PER_SECOND = 10
READINGS_PER_SPACING = 20
READINGS_PER_FIX = 5
LAG_SPACINGS = 0.3
TRANSIT_SPACINGS = 8.0  # From the take-off to the first line.
CLIMB_SECONDS = 20
HEADING_ERROR_NT = 4.0
LOST_LOCKS = 6
BASE_INTERVAL_SECONDS = 2
BASE_MARGIN_SECONDS = 300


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


@dataclass(frozen=True, eq=False)
class DroneLog:
    """`positions` are metres east, north and up from the scene's centre and level, and `values` are in nT.

    base_seconds, base_values: a base station's record of the daily variation, on the same clock.
    """

    seconds: np.ndarray
    positions: np.ndarray
    values: np.ndarray
    base_seconds: np.ndarray
    base_values: np.ndarray


def fly_drone(scene: Scene, flight: Flight, directions: tuple[Direction, Direction], seed: int) -> DroneLog:
    """Return the log of a flight over the whole scene. `directions` are the field's and the magnetization's."""
    draw, heading = np.random.default_rng([seed, 2]), 1j * np.exp(-1j * math.radians(flight.heading))
    places = _path(scene, flight, heading, draw)
    if len(places) * len(scene.prisms) > MAX_PRISM_CELLS:
        raise InputError(f"A log of {len(places):,} readings over so many prisms is too much. Give a wider spacing.")
    climb = np.minimum(np.arange(len(places)) / (CLIMB_SECONDS * READINGS_PER_SECOND), 1)
    upward = (np.minimum(climb, climb[::-1]) - 1) * min(prism.top for prism in scene.prisms) / 2
    field, magnetization = directions
    with span(0, 0):
        values = prism_anomaly(scene.prisms, places.real, places.imag, upward, field=field, magnetization=magnetization)
    seconds, travel = np.arange(len(places)) / READINGS_PER_SECOND, np.gradient(places)
    travel /= np.maximum(np.abs(travel), flight.spacing / READINGS_PER_SPACING / 2)
    phases = draw.uniform(0, 2 * np.pi, 3)

    def variation(at: np.ndarray) -> np.ndarray:
        return np.array([40, 8, 4]) @ np.sin(2 * np.pi * at / [[14_000], [420], [55]] + phases[:, None])

    values += (
        variation(seconds) + HEADING_ERROR_NT * (travel / heading).real + draw.normal(0, flight.noise, len(values))
    )
    for start in draw.integers(0, len(values) - 20, LOST_LOCKS):
        values[start : start + 20] += draw.uniform(-9000, -3000) + np.cumsum(draw.normal(0, 300, 20))
    logged = places + LAG_SPACINGS * flight.spacing * travel
    fixes = np.column_stack([logged.real, logged.imag, upward])[::READINGS_PER_FIX]
    base = np.arange(-BASE_MARGIN_SECONDS, seconds[-1] + BASE_MARGIN_SECONDS, BASE_INTERVAL_SECONDS)
    return DroneLog(seconds, np.repeat(fixes, READINGS_PER_FIX, axis=0)[: len(values)], values, base, variation(base))


def _path(scene: Scene, flight: Flight, heading: complex, draw: np.random.Generator) -> np.ndarray:
    """The sensor's place at each reading, as east + i north: a climb, lines to and fro, the way home and a landing."""
    spacing, step = flight.spacing, flight.spacing / READINGS_PER_SPACING
    half = np.array(scene.shape)[:, None] / 2
    reach = math.hypot(*np.multiply(scene.shape, scene.cell.spacing)) / 2
    if math.prod(scene.shape) * math.prod(scene.cell.spacing) / spacing / step > MAX_READINGS:
        raise InputError(f"A synthetic log may have up to {MAX_READINGS:,} readings. Give a wider line spacing.")
    along, corners = np.arange(-reach, reach, spacing / 2), list[complex]()
    for across in np.arange(-reach, reach, spacing):
        line = (along - 1j * across) * heading
        line = line[(np.abs(scene.cell.places(line.real, line.imag)) <= half).all(axis=0)]
        if len(line) > 1:
            ends = [line[0] - spacing * heading, line[-1] + spacing * heading]
            corners += ends[:: -1 if len(corners) % 4 else 1]
    home = corners[0] + TRANSIT_SPACINGS * spacing * heading * (-1 + 1j) / math.sqrt(2)
    route = np.array([home, *corners, home])
    distance = np.append(0, np.cumsum(np.abs(np.diff(route))))
    on_the_spot = CLIMB_SECONDS * READINGS_PER_SECOND * step
    places = np.interp(np.arange(-on_the_spot, distance[-1] + on_the_spot, step), distance, route)
    smooth = [ndimage.gaussian_filter1d(part, READINGS_PER_SPACING / 4) for part in (places.real, places.imag)]
    wander = ndimage.gaussian_filter1d(draw.standard_normal((2, len(places))), 4 * READINGS_PER_SPACING)
    return [1, 1j] @ (np.array(smooth) + flight.wander * wander / wander.std())
