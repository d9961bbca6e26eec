"""Minimize one tile's objective by iteratively reweighted least squares (IRLS).

    φ(m) = ‖G m + b - d‖²_C⁻¹  +  Σ w_smooth ‖∇m‖²  +  Σ w_small (m - m_ref)²
           data misfit            smoothness           smallness

m is the layer, G its forward operator, b a free base level, and C the covariance of the noise. Each round updates
the weights from m (see `irls`), and takes a few steps of Douglas-Rachford splitting (ADMM). The mask and the weights
are diagonal in space, and G and ∇ in wavenumber, so a step solves exactly in each domain in turn: two FFT pairs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ...geometry import Waves
from ...runtime.progress import Progress
from . import irls
from .expansion import Term

RELAXATION = 1.7
STEPS_PER_ROUND = 5
# The coarsest mesh starts with uniform weights, as an L2 problem. The weights are then updated for so many rounds
# and frozen, which leaves a convex problem that is sure to converge.
WARM_UP_ROUNDS = 16
MAX_IRLS_ROUNDS = 24
# ADMM's penalty parameters ρ. They set the speed of convergence, not the minimum.
# A large ρ on the data converges fast inside the survey, and a small one beyond its rim. So it is this number over
# the share of the data that lies on a rim, within a range. The warm-up takes a smaller one still.
DATA_PENALTY_TIMES_RIM = 0.02
DATA_PENALTY_RANGE = (0.08, 1.5)
WARM_UP_DATA_PENALTY = 0.001
SMOOTHNESS_PENALTY = 0.8
SMALLNESS_PENALTY = 2.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the update to the `start` model that explains `misfit` (NaN off the data). G is the sum of the `terms`.

    spacing: of rows and columns, in units of `Prior.length`.
    noise: the variance of the white noise.
    correlated_noise: by wavenumber, the other power in the data that the layer is not to explain.
    long_wave_weight: by wavenumber, an L2 penalty on the update, which leaves long waves to the coarser meshes.
    in_band: by wavenumber, from 1 where the layer's pole field exceeds the noise to 0. Convergence is judged there.
    resolution: the mean diagonal of the resolution matrix, which is the share of the waves that the data determine.
    blur_passes: along rows and columns, the size of the neighbourhood behind each IRLS weight.
    """

    misfit: np.ndarray
    start: np.ndarray | None
    terms: list[Term]
    waves: Waves
    spacing: tuple[float, ...]
    noise: float
    correlated_noise: np.ndarray
    long_wave_weight: np.ndarray | float
    in_band: np.ndarray
    resolution: float
    layer_variance: float
    blur_passes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """`change` is the spectrum of the model's update.

    `weighted_residual` is the spectrum of C⁻¹ (d - G m). Times the power of one part of the noise, it gives that part.
    """

    change: np.ndarray
    weighted_residual: np.ndarray
    base_level: float
    steps: int
    last_change: float


class _Split:
    """One term Σ weights (value + offset)² of the regularization, with its own copy of the value."""

    def __init__(self, shape: tuple[int, ...], penalty: float) -> None:
        self.penalty = penalty
        self.state, self.reflection = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._gain: Any = 1.0
        self._shift: Any = 0.0

    def set_weights(self, weights: np.ndarray | float, offset: np.ndarray | float) -> None:
        shrink = np.float32(-2) * weights / (weights + np.float32(self.penalty))
        self._gain, self._shift = shrink + np.float32(1), shrink * offset

    def reflect(self) -> np.ndarray:
        """2 prox(state) - state."""
        np.multiply(self.state, self._gain, out=self.reflection)
        self.reflection += self._shift
        return self.reflection

    def advance(self, relaxed_value: np.ndarray) -> None:
        """Takes RELAXATION x the value that the Fourier step gave."""
        self.reflection *= -RELAXATION / 2
        self.state *= 1 - RELAXATION / 2
        self.state += self.reflection
        self.state += relaxed_value


