"""Built-in synthetic surveys: the papers' own, and block surveys to try methods on."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..errors import InputError
from ..geometry import VERTICAL, Cell, Direction
from ..progress import reporting, span
from .prisms import Prism, prism_anomaly

MAX_PRISM_CELLS = 2 * 10**9
MAX_CELLS = 25_000_000


@dataclass(frozen=True)
class Scene:
    """A synthetic survey. `SCENES` makes the built-in ones by name, from a cell size and a seed.

    `fields(field, magnetization, noise=0, seed=0)` gives the anomaly with that much Gaussian noise, and the true field
    at the pole, both in nT.

    Args:
        prisms: The bodies.
        shape, cell: A grid whose centre is at easting 0, northing 0.
    """

    prisms: tuple[Prism, ...]
    shape: tuple[int, int]
    cell: Cell

    @property
    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """The easting and the northing of every cell, in metres."""
        rows, columns = (np.arange(size) - (size - 1) / 2 for size in self.shape)
        return self.cell.offsets(rows[:, None], columns[None, :])

    def check_size(self) -> None:
        """Raise if the fields would take too long to compute."""
        cells = math.prod(self.shape)
        if cells > MAX_CELLS or cells * len(self.prisms) > MAX_PRISM_CELLS:
            raise InputError(
                f"{len(self.prisms):,} prisms under {cells:,} cells is too much: the limits are {MAX_CELLS:,} cells "
                f"and {MAX_PRISM_CELLS:,} cells times prisms. Give a larger cell size."
            )

    def fields(
        self,
        field: Direction,
        magnetization: Direction | None = None,
        *,
        noise: float = 0.0,
        seed: int = 0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the anomaly with Gaussian `noise`, and the true field at the pole. All three are in nT."""
        self.check_size()
        easting, northing = self.coordinates
        anomaly, pole = np.empty(self.shape), np.empty(self.shape)
        at_pole = [replace(prism, direction=None) for prism in self.prisms]
        step = max(1, 2**16 // self.shape[1])
        for top in reporting(range(0, self.shape[0], step)):
            rows = slice(top, top + step)
            at = easting[rows], northing[rows]
            with span(0, 0):
                anomaly[rows] = prism_anomaly(self.prisms, *at, field=field, magnetization=magnetization)
                pole[rows] = prism_anomaly(at_pole, *at, field=VERTICAL)
        return anomaly + np.random.default_rng(seed).normal(0, noise, self.shape), pole


def single_prism() -> Scene:
    """A prism of 1 A/m, 600 m wide and from 300 to 900 m down, under the middle of 41 x 41 cells of 100 m.

    Returns:
        The scene that the examples use.

    >>> from eqlayer import core
    >>> anomaly, pole = core.single_prism().fields(core.Direction(5, -20))
    >>> divmod(int(pole.argmax()), 41)
    (20, 20)
    """
    return Scene((Prism(0, 0, 600, 600, 300, 900),), (41, 41), Cell.north_up(100))


def silva_prism(size: float = 100.0, shift: float = 0.0) -> Scene:
    """Silva's (1986) prism, `shift` cells north and east of the centre. 0.025 SI in 50,000 nT is about 1 A/m."""
    prism = Prism(shift * size, shift * size, 2 * size, 2 * size, 2 * size, 6 * size, 1.0)
    return Scene((prism,), (12, 12), Cell.north_up(size))


def lawal_prism(size: float = 100.0) -> Scene:
    """Lawal and Osazuwa's prism: 0.001 SI in 50,000 nT."""
    return Scene((Prism(0, 0, 2 * size, 2 * size, 3 * size, 7 * size, 0.04),), (10, 10), Cell.north_up(size))


def ten_prisms(size: float = 100.0) -> Scene:
    """Leão and Silva's (1989) depths and intensities, on a layout of our own."""
    # East, north, width and length in cells.
    shallow = [(-15, 8, 6, 5), (-4, 8, 5, 6), (7, 9, 3, 3), (-16, -7, 5, 6), (-8, -1, 3, 3), (-4, -8, 6, 5)]
    deep = [(5, 0, 1, 4), (10, 2, 1, 3), (16, 8, 1.5, 4), (14, -7, 8, 7)]
    prisms = [Prism(x * size, y * size, w * size, n * size, 2 * size, 6 * size, 1.5) for x, y, w, n in shallow]
    prisms += [Prism(x * size, y * size, w * size, n * size, 2 * size, math.inf, 0.9) for x, y, w, n in deep]
    return Scene(tuple(prisms), (31, 46), Cell.north_up(size))


def block_survey(size: float = 100.0, seed: int = 0, shape: tuple[int, int] = (160, 200)) -> Scene:
    """Return random blocks and dykes of every strike, beyond the edges too, under cells of `size` metres."""
    draw = np.random.default_rng(seed)
    prisms = []
    for index in range(max(4, math.prod(shape) // 700)):
        north, east = draw.uniform(-0.65, 0.65, 2) * shape * size
        width, length = np.exp(draw.uniform(np.log(4), np.log(28), 2)) * size
        if index % 6 == 0:
            width, length = draw.uniform(1, 2.5) * size, draw.uniform(30, 90) * size
        top = draw.uniform(2, 7) * size
        bottom = top + draw.uniform(5, 30) * size
        prisms.append(Prism(east, north, width, length, top, bottom, draw.lognormal(0, 0.5), draw.uniform(0, 180)))
    return Scene(tuple(prisms), shape, Cell.north_up(size))


def remanent_intrusions(size: float = 100.0, seed: int = 0) -> Scene:
    """Four strong stocks among the blocks and dykes, each magnetized its own way."""
    ground, draw = block_survey(size, seed), np.random.default_rng([seed, 1])
    prisms = [replace(prism, magnetization=0.3 * prism.magnetization) for prism in ground.prisms]
    for quarter in itertools.product((-0.24, 0.24), repeat=2):
        north, east = (quarter + draw.uniform(-0.07, 0.07, 2)) * ground.shape * size
        width, length, top, bottom = draw.uniform((10, 10, 2, 15), (22, 22, 4, 35)) * size
        direction = Direction.of(*draw.standard_normal(3))
        prisms.append(
            Prism(east, north, width, length, top, bottom, draw.uniform(2, 4), draw.uniform(0, 180), direction)
        )
    return replace(ground, prisms=tuple(prisms))


# By name, from a cell size and a seed. Saved models hold positions in this table, so only append.
SCENES: dict[str, Callable[[float, int], Scene]] = {
    "Blocks and dykes, 200 x 160 cells": block_survey,
    "Silva's prism, 12 x 12 cells": lambda size, _: silva_prism(size),
    "Leão and Silva's ten prisms, 46 x 31 cells": lambda size, _: ten_prisms(size),
    "Lawal and Osazuwa's prism, 10 x 10 cells": lambda size, _: lawal_prism(size),
    "Remanent intrusions among blocks, 200 x 160 cells": remanent_intrusions,
}
