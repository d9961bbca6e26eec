"""Surveys with nothing wrong in them, which the corrections and the gridding must not spoil."""

import numpy as np
import pytest
from scipy import ndimage, stats
from support.drone import FIELD, Drone, corrected, stamps
from support.geology import CELL, Geology
from support.lines import grid_of, predicted
from support.measures import error

from eqlayer.core import Direction, Findings, Prism, dipole, prepare_points, prism_anomaly
from eqlayer.core.numerics.gaps import minimum_curvature


def level(places):
    return np.column_stack([places.real, places.imag, np.zeros(len(places))])


def lines_at(eastings, south, north, step):
    """To and fro, as east + i north."""
    along = np.arange(south, north, step)
    return np.concatenate([east + 1j * along[:: (-1) ** index] for index, east in enumerate(eastings)])


@pytest.mark.parametrize("cells", [8, 14])
def test_between_wide_lines_the_grid_misses_less_than_minimum_curvature(cells):
    ratios, shape = [], (160, 160)
    for seed, kind in enumerate(("blocks", "dykes", "plutons", "patchy"), 700):
        true = Geology(kind, seed, shape, 60).anomaly(Direction(25, 10), noise=0)
        places = lines_at(np.arange(2, 158, cells), 0, 159, 0.7)
        values = ndimage.map_coordinates(true, [places.imag, places.real])
        ours = grid_of(level(CELL * places.conj()), values, shape, (0, 0))[0]
        # On cells of a quarter of the spacing, as contractors use it.
        size = cells / 4
        peer = minimum_curvature(np.array([places.imag, places.real]) / size, values, (int(160 / size) + 2,) * 2)
        peer = ndimage.map_coordinates(peer, np.indices(shape) / size, mode="nearest")
        misses = np.abs([ours - true, peer - true])[:, 4:-4, 2 : int(places.real.max())].reshape(2, -1)
        ratios.append([np.divide(*np.sqrt(np.mean(misses**2, axis=1))), np.divide(*np.median(misses, axis=1))])
    assert stats.gmean(ratios).max() < 0.95 and np.max(ratios) < 1.1


def test_a_broad_low_does_not_sag_between_wide_lines_over_shallow_sources():
    places, random = lines_at(range(0, 30_001, 2000), 0, 30_000, 80), np.random.default_rng(0)

    def low(at):
        return -40 * np.exp(-(np.abs(at - 9000 - 15_000j) ** 2) / 7000**2)

    rough = ndimage.gaussian_filter1d(random.normal(0, 25, len(places)), 2)
    values = low(places) + rough + 3000 * np.exp(-(np.abs(places - 24_000 - 6000j) ** 2) / 900**2)
    between = lines_at([7000, 9000, 11_000], 11_000, 19_000, 80)
    assert predicted(level(places), values, level(between)).mean() == pytest.approx(low(between).mean(), abs=3)


def test_a_dyke_that_only_the_ties_cross_is_kept_whatever_their_last_mistie():
    lines = 1j * lines_at(range(0, 2001, 100), -3000, 0, 10)
    ties = lines_at([500, 1500, 2500], -100, 3600, 10)
    places, dyke = np.append(lines, ties), [Prism(1500, 3000, 9000, 60, 120, 900, 2)]
    true = prism_anomaly(dyke, *level(places).T, field=Direction(-20))
    bump = 15 * np.exp(-(np.abs(places - 1500 - 2000j) ** 2) / 60**2) * (np.arange(len(places)) < len(lines))
    beyond = np.flatnonzero((places.imag > 2600) & (places.imag < 3400))
    assert error(predicted(level(places), true + bump, level(places[beyond])), true[beyond]) < 0.1


@pytest.mark.parametrize("steps", [(0.3, 0.3), (0.3, 0.85), (1, 1)])
def test_lines_stay_whole_at_any_pace_and_lose_their_heading_error(steps):
    slow, fast = (np.append(np.arange(0, 15, steps[0]), np.arange(15, 30, step)) for step in steps)
    parts = [east + 1j * (fast if east == 11 else slow)[:: (-1) ** east] for east in range(24)]
    places, ways = np.concatenate(parts), np.repeat((-1) ** np.arange(24), list(map(len, parts)))
    true = 40 * dipole(Direction(60)).at(places.real - 12, places.imag - 14, 5)
    prepared = prepare_points(level(places), true + 4 * ways + np.random.default_rng(0).normal(0, 0.1, len(ways)))
    assert len(prepared.tracks) == 24 and prepared.tracks.line.min() == 0
    assert np.std(prepared.points.values - true) < 0.2


