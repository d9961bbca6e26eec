"""Flown surveys over bodies with directions of their own: the maps, the directions, and the cost on induced ground."""

import itertools

import numpy as np
from scipy import stats
from support import complexes
from support.flown import flown
from support.geology import survey_of
from support.remanent import KINDS, direction_errors, remanent

from eqlayer.core import Options, reduction_to_pole, transform

from . import table
from .flown import FILTERS, FLIGHTS, best_filter, errors
from .flown import KINDS as INDUCED_KINDS
from .pictures import draw

SETTINGS = ((4, "belt"), (-15, "patchy"), (30, "blocks"), (-60, "belt"))


def both(survey):
    grid = survey_of(survey.grid, survey.field)
    return [transform(grid, reduction_to_pole(), options=Options(remanence=own)) for own in (False, True)]


def main(folder):
    found, directions, warned, seeds = {}, {}, {}, itertools.count(32_000)
    for kind, (inclination, host) in itertools.product(KINDS, SETTINGS):
        survey = remanent(kind, next(seeds), inclination, host, contrast=15)
        one, own = both(survey)
        maps = one.values, own.values
        for group in (kind, "all"):
            found.setdefault(group, []).append([best_filter(survey), *(errors(values, survey.pole) for values in maps)])
            directions.setdefault(group, []).append(
                (direction_errors(survey, own.findings.bodies), len(survey.sources))
            )
            warned.setdefault(group, []).append(one.findings.chosen["remanent_bodies"].value > 0)
        if (kind, inclination) == (KINDS[0], SETTINGS[0][0]):
            titles = f"Delivered grid, I = {inclination}°", "One direction", "Each body's own", "Truth"
            draw(dict(zip(titles, (survey.grid, *maps, survey.pole))), folder / "remanence.jpg")
            usual = FILTERS["Amplitude inclination 20°"](survey.grid, survey.field)
            titles = titles[0], "The usual filter", "EqLayer", "Truth"
            draw(dict(zip(titles, (survey.grid, usual, own.values, survey.pole))), folder / "headline.jpg")
    for kind, flight in itertools.product(INDUCED_KINDS, FLIGHTS.values()):
        survey = flown(kind, next(seeds), **flight)
        one, own = both(survey)
        maps = one.values, own.values
        found.setdefault("induced", []).append([best_filter(survey), *(errors(values, survey.pole) for values in maps)])
        warned.setdefault("induced", []).append(one.findings.chosen["remanent_bodies"].value > 0)

    table.heading("whole / detail / local", "Best of the three filters", "REMANENCE=0", "Default", "Warned")
    for group in (*KINDS, "all", "induced"):
        means = ("{:.2f} / {:.2f} / {:.2f}".format(*row) for row in stats.gmean(found[group]))
        table.row(group, *means, f"{sum(warned[group])} of {len(warned[group])}")
    print()
    table.heading("Bodies", "Found", "Median miss", "Median stated error", "Within twice it")
    for group in (*KINDS, "all"):
        missed, stated = np.transpose([pair for pairs, _ in directions[group] for pair in pairs])
        count = f"{len(missed)} of {sum(count for _, count in directions[group])}"
        table.row(
            group,
            count,
            f"{np.median(missed):.0f}°",
            f"{np.median(stated):.0f}°",
            f"{np.mean(missed < 2 * stated):.0%}",
        )
    print()
    compare_complexes()


def compare_complexes():
    table.heading("whole / detail", "REMANENCE=0", "Default", "Outlined", "And measured", "Wrong in silence")
    seeds, covered = itertools.count(32_100), []
    for kind in complexes.COMPLEX_KINDS + complexes.INDUCED_KINDS:
        rows, silent = [], 0
        for inclination, host in SETTINGS:
            survey = complexes.complex_of(kind, next(seeds), inclination, host)
            results = both(survey)
            for measured in (False, True) if survey.units else ():
                options = Options(known_bodies=complexes.known_bodies(survey, measured))
                grid = survey_of(survey.grid, survey.field)
                results.append(transform(grid, reduction_to_pole(), options=options, uncertainty=not measured))
            rows.append([errors(result.values, survey.pole)[:2] for result in results])
            is_wrong = rows[-1][1][0] > 0.7 if survey.units else rows[-1][1][1] > 1.25 * rows[-1][0][1]
            silent += is_wrong and not results[1].findings.warnings
            if survey.units:
                missed = results[2].values - survey.pole
                over = np.any([unit.drawn for unit in survey.units], axis=0)
                covered.append(np.mean((np.abs(missed - missed.mean()) < 2 * results[2].uncertainty)[over]))
        means = ["{:.2f} / {:.2f}".format(*row) for row in stats.gmean(rows)]
        table.row(kind, *means, *[""] * (4 - len(means)), f"{silent} of {len(SETTINGS)}")
    print(f"\nWithin two sigma over outlined bodies: median {np.median(covered):.0%}, least {min(covered):.0%}")
