"""Synthetic flight lines, with every fifth one held out."""

import time

import harmonica
import numpy as np
from support.geology import flight_lines
from support.lines import predicted
from support.measures import error

from eqlayer.core import Direction, prism_anomaly
from eqlayer.core.physics import scenes

from . import table

SPACING, SIZE = 200, 20_000


def boosted(depth, damping):
    def predict(positions, values, places):
        sources = harmonica.EquivalentSourcesGB(
            damping, depth=depth, block_size=SPACING / 2, window_size=3000, random_state=0
        )
        return sources.fit(tuple(positions.T), values).predict(tuple(places.T))

    return predict


def main(folder):
    lines = flight_lines(SPACING, SIZE, sampling=8)
    prisms = scenes.block_survey(seed=1, shape=(200, 200)).prisms
    truth = prism_anomaly(prisms, *lines.T, field=Direction(8, -17))
    values = truth + np.random.default_rng(0).normal(0, 0.5, len(truth))
    held = np.rint(lines[:, 0] / SPACING) % 5 == 2
    tools = {"EqLayer": predicted}
    tools.update(
        {
            f"Harmonica, depth {depth} m, damping {damping}": boosted(depth, damping)
            for depth, damping in ((400, 1), (700, 0.1))
        }
    )
    boosted(400, 1)(lines[::300], values[::300], lines[:5])  # compiles its kernels
    table.heading(f"{len(lines):,} points", "Error on held-out lines", "Time over EqLayer's")
    times = []
    for name, tool in tools.items():
        began = time.perf_counter()
        found = tool(lines[~held], values[~held], lines[held])
        times.append(time.perf_counter() - began)
        table.row(name, f"{error(found, truth[held]):.3f}", f"{times[-1] / times[0]:.1f}")
