"""Each body's own direction, and the warning under REMANENCE=0, against the closed forms of prisms and dipoles."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from support.flown import flown
from support.geology import ragged, survey_of
from support.measures import detail_error, error
from support.remanent import KINDS, direction_errors, remanent

import eqlayer
from eqlayer import core
from eqlayer.core import Cell, Direction, InputError, Options, Prism, Scene, Site, Survey, reduction_to_pole, transform
from eqlayer.core.layer import tiling as tiles

OWN, ONE, LOW, CELL = Options(), Options(remanence=False), Direction(-12, -18), Cell.north_up(100)
STOCKS = (
    Prism(-2600, 1500, 1300, 1100, 250, 2000, 2.0, 20, Direction(-50, 50)),
    Prism(2400, -1600, 1100, 1500, 300, 2500, 3.0, 70, Direction(35, 110)),
    Prism(2300, 2200, 1000, 1000, 250, 1500, 1.5),
)
SCENE = Scene(STOCKS, (100, 120), CELL)
# A direction that is 10° off, the most that is allowed, gives this error.
MAP_LIMIT = math.sin(math.radians(10))


def reduce(values, field=LOW, cell=None, options=OWN, **more):
    return transform(survey_of(values, field, cell=cell, **more), reduction_to_pole(), options=options)


def remanent_bodies(result):
    return [body for body in result.findings.bodies if body.is_remanent]


def assert_finds_the_stocks(result, scene=SCENE):
    found = remanent_bodies(result)
    assert len(found) == 2
    for body, prism in zip(sorted(found, key=lambda body: body.column), STOCKS):
        place = scene.cell.places(prism.easting, prism.northing) + np.subtract(scene.shape, 1) / 2
        assert np.hypot(*scene.cell.offsets(*(place - (body.row, body.column)))) < 200
        assert body.direction.angle_to(prism.direction) < min(10, 2 * body.error)
        assert 0.35 < body.strength / prism.magnetization < 1  # The pole field of so narrow a body is that weak.


@pytest.fixture(scope="module")
def plain():
    anomaly, pole = SCENE.fields(LOW, noise=1)
    return anomaly, pole, reduce(anomaly)


@pytest.mark.parametrize("inclination", [0, 25, -60, 90])
def test_each_body_gets_its_own_direction_at_any_latitude(inclination):
    field = Direction(inclination, 10)
    scene = replace(SCENE, prisms=STOCKS if inclination != -60 else STOCKS[1:])
    anomaly, pole = scene.fields(field, noise=1)
    result = reduce(anomaly, field)
    assert error(result.values, pole) < MAP_LIMIT and not result.findings.warnings
    if scene == SCENE:
        assert_finds_the_stocks(result)


@pytest.mark.parametrize("inclination", [-12, 25, 60])
def test_a_reversed_body_stays_a_low_and_is_doubtful_until_it_is_outlined(inclination):
    field = Direction(inclination, -18)
    body = Prism(0, 0, 1200, 1400, 250, 2000, 2.0, direction=Direction(10 - inclination, 162))
    anomaly, pole = Scene((body,), (70, 80), CELL).fields(field, noise=1)
    result = reduce(anomaly, field)
    assert error(result.values, -pole) < 2 * MAP_LIMIT and result.findings.bodies[0].status == "doubtful"
    assert "stay lows" in result.findings.warnings[0]
    drawn = core.KnownBody([[np.array([(24, 30), (24, 49), (45, 49), (45, 30)])]])
    assert error(reduce(anomaly, field, options=Options(known_bodies=(drawn,))).values, pole) < MAP_LIMIT


@pytest.mark.parametrize("seed", [31, 32, 33])
def test_layered_ground_with_barren_granites_is_as_right_by_default_as_with_one_direction(seed):
    survey = flown("belt", seed, -20, shape=(110, 130))
    usual, one = (reduce(survey.grid, survey.field, options=options) for options in (OWN, ONE))
    assert not remanent_bodies(usual) and error(usual.values, survey.pole) < 1.15 * error(one.values, survey.pole)


def test_the_residual_is_the_noise(plain):
    result = transform(survey_of(plain[0], LOW), reduction_to_pole(), options=OWN, residual=True)
    assert 0.5 < result.residual.std() < 1.5
    np.testing.assert_array_equal(result.values, plain[2].values)


def test_magnetization_is_the_total_intensity_and_pseudogravity_follows_it():
    prisms = tuple(replace(prism, top=250, bottom=math.inf) for prism in STOCKS[:2])
    survey = survey_of(replace(SCENE, prisms=prisms).fields(LOW, noise=1)[0], LOW)
    found = transform(survey, core.apparent_magnetization(), options=replace(OWN, depth=250)).values
    east, north = SCENE.coordinates
    for prism in prisms:
        middle = np.hypot(east - prism.easting, north - prism.northing) < 300
        assert found[middle].mean() == pytest.approx(prism.magnetization, rel=0.25)

    gravity = transform(survey_of(SCENE.fields(LOW, noise=1)[0], LOW), core.pseudogravity(100), options=OWN).values
    truth = sum(core.prism_gravity([prism], east, north, density=100 * prism.magnetization) for prism in STOCKS)
    assert error(gravity, truth) < MAP_LIMIT


def test_a_flipped_scaled_and_shifted_grid_gives_the_same_map(plain):
    anomaly, _, result = plain
    flipped = reduce(1000 * anomaly[::-1, ::-1] + 5e4, cell=Cell((-100, 0), (0, 100)))
    assert error(flipped.values[::-1, ::-1] / 1000, result.values) < 0.005


def test_gaps_and_oblong_rotated_cells():
    scene = Scene(STOCKS, (190, 110), Cell((104, 60), (30, -52)))
    anomaly, pole = (np.where(ragged(scene.shape, 3), np.nan, grid) for grid in scene.fields(LOW, noise=1))
    result = reduce(anomaly, cell=scene.cell)
    assert error(result.values, pole) < MAP_LIMIT
    np.testing.assert_array_equal(np.isnan(result.values), np.isnan(anomaly))
    assert_finds_the_stocks(result, scene)


def test_an_uneven_flight():
    east, north = SCENE.coordinates
    height = 120 + 120 * np.sin(east / 1500) * np.cos(north / 2000)
    anomaly = core.prism_anomaly(STOCKS, east, north, height, field=LOW)
    induced = [replace(prism, direction=None) for prism in STOCKS]
    pole = core.prism_anomaly(induced, east, north, height.max(), field=Direction(90))
    result = reduce(anomaly + np.random.default_rng(0).normal(0, 1, anomaly.shape), height=height)
    assert error(result.values, pole) < MAP_LIMIT
    assert_finds_the_stocks(result)


def test_a_field_that_turns_across_the_grid_is_not_taken_for_remanence():
    def field_at(row, column):
        return Direction(-25 + 0.3 * (column - 60), -10)

    east, north = SCENE.coordinates
    prisms = [*STOCKS[:2], replace(STOCKS[2], direction=field_at(27, 82))]
    columns = [core.prism_anomaly(prisms, east[:, at], north[:, at], field=field_at(0, at)) for at in range(120)]
    anomaly = np.transpose(columns) + np.random.default_rng(0).normal(0, 1, SCENE.shape)
    survey = Survey(anomaly, Site(CELL, field_at(0, 59.5)), site_at=lambda *at: Site(CELL, field_at(*at)))
    result = transform(survey, reduction_to_pole(), options=OWN)
    assert error(result.values, SCENE.fields(LOW)[1]) < MAP_LIMIT
    assert_finds_the_stocks(result)


def test_tiles_and_scratch_files_list_each_body_once_and_leave_the_map_as_good(monkeypatch):
    survey = remanent("plugs", 21, 35, "blocks", 15, lines=False, shape=(150, 420), count=6)
    whole = reduce(survey.grid, survey.field)
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 130)
    tiled = reduce(survey.grid, survey.field, options=replace(OWN, memory_budget_mb=1))
    assert any("on disk" in note for note in tiled.findings.notes)
    assert detail_error(tiled.values, survey.pole) < 1.25 * detail_error(whole.values, survey.pole)
    for source in survey.sources:
        near = [
            body
            for body in remanent_bodies(tiled)
            if math.hypot(body.row - source.row, body.column - source.column) < 6
        ]
        assert len(near) == 1


def test_directions_are_within_ten_degrees_and_their_errors_are_honest():
    found = {}
    for seed, (kind, inclination) in enumerate(zip(KINDS, (-6, 20, 45, -30, 9, 60)), 50):
        survey = remanent(kind, seed, inclination, contrast=15, shape=(130, 150))
        found[kind] = direction_errors(survey, reduce(survey.grid, survey.field).findings.bodies)
    compact = np.array([one for kind in KINDS if kind != "swarm" for one in found[kind]])
    every = np.array([one for kind in KINDS for one in found[kind]])
    assert len(compact) >= 18 and len(found["swarm"]) >= 3
    assert np.median(compact[:, 0]) < 10 and np.mean(every[:, 0] < 2 * every[:, 1]) >= 0.9
    assert np.median(compact[:, 1]) < 15 < min(stated for _, stated in found["swarm"])


def test_the_warning_names_remanence_its_places_and_the_option(plain):
    findings = reduce(plain[0], options=ONE).findings
    (text,) = findings.warnings
    assert "Remanence" in text and "REMANENCE at 1" in text and not findings.bodies
    named = np.array(re.findall(r"row (\d+), column (\d+)", text), float)
    assert len(named) == 2 and np.abs(named[np.argsort(named[:, 1])] - [(34.5, 33.5), (65.5, 83.5)]).max() == 0.5
    for body in remanent_bodies(plain[2]):
        assert np.abs(named - (body.row, body.column)).max(axis=1).min() < 1


def test_a_strong_remanent_body_is_not_taken_for_noise():
    east, north = SCENE.coordinates
    source = core.dipole(LOW, Direction(-60, 40))
    anomaly = sum(4e9 * source.at(east + 2000, north - along, 600) for along in range(-1500, 1501, 200))
    noisy = anomaly + np.random.default_rng(1).normal(0, 0.5, anomaly.shape)
    assert reduce(noisy).findings.chosen["misfit"].value < 0.02 * anomaly.std()
    assert reduce(noisy, options=ONE).findings.chosen["noise"].value < 0.01 * anomaly.std()


def test_the_ends_of_an_induced_dyke_along_the_equators_meridian_are_no_remanence():
    field = Direction(0, 0)
    anomaly = Scene((Prism(0, 0, 300, 4000, 250, 1500, 2),), (90, 70), CELL).fields(field, noise=0.3)[0]
    assert not remanent_bodies(reduce(anomaly, field))


@pytest.mark.parametrize("shape", [(4, 4), (5, 300), (12, 12), (140, 130)])
def test_noise_and_tiny_grids_give_a_finite_map_and_no_bodies(shape):
    result = reduce(np.random.default_rng(3).normal(0, 1, shape))
    assert np.isfinite(result.values).all() and not remanent_bodies(result)


def test_what_cannot_go_with_it_is_refused_or_told(plain):
    survey = survey_of(plain[0][:30, :30], LOW)
    drawn = Options(known_bodies=(core.KnownBody([[np.array([(5, 5), (5, 20), (20, 20)])]]),))
    for method in (4, 5):
        with pytest.raises(InputError, match="Use method 0"):
            transform(survey, reduction_to_pole(), method=method, options=drawn)
    with pytest.raises(InputError, match="DAMPING chooses the linear layer"):
        transform(survey, reduction_to_pole(), options=replace(drawn, damping=0.01))
    assert "KNOWN_BODIES is ignored" in transform(survey, core.continuation(50), options=drawn).findings.warnings[0]


def test_a_notebook_lists_the_bodies(plain):
    pole = eqlayer.reduce_to_pole(plain[0], inclination=-12, declination=-18, cell_size=100)
    np.testing.assert_array_equal(pole, plain[2].values)
    assert pole.attrs["remanent_bodies"] == len(pole.attrs["bodies"].splitlines()) == 2
