"""A field on the cells, sampled at readings that lie between them, by cubic B-splines.

field(x) = Σⱼ cⱼ B(x - xⱼ)        c = the field filtered by `spline_response`, and B is `spline_matrix`
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...geometry import Waves
from ...survey.readings import Readings


def spline_response(waves: Waves) -> np.ndarray:
    """Return the filter, by wavenumber, from a field to the coefficients of the cubic B-splines through it."""
    return 9 / ((2 + np.cos(waves.per_row)) * (2 + np.cos(waves.per_column)))


def spline_matrix(readings: Readings, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """Return the matrix from a grid of those coefficients, flattened, to the readings.

    A reading is a mean along its line. Two points, one standard deviation to either side, stand for that mean.
    """
    halves = []
    for places in (readings.places - readings.spread, readings.places + readings.spread):
        first = np.floor(places)
        after = (places - first).astype(np.float32)
        before = 1 - after
        cubics = [before**3, 4 - 6 * after**2 + 3 * after**3, 4 - 6 * before**2 + 3 * before**3, after**3]
        weights = np.stack(cubics, -1) / 6
        rows, columns = first.astype(np.int32)[..., None] + np.arange(-1, 3, dtype=np.int32)
        entries = (weights[0][:, :, None] * weights[1][:, None] / 2).ravel()
        indices = (rows[:, :, None] * shape[1] + columns[:, None]).ravel()
        starts = 16 * np.arange(len(readings) + 1)
        halves.append(sparse.csr_matrix((entries, indices, starts), (len(readings), shape[0] * shape[1])))
    return halves[0] + halves[1]
