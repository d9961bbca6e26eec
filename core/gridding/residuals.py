"""What a fit leaves of survey points.

value = the layer's field + the line's offset and drift + residual
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..job import Outcome
from ..survey.readings import LineErrors, Profiles
from .preparation import PreparedPoints

UNBOUNDED = 1e6  # As a variance against that of one reading, it leaves a line's errors to the readings alone.


@dataclass
class Residuals:
    """A fit fills it in. Values are in the data's unit.

    checked, misfits: the indices of a sample of the prepared points, and the residual at each.
    levels: the offset and drift of its line at every point.
    """

    checked: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    misfits: np.ndarray = field(default_factory=lambda: np.zeros(0))
    levels: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def take(self, outcome: Outcome, prepared: PreparedPoints, profiles: Profiles | None) -> None:
        """Keep what a fit's `outcome` says of the checks of its `profiles`, which had been levelled."""
        points = prepared.points
        self.levels = np.zeros(len(points))
        if outcome.at_checks is None or profiles is None:
            return
        index, self.misfits = outcome.at_checks
        index = index.astype(int)
        self.checked, checks = profiles.checked[index], profiles.checks.take(index)
        levels = points.values[self.checked] - checks.values
        errors = LineErrors(checks.line, checks.along, np.ones(len(levels)), UNBOUNDED).estimate(levels)
        line = prepared.tracks.line
        self.levels = LineErrors.at(errors, line, prepared.tracks.along(points.positions[:, :2], line))
