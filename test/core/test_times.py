"""Times as instruments write them."""

import datetime

import numpy as np
import pytest

from eqlayer.core.logs.channels import times_in

START = datetime.datetime(2024, 3, 19, 23, 58, 30)
MOMENTS = [START + datetime.timedelta(seconds=0.25 * step) for step in range(900)]
UNIX = np.array([moment.replace(tzinfo=datetime.timezone.utc).timestamp() for moment in MOMENTS])


def spelled(form, moments=MOMENTS):
    return np.array([moment.strftime(form) for moment in moments], object)


def times_of(units=None, **table):
    return times_in(table, list(table), units or {})[0]


@pytest.mark.parametrize(
    "table",
    [
        {"time": spelled("%Y-%m-%dT%H:%M:%S.%fZ")},
        {"when": spelled("%d %b %Y %I:%M:%S.%f %p")},
        {"timestamp": spelled("%Y-%m-%d %H:%M:%S,%f-03:00", [one - datetime.timedelta(hours=3) for one in MOMENTS])},
        {"date": spelled("%Y/%m/%d"), "time": spelled("%H:%M:%S.%f").astype(bytes)},
        {"Date": spelled("%d.%m.%Y"), "UTC": spelled("%H%M%S.%f").astype(float)},
        {"date": spelled("%m/%d/%y"), "time": UNIX % 86_400},
        {"DATE": spelled("%Y%m%d").astype(float), "TIME": UNIX % 86_400 / 3600, "units": {"TIME": "hours"}},
        {"date": spelled("%Y-%m-%d", [START] * len(MOMENTS)), "time": spelled("%H:%M:%S.%f")},
        {"time": UNIX},
        {"time": 1000 * UNIX},
    ],
)
def test_every_form_of_a_dated_time_over_midnight(table):
    times = times_of(**table)
    assert times.is_dated and not times.other_days
    np.testing.assert_allclose(times.seconds, UNIX, rtol=0, atol=1e-3)


@pytest.mark.parametrize("clock", [spelled("%H:%M:%S.%f"), spelled("%H%M%S.%f").astype(float), UNIX % 86_400])
def test_a_clock_alone_runs_on_over_midnight(clock):
    times = times_of(time=clock)
    assert not times.is_dated
    np.testing.assert_allclose(times.seconds, UNIX - UNIX[0] + 86_310, rtol=0, atol=1e-3)


def test_an_ambiguous_day_is_named_unless_other_rows_or_the_date_settle_it():
    days = [datetime.datetime(2024, 4, day, 10) for day in (3, 3, 4, 5)]
    for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert (
            times_of(time=spelled(form, days)).in_words(times_of(time=spelled(form, days)).seconds[0])[:10]
            == "2024-04-03"
        )
    alone = times_of(time=spelled("%m/%d/%Y %H:%M", days[:2]))
    assert "2024-03-04 or 2024-04-03" in alone.doubt()[0]
    settled = alone.nearest_to(2024.26)
    assert settled.in_words(settled.middle) == "2024-04-03 10:00:00" and not settled.doubt()


def test_remarks_are_no_times():
    assert times_in({"time": np.array(["early", "late"], object)}, ["time"], {}) is None


def test_each_files_date_may_stay_as_it_was_over_midnight():
    dates = np.repeat(np.array(["2024-03-19", "2024-03-21"], object), len(MOMENTS))
    times = times_of(date=dates, time=np.tile(spelled("%H:%M:%S.%f"), 2))
    np.testing.assert_allclose(times.seconds, np.append(UNIX, UNIX + 2 * 86_400), rtol=0, atol=1e-3)


def test_a_clock_that_starts_again_without_dates_is_noticed():
    days = np.array([9, 15, 8, 14]) * 3600.0
    assert times_of(seconds=days).may_be_of_several_days and not times_of(seconds=days[:2]).may_be_of_several_days
