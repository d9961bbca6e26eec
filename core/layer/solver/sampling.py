"""How observations correct the terms' fields u towards their data d.

    prox(u) = u + Sᵀ y,    (S Sᵀ + ρ C) y = d - S u

S samples the weighted sum of the fields, C is the covariance of the data's own errors, and ρ is ADMM's penalty. For a
grid's cells that system is diagonal. `reading_sampling` solves it for readings.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..forward.expansion import Term
from . import irls


class Sampling(Protocol):
    """The data of one tile. `has_data` marks its surveyed cells, and `fields` hold a grid for each term.

    white_share: the white noise's share of the cells' mean variance. Between lines it is small.
    """

    has_data: np.ndarray
    white_share: float

    def set_penalty(self, penalty: float) -> None:
        """Set ρ for the corrections that follow."""

    def corrections(self, fields: list[np.ndarray]) -> list[np.ndarray]:
        """Return prox(fields) - fields: from each term's field to the nearest that fit the data."""

    def reweigh(self, fields: list[np.ndarray]) -> None:
        """Believe less those observations that the fields miss by far."""

    def in_sigmas(self, field: np.ndarray) -> float:
        """Return the mean square of a field at the observations, over their variance."""


class CellSampling(Sampling):
    """The `Sampling` of a grid's cells. `data` are NaN off the survey, and `extra` is each cell's own variance."""

    def __init__(self, data: np.ndarray, terms: list[Term], white: float, extra: np.ndarray | float) -> None:
        self.has_data = np.isfinite(data)
        self._data = np.where(self.has_data, data, 0).astype(np.float32)
        self._terms, self._usual_variance = terms, white + extra
        local = float(np.mean(np.broadcast_to(extra, data.shape).take(irls.sample_of(self.has_data))))
        self.white_share = white / (white + local) if local else 1.0

    def set_penalty(self, penalty: float) -> None:
        self._penalty = penalty
        self._set_variance(self._usual_variance)

    def corrections(self, fields: list[np.ndarray]) -> list[np.ndarray]:
        correction = self._data - fields[0]
        for term, field in zip(self._terms[1:], fields[1:]):
            correction -= term.weighted(field)
        correction *= self._gain
        return [term.weighted(correction) for term in self._terms]

    def reweigh(self, fields: list[np.ndarray]) -> None:
        own_errors = self.corrections(fields)[0] * self._scaled_variance
        # White noise has lighter tails than the errors of gridding and of position.
        self._set_variance(irls.robust_variance(self._usual_variance, own_errors, 2 - self.white_share))

    def in_sigmas(self, field: np.ndarray) -> float:
        return float(np.mean((field**2 / self._usual_variance)[self.has_data]))

    def _set_variance(self, variance: np.ndarray | float) -> None:
        squared_weights = sum(1 if term.weight is None else term.weight**2 for term in self._terms)
        self._scaled_variance = self._penalty * variance
        self._gain = (self.has_data / (squared_weights + self._scaled_variance)).astype(np.float32)
