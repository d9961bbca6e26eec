"""Tell noise from shallow geology. Both fill the spectrum's tail, but noise is everywhere and geology is not.

white variance ≤ the mean square of the shortest waves, in the quietest blocks of the map
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry import Cell, Waves
from ..numerics.differences import laplacian, second_difference

BLOCK_CELLS = 12
MIN_BLOCKS = 12
QUIET_QUANTILE = 0.1
QUIET_SHARE = 0.7  # In white noise, the quiet blocks' variance over the true one.
# Under geology that the cells do not resolve, the upper quartile of roughness over the quiet one.
UNRESOLVED_CONTRAST = 10.0
UNRESOLVED_WHITENESS = 0.4  # The shortest waves' power there, over what white noise of the same curvature has.
REPEATED_SHARE = 0.08  # A grid in which more cells repeat their neighbours was resampled finer.
CURVATURE_LAG_CELLS = 2  # Smooth noise is measured by the curvature over this distance.
QUIET_CURVATURE_SHARE = 0.3  # A share of its variance, which the quiet blocks have. One block holds little of it.


@dataclass(frozen=True)
class Roughness:
    """What the quietest ground shows.

    quiet_variance: the most white noise that it allows, in the data's unit squared.
    is_unresolved: the geology is as sharp as the cells.
    """

    quiet_variance: float = math.inf
    is_unresolved: bool = False


def measure_roughness(patches: Sequence[np.ndarray]) -> Roughness:
    """Return the roughness of these patches of a grid. With too few full blocks, it sets no limit."""
    # Both filters give white noise its own variance. The first passes little else.
    shortest, curvature = (
        np.concatenate([_block_means(differences(patch.astype(float)) ** 2) for patch in patches])
        for differences in (
            lambda patch: second_difference(second_difference(patch, 0), 1) / 6,
            lambda patch: laplacian(patch) / math.sqrt(20),
        )
    )
    usable = np.isfinite(shortest) & (shortest > 0)
    if np.count_nonzero(usable) < MIN_BLOCKS:
        return Roughness()
    shortest, curvature = shortest[usable], curvature[usable]
    quiet, rough = np.quantile(shortest, [QUIET_QUANTILE, 0.75])
    whiteness = np.median((shortest / (curvature + 1e-300))[shortest >= rough])
    return Roughness(quiet / QUIET_SHARE, rough > UNRESOLVED_CONTRAST * quiet and whiteness > UNRESOLVED_WHITENESS)


def allowed_share(patches: Sequence[np.ndarray], density: Callable[[np.ndarray], np.ndarray], cell: Cell) -> float:
    """Return the share, up to 1, that the quietest ground allows of a noise with this `density` by wavenumber."""
    curvature = np.concatenate(
        [_block_means(laplacian(patch.astype(float), CURVATURE_LAG_CELLS) ** 2) for patch in patches]
    )
    curvature = curvature[curvature > 0]
    if curvature.size < MIN_BLOCKS:
        return 1.0
    waves = Waves.of((128, 128), cell, np.float64)
    gain = sum(4 * np.sin(CURVATURE_LAG_CELLS * step / 2) ** 2 for step in (waves.per_row, waves.per_column)) ** 2
    expected = QUIET_CURVATURE_SHARE * float(np.mean(gain * density(waves.radial)))
    quiet = float(np.quantile(curvature, QUIET_QUANTILE))
    return 1.0 if expected <= quiet else quiet / expected


def staircase_variance(patches: Sequence[np.ndarray]) -> float:
    """Return the variance of the error of a grid that was resampled finer by nearest neighbour, and otherwise 0."""
    for axis in (0, 1):
        steps = np.concatenate([np.abs(np.diff(np.moveaxis(patch, axis, -1))).ravel() for patch in patches])
        steps = steps[np.isfinite(steps)]
        # Rounded values repeat too, but only beside steps of a unit or two.
        unit = steps[steps > 0].min(initial=math.inf)
        if np.count_nonzero((steps[:-1] == 0) & (steps[1:] > 4 * unit)) <= REPEATED_SHARE * steps.size:
            return 0.0
    return float(np.mean([np.mean(np.nan_to_num(laplacian(patch.astype(float))) ** 2) for patch in patches]) / 24)


def _block_means(values: np.ndarray) -> np.ndarray:
    """Return the means of half-overlapping blocks, laid alike from either end. One that is not full gives NaN."""
    values = values[1:-1, 1:-1]
    for _ in range(2):
        if len(values) < BLOCK_CELLS:
            return np.empty(0)
        starts = np.arange(0, (len(values) - BLOCK_CELLS) // 2 + 1, BLOCK_CELLS // 2)
        starts = np.union1d(starts, len(values) - BLOCK_CELLS - starts)
        values = values[starts[:, None] + np.arange(BLOCK_CELLS)].mean(axis=1).T
    return values.ravel()
