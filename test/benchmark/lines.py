"""Pole maps straight from the readings, against those from a grid of them; and surveys over a hill."""

import itertools

import numpy as np
from scipy import stats
from support.geology import CELL, survey_of
from support.lines import Hill, line_survey
from support.measures import error

from eqlayer.core import (
    Cell,
    Direction,
    Options,
    Site,
    Survey,
    Target,
    cleaning,
    prepare_points,
    reduction_to_pole,
    transform,
    transform_points,
)
from eqlayer.core.numerics.gaps import minimum_curvature

from . import table
from .flown import errors

KINDS, INCLINATIONS = ("belt", "blocks", "dykes", "patchy"), (4, -10, 17, -50)
ROUTES = ("Readings", "Readings, lines found", "`gridpoints` first", "Minimum curvature first")


def routes(survey):
    traverse = survey.lines < survey.pole.shape[1] // 4
    places = np.array([-survey.positions[traverse, 1], survey.positions[traverse, 0]]) / CELL
    grids = survey.mapped(cleaning())[0], minimum_curvature(places, survey.values[traverse], survey.pole.shape)
    direct = [survey.mapped(reduction_to_pole(), named=named) for named in (True, False)]
    maps = [values for values, _ in direct]
    maps += [transform(survey_of(grid, survey.field), reduction_to_pole()).values for grid in grids]
    return [errors(values, survey.pole) for values in maps], direct[0][1].chosen["remanent_bodies"].value > 0


def over_a_hill(height):
    hill, field = Hill(11, height), Direction(30)
    positions, (east, north) = hill.lines(), hill.cells(5)
    anomaly, pole, surface = np.empty((3, *east.shape))
    prepared, grid = (
        prepare_points(positions, hill.field(*positions.T, field)),
        Survey(pole, Site(Cell.north_up(5), field)),
    )
    targets = [Target(cleaning(), anomaly), Target(reduction_to_pole(), pole)]
    transform_points(prepared, grid, (0, hill.SIDE), targets, options=Options(on_flight_surface=True), surface=surface)
    truths = (hill.field(east, north, surface, direction) for direction in (field, Direction(90)))
    found = [error(np.gradient(a, axis=1), np.gradient(b, axis=1)) for a, b in zip((anomaly, pole), truths)]
    return np.degrees(np.arctan(np.hypot(*np.gradient(hill.surface(east, north), 5)).max())), *found


def main(folder):
    table.heading("whole / detail / local", *ROUTES, "Remanence found")
    for name, more in (("With ties", {}), ("No ties", {"ties": False}), ("Badly levelled", {"levelling": 0.08})):
        scenes = enumerate(itertools.product(KINDS, INCLINATIONS), 34_000)
        surveys = [line_survey(kind, seed, inclination, **more) for seed, (kind, inclination) in scenes]
        found, warned = zip(*map(routes, surveys))
        means = ("{:.2f} / {:.2f} / {:.2f}".format(*row) for row in stats.gmean(found))
        table.row(name, *means, f"{sum(warned)} of {len(warned)}")
    print()
    table.heading("Hill (m)", "Steepest slope", "Anomaly", "Pole map")
    for height in (0, 100, 200, 300, 450):
        table.row(height, *"{:.0f}° {:.3f} {:.3f}".format(*over_a_hill(height)).split())
