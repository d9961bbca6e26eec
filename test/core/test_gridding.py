import numpy as np
import pytest
from support.geology import flight_lines
from support.lines import grid_of, predicted
from support.measures import error

from eqlayer.core import (
    Cell,
    Direction,
    Findings,
    InputError,
    Prism,
    prepare_points,
    prism_anomaly,
    round_cell_size,
)
from eqlayer.core.lines.points import line_spacing

FIELD = Direction(8, -17)
BODIES = [
    Prism(-1500, 900, 900, 1300, 500, 1500),
    Prism(1700, -1200, 500, 2500, 600, 2000, 2, 40),
    Prism(0, 3500, 2000, 800, 700, 3000),
]


@pytest.mark.parametrize(("height", "noise"), [(None, 0), (150.0, 0), (None, 0.5)])
def test_draped_lines_give_the_field_on_a_level_plane(height, noise):
    lines = flight_lines()
    values = prism_anomaly(BODIES, *lines.T, field=FIELD) + np.random.default_rng(0).normal(50, noise, len(lines))
    grid, findings = grid_of(lines, values, (81, 101), (-4000, 4000), height=height, max_distance=350)
    east, north = Cell.north_up(100).offsets(*np.indices((81, 81)))
    truth = prism_anomaly(BODIES, east - 4000, north + 4000, height or lines[:, 2].max(), field=FIELD)
    assert error(grid[:, :81], truth) <= 0.025
    assert np.isnan(grid[:, 84:]).all() and np.isfinite(grid[:, :83]).all()
    assert round_cell_size(findings.chosen["line_spacing"].value) == 100
    assert findings.chosen["misfit"].value == pytest.approx(noise, abs=0.15)


@pytest.mark.parametrize("sampling", [1, 8, 100])
@pytest.mark.parametrize("azimuth", [0, 35])
def test_the_line_spacing_is_found_at_any_sampling_and_heading(sampling, azimuth):
    lines, angle = flight_lines(sampling=sampling), np.radians(azimuth)
    lines[:, :2] = lines[:, :2] @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    assert line_spacing(lines) == pytest.approx(400, rel=0.1)


def test_duplicates_and_order_change_nothing():
    lines = flight_lines(size=3200, sampling=50)
    values, again = (
        prism_anomaly(BODIES, *lines.T, field=FIELD),
        np.random.default_rng(0).permutation(len(lines) + 90) % len(lines),
    )
    findings, places = Findings(), lines[::7] + np.array([130, 0, 60])
    mixed = predicted(lines[again], values[again], places)
    np.testing.assert_allclose(mixed, predicted(lines, values, places), atol=1e-3)
    prepare_points(lines[again], values[again], findings=findings)
    assert any(note.startswith("90 duplicate") for note in findings.notes)


def test_an_anomaly_that_one_line_crosses_keeps_its_amplitude():
    lines = flight_lines(size=6400, sampling=20) * np.array([1, 1, 0])
    values = prism_anomaly([Prism(60, 0, 250, 250, 250, 600, 10)], *lines.T, field=FIELD)
    assert predicted(lines, values, lines).min() == pytest.approx(values.min(), rel=0.1)


def test_one_line_is_refused():
    line = np.column_stack([np.arange(500.0), 2 * np.arange(500.0), np.zeros(500)])
    with pytest.raises(InputError, match="single line"):
        prepare_points(line, np.sin(line[:, 0] / 50))
