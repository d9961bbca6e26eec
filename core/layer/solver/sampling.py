"""The two kinds of observation, and how each corrects the terms' fields u towards its data d.

    prox(u) = u + Sᵀ y,    (S Sᵀ + ρ C) y = d - S u

S samples the weighted sum of the fields, C is the covariance of the data's own errors, and ρ is ADMM's penalty.
For a grid's cells that system is diagonal. For readings it is sparse, and C holds each line's offset and drift.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ...geometry import Waves
from ...survey.readings import NO_LINE, Readings
from ..forward.expansion import Term
from . import irls

JACOBI_STEPS = 2


class Sampling(Protocol):
    """`variance` is each observation's usual one, and `has_data` marks the surveyed cells."""

    has_data: np.ndarray

    def set_penalty(self, penalty: float) -> None: ...

    def corrections(self, fields: list[np.ndarray]) -> list[np.ndarray]:
        """prox(fields) - fields: from each term's field to the nearest that fit the data."""

    def reweigh(self, fields: list[np.ndarray]) -> None:
        """Believe less those observations that the fields miss by far."""

    def in_sigmas(self, field: np.ndarray) -> float:
        """The mean square of a field at the observations, over their variance."""


class CellSampling:
    """`data` are NaN off the survey."""

    def __init__(self, data: np.ndarray, terms: list[Term], variance: np.ndarray | float) -> None:
        self.has_data = np.isfinite(data)
        self._data = np.where(self.has_data, data, 0).astype(np.float32)
        self._terms, self._usual_variance = terms, variance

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
        self._set_variance(irls.robust_variance(self._usual_variance, own_errors))

    def in_sigmas(self, field: np.ndarray) -> float:
        return float(np.mean((field**2 / self._usual_variance)[self.has_data]))

    def _set_variance(self, variance: np.ndarray | float) -> None:
        squared_weights = sum(1 if term.weight is None else term.weight**2 for term in self._terms)
        self._scaled_variance = self._penalty * variance
        self._gain = (self.has_data / (squared_weights + self._scaled_variance)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class LineErrors:
    """An offset and a drift on each line, both with this `variance` before any reading is seen."""

    line: np.ndarray
    along: np.ndarray
    variance: float

    def estimate(self, misfit: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """By weighted least squares: a row of offsets and a row of drifts. The first column stands for no line."""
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
        index = np.where(line - NO_LINE < errors.shape[1], line - NO_LINE, 0)
        return errors[0, index] + errors[1, index] * along


class ReadingSampling:
    """The fields are coefficients of cubic B-splines (see `spline_response`), and the terms weigh each reading.

    y changes little from one step of ADMM to the next, so a few steps of Jacobi's method from the last y are enough.
    """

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


def spline_response(waves: Waves) -> np.ndarray:
    """From a field to the coefficients of the cubic B-splines that pass through it."""
    return 9 / ((2 + np.cos(waves.per_row)) * (2 + np.cos(waves.per_column)))


def spline_matrix(readings: Readings, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """From those coefficients to the readings. Two points, a standard deviation either way, stand for each mean."""
    halves = []
    for places in (readings.places - readings.spread, readings.places + readings.spread):
        first = np.floor(places)
        after = (places - first).astype(np.float32)
        before = 1 - after
        cubics = [before**3, 4 - 6 * after**2 + 3 * after**3, 4 - 6 * before**2 + 3 * before**3, after**3]
        weights, (rows, columns) = (
            np.stack(cubics, -1) / 6,
            first.astype(np.int32)[..., None] + np.arange(-1, 3, dtype=np.int32),
        )
        entries = (weights[0][:, :, None] * weights[1][:, None] / 2).ravel()
        indices = (rows[:, :, None] * shape[1] + columns[:, None]).ravel()
        starts = 16 * np.arange(len(readings) + 1)
        halves.append(sparse.csr_matrix((entries, indices, starts), (len(readings), shape[0] * shape[1])))
    return halves[0] + halves[1]
