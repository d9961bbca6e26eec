"""The results of the five source papers."""

import math

import numpy as np
import pytest
from scipy import ndimage
from support.geology import survey_of
from support.measures import error

from eqlayer.core import (
    Cell,
    Direction,
    Options,
    Prism,
    Scene,
    apparent_magnetization,
    diagnose,
    reduction_to_pole,
    search_damping,
    transform,
)
from eqlayer.core.methods.point_layer import LADDER
from eqlayer.core.methods.window import square_on_ground
from eqlayer.core.physics import scenes

LOW = Direction(10, 20)


def reduced(scene, field, method, noise=0.0, **options):
    anomaly, pole = scene.fields(field, noise=noise)
    survey = survey_of(anomaly + 37, field, cell=scene.cell)
    return transform(survey, reduction_to_pole(), method=method, options=Options(**options)).values, pole


def footprint(scene, prism, grown=0.0):
    east, north = scene.coordinates
    return (abs(east - prism.easting) <= prism.width / 2 + grown) & (
        abs(north - prism.northing) <= prism.length / 2 + grown
    )


@pytest.mark.parametrize("damping", [0, None])
@pytest.mark.parametrize("inclination", [5, 0])
@pytest.mark.parametrize(("shift", "limit"), [(0, 0.05), (4, 0.15)])
def test_silvas_prism(inclination, shift, limit, damping):
    assert (
        error(*reduced(scenes.silva_prism(shift=shift), Direction(inclination, 20), 2, depth=300, damping=damping))
        <= limit
    )


@pytest.mark.parametrize(("noise", "damping"), [(1.6, 0.001), (8, 0.01)])
def test_silvas_noisy_cases_beat_the_plain_filter(noise, damping):
    case = scenes.silva_prism(), Direction(5, 20)
    assert error(*reduced(*case, 2, noise, damping=damping)) < error(*reduced(*case, 4, noise)) / 3


@pytest.mark.parametrize(("noise", "damping", "documented"), [(1.6, 0.001, 0.34), (8, 0.01, 0.64)])
def test_the_searched_damping_beats_silvas_own(noise, damping, documented):
    case = scenes.silva_prism(), Direction(5, 20), 2, noise
    searched = error(*reduced(*case))
    assert searched < error(*reduced(*case, damping=damping))
    assert searched == pytest.approx(documented, abs=0.01)


@pytest.mark.parametrize(("noise", "damping"), [(0, 1e-5), (5, 0.01)])
def test_leao_and_silvas_highs_sit_over_the_bodies(noise, damping):
    scene = scenes.ten_prisms()
    result, _ = reduced(scene, LOW, 1, noise, damping=damping)
    for prism in (prism for prism in scene.prisms if prism.width >= 300):
        highest = np.argmax(np.where(footprint(scene, prism, 200), result, -np.inf))
        assert footprint(scene, prism, 50).flat[highest]


@pytest.mark.parametrize("method", [0, 1, 2])
def test_the_half_maximum_follows_the_wide_bodies_within_a_cell(method):
    scene = scenes.ten_prisms()
    survey = survey_of(scene.fields(LOW)[0], LOW)
    result = transform(survey, apparent_magnetization(), method=method, options=Options(depth=200)).values
    for prism in (prism for prism in scene.prisms if prism.width >= 500):
        body = footprint(scene, prism)
        labels, _ = ndimage.label(result >= result[body].max() / 2)
        outlined = labels == labels.flat[np.argmax(np.where(body, result, -np.inf))]
        assert outlined[footprint(scene, prism, -101)].all()
        assert not outlined[~footprint(scene, prism, 100)].any()


def wide_prisms_intensity(method, field):
    scene = Scene((Prism(0, 0, 1600, 1600, 200, math.inf, 0.9),), (40, 42), Cell.north_up(100))
    survey = survey_of(scene.fields(field)[0] - 300, field)
    result = transform(survey, apparent_magnetization(), method=method, options=Options(depth=200)).values
    return result[15:25, 16:26].mean()


@pytest.mark.parametrize(
    ("method", "field"), [(0, LOW), (1, Direction(90)), (2, LOW), (3, Direction(50)), (4, Direction(-50))]
)
def test_a_wide_bottomless_prism_gives_its_intensity(method, field):
    assert wide_prisms_intensity(method, field) == pytest.approx(0.9, rel=0.2)


def test_the_window_loses_as_much_of_a_wide_prism_as_the_manual_says():
    assert wide_prisms_intensity(1, LOW) == pytest.approx(0.52, abs=0.01)


def test_the_operator_peaks_far_below_the_filters_30_decibels():
    field = Direction(10, 0)
    found = diagnose(survey_of(scenes.ten_prisms().fields(field)[0], field), damping=0.1)
    assert found.theoretical_response.max() == pytest.approx(-40 * math.log10(math.sin(math.radians(10))), abs=0.01)
    assert found.operator_response.max() == pytest.approx(9, abs=3)  # their figure has contours 3 dB apart


def test_the_window_is_square_on_the_ground():
    assert square_on_ground(5, Cell.north_up(100, 50)) == (9, 5)  # the Xingú survey's


@pytest.mark.parametrize("inclination", [0, 10, 60])
def test_lawal_and_osazuwas_prism(inclination):
    assert error(*reduced(scenes.lawal_prism(), Direction(inclination, 25), 2, damping=1e-5)) <= 0.05


@pytest.mark.parametrize("method", [1, 2])
def test_the_searched_damping_rises_with_the_noise_and_is_near_the_best(method):
    scene, chosen = scenes.ten_prisms(), []
    for noise in (0, 5, 40):
        chosen.append(search_damping(survey_of(scene.fields(LOW, noise=noise)[0], LOW), method=method).best)
        errors = {
            step: error(*reduced(scene, LOW, method, noise, damping=step))
            for step in {*LADDER[::2], LADDER[-1], chosen[-1]}
        }
        assert errors[chosen[-1]] <= 1.15 * min(errors.values())
    assert chosen[0] < chosen[1] < chosen[2]


def test_xias_slab_is_within_two_percent_of_its_peak_edges_included():
    slab = Scene((Prism(0, 0, 80e3, 80e3, 3e3, 6e3, 4),), (100, 100), Cell.north_up(1600))
    result, pole = reduced(slab, Direction(60, 45), 3)
    assert np.abs(result - pole).max() <= 0.02 * pole.max()


def test_mantovani_and_shukowskys_two_waves():
    field, cell = Direction(-21, -18.75), Cell.north_up(20e3)
    east, north = cell.offsets(*np.indices((300, 300)))
    angle, wavenumber = math.radians(field.declination), 2 * np.pi / 300e3
    along, across = east * math.sin(angle) + north * math.cos(angle), east * math.cos(angle) - north * math.sin(angle)
    waves = 100 * np.cos(wavenumber * along) + 30 * np.cos(wavenumber * across)
    result = transform(survey_of(waves, field, cell=cell), reduction_to_pole(), method=4).values
    middle = np.s_[75:-75, 75:-75]
    basis = [wave(wavenumber * axis[middle]).ravel() for axis in (along, across) for wave in (np.cos, np.sin)]
    amounts = np.linalg.lstsq(np.transpose(basis), result[middle].ravel() - result[middle].mean(), rcond=None)[0]
    # The waves are endless and the grid is not, so they are measured five wavelengths from its edges.
    assert math.hypot(*amounts[:2]) == pytest.approx(100, rel=0.05)
    assert math.hypot(*amounts[2:]) == pytest.approx(30 / math.sin(math.radians(21)) ** 2, rel=0.05)
