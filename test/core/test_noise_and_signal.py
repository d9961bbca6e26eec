"""Parts of the statistical model that a map's error hardly shows, each against a known value."""

import numpy as np
import pytest
from support.geology import Geology, survey_of
from support.lines import line_survey
from support.measures import error

from eqlayer.core import Cell, Direction, cleaning, continuation, transform
from eqlayer.core.assessment.spectrum import Sensitivity
from eqlayer.core.geometry import Waves
from eqlayer.core.lines.layer import texture_of
from eqlayer.core.survey.observations import observe


def test_the_higher_half_of_a_flight_sees_each_wave_decayed():
    height, waves = 300.0 + 80 * (np.indices((16, 16))[0] > 7), Waves.of((16, 16), Cell.north_up(100))
    survey = survey_of(np.random.default_rng(0).normal(size=(16, 16)), Direction(90), height=height)
    amplitude = np.exp(-80 * waves.radial)
    np.testing.assert_allclose(Sensitivity(observe(survey, True))(waves), (1 + amplitude**2) / 2, rtol=1e-5)


@pytest.mark.parametrize("method", [3, 4])
def test_continuing_down_does_not_amplify_the_noise(method):
    """Two cells down, the plain filter multiplies the shortest waves by exp(2π), which is over 500."""
    geology = Geology("smooth", 5, (64, 64))
    lowered = transform(
        survey_of(geology.anomaly(Direction(90), noise=0.02, lift=2)), continuation(-200), method=method
    )
    assert error(lowered.values, geology.field()) < 0.2


@pytest.mark.parametrize("on_lines", [True, False])
def test_the_readings_noise_is_found_under_a_smooth_field(on_lines):
    random, along = np.random.default_rng(0), np.tile(np.linspace(-1, 1, 200), 20)
    line = np.repeat(np.arange(20), 200)
    places = np.array([100 * along, 4.0 * line]) if on_lines else random.uniform(0, 100, (2, 4000))
    values = 100 * np.sin(places[0] / 30) * np.cos(places[1] / 40) + random.normal(0, 2, 4000)
    assert texture_of([1, 1j] @ places, values)[1] ** 2 == pytest.approx(4, rel=0.15)


def test_the_misfit_of_points_leaves_out_the_errors_of_their_lines():
    """Without ties, only the fit finds those errors."""
    survey = line_survey("smooth", 3, 40, ties=False, levelling=0.05, shape=(60, 80))
    assert survey.mapped(cleaning())[1].chosen["misfit"].value < 0.2 * 0.05 * survey.anomaly.std()
