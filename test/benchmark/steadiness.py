"""What everyday handling costs, and how well the uncertainty covers the errors, on surveys of many kinds."""

from multiprocessing import get_context

import numpy as np
from scipy import stats
from support.flown import flown
from support.geology import Geology, survey_of
from support.handled import HANDLINGS
from support.measures import detail_error

from eqlayer.core import Direction, reduction_to_pole, transform

from . import table

SHAPE = (120, 150)
KINDS = ("belt", "blocks", "dykes", "patchy")
UNSEEN_ERROR = 0.08  # Nobody sees less on a map.


def scene(index):
    """The grid, the field's direction and the true pole field. Every third is ideal. No constant was set on them."""
    seed, kind, inclination = 36_000 + index, KINDS[index % 4], (3, -8, 13, -22, 45)[index % 5]
    if index % 3:
        survey = flown(kind, seed, inclination, (0, 30, 90)[index // 3 % 3], shape=SHAPE)
        return survey.grid, survey.field, survey.pole
    geology, field = Geology(kind, seed, SHAPE), Direction(inclination, 12)
    return geology.anomaly(field, noise=0.02 * (index % 2)), field, geology.field()


def costs(index):
    """For each handling: its cost, and whether a body was taken as remanent."""
    grid, field, pole = scene(index)
    usual, found = transform(survey_of(grid, field), reduction_to_pole()).values, []
    for how in HANDLINGS.values():
        result = transform(survey_of(how.of_data(grid), field, cell=how.cell), reduction_to_pole())
        after, before = (detail_error(values, how.of_truth(pole)) for values in (result.values, how.of_map(usual)))
        named = any(body.is_remanent for body in result.findings.bodies)
        found.append((np.hypot(after, UNSEEN_ERROR) / np.hypot(before, UNSEEN_ERROR), named))
    return found


def coverage(index):
    """The share of the errors within two sigma, and the RMS sigma over the RMS error."""
    grid, field, pole = scene(index)
    result = transform(survey_of(grid, field), reduction_to_pole(), uncertainty=True)
    wrong = result.values - pole - np.mean(result.values - pole)
    return np.mean(np.abs(wrong) < 2 * result.uncertainty), np.sqrt(np.mean(result.uncertainty**2)) / wrong.std()


def main(folder):
    with get_context("fork").Pool() as pool:
        by_handling = np.transpose(pool.map(costs, range(15), 1), (1, 2, 0))
        within, ratios = np.transpose(pool.map(coverage, range(40), 1))
    table.heading("Handling", "Mean cost", "Worst", "Remanence found")
    for name, (cost, named) in zip(HANDLINGS, by_handling):
        table.row(name, f"{stats.gmean(cost):.2f}", f"{cost.max():.2f}", f"{named.sum():.0f} of {len(named)}")
    print()
    table.heading("Surveys", "Least share within 2 sigma", "Under 80 %", "Sigma over error", "Greatest", "Over 2")
    shares, sizes = (f"{within.min():.0%}", np.sum(within < 0.8)), (f"{stats.gmean(ratios):.2f}", f"{ratios.max():.1f}")
    table.row(len(within), *shares, *sizes, np.sum(ratios > 2))
