"""Seeded rocks under a known top, and surveys over them. Lengths are in cells unless they are said to be in metres."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, spatial

from eqlayer.core import Cell, Direction, Flight, Rocks, RockTarget, transform_into

from .geology import CELL, Geology, survey_of

ROCKS = ("units", "strata", "stocks", "mottled")
TOPS = ("level", "wedge", "rift", "hills", "fault")
SLAB_NT = 200 * np.pi  # over a very wide bottomless prism of 1 A/m


class Basement(Geology):
    """Upright rocks: `rock` in A/m and `top` in metres, on the survey's cells. The field is summed over thin slices."""

    def __init__(self, rock, top, seed, shape=(160, 200), *, thickness=None, quiet=1.0, deeper=1.0):
        """`quiet` scales the rocks of about half of the map, and `deeper` the whole top."""
        self._kinds, self._thickness, self._quiet, self._deeper = (rock, top), thickness, quiet, deeper
        super().__init__("upright", seed, shape, margin=100)
        self.spectrum = self._true_spectrum

    def _upright(self):
        self._rows, self._columns = (
            (index + (size - kept) // 2) % size - (size - kept) // 2 - kept / 2
            for index, size, kept in zip(np.indices(self.full), self.full, self.shape)
        )
        rock, top = (getattr(self, f"_{kind}")() for kind in self._kinds)
        top *= self._deeper
        if self._quiet != 1:
            rock *= np.where(self._across(8) > 0, self._quiet, 1)
        nodes = np.geomspace(top.min(), top.max() + 1e-3, 2 + int(30 * np.log(top.max() / top.min())))
        shares = (np.interp(top, nodes, row) for row in np.eye(len(nodes)))
        total = sum(fft.rfft2(rock * share) * np.exp(-self.k * node) for share, node in zip(shares, nodes))
        if self._thickness:
            total *= -np.expm1(-self.k * self._thickness / CELL)
        else:
            total -= fft.rfft2(rock) * np.exp(-self.k * self.random.uniform(60, 300))
        inside = np.s_[: self.shape[0], : self.shape[1]]
        self.rock, self.top = rock[inside], CELL * top[inside]
        self._true_spectrum = (SLAB_NT * total).astype(np.complex64)
        return self._true_spectrum.copy()

    def _waves(self, width):
        values = fft.irfft2(self._white() * np.exp(-((width * self.k) ** 2) / 2), self.full)
        return values / values.std()

    def _across(self, bend):
        strike = self.random.uniform(0, 2 * np.pi)
        return self._rows * np.sin(strike) + self._columns * np.cos(strike) + bend * self._waves(35)

    def _strengths(self, count, barren):
        return self.random.lognormal(-0.3, 0.8, count) * (self.random.random(count) > barren)

    def _textured(self, rock):
        """Contacts grade over a cell or two, and no unit is quite even."""
        graded = ndimage.gaussian_filter(rock, self.random.uniform(0.4, 0.9), mode="wrap")
        return graded * np.exp(0.2 * self._fractal_map())

    def _units(self):
        count = int(np.prod(self.full) / self.random.uniform(300, 1100))
        centres = (self.random.random((count, 2)) - 0.5) * self.full
        places = np.stack([axis + 2.5 * self._waves(7) for axis in (self._rows, self._columns)], -1)
        rock = self._strengths(count, 0.35)[spatial.cKDTree(centres).query(places)[1]]
        for _ in range(4):
            rock += self.random.uniform(0.5, 2) * (np.abs(self._across(2) - self.random.uniform(-90, 90)) < 0.5)
        return self._textured(rock)

    def _strata(self):
        contacts = np.cumsum(self.random.lognormal(1.4, 0.8, sum(self.full))) - 2 * sum(self.full)
        across = self._across(12) + 9 * (self._across(1) > 0)
        rock = (0.03 + self._strengths(contacts.size + 1, 0.55))[np.searchsorted(contacts, across)]
        return self._textured(rock * (self._waves(18) < 1.2))

    def _stocks(self):
        rock = 0.03 * self._strata()
        for _ in range(np.prod(self.full) // 1500):
            row, column = (self.random.random(2) - 0.5) * self.full
            (wide, long), turn = np.exp(self.random.uniform(1, 2.8, 2)), np.exp(1j * self.random.uniform(0, np.pi))
            offset = (self._rows - row + 1j * (self._columns - column)) * turn
            rock[np.hypot(offset.real / wide, offset.imag / long) < 1] = self.random.lognormal(0, 0.6)
        return self._textured(rock)

    def _mottled(self):
        return 0.3 * np.exp(self._fractal_map())

    def _level(self):
        return np.full(self.full, self.random.uniform(1.6, 3.5))

    def _wedge(self):
        ramp = np.clip(self._across(6) / max(self.shape) + 0.4, 0, 1)
        return self.random.uniform(1.8, 3) + self.random.uniform(7, 14) * ramp

    def _rift(self):
        inside = self.random.uniform(25, 50) - np.abs(self._across(7))
        floor = self.random.uniform(5, 10) * (1 + np.tanh(inside / self.random.uniform(4, 10))) / 2
        return (2.4 + floor) * np.exp(0.1 * self._waves(16))

    def _hills(self):
        return self.random.uniform(3.5, 6) * np.exp(0.4 * np.tanh(self._waves(self.random.uniform(8, 20))))

    def _fault(self):
        return self.random.uniform(1.8, 3) + self.random.uniform(3, 7) * (1 + np.tanh(self._across(4) / 3)) / 2


@dataclass
class Surveyed:
    """A `grid` in nT over the `rock` in A/m, whose `top` is in metres below the sensor."""

    grid: np.ndarray
    field: Direction
    rock: np.ndarray
    top: np.ndarray
    thickness: "float | None"


def surveyed(rock, top, seed, inclination, *, is_flown=True, noise=0.005, shape=(160, 200), **more):
    """Flown on lines 400 m apart and gridded, or sampled with a share of `noise`. The direction is about 1° off."""
    random, ground = np.random.default_rng(seed), Basement(rock, top, seed, shape, **more)
    declination, (steeper, turned) = random.uniform(-20, 20), random.normal(0, 0.7, 2)
    grid = ground.anomaly(Direction(inclination + steeper, declination + turned), noise=0 if is_flown else noise)
    if is_flown:
        spread = float(grid.std())
        flight = Flight(400, 0, wander=20, wobble=8, levelling=0.01 * spread, noise=0.003 * spread)
        grid = flight.survey(grid, Cell.north_up(CELL), seed)
    return Surveyed(grid, Direction(inclination, declination), ground.rock, ground.top, more.get("thickness"))


def varied(seed):
    """Seeds run through every rock under every top. One in four is not flown, and one in seven is a sheet."""
    inclination = (6, -12, 20, -35, 60, 9, -15)[seed % 7]
    thickness = 500.0 if seed % 7 == 2 and seed % 2 else None
    return surveyed(ROCKS[seed % 4], TOPS[seed % 5], seed, inclination, is_flown=seed % 3 > 0, thickness=thickness)


def mapped(ground, rocks=None):
    """The depth that is found, its standard deviation, and the findings."""
    depth, sigma = np.empty((2, *ground.grid.shape), np.float32)
    target = RockTarget(rocks or Rocks(thickness=ground.thickness), depth=depth, depth_uncertainty=sigma)
    return depth, sigma, transform_into(survey_of(ground.grid, ground.field), [], rocks=target)
