"""What the two methods with separate point sources share: the layer's depth and its damping.

The damping λ is searched by correlating successive maps, after Lawal and Osazuwa:

change(λ) = 1 - correlation(map(λ), map(λ / 5))
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..errors import InputError
from ..findings import DampingCurve, Findings
from ..job import Output
from ..survey.observations import Observations

MIN_DEPTH_CELLS = 2  # Within Dampney's (1969) range, point sources pass for a continuous layer.
MAX_DEPTH_CELLS = 6
LADDER = tuple(5**step / 100_000 for step in range(8))
# One step below the ladder, so that its first map has one to be compared with.
TRIED = (LADDER[0] / 5, *LADDER)
SETTLED_CHANGE = 0.02  # Maps that differ by more have not settled.
MAX_COMPARED_CELLS = 100_000
REASON = "where successive maps settle (Lawal and Osazuwa's search)"


def choose_depth(
    observations: Observations, outputs: Sequence[Output], given: float | None, default_cells: float
) -> tuple[float, Findings]:
    """Return the layer's depth in metres, which is the `given` one or else `default_cells`, and the findings."""
    findings, spacing = Findings(), max(observations.cell.spacing)
    reason = f"{default_cells:g} cells, as in the method's paper"
    depth = findings.choose("depth", given, default_cells * spacing, "m", reason)
    low, high = MIN_DEPTH_CELLS, MAX_DEPTH_CELLS
    # The slack is for map scale: 200 m is two cells of 100.04 m.
    if not 0.99 * low <= depth / spacing <= 1.01 * high:
        findings.warn(
            f"The depth of {depth:g} m is {depth / spacing:.2g} cells, outside the {low} to {high} cells where this "
            f"method is reliable. Give {low * spacing:.0f} to {high * spacing:.0f} m, or leave the depth unset."
        )
    if any(output.kernel(observations.layer(depth)).lift <= -depth for output in outputs):
        raise InputError(f"The result would lie at or below the layer, {depth:g} m down. Give a greater depth.")
    return depth, findings


def choose_damping(given: float | None, trials: Callable[[], Sequence[np.ndarray]]) -> tuple[float, Findings]:
    """Return λ, which is the `given` one or else searched, and the findings.

    trials: gives the map for each λ in `damping_search.TRIED`. It is called only for a search.
    """
    if given is not None:
        findings = Findings()
        return findings.record("damping", given, "", "given"), findings
    curve = settled_damping(trials())
    findings = Findings(damping_curve=curve)
    return findings.record("damping", curve.best, "", REASON), findings


def settled_damping(maps: Sequence[np.ndarray]) -> DampingCurve:
    """Choose λ from one map for each damping in `TRIED`.

    The change 1 - r between neighbours peaks while the damping removes noise, falls,
    and rises again when it removes signal. The choice is the trough after that peak.
    A change that only grows shows no noise to remove, and the smallest λ stands.
    Maps that never settle are dominated by noise, and get the greatest.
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
