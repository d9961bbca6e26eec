"""Seeded surveys over remanence that is no neat plug, and over induced rocks that resemble it. Lengths are in cells."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from eqlayer.core import Cell, Direction, Flight, KnownBody

from .geology import CELL, Geology
from .remanent import off_the_field

COMPLEX_KINDS = ("ring", "rim", "volcano", "flows", "ironstone", "modest")
INDUCED_KINDS = ("leaning", "slab", "holes", "meridional")


@dataclass
class Unit:
    """A remanent body: the cells that a geologist would draw around it, and its true direction."""

    drawn: np.ndarray
    direction: Direction


@dataclass
class Complex:
    """`pole` is the field of the same rocks, each magnetized vertically at its own intensity."""

    grid: np.ndarray
    pole: np.ndarray
    field: Direction
    units: list


def complex_of(kind, seed, inclination, host="belt", shape=(160, 200), lines=True):
    ground = Geology("fractal" if kind == "holes" else host, seed, shape, margin=100)
    rng = np.random.default_rng([seed, 2])
    field = Direction(inclination, rng.uniform(-20, 20))
    pole, anomaly, units = ground.spectrum, ground.spectrum * ground.factor(field), []
    for plan, spectrum, contrast, direction in getattr(_Rocks(ground, rng, field), kind)():
        spectrum = spectrum * (100 * contrast / np.abs(_on_grid(ground, spectrum)).max())
        pole, anomaly = pole + spectrum, anomaly + spectrum * ground.factor(direction or field)
        if direction:
            loose = ndimage.distance_transform_edt(
                np.roll(plan, rng.integers(-1, 2, 2), (0, 1))[: shape[0], : shape[1]] == 0
            )
            units.append(Unit(loose <= rng.uniform(2, 5), direction))
    anomaly = _on_grid(ground, anomaly * ground.factor(field))
    spread = float(anomaly.std())
    flight = Flight(400, 0, wander=20, wobble=8, levelling=0.01 * spread, noise=0.003 * spread)
    grid = flight.survey(anomaly, Cell.north_up(CELL), seed) if lines else rng.normal(anomaly, 0.005 * spread)
    return Complex(grid, _on_grid(ground, pole), field, units)


def known_bodies(survey, measured=False):
    """The units' outlines, as a strip for each row. A `measured` direction is about 7° off."""
    rng, bodies = np.random.default_rng(0), []
    for unit in survey.units:
        steps = np.diff(unit.drawn.astype(int), axis=1, prepend=0, append=0)
        strips = [
            [np.array([(row - 0.5, first), (row - 0.5, last), (row + 0.5, last), (row + 0.5, first)]) - (0, 0.5)]
            for (row, first), (_, last) in zip(np.argwhere(steps > 0), np.argwhere(steps < 0))
        ]
        bodies.append(KnownBody(strips, Direction.of(*rng.normal(unit.direction.vector, 0.09)) if measured else None))
    return tuple(bodies)


def _on_grid(ground, spectrum):
    return fft.irfft2(spectrum, ground.full)[: ground.shape[0], : ground.shape[1]]