def test_a_line_may_start_on_a_steep_flank():
    places = lines_at(range(0, 3001, 200), 0, 3000, 20)
    values = prism_anomaly([Prism(1200, 30, 100, 100, 40, 300, 50)], *level(places).T, field=Direction(15))
    assert not any(map(len, prepare_points(level(places), values).set_aside.values()))


def test_two_steps_in_altitude_cost_no_readings_between_them():
    positions = level(lines_at(range(0, 3001, 200), 0, 3000, 10))
    positions[:, 2] = 300 - 25 * (np.abs(np.arange(len(positions)) - 2250) < 100)
    assert not any(map(len, prepare_points(positions, np.sin(positions[:, 1] / 400)).set_aside.values()))


def wobble(drone, metres):
    smooth = ndimage.gaussian_filter1d(drone.random.normal(size=len(drone.places)), 30)
    return metres * smooth / smooth.std()


@pytest.mark.parametrize("seed", range(3))
def test_heights_that_the_readings_follow_are_kept(seed):
    drone = Drone(seed, azimuth=40 * seed)
    heights = 12 + wobble(drone, 1.5)
    result, findings = corrected(drone.places, heights, mag=drone.read(drone.places, heights))
    assert np.array_equal(result.prepared.points.positions[:, 2], heights) and not findings.warnings


@pytest.mark.parametrize(("slope", "words"), [(0, "left out"), (0.2, "averaged over 40 m")])
@pytest.mark.parametrize("seed", range(3))
def test_the_noise_of_a_gps_is_taken_out_of_the_heights(seed, slope, words):
    drone = Drone(seed, azimuth=40 * seed)
    ground = 500 + slope * drone.places.real
    result, findings = corrected(drone.places, ground + wobble(drone, 1.5), mag=drone.values)
    (warning,) = findings.warnings
    assert words in warning and np.std(result.prepared.points.positions[:, 2] - ground) < 0.5 + 10 * slope


@pytest.mark.parametrize("lines", [8, 16])
@pytest.mark.parametrize("seed", range(6))
def test_a_right_clock_draws_no_advice(seed, lines):
    """The sensor drifts too, so that some other hour of the record always suits the lines a little better."""
    drone, seconds = Drone(seed, lines=lines, clearance=(12, 25)[seed % 2]), np.arange(-40_000, 40_000, 5.0)
    walk = ndimage.gaussian_filter1d(drone.random.normal(0, 0.1, (2, len(seconds))).cumsum(axis=1), 4)
    values = drone.values + np.interp(drone.seconds, seconds, walk[0] + 5 * walk[1])
    base = {"time": stamps(seconds), "nT": 25_000 + walk[0]}
    assert not corrected(drone.places, base=base, mag=values, time=stamps(drone.seconds))[1].warnings


@pytest.mark.parametrize("heading", [0, 90])
def test_the_crossings_show_the_lag_of_lines_that_are_too_far_apart_to_compare(heading):
    random, findings = np.random.default_rng(3), Findings()
    places = np.append(lines_at(range(0, 6001, 400), 0, 6000, 8), -1j * lines_at(range(-5700, 0, 900), 0, 6000, 8))
    places *= np.exp(1j * np.radians(heading))
    spots = random.choice(places, 300) + random.normal(0, 150, (300, 2)) @ [1, 1j]
    values = sum(1e6 * dipole(FIELD).at((places - spot).real, (places - spot).imag, 110) for spot in spots)
    travel = np.diff(places, prepend=places[0])
    travel = np.where(np.isclose(np.abs(travel), 8), travel, np.roll(travel, -1)) / 8
    prepare_points(level(places + 9 * travel), values, findings=findings)
    assert findings.chosen["lag"].value == pytest.approx(9, abs=2)


def test_two_blocks_far_apart_keep_the_spacing_of_their_lines():
    block = lines_at(range(0, 1001, 50), 0, 1000, 5)
    places = np.append(block, block + 60_000 + 40_000j)
    prepared = prepare_points(level(places), np.sin(places.imag / 200))
    assert prepared.spacing == pytest.approx(50, rel=0.05) and len(prepared.points) == len(places)


def test_infill_lines_lose_no_readings_as_turns():
    places = np.append(lines_at(range(0, 3001, 200), 0, 3000, 10), lines_at(range(1025, 1600, 50), 1000, 1700, 10))
    assert len(prepare_points(level(places), np.sin(places.imag / 200)).points) == len(places)


def test_the_jitter_of_a_gps_is_not_taken_for_standing():
    places = lines_at(range(0, 1001, 50), 0, 1000, 5)
    logged = places + np.random.default_rng(0).normal(0, 4, (len(places), 2)) @ [1, 1j]
    result = corrected(logged, mag=np.sin(places.imag / 200))[0]
    assert np.mean(result.set_aside > 0) < 0.005 and result.log.sensors == 1


