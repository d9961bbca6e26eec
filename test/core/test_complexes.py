"""Remanence that is no neat plug, and induced rocks that resemble it, against the fields that they were built from."""

import math

import numpy as np
import pytest
from support.complexes import complex_of, known_bodies
from support.geology import survey_of
from support.measures import error

from eqlayer.core import Cell, Direction, Options, Prism, Scene, dipole, prism_anomaly, reduction_to_pole, transform
from eqlayer.core.layer import tiling as tiles

CELL, SHAPE = Cell.north_up(100), (110, 130)
# A direction that is 20° off gives this error. A map with the field's direction has about 1, or more.
MAP_LIMIT = math.sin(math.radians(20))


def reduce(values, field, uncertainty=False, **options):
    options = Options(**{"remanence": True, **options})
    return transform(survey_of(values, field), reduction_to_pole(), options=options, uncertainty=uncertainty)


def having(status, result):
    return [body for body in result.findings.bodies if body.status == status]


def warned(result, words):
    return any(words in text for text in result.findings.warnings)


TWO_LIMBS = pytest.mark.xfail(strict=True, reason="The limbs of this fold get two directions, and the error is 0.40.")


@pytest.mark.parametrize(
    ("kind", "seed", "inclination"), [("ring", 1, -20), pytest.param("ironstone", 2, 35, marks=TWO_LIMBS)]
)
def test_a_complex_is_found_and_its_uncertainty_covers_the_error_over_it(kind, seed, inclination):
    survey = complex_of(kind, seed, inclination, shape=SHAPE)
    result, (unit,) = reduce(survey.grid, survey.field, uncertainty=True), survey.units
    strongest = result.findings.bodies[0]
    assert error(result.values, survey.pole) < MAP_LIMIT
    assert strongest.is_remanent and strongest.direction.angle_to(unit.direction) < 2 * strongest.error < 50
    missed = result.values - survey.pole
    missed, stated = np.abs(missed - missed.mean())[unit.drawn], result.uncertainty[unit.drawn]
    assert np.mean(missed < 2 * stated) > 0.8 and np.median(stated) < 4 * np.median(missed)


def test_a_body_that_the_edge_cuts_in_half_is_found():
    field, own = Direction(-30, 10), Direction(20, 120)
    scene = Scene((Prism(3500, 0, 2200, 1800, 250, 2500, 3.0, 0, own),), (70, 70), CELL)
    anomaly, pole = scene.fields(field, noise=1)
    result = reduce(anomaly, field)
    (body,) = having("remanent", result)
    assert body.direction.angle_to(own) < 2 * body.error and error(result.values, pole) < MAP_LIMIT


def test_a_body_on_the_corner_of_four_tiles_is_listed_once(monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 80)
    field, own = Direction(-12, -10), Direction(55, 70)
    anomaly, pole = Scene((Prism(0, 0, 1200, 1000, 300, 2000, 2.0, 0, own),), (96, 96), CELL).fields(field, noise=1)
    result = reduce(anomaly, field)
    (body,) = having("remanent", result)
    assert body.direction.angle_to(own) < 10 and error(result.values, pole) < MAP_LIMIT / 2


@pytest.mark.parametrize("dip", [45, -45])
def test_an_induced_slab_that_dips_is_not_remanent(dip):
    field, (east, north) = Direction(45, 45), Scene((), (70, 70), CELL).coordinates
    run = 100 / math.tan(math.radians(dip))
    steps = [Prism(run * (step - 2), 0, 900, 2500, 250 + 100 * step, 350 + 100 * step, 2.0) for step in range(12)]
    anomaly = prism_anomaly(steps, east, north, field=field) + np.random.default_rng(0).normal(0, 1, east.shape)
    assert not having("remanent", reduce(anomaly, field))


def test_holes_in_magnetic_ground_stay_lows_and_are_listed_as_doubtful():
    survey = complex_of("holes", 3, 25, shape=SHAPE)
    result = reduce(survey.grid, survey.field)
    assert error(result.values, survey.pole) < MAP_LIMIT and not having("remanent", result)
    told = " ".join(result.findings.notes + result.findings.warnings)
    assert having("doubtful", result) and "hole in magnetic ground" in told and "KNOWN_BODIES" in told


def test_reversed_lavas_are_warned_of_with_or_without_the_option_and_an_outline_mends_them():
    survey = complex_of("flows", 4, -40, shape=SHAPE)
    plain, alone = (reduce(survey.grid, survey.field, remanence=own) for own in (False, True))
    assert error(plain.values, survey.pole) > 1 and warned(plain, "stay lows") and warned(alone, "stay lows")
    outlined = reduce(survey.grid, survey.field, known_bodies=known_bodies(survey))
    assert error(outlined.values, survey.pole) < error(plain.values, survey.pole) / 2


@pytest.mark.parametrize(("width", "length", "is_remanent"), [(60_000, 300, False), (300, 60_000, True)])
def test_a_dykes_direction_is_not_judged_by_its_part_along_the_strike(width, length, is_remanent):
    """That part gives no anomaly. So a direction that differs from the field's in it alone is no sign of remanence."""
    field = Direction(35, 0)
    own = Direction.of(1.4, *field.vector[1:])
    scene = Scene((Prism(0, 0, width, length, 300, 2000, 3, direction=own),), (70, 70), Cell.north_up(100))
    assert bool(having("remanent", reduce(scene.fields(field, noise=0.5)[0], field, remanence=True))) == is_remanent


@pytest.mark.parametrize(
    ("field", "own"), [(Direction(-25, -10), Direction(-60, 80)), (Direction(20, 5), Direction(-50, 30))]
)
def test_a_patchy_complex_that_fills_the_survey_is_nearly_as_good_as_with_its_direction_typed(field, own):
    random, (east, north) = np.random.default_rng(1), Scene((), SHAPE, CELL).coordinates
    spots = random.uniform(1200, 4500, 250) * np.exp(2j * np.pi * random.random(250))
    sources = list(zip(spots, random.uniform(400, 700, 250), random.lognormal(18, 0.8, 250)))
    anomaly, pole = (
        sum(size * kernel.at(east - spot.real, north - spot.imag, depth) for spot, depth, size in sources)
        for kernel in (dipole(field, own), dipole(Direction(90)))
    )
    typed = transform(survey_of(anomaly, field, own), reduction_to_pole()).values
    assert error(reduce(anomaly, field).values, pole) < error(typed, pole) + MAP_LIMIT / 2
