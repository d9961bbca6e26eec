"""The `Sampling` of readings along lines.

    prox(u) = u + Sᵀ y,    (S Sᵀ + ρ C) y = d - S u

S is sparse, and C holds each line's offset and drift beside each reading's own variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...survey.readings import NO_LINE, Readings
from ..forward.expansion import Term
from ..forward.splines import spline_matrix
from . import irls
from .sampling import Sampling

JACOBI_STEPS = 2


@dataclass(frozen=True, eq=False)
class LineErrors:
    """An offset and a drift on each line, both with this `variance` before any reading is seen.

    line, along: each reading's line, and its place along that from -1 to 1.
    """

    line: np.ndarray
    along: np.ndarray
    variance: float

    def estimate(self, misfit: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Return the errors that best explain the readings' `misfit`, by least squares with each reading's `weight`.

        The result has a row of offsets and a row of drifts. Its first column stands for no line.
        """
        index = self.line - NO_LINE
        a, b, c, first, second = (
            self.variance * np.bincount(index, weight * part)
            for part in (1, self.along, self.along**2, misfit, misfit * self.along)
        )
        a, c = a + 1, c + 1
        errors = np.array([c * first - b * second, a * second - b * first]) / (a * c - b * b)
        errors[:, 0] = 0
        return errors

    @staticmethod
    def at(errors: np.ndarray, line: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Return the error at each reading, from the offsets and drifts of `estimate`."""
        index = np.where(line - NO_LINE < errors.shape[1], line - NO_LINE, 0)
        return errors[0, index] + errors[1, index] * along


class ReadingSampling(Sampling):
    """The fields are coefficients of cubic B-splines (see `spline_response`), and the terms weigh each reading.

    y changes little from one step of ADMM to the next, so a few steps of Jacobi's method from the last y are enough.
    """

    white_share = 1 / 64  # As on a grid that was made from lines.

    def __init__(
        self, readings: Readings, has_data: np.ndarray, terms: list[Term], variance: np.ndarray, levelling: float
    ) -> None:
        self.has_data, self._terms, self._usual_variance = has_data, terms, variance.astype(np.float32)
        self._data, self._matrix = readings.values.astype(np.float32), spline_matrix(readings, has_data.shape)
        self._transposed = self._matrix.T
        self._lines = LineErrors(readings.line, readings.along, levelling**2)
        weights = [np.ones(len(readings), np.float32) if term.weight is None else np.abs(term.weight) for term in terms]
        # Row sums of S Sᵀ bound it from above.
        self._bound = sum(weight * (self._matrix @ (self._transposed @ weight)) for weight in weights)
        self._dual, self._variance, self._penalty = np.zeros_like(self._data), self._usual_variance, 1.0
        self._pulls = [np.zeros(has_data.shape, np.float32) for _ in terms]
        self.line_errors = np.zeros((2, 1))

    def set_penalty(self, penalty: float) -> None:
        ratio = np.float32(self._penalty / penalty)
        self._dual, self._pulls, self._penalty = self._dual * ratio, [pull * ratio for pull in self._pulls], penalty

    def corrections(self, fields: list[np.ndarray]) -> list[np.ndarray]:
        gain = 1 / (self._bound + np.float32(self._penalty) * self._variance)
        for _ in range(JACOBI_STEPS):
            rest = self._data + self._bound * self._dual
            for term, field, pull in zip(self._terms, fields, self._pulls):
                rest -= term.weighted(self._matrix @ (field + pull).ravel())
            if self._lines.variance:
                self.line_errors = self._lines.estimate(rest, self._penalty * gain)
                rest -= self._lines.at(self.line_errors, self._lines.line, self._lines.along)
            self._dual = gain * rest
            self._pulls = [self._spread(term.weighted(self._dual)) for term in self._terms]
        return [pull.copy() for pull in self._pulls]

    def reweigh(self, fields: list[np.ndarray]) -> None:
        own_errors = np.float32(self._penalty) * self._variance * self._dual
        self._variance = irls.robust_variance(self._usual_variance, own_errors)

    def in_sigmas(self, field: np.ndarray) -> float:
        return float(np.mean((self._matrix @ field.ravel()) ** 2 / self._usual_variance))

    def _spread(self, values: np.ndarray) -> Any:
        return (self._transposed @ values).reshape(self.has_data.shape)
