"""Levelling at the crossovers, on lines whose offsets and drifts are known."""

import numpy as np
import pytest

from eqlayer.core import prepare_points


@pytest.mark.parametrize(("offset", "drift"), [(10, 0), (10, 10), (0, 10)])
@pytest.mark.parametrize("degrees", [0, 35, 90])
def test_the_lines_errors_are_taken_off_the_readings(offset, drift, degrees):
    """The field is 0, so the readings hold only what the levelling leaves."""
    random, along = np.random.default_rng(degrees), np.linspace(-3000, 3000, 201)
    lines = [at + 1j * along for at in range(-2800, 2801, 200)] + [along + 1j * at for at in range(-2500, 2501, 1000)]
    places = np.concatenate(lines) * np.exp(1j * np.radians(degrees))
    errors = offset * random.normal(size=(len(lines), 1)) + drift * random.normal(size=(len(lines), 1)) * along / 3000
    positions = np.column_stack([places.real, places.imag, 0 * places.real])
    values = errors.ravel() + random.normal(0, 0.1, len(places))
    prepared = prepare_points(positions, values, lines=np.repeat(np.arange(len(lines)), len(along)))
    readings = prepared.points

    # No crossover shows errors that all the lines share as a + b x + c y + d x y, so a quadratic is left out.
    x, y = readings.positions[:, :2].T / 3000
    smooth = np.column_stack([x**a * y**b for a in range(3) for b in range(3 - a)])
    left = readings.values - smooth @ np.linalg.lstsq(smooth, readings.values, rcond=None)[0]
    assert left.std() < 0.05 * errors.std()
