"""What stopping at the tolerance costs in error, and saves in time, against a fit that is five times stricter."""

import itertools
import time
from unittest import mock

import numpy as np
from support.flown import large_flown
from support.geology import survey_of

from eqlayer.core import Direction, reduction_to_pole, transform
from eqlayer.core.layer.solver import stopping

from . import table
from .flown import errors

SIZES = (600, 1300)
SURVEYS = {"belt": -10, "dykes": 17, "patchy": 6, "fractal": -50}  # Each kind has its own inclination.


def fitted(survey, pole, tolerance):
    """The three errors, and the seconds."""
    began = time.perf_counter()
    with mock.patch.object(stopping, "TOLERANCE_SHARE", tolerance):
        values = transform(survey, reduction_to_pole()).values
    seconds = time.perf_counter() - began
    return np.array([*errors(values, pole), seconds])


def main(_):
    table.heading("Side", "Geology", "Error over the converged: whole / detail / local", "Time over the converged")
    for size, (kind, inclination) in itertools.product(SIZES, SURVEYS.items()):
        field = Direction(inclination, -18)
        grid, pole = large_flown(size, field, kind, seed=37_000 + size)
        usual, strict = (fitted(survey_of(grid, field), pole, share * stopping.TOLERANCE_SHARE) for share in (1, 0.2))
        *costs, seconds = usual / strict
        table.row(size, kind, "{:.2f} / {:.2f} / {:.2f}".format(*costs), f"{seconds:.2f}")
