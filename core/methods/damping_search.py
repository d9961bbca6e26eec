"""Lawal and Osazuwa's search for the damping λ, by correlating successive maps.

change(λ) = 1 - correlation(map(λ), map(λ / 5))
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..findings import DampingCurve

LADDER = tuple(5**step / 100_000 for step in range(8))
# One step below the ladder, so that its first map has one to be compared with.
TRIED = (LADDER[0] / 5, *LADDER)
SETTLED_CHANGE = 0.02  # Maps that differ by more have not settled.
MAX_COMPARED_CELLS = 100_000
REASON = "where successive maps settle (Lawal and Osazuwa's search)"


def settled_damping(maps: Sequence[np.ndarray]) -> DampingCurve:
    """Choose λ from one map for each damping in `TRIED`.

    The change 1 - r between neighbours peaks while the damping removes noise, falls,
    and rises again when it removes signal. The choice is the trough after that peak.
    A change that only grows shows no noise to remove, and the smallest λ stands.
    Maps that never settle are ruled by noise, and get the greatest.
    """
    standard = [_standardized(values[:: 1 + values.size // MAX_COMPARED_CELLS]) for values in maps]
    # Half the squared distance is 1 - r, and keeps its digits where r is nearly 1.
    change = np.array([np.mean((after - before) ** 2) / 2 for before, after in zip(standard, standard[1:])])
    falling = np.flatnonzero(np.diff(change) < 0)
    best = 0
    if falling.size:
        best = falling[0] + int(np.argmin(change[falling[0] :]))
    if change[best] > SETTLED_CHANGE:
        best = len(LADDER) - 1
    return DampingCurve(LADDER, tuple(float(1 - value) for value in change), LADDER[best])


def _standardized(values: np.ndarray) -> np.ndarray:
    centred = values.astype(float) - values.mean(dtype=float)
    return centred / (centred.std() or 1)
