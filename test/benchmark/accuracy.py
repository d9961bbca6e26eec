"""Every method beside Harmonica and the amplitude-inclination filter."""

import numpy as np
from matplotlib.figure import Figure
from support.geology import KINDS, Geology, survey_of
from support.measures import detail_error, error

from eqlayer.core import Direction, Options, reduction_to_pole, transform

from . import peers, table
from .pictures import show

INCLINATIONS = (1, -5, 15, -50)
# The dense layer takes only small grids, so all methods are also compared on those.
SMALL = (40, 50)


def ours(method, **options):
    return lambda values, field: (
        transform(survey_of(values, field), reduction_to_pole(), method=method, options=Options(**options)).values
    )


TOOLS = {
    "Learned prior": ours(0),
    "Linear layer": ours(5),
    "Window operator": ours(1),
    "Dense layer": ours(2),
    "Iterative layer": ours(3),
    "Fourier filter": ours(4),
    "Amplitude inclination 20°": ours(4, amplitude_inclination=20),
    "Harmonica": peers.reduced_to_pole,
}
PICTURED = ("Learned prior", "Linear layer", "Amplitude inclination 20°", "Harmonica")


def main(folder):
    figure = Figure((13, 7.6), constrained_layout=True)
    rows = dict(zip(("blocks", "dykes", "fractal", "patchy"), figure.subplots(4, 2 + len(PICTURED))))
    errors = {}
    for seed, (shape, kind, inclination) in enumerate(
        (s, k, i) for s in ((160, 200), SMALL) for k in KINDS for i in INCLINATIONS
    ):
        geology, field = Geology(kind, 33_000 + seed, shape), Direction(inclination, -18)
        anomaly, pole = geology.anomaly(field), geology.field()
        maps = {name: tool(anomaly, field) for name, tool in TOOLS.items() if shape == SMALL or name != "Dense layer"}
        for group in ("40 x 50 cells",) if shape == SMALL else (kind, f"I = {inclination}°", "all"):
            for name, values in maps.items():
                errors.setdefault(group, {}).setdefault(name, []).append(
                    (error(values, pole), detail_error(values, pole))
                )
        if shape != SMALL and inclination == -5 and kind in rows:
            _draw(
                rows[kind],
                kind,
                {"Anomaly at I = -5°": anomaly, "Truth": pole, **{name: maps[name] for name in PICTURED}},
            )
    table.heading("whole / detail", *TOOLS)
    for group in (*KINDS, *(f"I = {inclination}°" for inclination in INCLINATIONS), "all", "40 x 50 cells"):
        means = {name: np.exp(np.log(pairs).mean(axis=0)) for name, pairs in errors[group].items()}
        table.row(group, *("{:.2f} / {:.2f}".format(*means[name]) if name in means else "" for name in TOOLS))
    figure.savefig(folder / "methods.jpg", dpi=100)


def _draw(row, kind, maps):
    for axes, (name, values) in zip(row, maps.items()):
        show(axes, values, name if kind == "blocks" else "")
    row[0].set_ylabel(kind)
