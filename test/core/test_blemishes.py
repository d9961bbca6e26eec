"""Spikes, steps, resampling and coarse cells: each must leave the map as the clean grid's."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from support.flown import flown
from support.geology import Geology, survey_of
from support.measures import error

from eqlayer.core import (
    Cell,
    Direction,
    Grid,
    Options,
    Prism,
    Site,
    apparent_magnetization,
    dipole,
    prism_anomaly,
    reduction_to_pole,
)
from eqlayer.core import transform as run
from eqlayer.core.assessment.blemishes import remove_blemishes
from eqlayer.core.numerics.gaps import minimum_curvature
from eqlayer.core.physics.flight import Flight
from eqlayer.core.storage import sample_boxes
from eqlayer.core.survey.grid import FlightLines

FIELD, CELL, SHAPE = Direction(10, -10), Cell.north_up(100), (100, 110)
ROWS, COLUMNS = np.indices(SHAPE)


@cache
def clean(field=FIELD):
    return Geology("blocks", 21, SHAPE).anomaly(field, noise=0.01)


def mended(grid, lines=None):
    grid = grid.astype(np.float32)
    return grid, remove_blemishes(grid, sample_boxes(grid), Grid(grid.shape, Site(CELL)), lines)


def count(findings, name):
    return findings.chosen[name].value if name in findings.chosen else 0


def test_spikes_and_a_step_leave_the_pole_map_and_the_noise_alone():
    spoiled = clean() + 40 * (COLUMNS > 0.2 * ROWS + 50)
    spoiled[[20, 70, 0], [30, 90, 5]] += [3000, -500, 800]
    right, found = (run(survey_of(grid, FIELD), reduction_to_pole(), residual=True) for grid in (clean(), spoiled))
    assert error(found.values, right.values) < 0.05
    assert found.findings.chosen["noise"].value == pytest.approx(0.01 * clean().std(), rel=0.15)
    assert found.residual[20, 30] - found.residual[20, 33] == pytest.approx(3000, abs=10)
    assert "Spikes set aside: 3" in found.findings.warnings[0] and "row 20, column 30" in found.findings.warnings[0]
    assert "Steps between merged surveys" in found.findings.warnings[1]


@pytest.mark.parametrize("side", [1, 2, 3])
def test_a_dummy_that_resampling_spread_is_a_spike(side):
    grid = clean().copy()
    grid[40 : 40 + side, 50 : 50 + side] -= np.random.default_rng(side).uniform(1e4, 1e5, (side, side))
    grid, findings = mended(grid)
    assert count(findings, "spikes") == 1 and np.isnan(grid[40 : 40 + side, 50 : 50 + side]).all()


@pytest.mark.parametrize("heading", [0, 40, 90])
def test_one_bad_reading_is_a_spike_after_gridding(heading):
    places, values = Flight(400, heading).readings(clean(), CELL)
    values[np.argmin(np.hypot(places[0] - 50, places[1] - 60))] += 1000
    grid, findings = mended(minimum_curvature(places, values, SHAPE), FlightLines(400, heading, interpolated=True))
    assert count(findings, "spikes") == 1 and np.nanmax(np.abs(grid - clean())[40:60, 50:70]) < 50


@pytest.mark.parametrize("depth", [130, 200, 400])
@pytest.mark.parametrize("inclination", [0, 35, 90])
def test_a_small_shallow_body_is_not_a_spike(depth, inclination):
    field = dipole(Direction(inclination, 20)).at(*CELL.offsets(ROWS - 50, COLUMNS - 50), depth)
    noise = np.random.default_rng(0).normal(size=SHAPE)
    assert not mended(1000 * field / np.abs(field).max() + noise)[1].warnings


@pytest.mark.parametrize(
    "other",
    [
        COLUMNS > 60,
        ROWS > 30,
        COLUMNS + ROWS > 100,
        ROWS - 0.4 * COLUMNS > 20,
        (ROWS > 40) & (COLUMNS < 70),
        (abs(ROWS - 50) < 25) & (abs(COLUMNS - 50) < 30),
    ],
)
@pytest.mark.parametrize("jump", [25, -300])
def test_a_step_of_any_heading_or_outline_is_levelled(other, jump):
    grid, _ = mended(clean() + jump * other)
    assert np.nanstd(grid - clean()) < 1 and np.isnan(grid).mean() < 0.08


def test_a_step_is_levelled_in_a_strip_too_narrow_to_show_its_noise():
    strip = clean()[:36, :18]
    grid, findings = mended(strip + 300 * (COLUMNS[:36, :18] > 8))
    assert count(findings, "steps") == 1 and np.nanstd(grid - strip) < 1


def test_a_step_is_followed_across_the_blocks_of_a_large_flown_grid():
    grid = np.pad(flown("patchy", 5, 20, shape=(100, 300)).grid, ((0, 0), (0, 800)), "reflect")
    rows, columns = np.indices(grid.shape)
    found, findings = mended(grid + 60 * (rows > 30 + columns / 30))
    assert count(findings, "steps") == 1 and np.nanstd(found - grid) < 2


@pytest.mark.parametrize("top", [100, 300])
@pytest.mark.parametrize("strike", [0, 30])
def test_a_straight_contact_is_not_a_step(top, strike):
    half_plane = Prism(
        1e6 * np.cos(np.radians(strike)), -1e6 * np.sin(np.radians(strike)), 2e6, 4e6, top, 1e5, 1, strike
    )
    field = prism_anomaly([half_plane], *CELL.offsets(ROWS - 49.5, COLUMNS - 54.5), field=Direction(90))
    assert not mended(field + np.random.default_rng(0).normal(0, 0.1, SHAPE))[1].warnings


@pytest.mark.parametrize(
    ("spoiled", "size", "change"),
    [
        (lambda grid: ndimage.zoom(grid, 2, order=1), 50, 0.25),
        (lambda grid: ndimage.zoom(grid, 1.6, order=1), 62.5, 0.25),
        (lambda grid: grid + np.random.default_rng(0).normal(0, 3, SHAPE[1]), 100, 0.25),
        # Its staircase is several times the noise, and hides the shallowest sources as noise would.
        (lambda grid: ndimage.zoom(grid, 2, order=0), 50, 0.5),
    ],
)
def test_resampling_and_stripes_leave_the_depth_and_the_magnetization(spoiled, size, change):
    field = Direction(60, 5)
    right = run(survey_of(clean(field), field), apparent_magnetization())
    found = run(survey_of(spoiled(clean(field)), field, cell=Cell.north_up(size)), apparent_magnetization())
    assert found.findings.chosen["depth"].value == pytest.approx(right.findings.chosen["depth"].value, rel=change)
    assert error(ndimage.zoom(found.values, size / 100, order=1), right.values) < change


def test_stripes_that_are_denied_do_not_wreck_the_map():
    geology, random = Geology("blocks", 4), np.random.default_rng(2)
    anomaly = geology.anomaly(FIELD, noise=0)
    noise = 0.15 * ndimage.gaussian_filter(random.normal(size=anomaly.shape), 1.5) + 0.02 * random.normal(size=200)
    survey, options = survey_of(anomaly + anomaly.std() * noise, FIELD), Options(line_spacing=0)
    assert run(survey, reduction_to_pole(), method=5, options=options).findings.chosen["depth"].value < 700
    assert error(run(survey, reduction_to_pole(), options=options).values, geology.field()) < 0.4


def test_shallow_geology_under_coarse_cells_comes_back_as_it_is():
    random = np.random.default_rng(0)
    field = ndimage.gaussian_filter(random.normal(0, 1000, SHAPE), 4)
    field += (COLUMNS < 70) * (random.random(SHAPE) < 0.08) * random.uniform(50, 1500, SHAPE)
    result = run(survey_of(field, Direction(90), cell=Cell.north_up(900)), reduction_to_pole())
    assert error(result.values, field) < 0.06 and not result.findings.warnings
