"""Lawal and Osazuwa's search for the damping λ, by correlating successive maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LADDER = tuple(5**step / 100_000 for step in range(8))
# One step below the ladder, so that its first map has one to be compared with.
TRIED = (LADDER[0] / 5, *LADDER)
SETTLED_CHANGE = 0.02
REASON = "where successive maps settle (Lawal and Osazuwa's search)"


@dataclass(frozen=True)
class DampingCurve:
    """`correlations[i]` compares the maps for `dampings[i]` and for a fifth of it."""

    dampings: tuple[float, ...]
    correlations: tuple[float, ...]
    best: float


def settled_damping(maps: Sequence[np.ndarray]) -> DampingCurve:
    """Choose λ from one map for each damping in `TRIED`.

    The change 1 - r between neighbours peaks while the damping removes noise, falls,
    and rises again when it removes signal. The choice is the trough after that peak.
    A change that only grows shows no noise to remove, and the least λ stands.
    Maps that never settle are ruled by noise, and get the greatest.
    """
    change = np.array([_change(before, after) for before, after in zip(maps, maps[1:])])
    falling = np.flatnonzero(np.diff(change) < 0)
    best = 0
    if falling.size:
        best = falling[0] + int(np.argmin(change[falling[0] :]))
    if change[best] > SETTLED_CHANGE:
        best = len(LADDER) - 1
    return DampingCurve(LADDER, tuple(float(1 - value) for value in change), LADDER[best])


def _change(before: np.ndarray, after: np.ndarray) -> float:
    """1 - r, as half the squared distance between the standardized maps, which keeps its digits."""
    first, second = (values.astype(float) - values.mean(dtype=float) for values in (before, after))
    if not (first.any() and second.any()):
        return 0.0
    return float(np.mean((first / first.std() - second / second.std()) ** 2) / 2)
