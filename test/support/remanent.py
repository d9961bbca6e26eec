"""Seeded surveys over bodies that each have their own magnetization direction, set in induced ground."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from eqlayer.core import Cell, Direction, Flight

from .geology import CELL, Geology

KINDS = ("plugs", "spheres", "sheets", "dipping", "touching", "swarm")
LEAST_ANGLE = 35


@dataclass
class Source:
    row: float
    column: float
    direction: Direction


@dataclass
class Remanent:
    """`pole` is the field of the same rocks, each magnetized vertically at its own intensity."""

    grid: np.ndarray
    pole: np.ndarray
    field: Direction
    sources: list


def remanent(kind, seed, inclination, host="belt", contrast=12, lines=True, shape=(160, 200), count=4):
    """A body's pole field peaks at about `contrast` times the spread of the host's. Lengths are in cells."""
    ground = Geology(host, seed, shape, margin=100)
    rng = np.random.default_rng([seed, 1])
    field = Direction(inclination, rng.uniform(-20, 20))
    anomaly, pole, sources = ground.field(ground.factor(field) ** 2), ground.field(), []

    def on_grid(spectrum):
        return fft.irfft2(spectrum, ground.full)[: shape[0], : shape[1]]

    for row, column, spectrum, direction in _LAYOUTS.get(kind, _apart)(kind, ground, rng, field, count):
        spectrum = spectrum * np.exp(1j * ground.north * row) * np.exp(-1j * ground.east * column)
        spectrum *= 100 * contrast * rng.lognormal(0, 0.3) / on_grid(spectrum).max()
        anomaly += on_grid(spectrum * ground.factor(field) * ground.factor(direction))
        pole += on_grid(spectrum)
        sources.append(Source(row, column, direction))
    spread = float(anomaly.std())
    if not lines:
        return Remanent(anomaly + rng.normal(0, 0.005 * spread, shape), pole, field, sources)
    flight = Flight(400, 0, wander=20, wobble=8, levelling=0.01 * spread, noise=0.003 * spread)
    return Remanent(flight.survey(anomaly, Cell.north_up(CELL), seed), pole, field, sources)


def direction_errors(survey, bodies):
    """For each source under a remanent body: the degrees by which that misses its direction, and its stated error."""
    found = []
    for source in survey.sources:
        cell = tuple(slice(round(at), round(at) + 1) for at in (source.row, source.column))
        over = [body for body in bodies if body.is_remanent and body.share(cell).item() >= 0.5]
        found += [(body.direction.angle_to(source.direction), body.error) for body in over[:1]]
    return found


def _apart(kind, ground, rng, field, count):
    for row, column in _places(ground.shape, rng, count):
        yield row, column, _SHAPES[kind](ground, rng), off_the_field(field, rng)


def _touching(kind, ground, rng, field, count):
    for row, column in _places(ground.shape, rng, count // 2):
        turn, radii = rng.uniform(0, np.pi), rng.uniform(7, 12, 2)
        for radius, side in zip(radii, (1, -1)):
            spectrum = _outline(ground, radius, radius, 0) * ground.slab(rng.uniform(2, 4), rng.uniform(10, 30))
            yield (
                row + side * radius * np.sin(turn),
                column + side * radius * np.cos(turn),
                spectrum,
                off_the_field(field, rng),
            )


def _swarm(kind, ground, rng, field, count):
    """Upright dykes that all carry one reversed direction, a little off the field's opposite."""
    strike = rng.uniform(0.5, 2.6)
    reversed_ = Direction.of(*(rng.normal(0, 0.25, 3) - field.vector))
    for row, column in _places(ground.shape, rng, count + 1):
        outline = _outline(ground, rng.uniform(0.7, 1.5), rng.uniform(35, 70), strike + rng.normal(0, 0.1))
        yield row, column, outline * ground.slab(rng.uniform(2, 3), 30), reversed_


def _places(shape, rng, count):
    places, apart = [], 0.7 * np.sqrt(shape[0] * shape[1] / count)
    while len(places) < count:
        place, apart = rng.uniform(0.15, 0.85, 2) * shape, 0.99 * apart
        if all(np.hypot(*(place - other)) > apart for other in places):
            places.append(place)
    return places


def off_the_field(field, rng):
    direction = Direction.of(*rng.standard_normal(3))
    return direction if direction.angle_to(field) > LEAST_ANGLE else off_the_field(field, rng)


def _outline(ground, across, along, strike):
    east, north = ground.east, ground.north
    radius = np.hypot(
        across * (east * np.cos(strike) - north * np.sin(strike)),
        along * (east * np.sin(strike) + north * np.cos(strike)),
    )
    return special.j1(radius + 1e-9) / (radius + 1e-9)


def _oval(ground, rng):
    return _outline(ground, *rng.uniform(6, 17, 2), rng.uniform(0, np.pi))


def _dipping(ground, rng):
    """A pipe that plunges at 55° to 75°."""
    run, azimuth = 1 / np.tan(np.radians(rng.uniform(55, 75))), rng.uniform(0, 2 * np.pi)
    decay = ground.k + 1j * run * (ground.east * np.sin(azimuth) + ground.north * np.cos(azimuth))
    column = np.exp(-ground.k * rng.uniform(2, 4)) * -np.expm1(-decay * rng.uniform(10, 25)) * ground.k / decay
    return _oval(ground, rng) * column


_LAYOUTS = {"touching": _touching, "swarm": _swarm}
_SHAPES = {
    "plugs": lambda ground, rng: _oval(ground, rng) * ground.slab(rng.uniform(2, 5), rng.uniform(10, 40)),
    "spheres": lambda ground, rng: ground.k * np.exp(-ground.k * rng.uniform(5, 14)),
    "sheets": lambda ground, rng: _oval(ground, rng) * ground.slab(rng.uniform(2, 5), 1),
    "dipping": _dipping,
}