class _Rocks:
    """Each kind yields its bodies: the plan, the pole field's spectrum, its peak over the ground's spread, and any
    direction of its own.
    """

    def __init__(self, ground, rng, field):
        self.ground, self.rng, self.field, self.shape = ground, rng, field, np.array(ground.shape)
        self.rows, self.columns = (
            (index + 100) % size - 100 for index, size in zip(np.indices(ground.full), ground.full)
        )

    def ring(self):
        radius = self._radius(self._place(0.35), self.rng.uniform(0.13, 0.27, 2) * self.shape.min())
        rock = (radius < 1) * np.where(radius > self.rng.uniform(0.4, 0.7), 1, 0.25) * np.exp(0.6 * self._noise(3))
        yield rock, self._upright(rock), self.rng.uniform(15, 50), self._direction()

    def rim(self):
        for side in self.rng.permutation(4)[:3]:
            place = self._place(0.25)
            place[side % 2] = side // 2 * self.shape[side % 2] + self.rng.uniform(-5, 5)
            rock = self._radius(place, self.rng.uniform(9, 16, 2)) < 1
            yield rock, self._upright(rock), self.rng.uniform(10, 35), self._direction()

    def volcano(self):
        radius = self._radius(self._place(0.42), self.rng.uniform(0.22, 0.5, 2) * self.shape.min())
        rock, top = np.exp(0.3 * self._noise(4)), self.rng.uniform(2, 5)
        steps = (fft.rfft2(rock * (radius < (step + 1) / 8)) * self.ground.slab(top + 2 * step, 2) for step in range(8))
        yield radius < 1, sum(steps), self.rng.uniform(20, 100), self._direction()

    def flows(self):
        extent = self._noise(22)
        plan = extent > np.quantile(extent[: self.shape[0], : self.shape[1]], self.rng.uniform(0.3, 0.7))
        spectrum = fft.rfft2(plan * np.exp(0.5 * self._noise(1.5))) * self.ground.slab(2, self.rng.uniform(0.5, 2))
        yield plan, spectrum, self.rng.uniform(6, 20), Direction.of(*(self.rng.normal(0, 0.2, 3) - self.field.vector))

    def ironstone(self):
        along, across = self._axes(self._place(0.4))
        across = across + self.rng.uniform(5, 18) * np.sin(along / self.rng.uniform(10, 22) + self.rng.uniform(0, 6))
        rock = (np.abs(across) < self.rng.uniform(1.2, 2.5)) & (np.abs(along) < 0.4 * self.shape.min())
        yield rock, self._upright(rock * np.exp(0.3 * self._noise(8))), self.rng.uniform(10, 30), self._direction()

    def modest(self):
        for rock in self._stocks():
            yield rock, self._upright(rock), self.rng.uniform(3, 6), self._direction()

    def leaning(self):
        for rock in self._stocks():
            yield rock, self._dipping(rock, self.rng.uniform(0, 2 * np.pi)), self.rng.uniform(10, 40), None

    def slab(self):
        rock = (np.abs(self.rows - self.shape[0] / 2) < 20) & (np.abs(self.columns - self.shape[1] / 2) < 5)
        yield rock, self._dipping(rock, self.rng.choice([-1, 1]) * np.pi / 2), self.rng.uniform(30, 300), None

    def holes(self):
        for rock in self._stocks():
            yield rock, -fft.rfft2(rock) * self.ground.slab(2.5, 40), self.rng.uniform(4, 9), None

    def meridional(self):
        for _ in range(5):
            along, across = self._axes(self._place(0.1), np.radians(self.field.declination + self.rng.normal(0, 6)))
            rock = np.clip(1.5 - np.abs(across), 0, 1) * (np.abs(along) < self.rng.uniform(25, 80))
            yield rock, self._upright(rock), self.rng.uniform(6, 20), None

    def _stocks(self):
        for corner in ((0.3, 0.25), (0.3, 0.7), (0.7, 0.3), (0.7, 0.75)):
            place = (corner + self.rng.uniform(-0.1, 0.1, 2)) * self.shape
            yield self._radius(place, self.rng.uniform(6, 16, 2)) < 1

    def _upright(self, rock):
        return fft.rfft2(rock) * self.ground.slab(self.rng.uniform(2, 4), self.rng.uniform(8, 35))

    def _dipping(self, rock, azimuth):
        """At 35° to 65°."""
        ground, run = self.ground, 1 / np.tan(np.radians(self.rng.uniform(35, 65)))
        decay = ground.k + 1j * run * (ground.east * np.sin(azimuth) + ground.north * np.cos(azimuth))
        column = -np.expm1(-decay * self.rng.uniform(10, 25)) * ground.k / decay
        return fft.rfft2(rock) * np.exp(-ground.k * self.rng.uniform(2, 4)) * column

    def _direction(self):
        return off_the_field(self.field, self.rng)

    def _place(self, margin):
        return self.rng.uniform(margin, 1 - margin, 2) * self.shape

    def _axes(self, place, azimuth=None):
        azimuth = self.rng.uniform(0, np.pi) if azimuth is None else azimuth
        north, east = place[0] - self.rows, self.columns - place[1]
        return north * np.cos(azimuth) + east * np.sin(azimuth), east * np.cos(azimuth) - north * np.sin(azimuth)

    def _radius(self, place, radii):
        """1 on a wavy oval."""
        along, across = self._axes(place)
        return np.hypot(along / radii[0], across / radii[1]) * np.exp(0.08 * self._noise(radii.mean() / 3))

    def _noise(self, width):
        white = fft.rfft2(self.rng.standard_normal(self.ground.full))
        values = fft.irfft2(white * np.exp(-((width * self.ground.k) ** 2) / 2), self.ground.full)
        return values / values.std()
