"""The rocks' own magnetization, against prisms whose fields are closed forms."""

import math

import numpy as np
import pytest
from support.basement import surveyed
from support.geology import CELL, ragged, survey_of
from support.measures import rock_errors

from eqlayer import core
from eqlayer.core import Cell, Direction, Options, Prism, Rocks, RockTarget, Scene, prism_anomaly
from eqlayer.core.geometry import Waves
from eqlayer.core.layer import tiling as tiles
from eqlayer.core.maps.display import Stretch
from eqlayer.core.rocks.prisms import Prisms

SHAPE, FIELD = (60, 72), Direction(12, -15)
EAST, NORTH = Scene((), SHAPE, Cell.north_up(CELL)).coordinates


def mapped(survey, residual=None, known=None, **options):
    values, top = np.empty((2, *survey.shape), np.float32)
    target = RockTarget(known or Rocks(), values, depth=top)
    return values, top, core.transform_into(survey, [], rocks=target, residual=residual, options=Options(**options))


def over(prisms, field=FIELD, noise=0.3):
    return survey_of(Scene(tuple(prisms), SHAPE, Cell.north_up(CELL)).fields(field, noise=noise)[0], field)


def within(prism, margin, east=EAST, north=NORTH):
    return (abs(east - prism.easting) < prism.width / 2 + margin) & (
        abs(north - prism.northing) < prism.length / 2 + margin
    )


@pytest.mark.parametrize("thickness", [None, 80])
@pytest.mark.parametrize("depth", [200, 550])
@pytest.mark.parametrize("inclination", [4, -55])
def test_a_prism_and_a_thin_sheet_get_their_own_strength(inclination, depth, thickness):
    body = Prism(100, 0, 2600, 2200, depth, depth + (thickness or math.inf), 2.5)
    values, _, findings = mapped(
        over([body], Direction(inclination, -15)), known=Rocks(thickness=thickness), depth=depth
    )
    assert values[within(body, -depth)].mean() == pytest.approx(2.5, rel=0.05)
    assert values[30, 36] == pytest.approx(2.5, rel=0.1)
    assert np.abs(values[~within(body, depth)]).mean() < 0.06 * 2.5 and values.min() > -0.05 * 2.5
    # Half of the strength is reached at the contact.
    assert np.count_nonzero(values > 1.25) == pytest.approx(26 * 22, rel=0.06) and not findings.warnings


def test_equal_rocks_under_a_basin_and_beside_it_come_out_equal():
    bodies = [Prism(-1900, 0, 1600, 2600, 200, math.inf, 1.5), Prism(1700, 0, 2000, 2600, 600, math.inf, 1.5)]
    top = np.interp(EAST, (-700, 300), (200, 600))
    values, used, _ = mapped(over(bodies), known=Rocks(depth_grid=top))
    assert [values[within(body, -400)].mean() for body in bodies] == pytest.approx([1.5, 1.5], rel=0.07)
    np.testing.assert_allclose(used, top, rtol=1e-6)


@pytest.mark.parametrize("flight", ["level", "draped", "draped, by its clearance"])
def test_rocks_that_crop_out_on_a_slope_are_even(flight):
    """Bottomless rods, magnetized vertically, whose tops rise by up to 12°."""

    def ground(east):
        return 330 * np.sin(east / 1500)

    field, rods = Direction(60, 10), np.mgrid[-1450:1500:100, -1350:1400:100].reshape(2, -1)
    sensor, by_clearance = np.full(SHAPE, 500.0) if flight == "level" else ground(EAST) + 200, "clearance" in flight
    offsets = EAST[..., None] - rods[0], NORTH[..., None] - rods[1], sensor[..., None] - ground(rods[0])
    anomaly = 2 * CELL**2 * core.monopole(field).at(*offsets).sum(axis=-1)
    rocks = Rocks(terrain=ground(EAST), clearance=200 if by_clearance else None)
    values, top, _ = mapped(
        survey_of(anomaly, field, Direction(90), height=None if by_clearance else sensor), known=rocks
    )
    west, east = (values[within(Prism(middle, 0, 600, 1800, 1, 2), 0)].mean() for middle in (-800, 800))
    assert (west, east) == pytest.approx((2, 2), rel=0.07) and east == pytest.approx(west, rel=0.04)
    np.testing.assert_allclose(top, sensor - ground(EAST), rtol=1e-4)


def test_one_depth_under_an_uneven_flight_is_measured_from_the_lowest_sensor():
    body, sensor = Prism(0, 0, 2600, 2200, 300, math.inf, 2), 60 + 60 * np.sin(EAST / 700) * np.cos(NORTH / 900)
    survey = survey_of(prism_anomaly([body], EAST, NORTH, sensor, field=FIELD), FIELD, height=sensor)
    values, top, _ = mapped(survey, depth=300)
    assert np.abs(values[within(body, -400)] - 2).mean() < 0.1
    np.testing.assert_allclose(top, 300 + sensor, atol=0.5)


def test_a_reversed_body_stays_negative_unless_it_is_outlined():
    bodies = [Prism(-1600, 0, 1800, 2000, 200, math.inf, 2), Prism(1900, 500, 1300, 1500, 200, math.inf, -1.5)]
    values, _, findings = mapped(over(bodies), depth=200)
    assert [values[within(body, -200)].mean() for body in bodies] == [
        pytest.approx(2, rel=0.05),
        pytest.approx(-1.5, rel=0.25),
    ]
    assert any("negative values" in one and "KNOWN_BODIES" in one for one in findings.warnings)
    drawn = core.KnownBody([[np.array([(14, 45), (14, 64), (35, 64), (35, 45)])]])
    values, _, findings = mapped(over(bodies), depth=200, known_bodies=(drawn,))
    assert [values[within(body, -200)].mean() for body in bodies] == pytest.approx([2, 1.5], rel=0.1)
    assert not any("negative" in one for one in findings.warnings)


