"""Raw logs: each fault is found at its true size, and a sound survey is left alone."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from support.drone import FIELD, Drone, corrected, stamps, variation

from eqlayer.core import InputError
from eqlayer.core.logs.log import CODES
from eqlayer.core.logs.track import wild_positions

AWAY = 5000 + 5000j  # So that 0 is no place in the survey.


@cache
def lines(azimuth=30, clearance=12.0):
    return Drone(1, azimuth=azimuth, clearance=clearance)


@cache
def whole():
    return Drone(2, azimuth=70, whole=True)


def places_of(result):
    return result.places


def counts(result):
    return {reason: len(which) for reason, which in result.reasons().items() if len(which)}


def typical(errors):
    return np.quantile(np.abs(errors), 0.9)


@pytest.mark.parametrize("clearance", [2, 5, 12])
@pytest.mark.parametrize("azimuth", [0, 45, 90])
def test_sound_lines_are_left_as_they_are(azimuth, clearance):
    for seed in range(3):
        drone = Drone(seed, azimuth=azimuth, clearance=clearance)
        result, findings = corrected(drone.places, mag=drone.values, time=stamps(drone.seconds))
        assert abs(result.lag) < 0.03 * drone.spacing and findings.outputs()["HEADING_ERROR"] == 0
        assert np.array_equal(result.log.positions[:, 0], drone.places.real) and result.log.sensors == 1
        assert set(counts(result)) <= {"value"} and np.mean(result.set_aside > 0) < 0.002


@pytest.mark.parametrize("lag", [-3, 1.5, 12])
def test_the_lag_and_the_heading_error_are_found(lag):
    drone = lines()
    ways = np.rint((drone.travel / drone.heading).real)
    result, findings = corrected(drone.places + lag * drone.travel, mag=drone.values + 5 * ways)
    assert result.lag == pytest.approx(lag, abs=0.3) and typical(places_of(result) - drone.places) < 0.3 + 0.05 * abs(
        lag
    )
    assert findings.outputs()["HEADING_ERROR"] == pytest.approx(5, abs=0.5)
    assert typical(result.level - 5 * ways) < 0.5


def test_a_lag_is_found_where_neighbouring_lines_differ_in_sign():
    drones = [Drone(seed, lines=24, azimuth=45, clearance=4) for seed in range(5)]
    found = [corrected(one.places + 2.5 * one.travel, mag=one.values)[0].lag for one in drones]
    assert np.median(np.abs(np.subtract(found, 2.5))) < 2.5 / 3


def test_a_lag_that_cannot_be_found_is_told():
    drone = Drone(0, whole=True)
    noise = np.sin(np.cumsum(drone.random.normal(0, 0.2, len(drone.places))))
    result, findings = corrected(drone.places, mag=noise)
    assert result.lag == 0 and "differ too much" in findings.warnings[0]


def test_lines_flown_one_way_show_no_lag_but_take_a_given_one():
    drone = Drone(3, one_way=True)
    logged = drone.places + 2 * drone.travel
    assert corrected(logged, mag=drone.values)[0].lag == 0
    assert typical(places_of(corrected(logged, mag=drone.values, options={"lag": 2})[0]) - drone.places) < 0.1


def test_times_give_the_direction_of_rows_that_are_sorted():
    drone = lines(0)
    order = np.lexsort((drone.places.imag, drone.line))
    logged = (drone.places + 2 * drone.travel)[order]
    assert corrected(logged, mag=drone.values[order], time=drone.seconds[order])[0].lag == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("between", ["held", 0, np.nan])
def test_positions_and_heights_are_interpolated_between_fixes(between, timed):
    drone = whole()
    rows, true = np.arange(len(drone.places)), np.array([drone.places + AWAY, 100 + drone.heights])
    places, heights = true[:, rows // 5 * 5] if between == "held" else np.where(rows % 5, between, true)
    times = {"time": stamps(drone.seconds // 1)} if timed else {}
    positions = corrected(places, heights.real, mag=drone.values, **times)[0].log.positions
    assert typical(positions[:, :2] @ [1, 1j] - true[0]) < 0.1 and np.abs(positions[:, 2] - true[1]).max() < 0.1


def test_a_wild_fix_is_bridged():
    drone = lines()
    logged = drone.places.copy()
    logged[1100] += 70
    log = corrected(logged[np.arange(len(logged)) // 5 * 5], mag=drone.values)[0].log
    assert np.abs(log.positions[1090:1110, :2] @ [1, 1j] - drone.places[1090:1110]).max() < 0.1


def test_uneven_readings_are_placed_by_their_times():
    drone = Drone(4, whole=True, rate=30)
    is_fix = np.arange(len(drone.places)) % 15 == 0
    kept = is_fix | (drone.random.random(len(is_fix)) < 0.4)
    places = np.where(is_fix, drone.places, np.nan)[kept]
    log = corrected(places, mag=drone.values[kept], time=stamps(drone.seconds[kept]))[0].log
    assert typical(log.positions[:, :2] @ [1, 1j] - drone.places[kept]) < 0.1


@pytest.mark.parametrize("repeats", [4, 8])
def test_repeats_at_stations_stay_at_them(repeats):
    drone = lines()
    places = np.repeat(drone.places[::5], repeats)
    result = corrected(places, mag=drone.read(places, 12))[0]
    assert np.array_equal(result.log.positions[:, 1], places.imag) and not counts(result)


@pytest.mark.parametrize(("count", "apart"), [(2, 0), (2, 1), (3, 0.7), (4, 2.5)])
def test_sensors_in_alternate_rows_are_levelled(count, apart):
    drone, levels = lines(), np.array([6, -3, 1, -9])[:count]
    places = (drone.places[:, None] + 1j * drone.travel[:, None] * apart * (np.arange(count) - (count - 1) / 2)).ravel()
    result, findings = corrected(places, mag=drone.read(places, 12) + np.tile(levels, len(drone.places)))
    np.testing.assert_allclose(result.level[:count], levels - levels.mean(), atol=0.3)
    assert f"{count} sensors" in findings.warnings[0] and len(result.prepared.tracks) == 16


def test_two_sensors_may_share_their_fixes():
    drone = whole()
    places, levels = np.repeat(drone.places, 2), np.tile([10, -10], len(drone.places))
    logged = np.where(np.arange(len(places)) % 10, 0, places + AWAY)
    result = corrected(logged, mag=drone.read(places, 12) + levels)[0]
    assert typical(places_of(result) - AWAY - places) < 0.4 and typical(result.level - levels) < 0.3


def test_a_lost_row_does_not_exchange_two_sensors():
    drone = lines()
    levels, kept = np.tile([10, -10], len(drone.places)), np.arange(2 * len(drone.places)) % 1501 > 0
    places = np.repeat(drone.places, 2)
    result = corrected(places[kept], mag=(drone.read(places, 12) + levels)[kept])[0]
    assert np.mean(np.abs(result.level - levels[kept]) < 0.5) > 0.995


def test_two_fluxgates_in_columns_are_totalled_levelled_and_placed():
    drone, table = lines(), {}
    sides = [drone.places + 1j * left * drone.travel for left in (-0.5, 0.5)]
    for number, (places, level) in enumerate(zip(sides, (7, -7)), 1):
        attitude = drone.random.normal(FIELD.vector, 0.1, (len(places), 3))
        parts = attitude.T / np.linalg.norm(attitude, axis=1) * (30_000 + level + drone.read(places))
        table |= {f"B{number}{axis} [nT]": part for axis, part in zip("xyz", parts)}
    result, true = corrected(drone.places, **table)[0], np.transpose(sides).ravel()
    assert typical(places_of(result) - true) < 0.3
    assert typical(result.log.values - result.level - 30_000 - drone.field(true, 12)) < 0.5


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("MagValid", 1, 0),
        ("sq", 99, 19),
        ("quality", 0, 2),
        ("dropout", 0, 1),
        ("flag", 0, 1),
        ("valid", "True", "False"),
    ],
)
def test_a_flag_is_honoured(name, good, bad):
    drone = lines()
    is_bad = np.arange(len(drone.places)) % 300 < 20
    table = {
        "mag": drone.values + 3 * is_bad,
        name: np.where(is_bad, bad, good).astype(object if good == "True" else float),
    }
    assert np.array_equal(corrected(drone.places, **table)[0].set_aside, CODES["flag"] * is_bad)
    assert not counts(corrected(drone.places, **table, options={"screening": False})[0])


@pytest.mark.parametrize("length", [5, 40, 300])
@pytest.mark.parametrize("kind", ["wandering", "stuck", "noisy"])
def test_a_loss_of_lock_is_set_aside_and_nothing_else(kind, length):
    drone, random = lines(clearance=4), np.random.default_rng(length)
    values, is_wild = drone.values + 30_000, np.zeros(len(drone.places), bool)
    for start in (0, 1111, 2490, len(values) - length):
        wander = 4000 + np.cumsum(random.normal(0, 500, length))
        wild = {"wandering": 30_000 + wander, "stuck": 23_456, "noisy": random.uniform(10_000, 60_000, length)}[kind]
        values[start : start + length], is_wild[start : start + length] = wild, True
    is_out = corrected(drone.places, mag=values)[0].set_aside > 0
    assert is_out[is_wild].all() and is_out[~is_wild].sum() < 5


@pytest.mark.parametrize("kind", ["frozen", "drifts away", "drifts back"])
def test_a_loss_of_lock_may_have_only_one_sharp_end(kind):
    drone, drift = lines(), 3000 * np.linspace(0.1, 1, 60) ** 2
    values, is_wild = drone.values + 30_000, np.zeros(len(drone.places), bool)
    for start in (320, 1333, 2570):
        run = np.s_[start : start + 60]
        values[run] = values[start - 1] if kind == "frozen" else values[run] + drift[:: 1 if "away" in kind else -1]
        is_wild[run] = True
    is_out = corrected(drone.places, mag=values)[0].set_aside > 0
    assert is_out[is_wild].mean() > 0.95 and is_out[~is_wild].sum() < 10


@pytest.mark.parametrize("resolution", [0.1, 1, 5])
def test_rounded_values_are_not_frozen(resolution):
    drone = lines(clearance=4)
    assert not counts(corrected(drone.places, mag=np.round(drone.values / resolution) * resolution)[0])


def test_a_step_in_level_loses_no_lines():
    drone = lines()
    assert not counts(
        corrected(drone.places, mag=drone.values + 40 * (abs(np.arange(len(drone.places)) - 2010) < 300))[0]
    )


def test_hum_does_not_alias():
    drone = Drone(5, lines=6, rate=1000)
    hum = 50 * np.sin(2 * np.pi * 50 * drone.seconds) + 30 * np.sin(2 * np.pi * 117 * drone.seconds)
    points = corrected(drone.places, mag=drone.values + hum, options={"lag": 0})[0].prepared.points
    interval = len(hum) / len(points) / 1000
    leak = sum(size / (np.pi * hertz * interval) ** 2 for size, hertz in ((50, 50), (30, 117)))
    assert leak < 1
    assert typical(points.values - drone.field(points.positions[:, :2] @ [1, 1j], 12)) < leak


@pytest.mark.parametrize("jitter", [0, 0.4])
def test_take_off_turns_and_transit_are_left_out_and_the_lines_are_not(jitter):
    drone, random = whole(), np.random.default_rng(0)
    errors = np.repeat(random.normal(0, jitter, (len(drone.places), 2)) @ [1, 1j], 5)[: len(drone.places)]
    logged = (drone.places + errors)[np.arange(len(errors)) // 5 * 5]
    result = corrected(logged, drone.heights, mag=drone.values)[0]
    is_out, is_off_course = result.set_aside > 0, np.abs((drone.travel / drone.heading).real) < 0.8
    assert is_out[drone.line >= 0].mean() < 0.01 and is_out[is_off_course].mean() > 0.97
    assert set(counts(result)) == {"standing", "turn", "transit"}


def test_lost_rows_do_not_break_a_flight():
    drone = whole()
    kept = np.arange(len(drone.places)) % 330 < 315
    is_out = corrected(drone.places[kept], mag=drone.values[kept])[0].set_aside > 0
    assert is_out[drone.line[kept] >= 0].mean() < 0.02 and is_out[drone.heights[kept] < 12].all()


def flown(corners, rounding):
    distance = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    places = np.interp(np.arange(0, distance[-1], 0.5), distance, corners)
    return [1, 1j] @ ndimage.uniform_filter1d([places.real, places.imag], rounding, mode="nearest")


def to_and_fro(eastings, north=200):
    return [east + 1j * end for index, east in enumerate(eastings) for end in (0, north)[:: (-1) ** index]]


PATHS = {
    "ties": flown([*to_and_fro(range(0, 161, 10)), 170 + 150j, -10 + 150j, -10 + 50j, 170 + 50j], 8),
    "wide turns": flown(to_and_fro([0, 40, 10, 50, 20, 60, 30, 70, 110, 80, 120, 90, 130, 100, 140]), 50),
    "arcs": flown(
        [r * np.exp(1j * a) for r in range(80, 200, 10) for a in np.linspace(0, 2, 60)[:: (-1) ** (r // 10)]], 8
    ),
    "wandering": 150 * np.sin(np.arange(20_000) / 311) + 150j * np.sin(np.arange(20_000) / 467),
}


@pytest.mark.parametrize("name", PATHS)
def test_other_patterns_keep_their_readings(name):
    places = PATHS[name]
    is_out = corrected(places, mag=np.sin(places.real / 30) + np.cos(places.imag / 20))[0].set_aside > 0
    inner = (places.imag > 20) & (places.imag < 180) & (places.real > 0) & (places.real < 150)
    assert is_out[inner].mean() < 0.03


def base_record(drone, first=-200, last=200, hours=0):
    seconds = np.arange(first, drone.seconds[-1] + last, 2.0)
    return {"time": stamps(seconds + 3600 * hours), "nT": 25_000 + variation(seconds)}


def with_base(drone, base, hours=0, **times):
    times = times or {"time": stamps(drone.seconds)}
    return corrected(drone.places, base=base, hours=hours, mag=drone.values + variation(drone.seconds), **times)


def test_the_base_record_is_despiked_and_interpolated():
    drone = lines()
    base = base_record(drone, hours=-3)
    base["nT"][[130, 170, 171]] += 60
    base["nT"][200:203], base["nT"][220] = 99_999, 0
    result, findings = with_base(drone, base, hours=3)
    errors = result.diurnal - variation(drone.seconds)
    assert np.abs(errors - np.median(errors)).max() < 0.7 and not findings.warnings


def test_a_missing_or_ambiguous_date_is_taken_from_the_base():
    drone = lines()
    base, clock = base_record(drone), np.array([stamp[11:] for stamp in stamps(drone.seconds)], object)
    base["time"] = np.array([stamp.replace("-06-14", "-06-04") for stamp in base["time"]], object)
    for times in ({"time": clock}, {"time": clock, "date": np.full(len(clock), "06/04/2023", object)}):
        result, findings = with_base(drone, base, **times)
        assert result.log.times.in_words(result.log.times.middle).startswith("2023-06-04")
        assert np.std(result.diurnal - variation(drone.seconds)) < 0.05 and not findings.warnings


def test_a_record_that_misses_the_survey_is_refused_with_the_hours_that_would_fit():
    with pytest.raises(InputError, match=r"do not overlap.*BASE_TIME_OFFSET of -5 would fit"):
        with_base(lines(), base_record(lines(), hours=5))


def test_gaps_and_short_records_are_told():
    base = {name: np.delete(column, np.s_[130:170]) for name, column in base_record(lines(), last=-100).items()}
    beyond, gap = with_base(lines(), base)[1].warnings[:2]
    assert "lie beyond it" in beyond and "from 13:20:58 to 13:22:20" in gap.replace("2023-06-14 ", "")


def test_a_long_record_on_another_clock_is_noticed():
    base = base_record(lines(), -20_000, 20_000, hours=2)
    assert "BASE_TIME_OFFSET of -2" in with_base(lines(), base)[1].warnings[0]
    assert not with_base(lines(), base, hours=-2)[1].warnings


def test_a_base_record_on_corrected_readings_is_noticed():
    drone = lines()
    findings = corrected(drone.places, base=base_record(drone), mag=drone.values, time=stamps(drone.seconds))[1]
    assert "better without the base record" in findings.warnings[0]


def test_a_log_with_every_fault_maps_to_within_a_tenth_as_a_sound_one_does():
    drone = whole()
    sound = drone.error(corrected(drone.places[drone.line >= 0], mag=drone.values[drone.line >= 0])[0])
    course, rows = drone.travel / drone.heading, np.arange(len(drone.places))
    values = drone.values + variation(drone.seconds) + 6 * course.real + 20 * np.abs(course.imag)
    values[rows % 900 > 880] -= 7000
    logged = (drone.places + 2.5 * drone.travel)[rows // 5 * 5]
    result = corrected(logged, base=base_record(drone), mag=values, time=stamps(drone.seconds))[0]
    assert drone.error(result) < min(1.3 * sound, 0.1)


def test_two_days_without_dates_are_not_shuffled_together():
    drone = lines()
    seconds = 36_000 + drone.seconds - drone.seconds[2000] * (drone.line >= 8)
    assert corrected(drone.places + 2 * drone.travel, mag=drone.values, time=seconds)[0].lag == pytest.approx(
        2, abs=0.2
    )


def test_a_flight_without_a_lag_draws_no_warning_of_one():
    assert not corrected(whole().places, mag=whole().values)[1].warnings


def test_the_sound_readings_between_two_lost_locks_are_kept():
    drone, is_stuck = lines(), np.isin(np.arange(4000) // 40, (0, 8))
    is_out = corrected(drone.places, mag=np.where(is_stuck, 23_456, drone.values + 30_000))[0].set_aside > 0
    assert np.array_equal(is_out, is_stuck)


def test_a_rounded_position_that_flickers_is_not_wild():
    drone = Drone(3, lines=6, rate=200)
    logged = (drone.places + AWAY + drone.random.normal(0, 0.03, (len(drone.places), 2)) @ [1, 1j]).round()
    assert not wild_positions(logged).any()


def reasons_on(corners, rounding=8):
    places = flown(corners, rounding)
    result = corrected(places, mag=np.sin(places.real / 30) + np.cos(places.imag / 20))[0]
    return places, result.set_aside, result.prepared.tracks


def test_a_detour_is_part_of_its_line():
    corners = to_and_fro(range(0, 161, 10))
    corners[9:9] = [40 + 85j, 53 + 100j, 40 + 115j]
    places, codes, tracks = reasons_on(corners)
    assert len(tracks) == 17 and not codes[np.abs(places.imag - 100) < 80].any()


def test_a_search_between_two_lines_is_no_turn():
    search = 80 + 260j + np.arange(60) / 2 * np.exp(1j * np.arange(60) * 0.9)
    corners = to_and_fro(range(0, 161, 10))
    places, codes, _ = reasons_on([*corners[:18], *search, *corners[18:]])
    assert np.mean(codes[places.imag > 230] > 0) < 0.01


def test_a_second_block_may_have_another_heading():
    second = 300 + np.array(to_and_fro(range(0, 61, 10))) * np.exp(-0.7j)
    places, codes, tracks = reasons_on([*to_and_fro(range(0, 161, 10)), *second])
    assert len(tracks) == 24 and np.mean(codes[places.real > 310] > 0) < 0.15


def test_a_way_home_across_the_heading_is_no_tie_line_and_nor_is_a_wide_turn():
    places, codes, tracks = reasons_on([*to_and_fro([0, 40, 10, 50, 20, 60, 30, 70]), 70 - 30j, -90 - 30j])
    assert len(tracks) == 8 and (codes[places.real < -10] == CODES["transit"]).all()


@pytest.mark.parametrize("every", [1, 5])
def test_readings_are_not_placed_where_the_gps_was_lost(every):
    drone, rows = lines(), np.arange(4000)
    places = np.where((rows % every > 0) | (np.abs(rows - 1100) < 20 * every - 15), np.nan, drone.places)
    assert corrected(places, mag1=drone.values, mag2=drone.values)[0].set_aside[2200] == CODES["no value"]


def test_a_station_without_a_position_takes_none_from_the_rows_beside_it():
    places = np.random.default_rng(0).uniform(1000, 2000, (200, 2)) @ [1, 1j]
    places[77] = np.nan
    assert corrected(places, mag=np.sin(np.arange(200.0)))[0].set_aside[77] == CODES["no value"]


def test_uneven_and_jittering_steps_do_not_break_a_flight():
    drone = Drone(4, whole=True, rate=30)
    kept = drone.random.random(len(drone.places)) < 0.5
    logged = drone.places + drone.random.normal(0, 0.05, (len(kept), 2)) @ [1, 1j]
    result = corrected(logged[kept], mag=drone.values[kept])[0]
    assert len(result.prepared.tracks) == 16 and np.mean(result.set_aside[drone.line[kept] < 0] > 0) > 0.6


def test_held_fixes_do_not_bridge_the_way_to_the_next_line():
    drone = Drone(3, one_way=True)
    log = corrected(drone.places[np.arange(4000) // 5 * 5], mag=drone.values)[0].log
    assert np.abs(log.places - drone.places).max() < 0.5


def test_heights_that_are_the_same_along_each_line_are_no_held_fixes():
    drone = lines()
    heights = 100.0 + drone.line % 3
    assert np.array_equal(
        corrected(drone.places, heights, mag=drone.values, time=stamps(drone.seconds))[0].log.positions[:, 2], heights
    )


def test_a_narrow_grid_of_stations_is_no_array_of_sensors():
    places = (10 * np.arange(5) + 10j * np.arange(40)[:, None]).ravel()
    assert corrected(places, mag=np.sin(places.real / 30 + places.imag / 70))[0].log.sensors == 1


def test_hours_that_would_cover_only_a_part_are_not_advised():
    with pytest.raises(InputError, match="Choose the record of that day"):
        with_base(lines(), base_record(lines(), last=-250, hours=5))
