"""Seeded surveys that were flown on lines and gridded, with their true fields."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eqlayer.core import Cell, Direction, Flight
from eqlayer.core.numerics.gaps import minimum_curvature

from .geology import CELL, Geology


@dataclass
class Flown:
    """`grid` is what is delivered, `anomaly` the true field on its cells, and `field` the direction given."""

    grid: np.ndarray
    anomaly: np.ndarray
    pole: np.ndarray
    field: Direction
    levelling: float


def large_flown(size, field, kind="patchy", seed=None):
    """The grid and the true pole field. Fewer steps of the gridder, in single precision, make it quick to build."""
    geology = Geology(kind, seed or size, (size, size), margin=size // 4)
    anomaly = geology.anomaly(field, noise=0)
    spread = float(anomaly.std())
    flight = Flight(400, 0, wander=20, wobble=8, levelling=0.015 * spread, noise=0.003 * spread)
    places, values = flight.readings(anomaly, Cell.north_up(CELL), 1)
    with fft.set_workers(-1):
        return minimum_curvature(places, values.astype(np.float32), anomaly.shape, steps=100), geology.field()


def flown(kind, seed, inclination, heading=0, spacing=400, levelling=0.015, shape=(160, 200)):
    """The sources begin 200 m down, and the true direction is about 1° off. `levelling` is a share of the spread."""
    random, geology = np.random.default_rng(seed), Geology(kind, seed, shape, margin=100)
    declination, (steeper, turned) = random.uniform(-20, 20), random.normal(0, 0.7, 2)
    anomaly = geology.anomaly(Direction(inclination + steeper, declination + turned), noise=0)
    spread = float(anomaly.std())
    flight = Flight(spacing, heading, wander=20, wobble=8, levelling=levelling * spread, noise=0.003 * spread)
    grid = flight.survey(anomaly, Cell.north_up(CELL), seed)
    return Flown(grid, anomaly, geology.field(), Direction(inclination, declination), flight.levelling)
