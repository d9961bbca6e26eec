"""Maps that are asked for together do not spoil one another."""

import itertools

import numpy as np
import pytest
from support.geology import survey_of
from support.measures import error

from eqlayer.core import (
    METHODS,
    Cell,
    Direction,
    InputError,
    Options,
    Prism,
    Scene,
    Target,
    apparent_magnetization,
    continuation,
    diagnose,
    prism_anomaly,
    reduction_to_equator,
    reduction_to_pole,
    transform,
    transform_into,
)

FIELD, VERTICAL = Direction(40, -15), Direction(90)
BODY = (Prism(50, -100, 300, 300, 300, 600),)
EAST, NORTH = Scene(BODY, (28, 30), Cell.north_up(100)).coordinates
FLOWN = 100 + 100 * np.sin(EAST / 500) * np.cos(NORTH / 600 + 1)
NOISE = np.random.default_rng(0).normal(0, 0.05, EAST.shape)
LEVEL = survey_of(prism_anomaly(BODY, EAST, NORTH, field=FIELD) + NOISE + 50, FIELD)
DRAPED = survey_of(prism_anomaly(BODY, EAST, NORTH, FLOWN, field=FIELD) + NOISE, FIELD, height=1000 + FLOWN)


def together(survey, transformations, **more):
    maps = np.full((len(transformations), *survey.shape), np.nan, np.float32)
    return maps, transform_into(survey, list(map(Target, transformations, maps)), **more)


@pytest.mark.parametrize("method", METHODS)
def test_no_map_depends_on_the_others_or_on_their_order(method):
    wanted = [continuation(100), reduction_to_equator(), reduction_to_pole()]
    alone = [transform(LEVEL, one, method=method).values for one in wanted]
    for order in ([0, 1, 2], [2, 1, 0]):
        maps, _ = together(LEVEL, [wanted[index] for index in order], method=method)
        np.testing.assert_array_equal(maps, [alone[index] for index in order])


@pytest.mark.parametrize("method", [0, 2, 3])
@pytest.mark.parametrize("damping", [None, 1e-4])
def test_a_draped_pole_map_lies_at_the_reported_height_beside_a_magnetization_map(method, damping):
    for wanted in itertools.permutations([reduction_to_pole(), apparent_magnetization()]):
        maps, findings = together(DRAPED, wanted, method=method, options=Options(damping=damping))
        upward = findings.chosen["output_height"].value - 1000
        assert upward == pytest.approx(FLOWN.max())
        pole = maps[[one.unit for one in wanted].index("nT")]
        assert error(pole, prism_anomaly(BODY, EAST, NORTH, upward, field=VERTICAL)) < 0.1


def test_a_second_fit_reports_its_own_values():
    _, findings = together(LEVEL, [continuation(100), reduction_to_pole()])
    assert findings.chosen["misfit"] == transform(LEVEL, reduction_to_pole()).findings.chosen["misfit"]
    assert findings.chosen["fit_2_misfit"] == transform(LEVEL, continuation(100)).findings.chosen["misfit"]


def test_the_uncertainty_is_that_of_the_first_map():
    spread = np.empty(LEVEL.shape, np.float32)
    together(LEVEL, [reduction_to_pole(), apparent_magnetization()], uncertainty=spread)
    np.testing.assert_array_equal(spread, transform(LEVEL, reduction_to_pole(), uncertainty=True).uncertainty)


def test_a_missing_direction_is_refused_before_any_map_is_written():
    maps = np.zeros((2, *LEVEL.shape))
    with pytest.raises(InputError, match="field direction"):
        transform_into(survey_of(LEVEL.values), list(map(Target, [continuation(100), reduction_to_pole()], maps)))
    assert not maps.any()


def test_a_draped_survey_can_be_diagnosed():
    found = diagnose(DRAPED, damping=0.1)
    assert error(found.reduced, prism_anomaly(BODY, EAST, NORTH, FLOWN.max(), field=VERTICAL)) < 0.1
    np.testing.assert_array_equal(found.operator_response, diagnose(LEVEL, damping=0.1).operator_response)
