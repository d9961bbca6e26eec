"""How far a tile is solved: until a round of steps changes its layer by less than a share of the layer's spread.

The share does not depend on the survey's size. The spread is that of the whole survey, so a tile of quiet ground is
done sooner than one with strong bodies.
"""

from __future__ import annotations

from dataclasses import dataclass

TOLERANCE_SHARE = 0.01  # It leaves a typical map within 3 % of its error at convergence.
COARSE_TOLERANCE_FACTOR = 2.0  # A finer mesh goes over the same waves again.
COARSEST_TOLERANCE_FACTOR = 0.1  # The coarsest mesh starts from nothing, and rules the long waves.
READINGS_TOLERANCE_FACTOR = 0.3  # The coarser meshes saw only a first grid of them, so the finest has more to mend.
SKETCH_TOLERANCE_FACTOR = 20.0  # The ridges of a map are in place long before its values settle.
MAX_STEPS = 400


@dataclass(frozen=True)
class Stopping:
    """A fit ends when a round changes the layer by less than `tolerance` of its spread, or after `max_steps`."""

    tolerance: float
    max_steps: int

    @classmethod
    def on_mesh(cls, index: int, count: int, *, is_sketch: bool) -> Stopping:
        """Return the rule for one of `count` meshes. The finest has the index 0."""
        factor = COARSEST_TOLERANCE_FACTOR if index == count - 1 else COARSE_TOLERANCE_FACTOR if index else 1
        return cls(factor * TOLERANCE_SHARE * (SKETCH_TOLERANCE_FACTOR if is_sketch else 1), MAX_STEPS)

    def for_readings(self) -> Stopping:
        """Return the stricter rule for a mesh of readings."""
        return Stopping(min(self.tolerance, READINGS_TOLERANCE_FACTOR * TOLERANCE_SHARE), self.max_steps)

    def is_met(self, last_change: float) -> bool:
        """Return whether a fit has converged, given the share of its spread by which its last round moved it."""
        return last_change <= max(TOLERANCE_SHARE, self.tolerance)
