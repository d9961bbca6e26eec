"""Grids that were flown on lines: finding the lines, and what the fit gains by them."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from support.flown import flown
from support.geology import Geology, ragged, survey_of
from support.measures import detail_error, error, local_error

from eqlayer.core import (
    Cell,
    Direction,
    Flight,
    InputError,
    Options,
    Prism,
    cleaning,
    derivative,
    prism_anomaly,
    reduction_to_pole,
    transform,
)
from eqlayer.core.assessment.flight_lines import choose_lines, with_levelling
from eqlayer.core.numerics.gaps import READING_WEIGHT, minimum_curvature
from eqlayer.core.numerics.stencils import laplacian

CELL, SHAPE = Cell.north_up(100), (110, 120)
NO_LINES = Options(line_spacing=0)


@cache
def belt():
    return flown("belt", 101, -9, heading=12, levelling=0.04, shape=SHAPE)


def reduce(grid, field, **more):
    return transform(survey_of(grid, field), reduction_to_pole(), **more)


def lines_of(grid, cell=CELL, spacing=None, heading=None):
    return choose_lines([grid.astype(np.float32)], cell, spacing, heading)[0]


def turn(first, second):
    return abs((first - second + 90) % 180 - 90)


def test_minimum_curvature_honours_its_readings_and_is_biharmonic_between_them():
    places = np.array(np.meshgrid(np.arange(40.0), np.arange(2.0, 40, 8))).reshape(2, -1)
    values = np.sin(places[0] / 3) * np.cos(places[1] / 7)
    surface = minimum_curvature(places, values, (40, 40))
    np.testing.assert_allclose(surface[tuple(places.astype(int))], values, atol=np.ptp(values) / READING_WEIGHT)
    loads = np.abs(laplacian(laplacian(surface)))
    assert np.nanmax(loads[:, 6::8]) < 0.1 * np.nanmax(loads)


@pytest.mark.parametrize("seed", range(8))
def test_lines_are_found_at_any_heading_and_spacing_on_any_cells(seed):
    random = np.random.default_rng(seed)
    angle, (width, height) = random.uniform(0, 2 * np.pi), random.uniform(80, 120, 2)
    sine, cosine, hand = np.sin(angle), np.cos(angle), random.choice([-1, 1])
    cell = Cell((width * cosine, width * sine), (hand * height * sine, -hand * height * cosine))
    flight = Flight(random.uniform(350, 800), random.uniform(0, 180), wander=20, levelling=1, noise=0.2)
    grid = flight.survey(Geology("patchy", seed, SHAPE, margin=40).field(), cell, seed)
    found = lines_of(np.where(ragged(SHAPE, seed), np.nan, grid), cell)
    assert found.interpolated and found.spacing == pytest.approx(flight.spacing, rel=0.02)
    assert turn(found.heading, flight.heading) < 1


def test_lines_that_wander_too_far_to_follow_still_give_their_spacing_and_heading():
    field = Geology("patchy", 3, margin=100).anomaly(Direction(8, 5), noise=0)
    found = lines_of(Flight(500, 0, wander=100, noise=0.003 * field.std()).survey(field, CELL, 3))
    assert found.spacing == pytest.approx(500, rel=0.02) and turn(found.heading, 0) < 1 and not found.interpolated


@pytest.mark.parametrize(
    ("spoiled", "size"),
    [
        (lambda grid: ndimage.gaussian_filter(grid, 0.8), 100),
        (lambda grid: ndimage.shift(grid, 0.4, order=1, mode="nearest"), 100),
        (lambda grid: ndimage.zoom(grid, 2, order=3), 50),
    ],
)
def test_lines_are_found_after_filtering_and_resampling(spoiled, size):
    found = lines_of(spoiled(belt().grid), Cell.north_up(size))
    assert found.interpolated and found.spacing == pytest.approx(400, rel=0.02) and turn(found.heading, 12) < 1


@pytest.mark.parametrize("kind", ["belt", "dykes", "blocks", "fractal"])
@pytest.mark.parametrize("zoom", [1, 1.1, 3])
def test_geology_noise_and_resampling_are_not_lines(kind, zoom):
    for noise in (0, 0.02):
        grid = Geology(kind, 7, (80, 90), margin=60).anomaly(Direction(8, -5), noise=noise)
        assert lines_of(ndimage.zoom(grid, zoom, order=1)) is None


@pytest.mark.parametrize("strike", [0, 55])
def test_one_endless_dyke_is_not_a_line(strike):
    east, north = CELL.offsets(*(np.indices(SHAPE) - 55))
    grid = prism_anomaly([Prism(0, 0, 50, 1e6, 200, 1e4, strike=strike)], east, north, field=Direction(50, 10))
    assert lines_of(grid) is None


@pytest.mark.parametrize(("axis", "heading"), [(0, 90), (1, 0)])
def test_stripes_alone_give_the_heading(axis, heading):
    grid = Geology("blocks", 3, SHAPE).anomaly(Direction(40))
    offsets = np.random.default_rng(0).normal(0, 0.04 * grid.std(), SHAPE[axis])
    found = lines_of(grid + np.expand_dims(offsets, 1 - axis))
    assert not found.interpolated and turn(found.heading, heading) < 1


def test_the_levelling_error_is_measured():
    survey = belt()
    found = with_levelling(lines_of(survey.grid), [survey.grid], CELL)
    assert 0.7 < found.levelling / survey.levelling < 1.5


def test_what_the_user_gives_wins():
    grid = belt().grid
    assert lines_of(grid, spacing=0) is None
    given = lines_of(grid, spacing=410, heading=-168)
    assert (given.spacing, given.heading, given.interpolated) == (410, 12, True)
    assert turn(lines_of(grid, spacing=400).heading, 12) < 1
    assert lines_of(grid, heading=12).spacing == pytest.approx(400, rel=0.02)
    assert not lines_of(grid, spacing=400, heading=100).interpolated


@pytest.mark.parametrize(
    ("spacing", "heading", "words"),
    [(0, 10, "LINE_HEADING is ignored"), (None, 10, "shows no lines"), (400, None, "north-south is assumed")],
)
def test_a_setting_that_cannot_be_used_as_given_warns(spacing, heading, words):
    grid = Geology("blocks", 3, (60, 60)).anomaly(Direction(40))
    assert words in choose_lines([grid], CELL, spacing, heading)[1].warnings[0]


@pytest.mark.parametrize("given", [{"line_spacing": -1}, {"line_spacing": 1e5}, {"line_heading": np.nan}])
def test_impossible_lines_are_refused(given):
    with pytest.raises(InputError, match=r"(?i)line"):
        reduce(np.eye(30), Direction(10), options=Options(**given))


def test_stripes_and_beads_are_not_amplified_and_need_no_line_settings():
    survey = belt()
    result, linear = (reduce(survey.grid, survey.field, method=method) for method in (0, 5))
    assert not result.findings.warnings and "line_spacing" not in result.findings.chosen
    for measure in (detail_error, local_error):
        assert measure(result.values, survey.pole) < 0.9 * measure(linear.values, survey.pole)
    flipped = reduce(survey.grid[:, ::-1], Direction(survey.field.inclination, -survey.field.declination))
    assert error(flipped.values[:, ::-1], result.values) < 0.01
    given = reduce(survey.grid, survey.field, options=NO_LINES)
    assert np.array_equal(given.values, result.values) and "are not used" in given.findings.notes[0]


def test_cleaning_and_derivatives_lose_the_stripes():
    survey = flown("belt", 101, 8, levelling=0.08, shape=(120, 140))
    cleaned = transform(survey_of(survey.grid), cleaning(), residual=True)
    np.testing.assert_allclose(cleaned.values + cleaned.residual, survey.grid, atol=1e-3)
    assert local_error(cleaned.values, survey.anomaly) < 0.8 * local_error(survey.grid, survey.anomaly)
    truth, plain = (np.gradient(grid, 100, axis=1) for grid in (survey.anomaly, survey.grid))
    assert error(transform(survey_of(survey.grid), derivative("east")).values, truth) < 0.8 * error(plain, truth)


def test_the_uncertainty_covers_the_errors_of_a_flown_grid():
    survey = flown("belt", 103, 7, shape=(70, 80))
    result = reduce(survey.grid, survey.field, uncertainty=True)
    wrong = result.values - survey.pole
    assert np.mean(np.abs(wrong - wrong.mean()) < 2 * result.uncertainty) > 0.85
    assert np.sqrt(np.mean(result.uncertainty**2)) < 3 * wrong.std()
