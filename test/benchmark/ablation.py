"""What each constant of `core/tuning.py` is worth: the errors with it switched off or changed, over those with it."""

import itertools
from contextlib import nullcontext
from functools import cache, partial
from multiprocessing import get_context
from unittest import mock

import numpy as np
from scipy import ndimage, stats
from support.basement import ROCKS, TOPS, Basement, surveyed
from support.flown import flown
from support.geology import CELL, KINDS, Geology, survey_of
from support.handled import HANDLINGS
from support.lines import LineSurvey, line_survey
from support.measures import rock_errors

from eqlayer.core import (
    Cell,
    Direction,
    Flight,
    Rocks,
    RockTarget,
    reduction_to_pole,
    transform,
    transform_into,
    tuning,
)
from eqlayer.core.assessment import line_search

from . import table
from .flown import errors

SHAPE = (110, 130)
HIDDEN = "Flown, lines not found"
# Each value switches its part off, or else moves it far.
CHANGES = {
    "SHEET_DEPTH_RATIO": 4,
    "MIN_SHEET_DEPTH_CELLS": 2,
    "SURFACE_DEPTH_CELLS": 0.5,
    "MAX_SHEET_DEPTH_EXTENTS": 0.1,
    "SPLIT_FROM_WAVES": 20,
    "DIRECTION_LEAKAGE_SHARE": 0,
    "COUNT_EXPONENT": 1,
    "MAX_OVERSHOOT_RATIO": 1000000000.0,
    "RIDGE_WAVES": 0,
    "RIDGE_FROM_WAVES": 0,
    "BAND_LIMIT_RATIO": 30,
    "TOP_SHARE": 0.4,
    "MAIN_SHARE": 0.8,
    "MAIN_DEPTH_SHARE": 0,
    "MIN_NOISE_SHARE": 0.002,
    "MIN_MAGNETIC_NOISE_SHARE": 0.0002,
    "WHITE_SLACK": 1,
    "MIN_RESAMPLED_CELLS": 0.001,
    "LINE_BANDWIDTH_SHARE": 0.1,
    "TRACKING_ALONG_SPACINGS": 2,
    "TRACKING_ACROSS_SPACINGS": 0.8,
    "CLEAR_POSITION_CELLS": 0.1,
    "LEVELLING_LENGTH_CELLS": 500,
    "LEVELLING_GAIN": 0,
}
READING_CHANGES = {}

ROCK_CHANGES = {
    "UNIT_RADIANS": 3,
    "TRIAL_DEPTH_SCALES": 1,
    "TRIAL_STEP": 0.1,
    "WINDOW_UNITS": 15,
    "ACROSS_LINES_CUT_SHARE": 0,
    "ROCK_EXPONENT": 2,
    "CONTACT_BLUR_UNITS": 0,
    "LINE_BLUR_SPACINGS": 0,
    "GAIN_SPREAD": 0.5,
    "DEPTH_NOISE_GAIN": 0,
    "SHELF_NOISE_SHARE": 0,
    "OVERWHELMING_NOISE_RATIO": 0.01,
    "GAIN_WEIGHT": 0.5,
    "DEPTH_SMOOTHING_UNITS": 5,
    "UNKNOWN_DEPTH_SPREAD": 0.03,
    "DEPTH_RELIEF_SPREAD": 0.03,
    "ROCK_DAMPING": 0.01,
    "SHARPNESS_EPSILON": 0.03,
    "MERIDIAN_SHARE": 0,
    "BARREN_ALPHA": 0.03,
    "NEGATIVE_COST_RATIO": 3,
    "REVERSED_CONTRASTS": 0.2,
    "BARREN_PULL": 0,
    "WEAK_CONTRASTS": 3,
    "BARREN_EPSILON": 1,
    "CONTRAST_WINDOW_CELLS": 5,
    "QUIET_CONTRAST_SHARE": 1,
    "SETTLED_WAVES_CELLS": 40,
}


@cache
def scenes():
    """By group: surveys with their true pole fields. No constant was set on these seeds."""
    kinds = ("belt", "blocks", "belt", "patchy", "dykes")
    flights = itertools.cycle(((5, 0, 400, 0.015), (-14, 30, 500, 0.05), (9, 90, 400, 0.02), (-25, 0, 500, 0.015)))
    surveys = [flown(kind, seed, *next(flights), shape=SHAPE) for seed, kind in enumerate(3 * kinds, 9100)]
    fields = itertools.cycle(Direction(angle, 12) for angle in (3, -9, 18, 6, -40))
    ideal = [(Geology(kind, seed, SHAPE), next(fields)) for seed, kind in enumerate(2 * KINDS, 9200)]
    return {
        "Flown": [(survey_of(one.grid, one.field), one.pole) for one in surveys],
        HIDDEN: [(survey_of(one.grid, one.field), one.pole) for one in surveys[:5]],
        "Ideal": [(survey_of(geology.anomaly(field), field), geology.field()) for geology, field in ideal],
        "Handled": [
            (survey_of(how.of_data(one.grid), one.field, cell=how.cell), how.of_truth(one.pole))
            for one, how in zip(surveys, HANDLINGS.values())
        ],
        "Flown, untidy": [_untidy(seed, Direction(angle, 8)) for seed, angle in enumerate((4, -8, 12, -17, 6), 9300)],
        "Strong regional": [_regional(seed, Direction(angle, 8)) for seed, angle in enumerate(range(5, 65, 8), 9400)],
    }