def test_a_top_that_is_upside_down_or_pierces_the_flight_in_a_few_cells_is_told():
    ground = surveyed("units", "wedge", 42, 35, is_flown=False, shape=(70, 90))
    elevation = ground.top.max() + ground.top.min() - ground.top
    elevation[5, 7] = -3
    warnings = mapped(survey_of(ground.grid, ground.field), known=Rocks(depth_grid=elevation))[2].warnings
    for words in ("deep where the anomalies are sharp", "at 1 of the 6,300 cells, such as row 5, column 7"):
        assert any(words in one for one in warnings)


def test_the_residual_shows_a_source_above_the_top():
    body, shallow = Prism(-1000, 0, 2400, 2400, 700, math.inf, 2), Prism(2000, 1000, 200, 200, 150, 350, 2)
    residuals = np.empty((2, *SHAPE))
    for residual, bodies in zip(residuals, ([body], [body, shallow])):
        mapped(over(bodies), residual, Rocks(depth_grid=np.full(SHAPE, 700.0)))
    assert residuals[0].std() < 1 and within(shallow, 300).flat[np.abs(residuals[1]).argmax()]
    assert np.abs(residuals[1]).max() > 10


@pytest.mark.parametrize("cell", [Cell.north_up(140, 70), Cell((80, 60), (60, -80)), Cell((0, 100), (100, 0))])
def test_oblong_rotated_and_transposed_cells(cell):
    body = Prism(0, 0, 2400, 2000, 300, math.inf, 2)
    scene = Scene((body,), (66, 60), cell)
    values, top, _ = mapped(survey_of(scene.fields(FIELD, noise=0.3)[0], FIELD, cell=cell))
    inside = within(body, -300, *scene.coordinates)
    assert values[inside].mean() == pytest.approx(2, rel=0.1) and top[inside].mean() == pytest.approx(300, rel=0.2)


def test_a_flipped_grid_gives_the_same_maps():
    ground = surveyed("units", "fault", 40, 15, is_flown=False, shape=(75, 90))
    values, top, _ = mapped(survey_of(ground.grid, ground.field))
    flipped, same, _ = mapped(survey_of(ground.grid[::-1], ground.field, cell=Cell((CELL, 0), (0, CELL))))
    np.testing.assert_allclose(same[::-1], top, rtol=0.01)
    assert np.std(flipped[::-1] - values) < 0.01 * values.std()


def test_gaps_tiles_and_the_disk_change_little(monkeypatch):
    ground = surveyed("stocks", "wedge", 41, -25, is_flown=False, shape=(110, 130))
    gaps, rocks = ragged(ground.grid.shape), Rocks(depth_grid=ground.top)
    survey = survey_of(np.where(gaps, np.nan, ground.grid), ground.field)
    whole = mapped(survey, known=rocks)[0]
    np.testing.assert_array_equal(np.isnan(whole), gaps)
    assert rock_errors(np.where(gaps, ground.rock, whole), ground.rock, ground.top)[0] < 0.25
    np.testing.assert_allclose(mapped(survey, known=rocks, memory_budget_mb=0.1)[0], whole, atol=1e-4)
    monkeypatch.setattr(tiles, "MAX_UNSPLIT_CELLS", 90)
    assert np.nanstd(mapped(survey, known=rocks)[0] - whole) < 0.1 * np.nanstd(whole)


def test_the_values_scale_with_the_data_and_ignore_their_base_level():
    survey = over([Prism(0, 0, 1500, 2000, 300, math.inf, 1)])
    (values, top, _), (scaled, same, _) = mapped(survey), mapped(survey_of(1e-3 * survey.values + 0.7, FIELD))
    np.testing.assert_allclose(1e3 * scaled, values, atol=0.02)
    np.testing.assert_allclose(same, top, rtol=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_prisms_transpose(seed):
    random = np.random.default_rng(seed)
    model, field, top = random.random((3, 24, 30), np.float32)
    prisms = Prisms(100 + 900 * top, (None, 50, 500)[seed], Waves.of(model.shape, Cell.north_up(100, 60)))
    assert np.vdot(prisms.field(model), field) == pytest.approx(np.vdot(model, prisms.transposed(field)), rel=1e-4)


@pytest.mark.parametrize("shape", [(4, 4), (5, 90), (12, 12)])
def test_tiny_and_narrow_grids_give_finite_maps(shape):
    scene = Scene((Prism(0, 0, 300, 300, 200, 900),), shape, Cell.north_up(CELL))
    values, top, _ = mapped(survey_of(scene.fields(FIELD, noise=0.1)[0], FIELD))
    assert np.isfinite(values).all() and (top > 0).all()


def test_colours_start_at_zero_and_set_negative_rock_apart():
    values = np.r_[np.zeros(7000), np.linspace(0, 4, 3000)]
    stretch = Stretch.from_zero(values, "rainbow")
    assert stretch.values[0] == 0 and stretch.values[6] == pytest.approx(2, abs=0.1)
    signed = Stretch.from_zero(np.r_[values, [-1.5] * 200], "rainbow")
    assert signed.values[:2] == (-1.5, 0) and signed.colours[1:] == stretch.colours
    assert signed.colours[0] not in stretch.colours and Stretch.from_zero(np.zeros(9), "grey").values[0] == 0