class Solver:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shape = shape = problem.misfit.shape
        self._has_data = np.isfinite(problem.misfit)
        coverage = irls.coverage(self._has_data)
        self._gap = np.maximum(1 - 2 * coverage, 0)
        rim = np.count_nonzero(self._has_data & (coverage < 0.95)) / np.count_nonzero(self._has_data)
        self._usual_penalty = float(np.clip(DATA_PENALTY_TIMES_RIM / rim, *DATA_PENALTY_RANGE))
        self._misfit = np.where(self._has_data, problem.misfit, 0).astype(np.float32)
        self._start = np.zeros(shape, np.float32) if problem.start is None else problem.start
        # Differences are kept per cell; the spacing enters through the weights.
        self._start_gradient = [np.diff(self._start, axis=a, append=self._start.take([-1], a)) for a in (0, 1)]
        self._smoothness = [_Split(shape, SMOOTHNESS_PENALTY / spacing**2) for spacing in problem.spacing]
        alpha = irls.SMALLNESS_ALPHA * problem.resolution / problem.layer_variance
        self._smallness = _Split(shape, SMALLNESS_PENALTY * alpha)
        self._fields = [np.zeros(shape, np.float32) for _ in problem.terms]
        self._change = np.zeros(shape, np.float32)
        self._scratch = np.empty(shape, np.float32)
        self._prepare_fourier_step(WARM_UP_DATA_PENALTY if problem.start is None else self._usual_penalty)

    def _prepare_fourier_step(self, relative_penalty: float) -> None:
        problem = self._problem
        steps = problem.waves.per_row, problem.waves.per_column
        laplacian = sum(split.penalty * (2 * np.sin(step / 2)) ** 2 for split, step in zip(self._smoothness, steps))
        powers = [term.response.real**2 + term.response.imag**2 for term in problem.terms]
        # The data's penalty is relative to the smoothness's, at a typical wavenumber above the noise.
        strength = sum(powers) / np.maximum(laplacian, 1e-9)
        above_noise = strength[strength > problem.noise]
        typical = float(np.exp(np.log(above_noise).mean())) if above_noise.size else problem.noise
        self._data_penalty = penalty = min(1 / problem.noise, relative_penalty / typical)

        self._first_penalty = (1 / (1 / penalty + problem.correlated_noise)).astype(np.float32)
        self._first_penalty[0, 0] = 0  # The base level is free.
        self._fitted_share = self._first_penalty / np.float32(penalty)
        penalties = [self._first_penalty, *[np.float32(penalty)] * (len(powers) - 1)]
        # The diagonal of the normal equations, by wavenumber.
        total = (
            sum(w * power for w, power in zip(penalties, powers))
            + laplacian
            + self._smallness.penalty
            + problem.long_wave_weight
        )
        self._from_regularization = np.asarray(1 / total, np.float32)
        self._from_fields = [
            w * self._from_regularization * term.response.conj() for w, term in zip(penalties, problem.terms)
        ]
        squared_weights = sum(1 if term.weight is None else term.weight**2 for term in problem.terms)
        self._correction_gain = (self._has_data / (squared_weights + penalty * problem.noise)).astype(np.float32)

    def solve(self, tolerance: float, max_steps: int, progress: Progress) -> Solution:
        """Stops when a round of steps changes the model under the data by less than `tolerance` of its spread."""
        if self._problem.start is None:
            self._update_weights(sparse=False)
            for _ in range(WARM_UP_ROUNDS * STEPS_PER_ROUND):
                self._step()
            self._end_warm_up()
        moved, rounds, change = math.inf, 0, np.zeros(())
        while rounds < 2 or (moved > tolerance and rounds * STEPS_PER_ROUND < max_steps):
            progress(1 - 0.85**rounds)
            if rounds < MAX_IRLS_ROUNDS:
                self._update_weights(sparse=True)
            before = change
            for _ in range(STEPS_PER_ROUND):
                change, first_target = self._step()
            rounds += 1
            if rounds > 1:
                shift = fft.irfft2((change - before) * self._problem.in_band, self._shape, overwrite_x=True)
                moved = math.sqrt(np.var(shift[self._has_data]) / self._problem.layer_variance)
        unexplained = first_target - self._problem.terms[0].response * change
        base_level = float(unexplained[0, 0].real) / self._change.size
        return Solution(change, self._first_penalty * unexplained, base_level, rounds * STEPS_PER_ROUND, moved)

    def _update_weights(self, sparse: bool) -> None:
        problem = self._problem
        weights = np.ones(self._shape, np.float32)
        smallness = None
        if sparse:
            squared_gradient = np.zeros(self._shape, np.float32)
            for axis, spacing in enumerate(problem.spacing):
                slope = _difference(self._change, axis, self._scratch) + self._start_gradient[axis]
                squared_gradient += irls.neighbour_sum(slope * slope, axis, -1) * np.float32(0.5 / spacing**2)
            squared_gradient = irls.blurred(squared_gradient, problem.blur_passes) * np.float32(1 / problem.resolution)
            weights = irls.smoothness_weights(squared_gradient + self._gap * np.float32(irls.GAP_EPSILON))
            smallness = irls.smallness_weights(self._start + self._change, self._has_data, problem.blur_passes)
        for axis, (split, spacing) in enumerate(zip(self._smoothness, problem.spacing)):
            split.set_weights(
                irls.neighbour_sum(weights, axis, 1) * np.float32(0.5 / spacing**2), self._start_gradient[axis]
            )
        if smallness is None:
            self._smallness.set_weights(0.0, 0.0)
        else:
            self._smallness.set_weights(
                smallness[1] * (1 - irls.GAP_SMALLNESS_CUT * self._gap) * np.float32(problem.resolution),
                self._start - np.float32(smallness[0]),
            )

    def _end_warm_up(self) -> None:
        """Change to the usual penalty on the data, keeping the Lagrange multipliers as they are."""
        corrections, earlier = self._corrections(), self._data_penalty
        self._prepare_fourier_step(self._usual_penalty)
        for field, correction in zip(self._fields, corrections):
            field += correction * np.float32(1 - earlier / self._data_penalty)

    def _corrections(self) -> list[np.ndarray]:
        """prox(fields) - fields for the data misfit: from each term's field to the nearest that fit the data."""
        terms = self._problem.terms
        correction = self._misfit - self._fields[0]
        for term, field in zip(terms[1:], self._fields[1:]):
            correction -= term.weighted(field)
        correction *= self._correction_gain
        return [term.weighted(correction) for term in terms]

    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        terms, scratch, corrections = self._problem.terms, self._scratch, self._corrections()
        regularization = self._smallness.reflect() * np.float32(self._smallness.penalty)
        for axis, split in enumerate(self._smoothness):
            _difference(split.reflect(), axis, scratch, backward=True)
            scratch *= split.penalty
            regularization -= scratch
        change = fft.rfft2(regularization, overwrite_x=True)
        change *= self._from_regularization
        targets = []
        for field, correction, gain in zip(self._fields, corrections, self._from_fields):
            correction += field  # now prox(field)
            np.add(correction, correction, out=scratch)
            scratch -= field
            targets.append(fft.rfft2(scratch))
            change += gain * targets[-1]

        for term, field, nearest, target in zip(terms, self._fields, corrections, targets):
            fitted = term.response * change
            if term is terms[0]:  # It also carries the base level and the noise that is not white.
                fitted -= target
                fitted *= self._fitted_share
                fitted += target
            update = fft.irfft2(fitted, self._shape, overwrite_x=True)
            update -= nearest
            update *= RELAXATION
            field += update
        self._change = fft.irfft2(change, self._shape)
        relaxed = np.multiply(self._change, RELAXATION, out=regularization)
        self._smallness.advance(relaxed)
        for axis, split in enumerate(self._smoothness):
            split.advance(_difference(relaxed, axis, scratch))
        return change, targets[0]


def _difference(values: np.ndarray, axis: int, out: np.ndarray, backward: bool = False) -> np.ndarray:
    """To the next cell, or from the previous one, wrapping around."""
    source, target = (values.T, out.T) if axis else (values, out)
    np.subtract(source[1:], source[:-1], out=target[1:] if backward else target[:-1])
    np.subtract(source[0], source[-1], out=target[0] if backward else target[-1])
    return out
