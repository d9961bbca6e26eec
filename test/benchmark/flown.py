"""Surveys that were flown on lines and gridded: the default method, beside the filters that users have."""

import itertools

import numpy as np
from scipy import stats
from support.flown import flown
from support.measures import detail_error, error, local_error

from . import peers, table, taylor_filter
from .accuracy import ours
from .pictures import draw

KINDS = ("belt", "blocks", "dykes", "patchy")
FLIGHTS = {
    "North-south, I = 4°": {"inclination": 4},
    "Oblique, I = -10°": {"inclination": -10, "heading": 35},
    "Badly levelled, I = 17°": {"inclination": 17, "levelling": 0.08},
    "East-west, 500 m, I = -50°": {"inclination": -50, "heading": 90, "spacing": 500},
}
FILTERS = {
    "Hao and others": taylor_filter.reduced_to_pole,
    "Amplitude inclination 20°": ours(4, amplitude_inclination=20),
    "Harmonica": peers.reduced_to_pole,
}
BEST = "Best of the three"
TOOLS = {"Learned prior": ours(0), "Linear layer": ours(5), **FILTERS}


def errors(values, truth):
    return [measure(values, truth) for measure in (error, detail_error, local_error)]


def best_filter(survey):
    """The least of each error among the filters. It takes the truth to choose so well."""
    return np.min([errors(tool(survey.grid, survey.field), survey.pole) for tool in FILTERS.values()], axis=0)


def main(folder):
    found = {}
    for seed, (kind, flight) in enumerate(itertools.product(KINDS, FLIGHTS), 31_000):
        survey = flown(kind, seed, **FLIGHTS[flight])
        maps = {name: tool(survey.grid, survey.field) for name, tool in TOOLS.items()}
        scores = {**{name: errors(values, survey.pole) for name, values in maps.items()}, BEST: best_filter(survey)}
        for group, name in itertools.product((kind, flight, "all"), scores):
            found.setdefault((group, name), []).append(scores[name])
        if (kind, flight) == (KINDS[0], next(iter(FLIGHTS))):
            pictured = {name: maps[name] for name in ("Hao and others", "Learned prior")}
            draw({"Delivered grid, I = 4°": survey.grid, **pictured, "Truth": survey.pole}, folder / "flown.jpg")
    table.heading("whole / detail / local", *TOOLS, BEST)
    for group in (*KINDS, *FLIGHTS, "all"):
        table.row(
            group, *("{:.2f} / {:.2f} / {:.2f}".format(*stats.gmean(found[group, name])) for name in (*TOOLS, BEST))
        )
