"""A layer that follows the ground, against sums of dipoles."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, ndimage
from support.geology import ragged, survey_of
from support.lines import Hill
from support.measures import error

from eqlayer.core import (
    Cell,
    Direction,
    Options,
    Site,
    Survey,
    Target,
    apparent_magnetization,
    cleaning,
    dipole,
    prepare_points,
    reduction_to_pole,
    transform,
    transform_points,
)
from eqlayer.core.geometry import Waves
from eqlayer.core.layer import tiling as tiles
from eqlayer.core.layer.relief import continued_to_level

POLE, HILL = Direction(90), Hill(4)
EAST, NORTH = HILL.cells(8)
FLOWN = HILL.surface(EAST, NORTH)


def slope_error(result, truth):
    return error(np.gradient(result, axis=1), np.gradient(truth, axis=1))


def draped_grid(field, height=FLOWN):
    return survey_of(HILL.field(EAST, NORTH, FLOWN, field), field, cell=Cell.north_up(8), height=height)


def test_each_source_is_continued_by_its_own_distance():
    waves, strength = Waves.of((64, 64), Cell.north_up(10)), np.zeros((2, 64, 64), np.float32)
    strength[0, 10, 12] = strength[1, 50, 40] = 1
    distance = 20 + 5.0 * np.indices((64, 64))[0]
    expected = sum(fft.rfft2(one) * np.exp(-waves.radial * far) for one, far in zip(strength, (70, 270)))
    continued = continued_to_level(fft.rfft2(strength.sum(axis=0)), distance, waves.radial)
    np.testing.assert_allclose(continued, expected, atol=1e-3)


@pytest.mark.parametrize("inclination", [55, 12])
def test_lines_over_a_hill_of_seven_clearances_reduce_as_well_as_over_a_plain(inclination):
    errors, field = [], Direction(inclination)
    for hill in (Hill(4, 0), HILL):
        positions, (pole, surface) = hill.lines(), np.empty((2, *EAST.shape))
        prepared = prepare_points(positions, hill.field(*positions.T, field))
        grid, options = Survey(pole, Site(Cell.north_up(8), field)), Options(on_flight_surface=True)
        found = transform_points(
            prepared, grid, (0, 800), [Target(reduction_to_pole(), pole)], options=options, surface=surface
        )
        errors.append(slope_error(pole, hill.field(EAST, NORTH, surface, POLE)))
    assert errors[1] < errors[0] + 0.05 and not found.warnings
    assert np.abs(surface - FLOWN).max() < 0.15 * Hill.CLEARANCE


def test_a_grid_over_the_hill_is_fitted_and_continued_to_a_level():
    field = Direction(55)
    result = transform(draped_grid(field), cleaning(), residual=True)
    assert result.findings.chosen["output_height"].value == pytest.approx(FLOWN.max(), abs=0.01)
    assert slope_error(result.values, HILL.field(EAST, NORTH, FLOWN.max(), field)) < 0.2
    assert result.residual.std() < 0.01 * HILL.field(EAST, NORTH, FLOWN, field).std()
    assert not result.findings.warnings


def test_a_grid_over_the_hill_is_reduced_to_the_pole():
    result = transform(draped_grid(Direction(35)), reduction_to_pole())
    assert slope_error(result.values, HILL.field(EAST, NORTH, FLOWN.max(), POLE)) < 0.2 and not result.findings.warnings


def test_a_level_over_a_hill_is_somewhat_less_certain_than_over_a_plain():
    spreads, field, (east, north) = [], Direction(35), HILL.cells(16)
    for hill in (Hill(4, 0), HILL):
        flown = hill.surface(east, north)
        survey = survey_of(hill.field(east, north, flown, field), field, cell=Cell.north_up(16), height=flown)
        result = transform(survey, reduction_to_pole(), uncertainty=True, options=Options(output_height=FLOWN.max()))
        spreads.append(result.uncertainty.mean())
    assert 1 < spreads[1] / spreads[0] < 2.5


def test_magnetization_keeps_the_bodies_under_low_ground():
    """On a slope the layer shows a source at the foot of its perpendicular, which is two cells off here."""
    hilly = transform(draped_grid(Direction(55)), apparent_magnetization()).values
    plain = Hill(4, 0).field(EAST, NORTH, Hill.CLEARANCE, Direction(55))
    level = transform(survey_of(plain, Direction(55), cell=Cell.north_up(8)), apparent_magnetization()).values
    assert np.corrcoef(hilly.ravel(), level.ravel())[0, 1] > 0.8


def test_a_level_through_the_hill_is_told_and_right_beside_it():
    field = Direction(55)
    result = transform(draped_grid(field), cleaning(), options=Options(output_height=60))
    truth = np.where(FLOWN < 50, HILL.field(EAST, NORTH, 60, field), np.nan)
    assert "inside the high ground" in result.findings.warnings[0] and error(result.values, truth) < 0.2


def test_tiles_and_holes_on_the_hill_leave_the_map_as_good(monkeypatch):
    field, options = Direction(55), Options(on_flight_surface=True, memory_budget_mb=1)
    holes = np.where(ragged(FLOWN.shape), np.nan, 0)
    survey = draped_grid(field, FLOWN + holes)
    survey, truth = replace(survey, values=survey.values + holes), HILL.field(EAST, NORTH, FLOWN, POLE) + holes
    whole = transform(survey, reduction_to_pole(), options=options).values
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 90)
    tiled = transform(survey, reduction_to_pole(), options=options).values
    assert slope_error(whole, truth) < 0.2 and slope_error(tiled, truth) < slope_error(whole, truth) + 0.02


def test_cliffs_are_told():
    result = transform(draped_grid(Direction(55), FLOWN + 150 * (EAST > 300)), cleaning())
    assert any("steeper than 35°" in warning for warning in result.findings.warnings)
    assert np.abs(result.values).max() < 2 * np.abs(HILL.field(EAST, NORTH, FLOWN, Direction(55))).max()


@pytest.mark.parametrize("draped", [False, True])
@pytest.mark.parametrize("height", [300, 450])
def test_ground_that_is_too_steep_to_follow_gives_a_poorer_map_and_no_wild_one(height, draped):
    hill, field = Hill(4, height), Direction(30)
    flown = hill.surface(EAST, NORTH)
    survey = survey_of(hill.field(EAST, NORTH, flown, field), field, cell=Cell.north_up(8), height=flown)
    result = transform(survey, cleaning(), options=Options(on_flight_surface=draped))
    assert slope_error(result.values, hill.field(EAST, NORTH, flown if draped else flown.max(), field)) < 0.7
    assert any("steeper than 35°" in warning for warning in result.findings.warnings)


def test_one_wild_cell_of_height_does_not_lift_the_map():
    height = FLOWN.copy()
    height[30, 40] = 3000
    findings = transform(draped_grid(Direction(55), height), cleaning()).findings
    assert findings.chosen["output_height"].value == pytest.approx(FLOWN.max(), abs=0.01)
    assert findings.warnings[0].startswith("1 cells of HEIGHT")


def on_a_slope(direction, **options):
    """Reduce a compact source 400 m under a flight that climbs at 17° to the north. Also return the true pole map."""
    field, cell = Direction(50, -10), Cell.north_up(100)
    east, north = cell.offsets(*(np.indices((70, 70)) - 34.5))
    height = 2000 + 0.3 * north
    anomaly = 1e9 * dipole(field, direction).at(east, north, height - 1600)
    anomaly += np.random.default_rng(0).normal(0, 0.002 * anomaly.std(), anomaly.shape)
    survey, options = survey_of(anomaly, field, height=height), Options(remanence=True, **options)
    result = transform(survey, reduction_to_pole(), options=options)
    flown = height if options.on_flight_surface else result.findings.chosen["output_height"].value
    return result, 1e9 * dipole(POLE).at(east, north, flown - 1600)


def test_the_tilt_of_a_slope_is_not_taken_for_remanence():
    result, pole = on_a_slope(None, on_flight_surface=True)
    assert not any(body.is_remanent for body in result.findings.bodies) and error(result.values, pole) < 0.1


@pytest.mark.parametrize("options", [{}, {"on_flight_surface": True}], ids=["level", "draped"])
def test_a_remanent_body_on_a_slope_becomes_its_high(options):
    """The networks take the ground for level, so the direction may be off by twice the slope's angle."""
    own = Direction(-30, 70)
    result, pole = on_a_slope(own, **options)
    (body,) = (body for body in result.findings.bodies if body.is_remanent)
    assert body.direction.angle_to(own) < 2 * 17 and error(result.values, pole) < np.sin(np.radians(2 * 17))
    assert np.ptp(result.values) == pytest.approx(np.ptp(pole), rel=0.25)


