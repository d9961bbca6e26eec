"""The layer fitted to readings: levelling, lines, wild points, and points that lie on no lines."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.geology import CELL, survey_of
from support.lines import HEIGHT, grid_of, line_survey, predicted
from support.measures import error, local_error

from eqlayer.core import (
    Cell,
    Direction,
    Findings,
    InputError,
    Options,
    Prism,
    Site,
    Survey,
    Target,
    cleaning,
    prepare_points,
    prism_anomaly,
    reduction_to_pole,
    transform,
    transform_points,
    validate_points,
)
from eqlayer.core.geometry import Waves
from eqlayer.core.layer import tiling as tiles
from eqlayer.core.lines.layer import Layer
from eqlayer.core.numerics.gaps import minimum_curvature

BODIES = [Prism(-900, 600, 900, 1300, 500, 1500), Prism(1200, -900, 600, 1500, 600, 2000, 2, 40)]
EAST, NORTH = np.meshgrid(np.arange(-3000, 3001, 100.0), np.arange(3000, -3001, -100.0))


@cache
def belt():
    return line_survey("belt", 31, 7)


def at_pole(east, north, upward=0.0):
    return prism_anomaly(BODIES, east, north, upward + 0 * east, field=Direction(90))


def gridded(positions, values, **more):
    return grid_of(positions, values, EAST.shape, (-3000, 3000), **more)


def square_of_lines(sampling=40):
    north, east = (
        axis.ravel() for axis in np.meshgrid(np.arange(-3000, 3001.0, sampling), np.arange(-3000, 3001, 300))
    )
    return np.column_stack([east + 10 * np.sin(north / 400 + east), north, np.full(east.size, 300.0)])


@pytest.mark.parametrize("lowest", [0, -2])
def test_the_layer_is_sampled_at_each_readings_own_place_and_height(lowest):
    random, shape, wave = np.random.default_rng(0), (32, 40), 2 * np.pi * np.array([3 / 32, 2 / 40])
    readings = random.uniform([4, 4, lowest], [27, 27, 2], (200, 3))
    layer = Layer(shape, Waves.of(shape, Cell.north_up(1)))
    layer.coefficients = np.cos(np.tensordot(wave, np.indices(shape), 1)).astype(np.float32)
    expected = layer.on_surface()[0, 0] * np.cos(readings[:, :2] @ wave) * np.exp(-np.hypot(*wave) * readings[:, 2])
    np.testing.assert_allclose(
        layer.sampling(readings)[0](layer.coefficients), expected, atol=1e-3 * np.abs(expected).max()
    )


def test_readings_give_a_better_pole_map_than_their_grid():
    survey = belt()
    traverse = survey.lines < 30
    places = np.array([-survey.positions[traverse, 1], survey.positions[traverse, 0]]) / CELL
    grid = minimum_curvature(places, survey.values[traverse], survey.pole.shape)
    from_grid = transform(survey_of(grid, survey.field), reduction_to_pole()).values
    from_readings = survey.mapped(reduction_to_pole())[0]
    assert local_error(from_readings, survey.pole) < 0.9 * local_error(from_grid, survey.pole)


@pytest.mark.parametrize("named", [True, False])
def test_ties_level_lines_whose_errors_are_a_tenth_of_the_anomaly(named):
    clean, corrugated = (line_survey("blocks", 32, 20, levelling=share) for share in (0, 0.1))
    (plain, _), (levelled, findings) = (one.mapped(cleaning(), named=named) for one in (clean, corrugated))
    # A saddle is the one error that crossings cannot see, and it is smooth.
    assert np.diff(levelled - plain, axis=1).std() < 0.1 * np.diff(plain, axis=1).std()
    assert findings.chosen["levelling_error"].value == pytest.approx(0.1 * clean.anomaly.std(), rel=0.4)
    assert any(note.startswith("34 lines") and "4 are tie" in note for note in findings.notes)


def test_a_dyke_along_the_lines_is_no_levelling_error():
    lines = square_of_lines()
    ties = np.vstack([np.column_stack([lines[:151, 1], np.full(151, at), lines[:151, 2]]) for at in (-2000, 50, 2000)])
    positions, dyke = np.vstack([lines, ties]), [Prism(0, 0, 100, 60_000, 0, 600)]
    grid, _ = gridded(positions, prism_anomaly(dyke, *positions.T, field=Direction(90)))
    assert error(grid, prism_anomaly(dyke, EAST, NORTH, 300 + 0 * EAST, field=Direction(90))) < 0.1


def test_ties_that_stray_do_not_print_through():
    good, bad = (line_survey("blocks", 33, 20, tie_error=share) for share in (0, 0.05))
    difference = bad.mapped(cleaning())[0] - good.mapped(cleaning())[0]
    assert np.diff(difference, 2, axis=0)[11::25].std() < 0.1 * 0.05 * good.anomaly.std()


def test_a_constant_is_only_a_constant():
    survey = belt()
    raised = replace(survey, values=survey.values + 48_000).mapped(cleaning())[0]
    assert np.abs(raised - 48_000 - survey.mapped(cleaning())[0]).max() < 0.01 * survey.anomaly.std()


def test_tiles_leave_no_seams(monkeypatch):
    survey = line_survey("patchy", 34, 30, shape=(100, 240))
    whole = survey.mapped(cleaning())[0]
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 160)
    tiled = survey.mapped(cleaning())[0]
    assert not np.array_equal(tiled, whole)
    assert local_error(tiled, survey.anomaly) < 1.1 * local_error(whole, survey.anomaly)


@pytest.mark.parametrize("size", [20, 130, 700])
def test_any_cell_size_samples_the_same_field(size):
    positions = square_of_lines()
    east, north = np.meshgrid(np.arange(-2000, 2001.0, size), np.arange(1500, -2001.0, -size))
    values, grid = at_pole(*positions.T), np.empty(east.shape)
    prepared, cells = prepare_points(positions, values), Survey(grid, Site(Cell.north_up(size)))
    transform_points(prepared, cells, (-2000, 1500), [Target(cleaning(), grid)])
    assert error(grid, at_pole(east, north, 300)) < 0.02


def test_the_field_is_predicted_at_any_height():
    positions, random = square_of_lines(), np.random.default_rng(1)
    places = random.uniform([-1500, -1500, 200], [1500, 1500, 700], (200, 3))
    assert error(predicted(positions, at_pole(*positions.T), places), at_pole(*places.T)) < 0.05


@pytest.mark.parametrize("noise", [0.01, 0.1])
def test_scattered_stations_are_fitted_to_their_noise(noise):
    random = np.random.default_rng(2)
    positions = random.uniform([-3100, -3100, 0], [3100, 3100, 0], (1500, 3))
    values = at_pole(*positions.T)
    sigma = noise * values.std()
    grid, findings = gridded(positions, values + random.normal(0, sigma, 1500), max_distance=500)
    assert error(grid, at_pole(EAST, NORTH)) < noise
    assert findings.chosen["misfit"].value == pytest.approx(sigma, rel=0.3)
    assert findings.chosen["points_set_aside"].value == 0 and any("no lines" in note for note in findings.notes)


def test_a_wild_value_is_found_among_scattered_stations():
    positions = np.random.default_rng(2).uniform([-3100, -3100, 0], [3100, 3100, 0], (1500, 3))
    values, far = at_pole(*positions.T), np.argmax(np.abs(positions).min(axis=1) + positions[:, :2].sum(axis=1) < -3500)
    values[far] += 150
    assert prepare_points(positions, values).set_aside["value"].tolist() == [far]


def test_the_validation_error_is_that_of_unseen_points():
    positions, random = square_of_lines(), np.random.default_rng(3)
    prepared = prepare_points(positions, at_pole(*positions.T) + random.normal(0, 5, len(positions)))
    assert validate_points(prepared) == pytest.approx(5, rel=0.2)


def test_the_rim_does_not_overshoot():
    positions = square_of_lines()
    values = prism_anomaly([Prism(3150, 0, 300, 300, -200, 200, 20)], *positions.T, field=Direction(30))
    grid = grid_of(positions, values, (70, 70), (-3400, 3400))[0]
    assert np.nanmax(np.abs(grid)) < 1.5 * np.abs(values).max()


@pytest.mark.parametrize(
    ("reason", "rows", "column", "wrong"),
    [
        ("value", [500, 1700, 3000], 3, 0),
        ("value", range(900, 960), 3, 0),
        ("value", [77, 78], 3, 50_900),
        ("altitude", [1000], 2, 330),
        ("altitude", range(1200, 1300), 2, 9000),
        ("altitude", range(302, 453), 2, 9000),
        ("position", [3], [0, 1], -5e6),
        ("position", range(600, 900), [0, 1], -5e6),
        ("position", [2000], 0, 7000),
        ("position", [2000], 0, np.nan),
    ],
)
def test_wild_points_are_set_aside_and_no_others(reason, rows, column, wrong):
    positions, findings = square_of_lines(), Findings()
    table = np.column_stack([positions, 50_000 + at_pole(*positions.T)])
    table[np.ix_(rows, np.atleast_1d(column))] = wrong
    prepared = prepare_points(table[:, :3], table[:, 3], findings=findings)
    assert {why: found.tolist() for why, found in prepared.set_aside.items() if found.size} == {reason: list(rows)}
    assert f"{len(rows)} for a wild {reason}" in findings.warnings[0]
    assert prepared.spacing == pytest.approx(300, rel=0.05)


def test_a_sharp_anomaly_and_a_second_block_are_not_wild():
    block = square_of_lines()
    positions = np.vstack([block, block[:400] + np.array([90_000, 0, 0])])
    values = prism_anomaly([Prism(0, 0, 40, 40, -240, -200, 100)], *positions.T, field=Direction(10)).round()
    assert not any(map(len, prepare_points(positions, values).set_aside.values()))


@pytest.mark.parametrize("seed", range(4))
def test_lines_are_found_at_any_heading_in_any_order_with_rounded_coordinates(seed):
    survey, random = belt(), np.random.default_rng(seed)
    order, turn = random.permutation(len(survey.values)), np.exp(1j * random.uniform(0, np.pi))
    places = (survey.positions[order, :2] @ [1, 1j] * turn).round()
    prepared = prepare_points(np.column_stack([places.real, places.imag, 0 * order + HEIGHT]), np.zeros(len(order)))
    found = prepared.tracks.line
    assert len(prepared.tracks) == 34 and np.mean(found >= 0) > 0.9
    purity = sum(np.bincount(survey.lines[order][found == line]).max() for line in range(34))
    assert purity > 0.99 * np.count_nonzero(found >= 0)


def test_dense_rounded_readings_do_not_pass_for_close_lines():
    along = np.arange(0, 9000, 3.0)
    places = np.concatenate([(1000 * line + 15 * np.sin(along / 500 + line) + 1j * along) for line in range(8)])
    places = (places * np.exp(0.4j)).round()
    positions = np.column_stack([places.real, places.imag, 0 * places.real])
    assert prepare_points(positions, np.sin(places.imag / 900)).spacing == pytest.approx(1000, rel=0.05)


def test_a_line_field_that_names_no_lines_is_told():
    positions, findings = square_of_lines(), Findings()
    prepare_points(positions, at_pole(*positions.T), lines=np.arange(len(positions)), findings=findings)
    assert "names no lines" in findings.warnings[0]


def test_equal_values_give_that_value():
    positions = square_of_lines(100)
    grid, findings = gridded(positions, np.full(len(positions), 7.0))
    assert np.abs(grid - 7).max() < 1e-5 and "same value" in findings.warnings[0]


def test_points_in_one_place_are_refused():
    with pytest.raises(InputError, match="single line"):
        prepare_points(np.zeros((50, 3)), np.arange(50.0))


@pytest.mark.parametrize("options", [Options(remanence=True), Options(remanence=True, on_flight_surface=True)])
def test_a_remanent_body_is_reduced_from_lines(options):
    positions, field, own = square_of_lines(), Direction(-15, -10), Direction(55, 70)
    positions[:, 2] = 20 * np.sin(positions[:, 1] / 700)
    body = [Prism(100, -200, 700, 700, 250, 1200, 3)]
    prepared = prepare_points(positions, prism_anomaly(body, *positions.T, field=field, magnetization=own))
    east, north = np.meshgrid(np.arange(-3000, 3001, 150.0), np.arange(3000, -3001, -150.0))
    pole, surface = np.empty((2, *east.shape))
    cells, targets = Survey(pole, Site(Cell.north_up(150), field)), [Target(reduction_to_pole(), pole)]
    found = transform_points(prepared, cells, (-3000, 3000), targets, options=options, surface=surface).bodies[0]
    assert error(pole, prism_anomaly(body, east, north, surface, field=Direction(90))) < 0.15
    assert found.direction.angle_to(own) < 10 and np.hypot(found.row - 3200 / 150, found.column - 3100 / 150) < 1


@pytest.mark.parametrize("options", [{"line_spacing": 400}, {"line_spacing": 0}, {"line_heading": 0}])
def test_line_options_are_said_to_be_ignored(options):
    survey, validated = line_survey("blocks", 2, 30, shape=(30, 30)), Findings()
    validate_points(prepare_points(survey.positions, survey.values), options=Options(**options), findings=validated)
    for findings in (survey.mapped(cleaning(), **options)[1], validated):
        assert [text.partition(",")[0] for text in findings.warnings] == [f"{next(iter(options)).upper()} is ignored"]


@pytest.mark.parametrize("order", ["as flown", "by number", "shuffled"])
def test_two_campaigns_may_number_their_lines_alike(order):
    survey = belt()
    reused = np.where(survey.lines < 30, survey.lines % 15, survey.lines)
    rows = {
        "as flown": np.arange(len(reused)),
        "by number": np.argsort(reused, kind="stable"),
        "shuffled": np.random.default_rng(0).permutation(len(reused)),
    }[order]
    prepared = prepare_points(survey.positions[rows], np.zeros(len(rows)), lines=reused[rows])
    assert len(set(zip(prepared.tracks.line, survey.lines[rows]))) == len(prepared.tracks) == 34


@pytest.mark.parametrize("wobble", [0, 3])
def test_a_block_that_was_flown_higher_is_kept_and_mapped(wobble):
    positions = square_of_lines()
    positions[:, 2] += 250 * (positions[:, 0] > 1900) + wobble * np.sin(positions[:, 1] / 90)
    grid, findings = gridded(positions, at_pole(*positions.T), height=550)
    assert findings.chosen["points_set_aside"].value == 0 and error(grid, at_pole(EAST, NORTH, 550)) < 0.05


@pytest.mark.parametrize("among", [False, True])
def test_stations_between_lines_are_kept_and_fitted(among):
    lines, random = square_of_lines(10), np.random.default_rng(4)
    stations = random.uniform([-2900, -2900, 300], [2900, 2900, 300], (400, 3))
    at = np.sort(random.integers(0, len(lines), 400)) if among else np.full(400, len(lines))
    positions = np.insert(lines, at, stations, axis=0)
    shallow = [Prism(x, y, 150, 150, -150, 100) for x, y in random.uniform(-2800, 2800, (40, 2))]

    def field(east, north, upward):
        return prism_anomaly(shallow, east, north, upward + 0 * east, field=Direction(90))

    (both, findings), (alone, _) = (gridded(one, field(*one.T)) for one in (positions, lines))
    assert findings.chosen["points_set_aside"].value < 0.02 * len(stations)
    assert error(both, field(EAST, NORTH, 300)) < 0.9 * error(alone, field(EAST, NORTH, 300))
