"""A field on an uneven surface, interpolated between a few level surfaces.

T(x, h(x)) = Σⱼ Lⱼ(h(x)) T(x, hⱼ), with Lagrange's polynomials Lⱼ on Chebyshev's nodes hⱼ
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev

MAX_HEIGHTS = 12


def chebyshev_nodes(low: float, high: float, count: int) -> np.ndarray:
    """Return `count` places between `low` and `high`, through which a polynomial interpolates best."""
    return (low + high) / 2 + (high - low) / 2 * chebyshev.chebpts1(count)


def lagrange_weights(nodes: np.ndarray, positions: np.ndarray) -> list[np.ndarray]:
    """Return each node's share in the interpolating polynomial, as float32 arrays in the shape of `positions`."""
    weights = []
    for index, node in enumerate(nodes):
        weight = np.ones(np.shape(positions), np.float32)
        for other in np.delete(nodes, index):
            weight *= (positions - float(other)) / float(node - other)
        weights.append(weight)
    return weights


def drape_heights(relief: float, band_limit: float) -> np.ndarray:
    """Return heights in metres above the lowest sensor, enough to follow exp(-k h) over the whole `relief`.

    band_limit: the greatest k, in radians per metre.
    """
    if not relief:
        return np.zeros(1)
    return chebyshev_nodes(0, relief, min(MAX_HEIGHTS, 2 + math.ceil(1.8 * math.sqrt(relief * band_limit))))
