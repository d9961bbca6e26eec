"""How much of each wave of the pole field reaches the data.

    |Θ_f Θ_m|² exp(-2 |k| h)

Θ_f and Θ_m are the direction factors of the field and the magnetization, and h is the sensor's height above
its lowest point. Across the magnetic meridian |Θ_f Θ_m| is sin²I, which is why the equator is hard.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..geometry import Waves
from ..survey.observations import Observations


class Sensitivity:
    """That share of the power, by wavenumber, averaged over the survey's directions and flight heights."""

    def __init__(self, observations: Observations) -> None:
        survey, height = observations.survey, observations.height
        sites = [survey.site]
        if survey.variation()[0] > 1:
            rows, columns = ((np.arange(3) + 0.5) * size / 3 for size in survey.shape)
            sites = [survey.local(row, column) for row in rows for column in columns]
        self._sources = [observations.source(site) for site in sites]
        self._heights = np.zeros(1)
        if height is not None:
            flown = np.concatenate([height[box][np.isfinite(observations.data[box])] for box in observations.samples])
            self._heights = np.quantile(flown, (np.arange(8) + 0.5) / 8)

    def __call__(self, waves: Waves) -> np.ndarray:
        return self.of_direction(waves) * self._of_height(waves)

    def of_direction(self, waves: Waves) -> np.ndarray:
        """Return |Θ_f Θ_m|² for each wave, which leaves the height out."""
        return _mean([math.prod(map(waves.direction_power, source.axes)) for source in self._sources])

    def _of_height(self, waves: Waves) -> np.ndarray:
        return _mean([np.exp(-2 * height * waves.radial) if height else 1.0 for height in self._heights.tolist()])


def _mean(terms: list[Any]) -> Any:
    return terms[0] if len(terms) == 1 else sum(terms) / len(terms)
