"""How far each mesh is solved.

    tolerance = TOLERANCE_SHARE x (cells / TOLERANCE_CELLS)^TOLERANCE_EXPONENT,    within limits

A mesh is done when a round changes its layer by less than that share of the layer's spread. Larger meshes only add
detail, and stop sooner.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..mesh.mesh import Mesh
from ..mesh.pyramid import COARSEST_SIDE_CELLS

TOLERANCE_CELLS = 32_000
TOLERANCE_SHARE = 0.008
TOLERANCE_EXPONENT = 0.8
MAX_TOLERANCE_SHARE = 0.1
COARSEST_TOLERANCE_SHARE = 0.001  # The coarsest mesh is cheap and rules the long waves, so it goes further.
READINGS_TOLERANCE_FACTOR = 0.4
MAX_READINGS_TOLERANCE_SHARE = 0.01
MAX_STEPS = 400
BRIEF_TOLERANCE_SHARE = 0.1  # From this tolerance on, the finest mesh may stop after one round.
QUICK_TOLERANCE_FACTOR = 10.0  # A quick fit stops sooner, which adds little to its errors.
QUICK_CELL_STEPS = 700_000  # A quick fit's budget of steps times cells.
MAX_QUICK_STEPS = 40


@dataclass(frozen=True)
class Stopping:
    """A round must change the layer by less than `tolerance` of its spread. If it `is_brief`, the first may do."""

    tolerance: float
    max_steps: int
    is_brief: bool = False

    @classmethod
    def on(cls, mesh: Mesh, *, quick: bool) -> Stopping:
        """Return the rule for a mesh. A `quick` fit is one of the many behind an uncertainty."""
        cells = math.prod(mesh.shape)
        tolerance = TOLERANCE_SHARE * max(cells / TOLERANCE_CELLS, 1) ** TOLERANCE_EXPONENT
        if max(mesh.shape) <= COARSEST_SIDE_CELLS and not quick:
            tolerance = COARSEST_TOLERANCE_SHARE
        tolerance = min(tolerance * (QUICK_TOLERANCE_FACTOR if quick else 1), MAX_TOLERANCE_SHARE)
        max_steps = min(QUICK_CELL_STEPS // cells + 1, MAX_QUICK_STEPS) if quick else MAX_STEPS
        return cls(tolerance, max_steps, mesh.is_finest and tolerance >= BRIEF_TOLERANCE_SHARE)

    def for_readings(self) -> Stopping:
        """Return a stricter rule. The coarser meshes saw only a first grid, so the finest has more to mend."""
        return Stopping(min(self.tolerance * READINGS_TOLERANCE_FACTOR, MAX_READINGS_TOLERANCE_SHARE), self.max_steps)

    def is_met(self, last_change: float) -> bool:
        """Return whether a fit has converged, given the share of its spread by which its last round moved it."""
        return last_change <= max(TOLERANCE_SHARE, self.tolerance)
