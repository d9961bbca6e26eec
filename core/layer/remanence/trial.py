"""How well a plausible body explains the data around it, for any direction u of its magnetization.

    d = G(u) n + ground + noise        n ≥ 0
    cost(u) = ln min over n of (‖d - G(u) n‖²_C⁻¹ + ‖n‖²_S⁻¹)  +  ln det(Gᵀ C⁻¹ G + S⁻¹) / N

n is the intensity in both sheets, under the body and under its apron: the strong rock beside it, which is induced. S
makes n smooth and upright, and C is the covariance of the ground and the noise. N times the cost is Laplace's
approximation of -2 ln p(d | u) for N observations, with the common scale of C and S left free. The determinant charges
for a body that could fit anything.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg, optimize, spatial

from ... import tuning
from .candidates import unit
from .sheets import Sheets
from .window import Window

MAX_ACTIVE_SET_ROUNDS = 12
COST_TOLERANCE = 2e-3
MAX_TURN_TANGENT = 2.0  # The search turns a direction by no more than this, along each axis.
CURVATURE_RADIANS = 0.1  # The step over which the cost's curvature is measured.


class Trial:
    """The data of one window, and the anomalies of its sources, both whitened by C.

    inducing: the unit vector (east, north, down) of induced magnetization.
    """

    def __init__(self, window: Window, sheets: Sheets, start: np.ndarray) -> None:
        """`start` is a unit vector near the body's direction. S is scaled so that such a body matches the data."""
        self.inducing = np.array(window.site.directions[1].vector)
        data, covariance, filters = window.model(sheets)
        places = np.vstack([np.argwhere(window.inside), np.argwhere(window.apron)])
        is_body = window.inside[tuple(places.T)]
        anomalies = window.matrices(filters, places).transpose(2, 0, 1, 3).reshape(len(data), -1)
        root = linalg.cholesky(covariance, lower=True, check_finite=False)
        whitened = linalg.solve_triangular(root, np.column_stack([data, anomalies]), lower=True, check_finite=False)
        self._data, anomalies = whitened[:, 0], whitened[:, 1:].reshape(len(data), 3, -1).transpose(1, 0, 2)
        self._body = np.ascontiguousarray(anomalies * np.tile(is_body, 2))
        self._apron = np.tensordot(self.inducing, anomalies, 1) * np.tile(~is_body, 2)

        spread = window.length[tuple(places.T)] / window.length[window.inside].max() + tuning.EDGE_SHARE
        plan = np.exp(-spatial.distance.cdist(places, places) / tuning.PLAN_CORRELATION_CELLS)
        plan *= np.outer(spread, spread) * (is_body[:, None] == is_body)
        section = np.array([[1, tuning.SHEET_CORRELATION], [tuning.SHEET_CORRELATION, 1]])
        at_start = np.tensordot(start, self._body, 1)
        scale = np.sum((at_start.T @ at_start) * np.kron(section, plan)) / (self._data @ self._data)
        self._precision = np.kron(linalg.inv(section), linalg.inv(plan)) * (tuning.BODY_PRIOR_WEIGHT * scale)
        self._positive = np.ones(len(self._precision), bool)
        self._costs: dict[bytes, float] = {}

    def cost(self, direction: np.ndarray) -> float:
        """Return the cost of a unit vector. A difference of two is the logarithm of a ratio of misfits."""
        if direction.tobytes() not in self._costs:
            self._fit(direction, with_gradient=False)
        return self._costs[direction.tobytes()]

    def best(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the unit vector of the least cost, and the inverse of the cost's curvature there, as 3 x 3.

        The search is drawn gently towards its `start`, which settles what the window's coarse cells cannot.
        """
        across = linalg.null_space(start[None])

        def drawn(direction: np.ndarray) -> tuple[float, np.ndarray]:
            cost, gradient = self._fit(direction)
            gradient = gradient - tuning.START_WEIGHT * start
            return cost - tuning.START_WEIGHT * direction @ start, gradient - gradient @ direction * direction

        def of_step(step: np.ndarray) -> tuple[float, np.ndarray]:
            cost, gradient = drawn(unit(start + across @ step))
            return cost, gradient @ across / math.sqrt(1 + step @ step)

        limits, options = [(-MAX_TURN_TANGENT, MAX_TURN_TANGENT)] * 2, {"ftol": COST_TOLERANCE}
        found = optimize.minimize(of_step, np.zeros(2), jac=True, method="SLSQP", bounds=limits, options=options)
        direction = unit(start + across @ found.x)
        axes, slope = linalg.null_space(direction[None]), drawn(direction)[1]
        curvature = [(drawn(unit(direction + CURVATURE_RADIANS * axis))[1] - slope) @ axes for axis in axes.T]
        values, vectors = np.linalg.eigh(np.add(curvature, np.transpose(curvature)) / (2 * CURVATURE_RADIANS))
        axes = axes @ vectors
        return direction, axes / np.maximum(values, tuning.START_WEIGHT / 2) @ axes.T

    def _fit(self, direction: np.ndarray, *, with_gradient: bool = True) -> tuple[float, np.ndarray]:
        """Return the cost and its gradient."""
        anomalies, count = np.tensordot(direction, self._body, 1) + self._apron, len(self._data)
        normal, pull = anomalies.T @ anomalies + self._precision, anomalies.T @ self._data
        intensity, self._positive = _non_negative(normal, pull, self._positive)
        misfit, factor = self._data @ self._data - intensity @ pull, linalg.cho_factor(normal, check_finite=False)
        cost = self._costs[direction.tobytes()] = math.log(misfit) + 2 * np.log(np.diag(factor[0])).sum() / count
        if not with_gradient:
            return cost, np.zeros(3)
        slopes = linalg.cho_solve(factor, anomalies.T / count, check_finite=False).T
        slopes -= np.outer(self._data - anomalies @ intensity, intensity / misfit)
        return cost, 2 * np.tensordot(self._body, slopes, 2)


def _non_negative(normal: np.ndarray, pull: np.ndarray, positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the x ≥ 0 that minimizes xᵀ normal x - 2 pullᵀ x, and the mask of x > 0.

    It is block pivoting from a guess at that mask. scipy's `nnls` takes no guess, and a search needs many solutions.
    """
    for _ in range(MAX_ACTIVE_SET_ROUNDS):
        solution = np.zeros(len(pull))
        if positive.any():
            factor = linalg.cho_factor(normal[positive][:, positive], check_finite=False)
            solution[positive] = linalg.cho_solve(factor, pull[positive], check_finite=False)
        guess, positive = positive, np.where(positive, solution > 0, pull > normal @ solution)
        if np.array_equal(guess, positive):
            break
    return solution, positive
