"""A map that is wanted from the layer, and the surface that it lies on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...physics.drape import lagrange_weights
from ...physics.green import Kernel
from ...survey.grid import Site


@dataclass(frozen=True)
class Map:
    """A field to compute from the layer, how much of the base level it takes, and its metres below the sensor.

    A `draped` map lies on the flight surface. Over a layer that follows the ground, a level map lies at `level`,
    which its kernel leaves out.
    """

    kernel_at: Callable[[Site], Kernel]
    level_gain: float = 0.0
    below: float = 0.0
    draped: bool = False
    level: float | None = None

    def above(self, elevation: np.ndarray) -> np.ndarray:
        """The level's distance from a layer at this elevation. Where that rises too far through it, it gives way."""
        return np.maximum(np.float32(self.level or 0) - elevation, np.float32(-max(self.below, 0)))


def on_drape(at_heights: list[np.ndarray], heights: np.ndarray, flown: np.ndarray | None) -> np.ndarray:
    """A field that is known at several `heights`, interpolated to the height `flown` at each place."""
    if flown is None:
        return at_heights[0]
    weights = lagrange_weights(heights, np.nan_to_num(flown))
    return np.sum([weight * values for weight, values in zip(weights, at_heights)], axis=0)
