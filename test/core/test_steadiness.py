"""A slight change of the data makes a slight change of the map, and everyday handling costs little."""

from functools import cache

import numpy as np
import pytest
from support.flown import flown
from support.geology import Geology, survey_of
from support.handled import HANDLINGS, with_smooth_noise
from support.measures import detail_error, error

from eqlayer.core import Direction, reduction_to_pole, transform

SHAPE = (96, 110)
SCENES = ("flown belt", "flown blocks", "noisy blocks", "clean dykes")
NOISE_SHARES = (0, 0.003, 0.008, 0.02, 0.06)
UNSEEN_ERROR = 0.08  # Nobody sees less on a map.


@cache
def scene(name):
    """The grid, the field's direction, the true pole field and our map of it."""
    (how, kind), seed = name.split(), 4100 + SCENES.index(name)
    if how == "flown":
        survey = flown(kind, seed, 4 + 5 * SCENES.index(name), shape=SHAPE)
        grid, field, pole = survey.grid, survey.field, survey.pole
    else:
        geology, field = Geology(kind, seed, SHAPE), Direction(-6, 14)
        grid, pole = geology.anomaly(field, noise=0.01 * (how == "noisy")), geology.field()
    return grid, field, pole, reduce(grid, field).values


def reduce(grid, field, cell=None):
    return transform(survey_of(grid, field, cell=cell), reduction_to_pole())


@cache
def with_noise(name, width):
    """The result for each of `NOISE_SHARES`."""
    grid, field, _, _ = scene(name)
    return [reduce(with_smooth_noise(share, width)(grid), field) for share in NOISE_SHARES]


@pytest.mark.parametrize("name", SCENES)
def test_added_noise_never_lowers_the_noise_that_the_linear_layer_finds(name):
    grid, field, _, _ = scene(name)
    surveys = (survey_of(with_smooth_noise(share, 0)(grid), field) for share in NOISE_SHARES)
    found = [transform(one, reduction_to_pole(), method=5).findings.errors["Random noise"][0] for one in surveys]
    assert found == sorted(found) and found[-1] > 0.7 * NOISE_SHARES[-1] * grid.std()


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("width", [0, 1])
def test_noise_changes_the_maps_detail_by_at_most_25_times_its_share_of_the_data(name, width):
    """Only noise that hides the flight lines comes near that."""
    for share, result in zip(NOISE_SHARES, with_noise(name, width)):
        assert detail_error(result.values, scene(name)[-1]) <= 25 * share


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("box", [np.s_[1:, 1:], np.s_[:-1, 1:], np.s_[3:-2, 2:-4]])
def test_a_shift_by_a_cell_or_a_crop_changes_the_map_by_less_than_its_error(name, box):
    grid, field, pole, usual = scene(name)
    change = detail_error(reduce(grid[box], field).values, usual[box])
    assert change < max(detail_error(usual, pole), UNSEEN_ERROR)


@pytest.mark.parametrize("name", SCENES)
def test_a_quarter_turn_changes_the_map_by_under_a_hundredth(name):
    grid, field, _, usual = scene(name)
    turned = reduce(np.rot90(grid), Direction(field.inclination, field.declination - 90)).values
    assert error(turned, np.rot90(usual)) < 0.01


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("factor", [1e-9, 1.01, 3000])
def test_a_scale_factor_scales_the_map(name, factor):
    grid, field, _, usual = scene(name)
    assert error(reduce(factor * grid, field).values / factor, usual) < 0.005


@pytest.mark.parametrize("seed", range(6))
def test_the_same_values_in_single_and_double_precision_give_the_same_map(seed):
    single = scene("noisy blocks")[0][seed : seed + 40, : 44 + 2 * seed].astype(np.float32) + np.float32(7.3**seed)
    maps = [reduce(grid, Direction(-6, 14)).values for grid in (single, single.astype(np.float64))]
    assert np.array_equal(*maps)


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("handling", HANDLINGS)
def test_handling_is_not_taken_for_remanence_and_costs_little(name, handling):
    """The cost is the error of handling and then reducing, over that of reducing and then handling."""
    (grid, field, pole, usual), how = scene(name), HANDLINGS[handling]
    result = reduce(how.of_data(grid), field, how.cell)
    assert not any(body.is_remanent for body in result.findings.bodies)
    assert not any("remanen" in text.lower() for text in result.findings.warnings)
    after, before = (detail_error(values, how.of_truth(pole)) for values in (result.values, how.of_map(usual)))
    cost = np.hypot(after, UNSEEN_ERROR) / np.hypot(before, UNSEEN_ERROR)
    assert cost < (1.8 if handling.startswith("nearest") else 1.5 if handling == "clipped" else 1.3)


@pytest.mark.parametrize("name", SCENES)
def test_the_networks_blocks_leave_no_pattern_of_alternate_rows_or_columns(name):
    *_, pole, usual = scene(name)
    window = np.outer(*map(np.hanning, usual.shape))
    rows, columns = (-1.0) ** np.indices(usual.shape)
    for pattern in (rows, columns, rows * columns):
        assert abs(np.average((usual - pole) * pattern, weights=window)) < 4e-5 * pole.std()