@cache
def reading_scenes():
    flights = list(zip(("belt", "blocks", "belt", "patchy", "dykes"), range(9600, 9605), (5, -14, 9, -25, 40)))
    groups = {"Lines and ties": {}, "No ties": {"ties": False}, "Ties that stray": {"tie_error": 0.05}}
    surveys = {name: [line_survey(*flight, **more) for flight in flights] for name, more in groups.items()}
    return {name: [(one, one.pole) for one in group] for name, group in surveys.items()}


def _reduced(survey):
    """These constants belong to the linear layer. It grids the readings, and is method 5 on a grid."""
    if isinstance(survey, LineSurvey):
        return survey.mapped(reduction_to_pole())[0]
    return transform(survey, reduction_to_pole(), method=5).values


def _untidy(seed, field):
    """Half of the rocks are magnetized 20° off the field, and farms lie under the lines."""
    induced, other = (Geology(kind, seed, SHAPE, margin=100) for kind in ("belt", "blocks"))
    anomaly = induced.anomaly(field, noise=0) + other.anomaly(field, Direction(field.inclination + 14, 22), noise=0)
    farms = ndimage.gaussian_filter(1.0 * (induced.random.random(SHAPE) < 0.001), 0.8)
    flight = Flight(400, wander=20, wobble=8, levelling=0.015 * anomaly.std(), noise=0.003 * anomaly.std())
    grid = flight.survey(anomaly + 3 * anomaly.std() * farms, Cell.north_up(CELL), seed)
    return survey_of(grid, field), induced.field() + other.field()


def _regional(seed, field):
    """Deep sources give three times the field of the shallow ones."""
    shallow, deep = Geology("belt", seed, SHAPE), Geology("fractal", seed, SHAPE)
    deep.spectrum *= np.exp(-20 * deep.k)
    shallow.spectrum += deep.spectrum * 3 * shallow.field().std() / deep.field().std()
    return survey_of(shallow.anomaly(field, noise=0.005), field), shallow.field()


def scores(changes, groups, name):
    found = []
    for group, surveys in groups().items():
        hidden = mock.patch.object(line_search, "BLURS_CELLS", ()) if group == HIDDEN else nullcontext()
        with hidden, mock.patch.object(tuning, name, changes[name]) if name else nullcontext():
            maps = [_reduced(survey) for survey, _ in surveys]
        found.append([errors(values, pole) for values, (_, pole) in zip(maps, surveys)])
    return np.array([stats.gmean(group) for group in found])


def compare(changes, groups):
    tabulate(changes, groups(), partial(scores, changes, groups))


def tabulate(changes, titles, score):
    table.heading("Constant", "Changed to", *titles)
    with get_context("fork").Pool() as pool:
        results = pool.imap(score, [None, *changes])
        usual = next(results)
        for name, changed in zip(changes, results):
            table.row(f"`{name}`", changes[name], *("{:.2f} / {:.2f} / {:.2f}".format(*row) for row in changed / usual))


@cache
def rock_scenes():
    """Each has its grid or its readings, and the ground under it."""
    readings = [Basement(rock, "hills", seed, SHAPE, deeper=0.5) for seed, rock in enumerate(ROCKS, 9720)]
    grids = [
        surveyed(ROCKS[seed % 4], TOPS[seed % 5], seed, 9 * (seed % 7), is_flown=seed % 3 > 0, shape=SHAPE)
        for seed in range(9700, 9710)
    ]
    return {
        "Grids": [(survey_of(one.grid, one.field), one) for one in grids],
        "Readings": [(line_survey(one, 9720, 15, shape=SHAPE), one) for one in readings],
    }


def rock_scores(name):
    """By group: the errors of the values and of the contrasts with the top found, and that of the top."""
    found = []
    for surveys in rock_scenes().values():
        rows = []
        for survey, ground in surveys:
            values, depth = np.empty((2, *SHAPE))
            target = RockTarget(Rocks(), values, depth=depth)
            with mock.patch.object(tuning, name, ROCK_CHANGES[name]) if name else nullcontext():
                if isinstance(survey, LineSurvey):
                    survey.mapped(reduction_to_pole(), rocks=target)
                else:
                    transform_into(survey, [], rocks=target)
            # A few cells on the rim are too far from a line to have a value.
            values, depth = (
                np.where(np.isnan(one), truth, one) for one, truth in ((values, ground.rock), (depth, ground.top))
            )
            rows.append([*rock_errors(values, ground.rock, ground.top), np.abs(np.log(depth / ground.top)).mean()])
        found.append(stats.gmean(rows))
    return np.array(found)


def main(folder):
    tabulate(ROCK_CHANGES, rock_scenes(), rock_scores)
    print()
    compare(READING_CHANGES, reading_scenes)
    print()
    compare(CHANGES, scenes)
