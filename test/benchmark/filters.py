"""Continuation and derivatives of a noisy, truncated anomaly."""

import numpy as np
from support.geology import survey_of
from support.measures import error

from eqlayer.core import Cell, Direction, Prism, Scene, continuation, derivative, prism_anomaly, transform

from . import peers, table

BODIES = (Prism(-1000, 500, 1500, 1200, 500, 1800), Prism(5600, -2500, 2000, 2500, 600, 2000, 1.5, 30))


def field(east=0.0, north=0.0, up=0.0):
    easting, northing = Scene((), (100, 120), Cell.north_up(100)).coordinates
    return prism_anomaly(BODIES, easting + east, northing + north, up, field=Direction(20, -15))


def main(folder):
    noisy = field() + np.random.default_rng(0).normal(0, 0.02 * field().std(), field().shape)
    cases = {
        "300 m up": (continuation(300), field(up=300), ("upward_continuation", 300)),
        "200 m down": (continuation(-200), field(up=-200), ("upward_continuation", -200)),
        "First derivative down": (derivative(), field(up=-0.5) - field(up=0.5), ("derivative_upward", 1)),
        "First derivative east": (derivative("east"), field(0.5) - field(-0.5), ("derivative_easting", 1)),
        "First derivative north": (derivative("north"), field(0, 0.5) - field(0, -0.5), ("derivative_northing", 1)),
        "Second derivative down": (
            derivative("down", 2),
            field(up=1) + field(up=-1) - 2 * field(),
            ("derivative_upward", 2),
        ),
    }
    table.heading("Error", "Linear layer", "Fourier filter", "Harmonica")
    for name, (transformation, truth, (function, argument)) in cases.items():
        maps = [transform(survey_of(noisy), transformation, method=method).values for method in (0, 4)]
        maps.append(peers.filtered(function, noisy, argument) * (-1 if name == "First derivative down" else 1))
        table.row(name, *(f"{error(values, truth):.3f}" for values in maps))
