"""The weights of the vectors' regularization, which are learnt from the vectors around each cell.

    W = w (C_direction ⊗ C_sheets)⁻¹        C = the local mean of v vᵀ, scaled to a unit trace

A vector costs little along its neighbours' direction and much across it. So a body comes to share one direction, and
one ratio between its sheets, without being outlined first. w is the usual sparse weight, 1 / (local energy + ε).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import tuning
from ...numerics.blur import blur
from ..solver.regularization import RELAXATION, Split, with_next

HELD_FREEDOM_SHARE = 0.01  # It keeps the covariance of a held body from being singular.


@dataclass(frozen=True, eq=False)
class Covariance:
    """For each cell, C_direction of shape (3, 3, rows, columns) and C_sheets of shape (2, 2, rows, columns)."""

    direction: np.ndarray
    sheets: np.ndarray

    @classmethod
    def around(
        cls, vectors: np.ndarray, window: Sequence[float], inducing: np.ndarray, power: float, freedom: float
    ) -> Covariance:
        """Return the covariances of the `vectors` around each cell.

        window: the neighbourhood's width, in rows and in columns.
        inducing: the unit vector (east, north, down) that is favoured where nothing else is.
        power: the mean of ‖v‖² on the map.
        freedom: from 1, where no direction is favoured, down towards 0.
        """
        floor = tuning.INDUCED_MEAN_SHARE * power
        direction = _local_products(vectors, window)
        induced = floor + tuning.INDUCED_LOCAL_SHARE * np.trace(direction)
        direction += np.multiply.outer(np.outer(inducing, inducing).astype(np.float32), induced)
        sheets = _plus_identity(_local_products(vectors.swapaxes(0, 1), window), floor / 2)
        return cls(
            _loosened(direction, max(tuning.DIRECTION_FREEDOM_SHARE, freedom / 2)),
            _loosened(sheets, max(tuning.SHEET_FREEDOM_SHARE, freedom)),
        )

    def held(
        self, held: np.ndarray, vectors: np.ndarray, window: Sequence[float], inducing: np.ndarray, power: float
    ) -> tuple[Covariance, np.ndarray]:
        """Return the covariances with some bodies held near their directions, and the bodies' share of each vector.

            C_direction = C_body + C_ground        share = I - C_ground C_direction⁻¹, of shape (3, 3, rows, columns)

        held: the direction of each cell's body times the root of its weight, or 0, by axis, row and column.
        The other arguments are as in `around`.
        """
        inside, body = held.any(axis=0), _local_products(vectors, window)
        local = np.trace(body) + np.float32(tuning.INDUCED_MEAN_SHARE * power)
        body += held[:, None] * held * local
        along = np.outer(inducing, inducing).astype(np.float32)
        ground = np.multiply.outer(along, np.float32(tuning.HELD_GROUND_SHARE) * (local + np.float32(power)))
        total = np.trace(body + ground)
        direction = np.where(inside, _loosened(body + ground, HELD_FREEDOM_SHARE), self.direction)
        inverse = _shifted_inverse(direction, np.zeros_like(total), (HELD_FREEDOM_SHARE - 1) / total)
        share = _plus_identity(np.einsum("ab...,bc...->ac...", ground, inverse), 1) * inside
        return Covariance(direction, self.sheets), share

    def on_faces(self, axis: int) -> Covariance:
        """Return the covariances between each cell and the next, along the rows (0) or the columns (1)."""
        return Covariance(on_faces(self.direction, axis), on_faces(self.sheets, axis))


class VectorSplit(Split):
    """Σ vᵀ W v. Until it has a covariance, its weights are a `Split`'s."""

    _sheet_axes: Any = None

    def set_covariance(self, weights: np.ndarray, covariance: Covariance) -> None:
        """Set W to each cell's weight over its covariance.

        Along each eigenvector of C_sheets, that is a 3 x 3 matrix.
        """
        (thin, cross), (_, thick) = covariance.sheets
        turn, tie = np.arctan2(2 * cross, thin - thick) / 2, np.sqrt(4 * cross**2 + (thin - thick) ** 2)
        cosine, sine = np.cos(turn), np.sin(turn)
        self._sheet_axes = np.array([[cosine, sine], [sine, -cosine]])  # It is its own inverse.
        ratio = weights / (np.float32(self.penalty) * np.array([1 + tie, 1 - tie]))
        self._gain = _plus_identity(_shifted_inverse(covariance.direction, ratio, -RELAXATION * ratio), RELAXATION / 2)

    def half_reflection(self) -> np.ndarray:
        if self._sheet_axes is None:
            return super().half_reflection()
        turned = np.einsum("st...,at...->as...", self._sheet_axes, self._state)
        turned = np.einsum("ab...,b...->a...", self._gain, turned)
        return np.einsum("st...,at...->as...", self._sheet_axes, turned, out=self._reflection)


def on_faces(values: np.ndarray, axis: int) -> np.ndarray:
    """Return the mean of each cell and the next, along the map's rows (0) or columns (1)."""
    total = with_next(np.add, values, axis, np.empty(values.shape, values.dtype))
    total *= 0.5
    return total


def _loosened(matrices: np.ndarray, freedom: float) -> np.ndarray:
    """Return the matrices with a unit trace, of which the identity has the share `freedom`."""
    matrices *= (1 - freedom) / np.trace(matrices)
    return _plus_identity(matrices, freedom / len(matrices))


def _local_products(vectors: np.ndarray, window: Sequence[float]) -> np.ndarray:
    """Return the local means of the products of all pairs along the first axis, summed over the second axis."""
    shape = vectors.shape[2:]
    products = np.empty((len(vectors), len(vectors), *shape), np.float32)
    for first, second in zip(*np.triu_indices(len(vectors))):
        product = np.einsum("s...,s...->...", vectors[first], vectors[second])
        products[first, second] = products[second, first] = blur(product, window)
    return products


def _plus_identity(matrices: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """Add a multiple of the identity to the matrices in place, and return them."""
    for index in range(len(matrices)):
        matrices[index, index] += amount
    return matrices


def _shifted_inverse(matrices: np.ndarray, shift: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """factor (M + shift I)⁻¹, of symmetric 3 x 3 matrices. Cofactors are many times faster than LAPACK at this size."""
    (a, b, c), (_, d, e), (_, _, f) = matrices
    a, d, f = a + shift, d + shift, f + shift
    upper = d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b
    scale, inverse = factor / (a * upper[0] + b * upper[1] + c * upper[2]), np.empty((3, 3, *shift.shape), np.float32)
    for row, column, cofactor in zip(*np.triu_indices(3), upper):
        inverse[column, row] = np.multiply(cofactor, scale, out=inverse[row, column])
    return inverse
