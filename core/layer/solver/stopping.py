"""How far each mesh is solved."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..mesh.mesh import Mesh
from ..mesh.pyramid import COARSEST_SIDE

# A mesh of up to so many cells is solved until a round changes its layer by this share of its spread.
# Larger ones only add detail, and stop sooner.
TOLERANCE_CELLS, TOLERANCE = 32_000, 0.008
TOLERANCE_EXPONENT = 0.8
MAX_TOLERANCE = 0.1
# The coarsest mesh is cheap and rules the long waves, so it goes further.
COARSEST_TOLERANCE = 0.001
# The coarser meshes saw only a first grid of any readings, so the finest has more to mend.
TOLERANCE_ON_READINGS, MAX_TOLERANCE_ON_READINGS = 0.4, 0.01
MAX_STEPS = 400
# From this tolerance on, the finest mesh may stop after one round.
BRIEF_TOLERANCE = 0.1
# A quick fit has so many times the tolerance, and about so many steps times cells. That adds little to its errors.
ROUGH_SLACK, ROUGH_CELL_STEPS, MAX_ROUGH_STEPS = 10.0, 700_000, 40


@dataclass(frozen=True)
class Stopping:
    """A round must change the layer by less than `tolerance` of its spread. If it `is_brief`, the first may do."""

    tolerance: float
    max_steps: int
    is_brief: bool = False

    @classmethod
    def on(cls, mesh: Mesh, *, quick: bool) -> Stopping:
        cells = math.prod(mesh.shape)
        tolerance = TOLERANCE * max(cells / TOLERANCE_CELLS, 1) ** TOLERANCE_EXPONENT
        if max(mesh.shape) <= COARSEST_SIDE and not quick:
            tolerance = COARSEST_TOLERANCE
        tolerance = min(tolerance * (ROUGH_SLACK if quick else 1), MAX_TOLERANCE)
        max_steps = min(ROUGH_CELL_STEPS // cells + 1, MAX_ROUGH_STEPS) if quick else MAX_STEPS
        return cls(tolerance, max_steps, mesh.is_finest and tolerance >= BRIEF_TOLERANCE)

    def for_readings(self) -> Stopping:
        """Return a stricter rule. The coarser meshes saw only a first grid, so the finest has more to mend."""
        return Stopping(min(self.tolerance * TOLERANCE_ON_READINGS, MAX_TOLERANCE_ON_READINGS), self.max_steps)

    def is_met(self, last_change: float) -> bool:
        return last_change <= max(TOLERANCE, self.tolerance)
