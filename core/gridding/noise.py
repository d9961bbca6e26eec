"""The readings' own noise: what a local cubic leaves of them, where the ground is quiet.

variance = a low quantile of the cubics' squared residuals / the same quantile of χ²
"""

from __future__ import annotations

import numpy as np
from scipy import spatial, special

from ..survey.readings import NO_LINE, Readings
from .points import evenly

SAMPLED_READINGS = 3000
DEGREES_OF_FREEDOM = 3  # The readings behind each cubic, less its terms.
QUIET_SHARE = 0.25


def reading_noise(readings: Readings) -> float:
    """Return the variance of a reading, in its unit squared. Readings of one line must come in their order along it."""
    first, last = readings.line[: -(DEGREES_OF_FREEDOM + 3)], readings.line[DEGREES_OF_FREEDOM + 3 :]
    on_lines = np.flatnonzero((first == last) & (first != NO_LINE))
    if len(on_lines) > len(readings) / 3:
        near = on_lines[evenly(len(on_lines), SAMPLED_READINGS), None] + np.arange(DEGREES_OF_FREEDOM + 4)
        x = readings.along[near].astype(float)
        x = (x - x[:, :1]) / (np.ptp(x, axis=1, keepdims=True) + 1e-12)
        terms = [x**power for power in range(4)]
    elif len(readings) > 2 * (DEGREES_OF_FREEDOM + 10):
        places = readings.places.T
        near = spatial.cKDTree(places, balanced_tree=False).query(
            places[evenly(len(places), SAMPLED_READINGS)], DEGREES_OF_FREEDOM + 10
        )[1]
        x, y = readings.places[:, near] - readings.places[:, near[:, :1]]
        terms = [x**a * y**b for a in range(4) for b in range(4 - a)]
    else:
        return 0.0
    beyond_cubics = np.linalg.svd(np.stack(terms, axis=-1))[0][..., -DEGREES_OF_FREEDOM:]
    values = readings.values[near] - readings.values[near[:, :1]]
    squares = np.sum(np.einsum("pnf,pn->pf", beyond_cubics, values) ** 2, axis=1)
    return float(np.quantile(squares, QUIET_SHARE) / special.chdtri(DEGREES_OF_FREEDOM, 1 - QUIET_SHARE))
