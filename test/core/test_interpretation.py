import math

import numpy as np
import pytest
from scipy import fft
from support.geology import survey_of

from eqlayer.core import (
    Cell,
    Direction,
    EulerSettings,
    Findings,
    Prism,
    Scene,
    diagnose,
    dipole,
    estimate_magnetization_direction,
    euler_solutions,
    find_anomalies,
    gravity,
    prism_anomaly,
)
from eqlayer.core.maps.diagnostics import average_profile
from eqlayer.core.maps.euler import _solve_windows

FIELD, CELL = Direction(30, -10), Cell.north_up(100)
EAST, NORTH = Scene((), (80, 90), CELL).coordinates
DIPOLE = 1e9 * dipole(FIELD, Direction(-20, 50)).at(EAST - 230, NORTH + 120, 500)


def solve(values, index, **more):
    return euler_solutions(survey_of(values), EulerSettings(index, **more))


@pytest.mark.parametrize(
    ("values", "true_index"), [(DIPOLE, 3), (1e11 * gravity().at(EAST - 230, NORTH + 120, 500), 2)]
)
@pytest.mark.parametrize("estimated", [False, True])
def test_euler_finds_a_clean_point_source(values, true_index, estimated):
    found = solve(values + 70, None if estimated else true_index)
    assert len(found) > 3
    np.testing.assert_allclose(found["depth"], 500, rtol=0.03)
    np.testing.assert_allclose(found["index"], true_index, atol=0.1)
    np.testing.assert_allclose(found["base_level"], 70, atol=0.01 * np.ptp(values))
    assert np.hypot(found["row"] - 40.7, found["column"] - 46.8).max() < 0.2


@pytest.mark.parametrize(("index", "width", "centre"), [(1, 20, 0), (0, 2e6, 1e6)])
@pytest.mark.parametrize("strike", [90, 55])
def test_euler_follows_a_dyke_and_a_contact(index, width, centre, strike):
    sin, cos = math.sin(math.radians(strike)), math.cos(math.radians(strike))
    body = Prism(centre * cos, -centre * sin, width, 4e6, 300, 1e6, strike=strike)
    found = solve(prism_anomaly([body], EAST, NORTH, field=FIELD), index)
    east, north = CELL.offsets(found["row"] - 39.5, found["column"] - 44.5)
    assert np.median(found["depth"]) == pytest.approx(300, rel=0.05)
    assert np.abs(east * cos - north * sin).max() < 50
    assert np.ptp(east * sin + north * cos) > 5000


def test_eulers_depth_error_is_the_scatter_that_noise_causes():
    """The gradient of 1 / r is exact, and the field's own noise is white, as least squares assumes."""
    east, north = (offset.ravel() for offset in CELL.offsets(*(np.indices((11, 11)) - 5)))
    distance = np.sqrt(east**2 + north**2 + 300**2)
    exact = np.array([-east, -north, 300 + 0 * east, distance**2]) / distance**3
    windows = np.repeat(exact[:, None], 2000, axis=1)
    windows[3] += np.random.default_rng(0).normal(0, 1e-5, windows[3].shape)
    found = _solve_windows(windows, CELL, EulerSettings(1))[0]
    assert found["depth"].mean() == pytest.approx(300, rel=1e-3)
    assert found["depth_error"].mean() == pytest.approx(found["depth"].std(), rel=0.05)


@pytest.mark.parametrize("index", [3, None])
def test_noise_leaves_no_scattered_solutions(index):
    found = solve(DIPOLE + np.random.default_rng(0).normal(0, 0.01 * np.ptp(DIPOLE), DIPOLE.shape), index)
    assert np.median(found["depth"]) == pytest.approx(500, rel=0.1 if index else 0.25)
    assert np.mean(np.hypot(found["row"] - 40.7, found["column"] - 46.8) < 2) > 0.9
    assert (found["depth_error"] > 0).all()


def test_each_anomaly_is_outlined_at_its_own_half_maximum():
    def bump(east, peak):
        return peak * 0.5 ** (((EAST - east) ** 2 + (NORTH - 50) ** 2) / 600**2)

    shoulder = 3 * (np.hypot(EAST + 1750, NORTH - 50) < 10)
    anomalies = list(find_anomalies(bump(-2450, 10) + shoulder + bump(50, -3) + bump(2550, 4)))
    assert [round(anomaly.peak) for anomaly in anomalies] == [10, 4, -3]
    for anomaly in anomalies[-2:]:
        assert np.sum(anomaly.share >= 0.5) == pytest.approx(np.pi * 6**2, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_direction_of_an_isolated_body_is_found(seed):
    random = np.random.default_rng(seed + 40)
    field, remanent = (
        Direction(random.uniform(-30, 30), -20),
        Direction(random.uniform(-70, 70), random.uniform(-180, 180)),
    )
    body = Prism(200, -100, *random.uniform(400, 1400, 2), 300, 1000, strike=20)
    anomaly = prism_anomaly([body], EAST, NORTH, field=field, magnetization=remanent)
    anomaly += random.normal(100, 0.02 * anomaly.std(), anomaly.shape)
    findings = Findings()
    assert (
        estimate_magnetization_direction(survey_of(anomaly, field), findings=findings).direction.angle_to(remanent) < 5
    )
    assert not findings.warnings


def test_bodies_of_opposite_directions_warn():
    bodies = [Prism(-500, 0, 600, 900, 300, 900, 1), Prism(400, 300, 600, 900, 300, 900, -1)]
    findings = Findings()
    estimate_magnetization_direction(
        survey_of(prism_anomaly(bodies, EAST, NORTH, field=FIELD), FIELD), findings=findings
    )
    assert "poorly determined" in findings.warnings[0]


def test_the_spectrum_gives_a_white_layers_depth_and_the_noise():
    random = np.random.default_rng(0)
    wavenumber = 2 * np.pi * np.hypot(fft.fftfreq(256, 100)[:, None], fft.rfftfreq(256, 100))
    values = fft.irfft2(fft.rfft2(random.normal(0, 1000, (256, 256))) * np.exp(-400 * wavenumber))[:150, :170]
    found = diagnose(survey_of(values + random.normal(0, 0.5, values.shape), Direction(90)))
    assert found.noise == pytest.approx(0.5, rel=0.05)
    assert [part.depth for part in found.depths[-2:]] == pytest.approx([400, 400], rel=0.1)


def test_an_average_profile_keeps_only_the_wave_that_it_crosses():
    values = 30 * np.cos(EAST / 300) + 100 * np.cos(2 * np.pi * NORTH / 2000)
    assert np.ptp(average_profile(values, CELL, 90)[1]) == pytest.approx(60, rel=0.02)
    assert np.ptp(average_profile(values, CELL, 0)[1]) == pytest.approx(200, rel=0.02)