def test_rows_that_are_sorted_across_the_lines_still_give_those_lines():
    places = np.sort(1j * lines_at(range(0, 1001, 50), 0, 1000, 5)) / 1j
    tracks = prepare_points(level(places), np.sin(places.imag / 200)).tracks
    assert len(tracks) == 21 and abs(tracks.heading.imag) == pytest.approx(1)


def test_a_mistie_that_the_heights_explain_is_left_to_the_layer():
    lines, ties = lines_at(range(0, 4001, 200), 0, 4000, 20), 1j * lines_at(range(300, 4000, 850), -4000, 0, 20)
    positions, random = level(np.append(lines, ties)), np.random.default_rng(1)
    positions[len(lines) :, 2] = 60
    bodies = [Prism(*random.uniform(300, 3700, 2), 400, 400, 250, 700, 2) for _ in range(6)]
    values = prism_anomaly(bodies, *positions.T, field=Direction(40))
    by_height = (values - prism_anomaly(bodies, *positions.T[:2], 0, field=Direction(40)))[len(lines) :]
    assert np.std((prepare_points(positions, values).points.values - values)[len(lines) :]) < 0.5 * by_height.std()


def test_lines_that_are_flown_twice_are_levelled_like_any_others():
    places = np.append(lines_at(range(0, 1201, 50), 0, 1000, 5), lines_at(np.arange(100.1, 1200, 200), 0, 1000, 5))
    offsets, true = np.repeat(np.random.default_rng(2).normal(0, 3, 31), 200), 30 * np.sin(places.imag / 150)
    left = prepare_points(level(places), true + offsets + np.random.default_rng(3).normal(0, 0.2, 6200)).points.values
    assert np.diff((left - true)[:5000].reshape(25, -1).mean(axis=1), 2).std() < 0.3 * 6**0.5 * 3


def test_a_thin_dyke_is_followed_from_line_to_line():
    places, between = (
        lines_at(range(-3000, 3001, 400), -3000, 3000, 20),
        lines_at(range(-2000, 2001, 400), -2000, 2000, 20),
    )
    dyke = [Prism(0, 0, 40, 30_000, 150, 800, 3, 50)]
    values, true = (prism_anomaly(dyke, *level(one).T, field=Direction(70)) for one in (places, between))
    read, wanted = (np.array([one.imag, one.real]) / 100 + 30 for one in (places, between))
    peer = ndimage.map_coordinates(minimum_curvature(read, values, (61, 61)), wanted)
    assert error(predicted(level(places), values, level(between)), true) < 0.5 * error(peer, true)


def test_the_clutter_under_a_low_sensor_does_not_spoil_the_map():
    drone = Drone(4, lines=20, spacing=1.0, clearance=2.2, rate=30)
    spots = drone.random.uniform(-10, 10, (120, 2)) @ [1, 1j]

    def field(places, height):
        scraps = (dipole(FIELD).at((places - spot).real, (places - spot).imag, height) for spot in spots)
        return drone.field(places, height) + 0.2 * sum(scraps)

    top, bottom = (
        field(drone.places, height) + drone.random.normal(0, 0.1, len(drone.places)) for height in (2.2, 0.5)
    )
    both = {"X": 0 * top, "TOP_RDG": top, "BOTTOM_RDG": bottom, "VRT_GRAD": (bottom - top) / 1.7}
    errors = [drone.error(corrected(drone.places, **table)[0]) for table in (both, {"mag": top})]
    assert errors[0] < 1.2 * errors[1]


def test_an_anomaly_beyond_flagged_readings_is_no_lost_lock():
    places = lines_at(range(0, 3001, 200), 0, 3000, 5)
    values = 2000 * np.exp(-(np.abs(places - 1200 - 1500j) ** 2) / 80**2) + np.sin(places.imag / 90)
    is_valid = ~((places.real == 1200) & (places.imag > 1200) & (places.imag < 1490))
    assert np.array_equal(corrected(places, mag=values, valid=1.0 * is_valid)[0].set_aside == 0, is_valid)


def test_a_base_that_is_only_a_little_noisy_draws_no_advice_on_a_large_survey():
    drone, seconds = Drone(1, lines=60, clearance=60, rate=5), np.arange(-100, 7000, 0.4)
    base = {"time": stamps(seconds), "nT": 25_000 + drone.random.normal(0, 0.2, len(seconds))}
    assert not corrected(drone.places, base=base, mag=drone.values, time=stamps(drone.seconds))[1].warnings
