"""How deep the sources lie and how noisy the readings are, by the likelihood of small groups of readings.

    power(k) = strength / (k⁴ (1 + k depth / 2)⁴) + noise

A power of k⁻⁴ gives minimum curvature, and the second factor stands for exp(-2 k depth). It falls less at the shortest
waves, or the grid would ring around every source that is shallower than most. Each group has a strength of its own.
Lengths are in quarters of the line spacing.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..runtime.summaries import evenly
from .points import tree_of

SHAPING = 2
TRIED_DEPTHS = (0.1, 0.4, 1.0, 2.0, 4.0)
GROUPS = 100
GROUP_SIZE = 20  # Every other one of twice as many readings, so that a group reaches the next lines.
MODEL_ERROR = 1e-3  # The variance that places and heights add to a reading, over the local strength.


def sharpening(wavenumber: np.ndarray, depth: float) -> np.ndarray:
    """Return the filter that makes the field's curvature white. It is 1 at a wavenumber of 1."""
    return ((SHAPING + wavenumber * depth) / (SHAPING + depth)) ** SHAPING


def texture_of(places: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """Return the depth, and the noise's standard deviation in the values' unit. Places are east + i north."""
    tree, size = tree_of([places.real, places.imag]), min(GROUP_SIZE, len(places) // 2)
    if size < 2 or not np.ptp(values):
        return TRIED_DEPTHS[0], 0.0
    groups = tree.query(tree.data[evenly(len(places), GROUPS)], 2 * size)[1][:, ::2]
    distances = np.abs(places[groups, None] - places[groups][:, None])
    # Differences within a group do not depend on its mean, which no spectrum gives.
    differences = np.linalg.svd(np.ones((size, 1)))[0][:, 1:]
    data = values[groups] @ differences
    wavenumbers, step = np.linspace(np.log(0.01), np.log(8), 200, retstep=True)
    wavenumbers, tabled = np.exp(wavenumbers), np.linspace(0, 1, 400) ** 2 * distances.max()
    noises = np.geomspace(1e-8, 1, 80) * np.mean(data**2)
    costs = []
    for depth in TRIED_DEPTHS:
        power = step / (2 * np.pi) / (wavenumbers * sharpening(wavenumbers, depth)) ** 2
        covariance = np.interp(distances, tabled, (special.j0(np.outer(tabled, wavenumbers)) - 1) @ power)
        signal, modes = np.linalg.eigh(differences.T @ covariance @ differences)
        signal, squares = np.maximum(signal, 0) + MODEL_ERROR, np.einsum("gmn,gm->gn", modes, data) ** 2
        # Each noise is judged with the best strength for each group, which a few steps of Fisher's scoring find.
        strength = np.mean(squares / signal, axis=1, keepdims=True)
        for _ in range(6):
            weights = signal / (strength * signal + noises[:, None, None]) ** 2
            wanted = np.sum(weights * (squares - noises[:, None, None]), -1) / np.sum(weights * signal, -1)
            strength = np.maximum(wanted[..., None], strength / 10)
        variance = strength * signal + noises[:, None, None]
        costs.append(np.sum(np.log(variance) + squares / variance, axis=2))
    sizes, by_noise = np.sqrt(np.mean(squares / signal, axis=1)), np.argmin(np.sum(costs, axis=2), axis=1)
    # A depth that suits only the quiet ground would make the strong anomalies ring, so those count more.
    best = np.argmin(np.array(costs)[np.arange(len(costs)), by_noise] @ sizes)
    return TRIED_DEPTHS[best], float(np.sqrt(noises[by_noise[best]]))
