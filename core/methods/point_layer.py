"""What the two methods with separate point sources share: the layer's depth and its damping."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..job import Output
from ..survey.observations import Observations
from . import damping_search

MIN_DEPTH_CELLS = 2  # Within Dampney's (1969) range, point sources pass for a continuous layer.
MAX_DEPTH_CELLS = 6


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
    curve = damping_search.settled_damping(trials())
    findings = Findings(damping_curve=curve)
    return findings.record("damping", curve.best, "", damping_search.REASON), findings