@pytest.mark.parametrize("draped", [True, False])
@pytest.mark.parametrize("inclination", [12, -50])
def test_an_undulating_flight_does_not_print_through_a_smooth_field(inclination, draped):
    random, field, cell = np.random.default_rng(7), Direction(inclination), Cell.north_up(50)
    east, north = cell.offsets(*np.indices((128, 128)))
    height = ndimage.gaussian_filter(random.normal(size=east.shape), (3, 8))
    height *= 10 / height.std()
    depths = np.r_[random.uniform(1500, 3000, 6), random.uniform(400, 600, 8)]
    sources = list(zip(random.uniform(0, 6400, 14), random.uniform(-6400, 0, 14), depths))

    def of_sources(direction, up):
        return sum(depth**5 * dipole(direction).at(east - x, north - y, up + depth) for x, y, depth in sources) / 1e6

    def detail(values):
        return (values - ndimage.gaussian_filter(values, 4))[12:-12, 12:-12]

    survey = survey_of(of_sources(field, height), field, cell=cell, height=height)
    result = transform(survey, reduction_to_pole(), options=Options(on_flight_surface=draped))
    assert error(detail(result.values), detail(of_sources(POLE, height if draped else height.max()))) < 0.2


def test_the_corners_of_a_slanting_outline_on_a_hill_hold_no_spikes():
    field, inside = Direction(55), np.abs(EAST - 400) + np.abs(NORTH - 400) < 480
    values = np.where(inside, HILL.field(EAST, NORTH, FLOWN, field), np.nan)
    survey = Survey(values, Site(Cell.north_up(8), field), FLOWN)
    pole = transform(survey, reduction_to_pole(), options=Options(on_flight_surface=True)).values
    slopes, true = (np.gradient(one, axis=1) for one in (pole, HILL.field(EAST, NORTH, FLOWN, POLE)))
    assert np.nanmax(np.abs(slopes - true)) < 2 * true.std()


def test_a_level_over_a_hill_at_the_rim_of_the_lines():
    class Corner(Hill):
        def surface(self, east, north):
            return super().surface(east - 250, north + 330)

    hill, field, (grid, level) = Corner(12), Direction(50), np.empty((2, *EAST.shape))
    prepared = prepare_points(hill.lines(), hill.field(*hill.lines().T, field))
    transform_points(
        prepared, Survey(grid, Site(Cell.north_up(8))), (0, 800), [Target(cleaning(), grid)], surface=level
    )
    assert slope_error(grid, hill.field(EAST, NORTH, level, field)) < 0.1
