"""Each B against the closed form of prisms, edges included."""

import numpy as np
import pytest
from support.geology import survey_of
from support.measures import error

from eqlayer.core import (
    EDGE_MAPS,
    METHODS,
    Cell,
    Direction,
    InputError,
    Options,
    Prism,
    Site,
    Survey,
    apparent_magnetization,
    apparent_susceptibility,
    continuation,
    derivative,
    dipole,
    edge_map_into,
    prism_anomaly,
    prism_gravity,
    pseudogravity,
    reduction_to_equator,
    transform,
)

FIELD = Direction(25, -15)
BODIES = (Prism(-600, 300, 900, 700, 500, 1300), Prism(1100, -700, 600, 1200, 600, 1100, 1.5, 30))
# Rotated, to show that east and north are the true ones.
CELL = Cell((96, 28), (28, -96))
EAST, NORTH = CELL.offsets(*(np.indices((90, 100)) - np.array([45, 50])[:, None, None]))


def magnetic(east=0.0, north=0.0, up=0.0, field=FIELD):
    return prism_anomaly(BODIES, EAST + east, NORTH + north, up, field=field)


def gravity(east=0.0, north=0.0, up=0.0):
    return prism_gravity(BODIES, EAST + east, NORTH + north, up, density=300)


def slope(field, direction, order):
    step = 2.0 * np.array({"east": (1, 0, 0), "north": (0, 1, 0), "down": (0, 0, -1)}[direction])
    return (field(*step) - field(*-step)) / 4 if order == 1 else (field(*step) + field(*-step) - 2 * field()) / 4


def apply(values, transformation, field=None, **more):
    return transform(survey_of(values, field, cell=CELL), transformation, **more).values


@pytest.mark.parametrize("field", [magnetic, gravity])
@pytest.mark.parametrize(("distance", "limit"), [(200, 0.01), (500, 0.01), (-200, 0.05)])
def test_continuation(field, distance, limit):
    result, truth = apply(field() + 1000, continuation(distance)), field(up=distance)
    assert error(result, truth) <= limit
    assert result.mean() == pytest.approx(truth.mean() + 1000, abs=0.02 * np.ptp(truth))


@pytest.mark.parametrize(("method", "relief"), [*((method, 0) for method in METHODS), (0, 80), (2, 80), (3, 80)])
@pytest.mark.parametrize("base_level", [0, -300, 25_000])
def test_a_continuation_keeps_the_base_level(method, relief, base_level):
    east, north = (axis[29:61, 33:67] for axis in (EAST, NORTH))
    body, flown = [Prism(0, 0, 500, 500, 300, 700)], relief * (1 + np.sin(east / 400)) / 2
    values, truth = (prism_anomaly(body, east, north, up, field=Direction(90)) for up in (flown, flown.max() + 100))
    survey = survey_of(values + base_level, cell=CELL, height=flown if relief else None)
    result = transform(survey, continuation(100), method=method).values
    assert np.mean(result - truth) == pytest.approx(base_level, abs=0.002 * np.ptp(truth))


@pytest.mark.parametrize("field", [magnetic, gravity])
@pytest.mark.parametrize("direction", ["down", "east", "north"])
@pytest.mark.parametrize("order", [1, 2])
def test_derivatives(field, direction, order):
    assert error(apply(field(), derivative(direction, order)), slope(field, direction, order)) <= 0.02


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_every_transformation(method):
    east, north = (axis[25:65, 30:72] for axis in (EAST, NORTH))

    def small(shift=0.0, up=0.0, field=FIELD):
        """A body that a 7 x 7 window can mostly see."""
        return prism_anomaly([Prism(0, 0, 200, 200, 250, 450)], east + shift, north, up, field=field)

    cases = [
        (continuation(100), small(up=100), None),
        (continuation(-100), small(up=-100), None),
        (derivative("east"), small(0.5) - small(-0.5), None),
        (reduction_to_equator(), small(field=Direction(0, -15)), FIELD),
    ]
    for transformation, truth, field in cases:
        assert error(apply(small(), transformation, field, method=method), truth) < (0.3 if method == 1 else 0.05)


def test_downward_continuation_of_noisy_data_is_stable():
    noisy = magnetic() + np.random.default_rng(0).normal(0, 0.02 * magnetic().std(), EAST.shape)
    assert error(apply(noisy, continuation(-200)), magnetic(up=-200)) < 0.1


@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_level_inside_the_sources_is_refused(method):
    with pytest.raises(InputError, match=r"below|inside"):
        apply(magnetic()[30:60, 30:60], continuation(-5000), method=method)


@pytest.mark.parametrize("inclination", [5, 60])
def test_pseudogravity_has_the_amplitude_of_the_prisms_gravity(inclination):
    field, body = Direction(inclination, -15), [Prism(0, 0, 900, 700, 300, 900, 2.0)]
    result = apply(prism_anomaly(body, EAST, NORTH, field=field), pseudogravity(150), field)
    truth = prism_gravity(body, EAST, NORTH, density=300)
    assert np.ptp(result) == pytest.approx(np.ptp(truth), rel=0.05)


def test_susceptibility_is_magnetization_over_the_inducing_field():
    options = {"method": 4, "options": Options(depth=400)}
    magnetization = apply(magnetic(), apparent_magnetization(), FIELD, **options)
    susceptibility = apply(magnetic(), apparent_susceptibility(25_000), FIELD, **options)
    np.testing.assert_allclose(susceptibility * 25_000e-9 / (4e-7 * np.pi), magnetization, atol=1e-3)


def test_edge_maps():
    east, north, down = (slope(gravity, direction, 1) for direction in ("east", "north", "down"))
    horizontal = np.hypot(east, north)
    for kind, truth in zip(
        EDGE_MAPS, (np.degrees(np.arctan(down / horizontal)), np.hypot(horizontal, down), horizontal)
    ):
        result = np.empty(EAST.shape)
        edge_map_into(survey_of(gravity(), cell=CELL), kind, result)
        strong = horizontal > 0.1 * horizontal.max()  # An angle between two tiny numbers means little.
        assert np.abs(result - truth)[strong].max() < 0.03 * np.ptp(truth)


@pytest.mark.parametrize("method", [0, 4])
@pytest.mark.parametrize(("direction", "step"), [("east", (0.5, 0)), ("north", (0, 0.5))])
def test_a_horizontal_derivative_draws_no_ladder_from_a_sharp_anomaly(direction, step, method):
    north, east = np.mgrid[50:-50:-1, -45:45] * 80.0
    sources = [(17, 25, 110, 3e7), (1900, -1500, 700, 1e8), (-800, 2100, 600, 1e8)]

    def field(east, north):
        return sum(moment * dipole(Direction(35, 12)).at(east - x, north - y, depth) for x, y, depth, moment in sources)

    survey = Survey(field(east, north), Site(Cell.north_up(80)))
    true = field(east + step[0], north + step[1]) - field(east - step[0], north - step[1])
    far = (np.hypot(east, north) > 900) & (np.hypot(east, north) < 3000)
    assert error(transform(survey, derivative(direction), method=method).values[far], true[far]) < 0.05
