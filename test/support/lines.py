"""Seeded surveys as readings along lines, with their true fields."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from eqlayer.core import (
    Cell,
    Direction,
    Findings,
    Grid,
    Options,
    Site,
    Target,
    cleaning,
    dipole,
    prepare_points,
    transform_points,
)
from eqlayer.core.lines.gridding import grid_points
from eqlayer.core.lines.mesh import cells_around
from eqlayer.core.lines.points import Points

from .geology import CELL, Geology

HEIGHT = 500.0


def grid_of(positions, values, shape, first, *, height=None, max_distance=None, size=100):
    """Return the points' field on a level of north-up cells, and the findings."""
    findings, grid = Findings(), np.empty(shape)
    prepared, cells = prepare_points(positions, values, findings=findings), Grid(shape, Site(Cell.north_up(size)))
    given = {"options": Options(output_height=height), "max_distance": max_distance, "findings": findings}
    transform_points(prepared, cells, first, [Target(cleaning(), grid)], **given)
    return grid, findings


def predicted(positions, values, places):
    """Return the field that the layer gives at rows of easting, northing and elevation among the points."""
    prepared, checks = prepare_points(positions, values), Points(places, *np.zeros((2, len(places))))
    cells = cells_around(prepared.points, prepared.spacing / 4)
    return grid_points(prepared.points, checks, prepared.spacing, cells).predicted


@dataclass
class LineSurvey:
    """The truths lie at HEIGHT, on cells whose first is at (0, 0). `field` is the direction given."""

    positions: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    anomaly: np.ndarray
    pole: np.ndarray
    field: Direction

    def mapped(self, transformation, *, named=True, rocks=None, **options):
        findings, values = Findings(), np.empty(self.pole.shape)
        prepared = prepare_points(self.positions, self.values, lines=self.lines if named else None, findings=findings)
        grid, options = (
            Grid(values.shape, Site(Cell.north_up(CELL), self.field)),
            Options(output_height=HEIGHT, **options),
        )
        transform_points(
            prepared, grid, (0, 0), [Target(transformation, values)], options=options, rocks=rocks, findings=findings
        )
        return values, findings


def line_survey(kind, seed, inclination, *, ties=True, levelling=0.01, tie_error=0.0, shape=(100, 120)):
    """North-south lines 400 m apart and ties every 2.5 km. Errors are shares of the anomaly's spread.

    The true direction is about 1° off. `tie_error` wanders along each tie line, so that no drift removes it.
    `kind` names a `Geology`, or is one.
    """
    random = np.random.default_rng(seed)
    geology = kind if isinstance(kind, Geology) else Geology(kind, seed, shape, margin=100)
    declination, (steeper, turned) = random.uniform(-20, 20), random.normal(0, 0.7, 2)
    response = geology.factor(Direction(inclination + steeper, declination + turned)) ** 2
    derivatives = [geology.field(response * (-geology.k / CELL) ** order) for order in range(3)]
    spread, parts = derivatives[0].std(), []
    flights = [(1, at) for at in np.arange(1.3, shape[1] - 1, 4)] + [(0, at) for at in range(12, shape[0], 25) if ties]
    for number, (axis, at) in enumerate(flights):
        along = np.arange(0, shape[1 - axis] - 1, 0.3)
        smooth = ndimage.gaussian_filter1d(random.standard_normal((3, along.size)), 30)
        wander, wobble, stray = smooth / smooth.std()
        places = np.roll([at + 0.2 * wander, along], axis, axis=0)
        level, slope, bend = (ndimage.map_coordinates(grid, places, mode="mirror") for grid in derivatives)
        offset, drift = random.normal(0, levelling, 2)
        errors = offset + drift * np.linspace(-1, 1, along.size) + random.normal(0, 0.003, along.size)
        values = level + 8 * wobble * slope + 32 * wobble**2 * bend + spread * (errors + tie_error * stray * (1 - axis))
        parts.append([CELL * places[1], -CELL * places[0], HEIGHT + 8 * wobble, values, 0 * along + number])
    table = np.concatenate(parts, axis=1).T
    field = Direction(inclination, declination)
    return LineSurvey(table[:, :3], table[:, 3], table[:, 4].astype(int), derivatives[0], geology.field(), field)


class Hill:
    """Dipoles 20 to 100 m under a hill in an 800 m square, flown 25 m above the ground."""

    SIDE, CLEARANCE = 800, 25

    def __init__(self, seed, height=180):
        self._height = height
        self._spots = np.random.default_rng(seed).uniform([50, 50, 20], [750, 750, 100], (35, 3))

    def surface(self, east, north):
        return self._height * np.exp(-((east - 480) ** 2 + (north - 420) ** 2) / 300**2) + self.CLEARANCE

    def field(self, east, north, upward, direction):
        return sum(
            0.3
            * (depth + 25) ** 3
            * dipole(direction).at(east - x, north - y, upward - self.surface(x, y) + 25 + depth)
            for x, y, depth in self._spots
        )

    def cells(self, size):
        north, east = np.mgrid[self.SIDE : -1 : -size, 0 : self.SIDE + 1 : size]
        return east.astype(float), north.astype(float)

    def lines(self):
        north, east = (axis.ravel() for axis in np.meshgrid(np.arange(0, 801, 4.0), np.arange(0, 801, 20.0)))
        east = east + np.sin(north / 40 + 7 * east)
        return np.column_stack([east, north, self.surface(east, north)])
