"""A map that is wanted from the layer, and the surface that it lies on.

map = B (pole field) + base level gain x the data's base level
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...physics.drape import lagrange_weights
from ...physics.green import Kernel
from ...survey.grid import Site


@dataclass(frozen=True)
class Map:
    """A field to compute from the layer.

    kernel_at: gives a column of B at any site.
    base_level_gain: the share of the data's base level that the map takes.
    below: the metres by which the map lies below the sensor.
    draped: the map lies on the flight surface.
    level: over a layer that follows the ground, the metres above the lowest sensor of a level map. Its kernel leaves
        that height out.
    is_sketch: only its pattern will be used.
    """

    kernel_at: Callable[[Site], Kernel]
    base_level_gain: float = 0.0
    below: float = 0.0
    draped: bool = False
    level: float | None = None
    is_sketch: bool = False

    def above(self, elevation: np.ndarray) -> np.ndarray:
        """Return the metres from a layer at each `elevation` up to the level.

        The level gives way to very high ground.
        """
        return np.maximum(np.float32(self.level or 0) - elevation, np.float32(-max(self.below, 0)))


def on_drape(at_heights: list[np.ndarray], heights: np.ndarray, flown: np.ndarray | None) -> np.ndarray:
    """Return a field at the height `flown` at each place, interpolated from its values `at_heights`.

    heights, flown: in metres. Where `flown` is None the survey is level, and the first values serve.
    """
    if flown is None:
        return at_heights[0]
    weights = lagrange_weights(heights, np.nan_to_num(flown))
    return np.sum([weight * values for weight, values in zip(weights, at_heights)], axis=0)
