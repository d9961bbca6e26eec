"""Rock values and the depth to basement, on seeds that no constant was chosen on, and the manual's picture of both."""

from multiprocessing import get_context

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from support.basement import ROCKS, TOPS, mapped, surveyed, varied
from support.geology import survey_of
from support.measures import rock_errors

from eqlayer.core import Rocks, RockTarget, apparent_magnetization, transform, transform_into

from . import table
from .pictures import show

SEEDS = range(35_000, 35_040)


def rock_values(ground, *, is_top_given):
    values = np.empty(ground.grid.shape)
    rocks = Rocks(ground.top if is_top_given else None, thickness=ground.thickness)
    transform_into(survey_of(ground.grid, ground.field), [], rocks=RockTarget(rocks, values))
    return values


def flat_layer(ground):
    return transform(survey_of(ground.grid, ground.field), apparent_magnetization()).values


def measured(seed):
    ground = varied(seed)
    maps = flat_layer(ground), rock_values(ground, is_top_given=False), rock_values(ground, is_top_given=True)
    depth, sigma, _ = mapped(ground)
    places = np.random.default_rng(seed).integers(0, ground.top.shape, (10, 2))
    wells = np.column_stack([places, ground.top[tuple(places.T)]])
    pulled, left, _ = mapped(ground, Rocks(thickness=ground.thickness, known_depths=wells))
    return [
        *(figure for values in maps for figure in rock_errors(values, ground.rock, ground.top)),
        *(np.abs(np.log(one / ground.top)).mean() for one in (np.median(ground.top), depth, pulled)),
        *(np.mean(np.abs(one - ground.top) < 2 * spread) for one, spread in ((depth, sigma), (pulled, left))),
        *(
            np.sqrt(np.mean(spread**2) / np.mean((one - ground.top) ** 2))
            for one, spread in ((depth, sigma), (pulled, left))
        ),
    ]


def draw(path):
    ground = surveyed("units", "wedge", 3100, 8)
    figure = Figure((12, 6.4), constrained_layout=True)
    upper, lower = figure.subplots(2, 3)
    show(lower[0], ground.grid, "The flown grid, at an inclination of 8°")
    rocks = {"SOURCES=0": flat_layer(ground), "SOURCES=1, top found": rock_values(ground, is_top_given=False)}
    rocks["The true rocks"], depths = (
        ground.rock,
        {"Depth to basement": mapped(ground)[0], "The true depth": ground.top},
    )
    for row, maps, unit, ramp in ((upper, rocks, "A/m", "viridis"), (lower[1:], depths, "m", "magma_r")):
        highest = np.quantile(list(maps.values())[-1], 0.99)
        for axes, (title, values) in zip(row, maps.items()):
            image = axes.imshow(values, ramp, vmin=0, vmax=highest)
            axes.set(xticks=[], yticks=[], title=title)
        figure.colorbar(image, ax=row[-1], label=unit)
    figure.savefig(path, dpi=90)


def main(folder):
    with get_context("fork").Pool() as pool:
        found = np.array(pool.map(measured, SEEDS))
    rocks, tops = (np.array([kinds[seed % len(kinds)] for seed in SEEDS]) for kinds in (ROCKS, TOPS))
    table.heading("Rocks", "`SOURCES=0`", "Top found", "Top given")
    for name in (*ROCKS, "all"):
        pairs = stats.gmean(found[(rocks == name) | (name == "all"), :6]).reshape(3, 2)
        table.row(name.capitalize(), *("{:.2f} / {:.2f}".format(*pair) for pair in pairs))
    print()
    table.heading("Top", "The true median depth", "`basementdepth`", "With ten wells")
    for name in (*TOPS, "all"):
        table.row(
            name.capitalize(), *(f"{one:.2f}" for one in found[(tops == name) | (name == "all"), 6:9].mean(axis=0))
        )
    print()
    table.heading(
        "Uncertainty", "Within 2 sigma: median, least", "Surveys under 80 %", "Over twice too cautious", "Worst"
    )
    for name, within, caution in zip(("Alone", "With ten wells"), found[:, 9:11].T, found[:, 11:].T):
        shares = f"{np.median(within):.0%}, {within.min():.0%}"
        table.row(name, shares, np.sum(within < 0.8), np.sum(caution > 2), f"{caution.max():.1f}")
    draw(folder / "rocks.jpg")
