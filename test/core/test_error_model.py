"""Each kind of error is found at its true size, told to the user, and kept out of the map."""

import numpy as np
import pytest
from scipy import ndimage
from support.geology import Geology, survey_of
from support.handled import Handling, rounded
from support.measures import error

from eqlayer.core import Cell, Direction, Prism, dipole, prism_anomaly, reduction_to_pole, transform
from eqlayer.core.assessment.line_search import find_lines
from eqlayer.core.assessment.periodogram import measure_roughness

FIELD, SHAPE, CELL = Direction(6, 0), (90, 100), Cell.north_up(100)
BLOCKS = Geology("blocks", 4200, SHAPE)
ANOMALY = BLOCKS.anomaly(FIELD, noise=0).astype(float)


def reduce(values):
    return transform(survey_of(values, FIELD), reduction_to_pole())


def test_rounding_is_white_noise_of_a_twelfth_of_the_step_squared():
    found = reduce(rounded(ANOMALY, 40)).findings.errors["Random noise"][0]
    assert found == pytest.approx(ANOMALY.std() / 40 / 12**0.5, rel=0.15)


@pytest.mark.parametrize("cells", [0.05, 0.3])
def test_values_taken_off_their_places_give_the_variance_of_those_places(cells):
    places = np.indices(SHAPE) + np.random.default_rng(0).normal(0, cells, (2, *SHAPE))
    moved = ndimage.map_coordinates(ANOMALY, places, order=3, mode="nearest")
    # The slope is measured under a blur, which weakens it.
    assert 1 < measure_roughness([moved]).position / cells**2 < 1.6


@pytest.mark.parametrize(("count", "depth"), [(1, 250), (20, 100), (20, 150), (100, 200)])
def test_shallow_pipes_are_not_taken_for_resampling(count, depth):
    random, (east, north) = np.random.default_rng(count), CELL.offsets(*np.indices(SHAPE))
    pipes = sum(dipole(FIELD).at(east - x, north + y, depth) for x, y in random.uniform(0, 9000, (count, 2)))
    grid = 1e8 * pipes + random.normal(0, 0.5, SHAPE)
    assert measure_roughness([grid]).resampling < 0.05
    if depth >= 200:  # Shallower ones are as rough as a warp is.
        assert measure_roughness([Handling(degrees=20).of_data(grid)]).resampling > 0.5


@pytest.mark.parametrize("seed", range(5))
def test_the_two_edges_of_a_sill_are_not_flight_lines(seed):
    east, north = CELL.offsets(*(np.indices((64, 64)) - 31.5))
    sill = prism_anomaly([Prism(0, 0, 2000, 2000, 280, 320)], east, north, field=Direction(0, -10))
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=sill.shape), 0.8)
    assert find_lines([np.float32(sill + 0.003 * np.abs(sill).max() * noise / noise.std())], CELL) is None


def test_a_tilt_across_the_meridian_is_told_and_left_out():
    tilt = 3 * ANOMALY.std() * np.linspace(-1, 1, SHAPE[1])
    result = reduce(ANOMALY + tilt)
    assert result.findings.errors["Tilt"][0] == pytest.approx(tilt.std(), rel=0.15)
    assert error(result.values, BLOCKS.field()) < 0.25
    assert "Tilt" not in reduce(ANOMALY).findings.errors


@pytest.mark.parametrize(("dead", "value"), [(np.s_[40], 0), (np.s_[:, 30:32], 0), (np.s_[20, 10:60], -300)])
def test_dead_cells_are_told_and_give_the_map_of_a_gap(dead, value):
    grid, gap = ANOMALY.copy(), ANOMALY.copy()
    grid[dead], gap[dead] = value, np.nan
    result = reduce(grid)
    assert result.findings.warnings[0].startswith(f"Dead cells set aside: {grid[dead].size}")
    assert error(result.values, reduce(gap).values) < 0.01


def test_a_map_that_keeps_little_of_the_grid_says_so():
    noisy = ANOMALY + 2 * ANOMALY.std() * np.random.default_rng(0).normal(size=SHAPE)
    assert any("strongly smoothed" in text and "Use a grid" in text for text in reduce(noisy).findings.warnings)
