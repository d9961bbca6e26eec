"""Minimize one tile's objective by iteratively reweighted least squares (IRLS).

    φ(m) = ‖G m + b - d‖²_C⁻¹  +  Σ ∇mᵀ W_smooth ∇m  +  Σ w_small (m - m_ref)²
           data misfit            smoothness            smallness

m is the layer, G its forward operator, b a free base level, and C the covariance of the noise. Each round updates
the weights from m (see `irls`), and takes a few steps of Douglas-Rachford splitting (ADMM). The mask and the weights
are diagonal in space, and G and ∇ in wavenumber, so a step solves exactly in each domain in turn: two FFT pairs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ... import tuning
from ...geometry import Waves
from ...runtime.progress import Progress
from ...spectral.differences import gaussian
from . import irls
from .expansion import Term
from .noise import LocalSplit, Noise
from .regularization import RELAXATION, Gradient, Split, TensorSplit

STEPS_PER_ROUND = 5
# The coarsest mesh starts with uniform weights, as an L2 problem. The weights are then updated for so many rounds
# and frozen, which leaves a convex problem that is sure to converge.
WARM_UP_ROUNDS = 16
MAX_IRLS_ROUNDS = 24
# ADMM's penalty parameters ρ. They set the speed of convergence, not the minimum.
# A large ρ on the data converges fast inside the survey, and a small one beyond its rim. So it is this number over
# the share of the data that lies on a rim, within a range. The warm-up takes a smaller one still,
# and a fit that lags its data is polished with a greater one.
DATA_PENALTY_TIMES_RIM = 0.02
DATA_PENALTY_RANGE = (0.08, 1.5)
DATA_PENALTY_ON_LINES = 0.25
WARM_UP_DATA_PENALTY = 0.001
POLISHING_PENALTY, POLISHING_ROUNDS = 3.0, 2
SMOOTHNESS_PENALTY = 1.6
SMALLNESS_PENALTY = 2.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the update to the `start` model that explains `misfit` (NaN off the data). G is the sum of the `terms`.

    spacing: of rows and columns, in units of `Prior.length`.
    noise: all in the data that the layer is not to explain.
    long_wave_weight: by wavenumber, an L2 penalty on the update, which leaves long waves to the coarser meshes.
    in_band: by wavenumber, from 1 where the layer's pole field exceeds the noise to 0. Convergence is judged there.
    resolution: the mean diagonal of the resolution matrix, which is the share of the waves that the data determine.
    blur_passes: along rows and columns, the size of the neighbourhood behind each IRLS weight.
    strike_window: the metres over which strike is measured. The greater `strike_exponent`, the clearer it must be.
    max_skew: the most by which one sign of the model may be penalized more than the other.
    is_final: no finer mesh follows.
    """

    misfit: np.ndarray
    start: np.ndarray | None
    terms: list[Term]
    waves: Waves
    spacing: tuple[float, ...]
    noise: Noise
    long_wave_weight: np.ndarray | float
    in_band: np.ndarray
    resolution: float
    layer_variance: float
    blur_passes: tuple[int, ...]
    strike_window: float
    strike_exponent: float
    max_skew: float
    is_final: bool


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


class Solver:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shape = shape = problem.misfit.shape
        self._has_data = np.isfinite(problem.misfit)
        coverage = irls.coverage(self._has_data)
        self._gap = np.maximum(1 - 2 * coverage, 0)
        self._corner_gap = irls.neighbour_sum(irls.neighbour_sum(self._gap, 0, 1), 1, 1) / 4
        rim = np.count_nonzero(self._has_data & (coverage < 0.95)) / np.count_nonzero(self._has_data)
        self._usual_penalty = float(np.clip(DATA_PENALTY_TIMES_RIM / rim, *DATA_PENALTY_RANGE))
        if problem.noise.heavy_tailed:
            self._usual_penalty *= DATA_PENALTY_ON_LINES
        self._misfit = np.where(self._has_data, problem.misfit, 0).astype(np.float32)
        self._start = np.zeros(shape, np.float32) if problem.start is None else problem.start
        self._gradient = Gradient(shape, problem.spacing)
        self._start_gradient = self._gradient.of(self._start).copy()
        self._start_gradient[:, -1] = self._start_gradient[:, :, -1] = 0  # The start is not periodic.
        self._smoothness = TensorSplit((3, *shape), SMOOTHNESS_PENALTY)
        self._strike_window = gaussian(problem.waves, problem.strike_window)
        alpha = tuning.SMALLNESS_ALPHA * problem.resolution / problem.layer_variance
        self._smallness = Split(shape, SMALLNESS_PENALTY * alpha)
        self._fields = [np.zeros(shape, np.float32) for _ in problem.terms]
        self._change = np.zeros(shape, np.float32)
        self._scratch = np.empty(shape, np.float32)
        self._usual_variance, self._stepped = problem.noise.white + problem.noise.extra, False
        self._local = LocalSplit(problem.noise.local, self._has_data) if problem.noise.local else None
        self._prepare_fourier_step(WARM_UP_DATA_PENALTY if problem.start is None else self._usual_penalty)

    def _prepare_fourier_step(self, relative_penalty: float) -> None:
        problem = self._problem
        noise, laplacian = problem.noise, np.float32(SMOOTHNESS_PENALTY) * self._gradient.symbol(problem.waves)
        powers = [term.response.real**2 + term.response.imag**2 for term in problem.terms]
        # The data's penalty is relative to the smoothness's, at a typical wavenumber above the noise.
        strength = sum(powers) / np.maximum(laplacian, 1e-9)
        above_noise = strength[strength > noise.white]
        typical = float(np.exp(np.log(above_noise).mean())) if above_noise.size else noise.white
        self._data_penalty = penalty = min(1 / noise.white, relative_penalty / typical)

        correlated = noise.correlated + (self._local.density if self._local else 0)
        self._first_penalty = (1 / (1 / penalty + correlated)).astype(np.float32)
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
        self._set_variance(self._usual_variance)

    def _set_variance(self, variance: np.ndarray | float) -> None:
        squared_weights = sum(1 if term.weight is None else term.weight**2 for term in self._problem.terms)
        self._scaled_variance = self._data_penalty * variance
        self._correction_gain = (self._has_data / (squared_weights + self._scaled_variance)).astype(np.float32)

    def _residual(self) -> np.ndarray:
        """What is left for each cell's own error."""
        return self._corrections()[0] * self._scaled_variance

    def solve(self, tolerance: float, max_steps: int, progress: Progress) -> Solution:
        """Stops when a round of steps changes the model under the data by less than `tolerance` of its spread."""
        if self._problem.start is None:
            self._warm_up()
        moved, rounds, change = math.inf, 0, np.zeros(())
        while rounds < 2 or (moved > tolerance and rounds * STEPS_PER_ROUND < max_steps):
            progress(1 - 0.85**rounds)
            if rounds < MAX_IRLS_ROUNDS:
                self._update_weights()
            before = change
            for _ in range(STEPS_PER_ROUND):
                change, first_target = self._step()
            rounds += 1
            if rounds > 1:
                shift = fft.irfft2((change - before) * self._problem.in_band, self._shape, overwrite_x=True)
                moved = math.sqrt(np.var(shift[self._has_data]) / self._problem.layer_variance)
        if self._problem.is_final and self._lags_the_data():
            self._change_penalty(POLISHING_PENALTY)
            for _ in range(POLISHING_ROUNDS * STEPS_PER_ROUND):
                progress(1 - 0.85**rounds)
                change, first_target = self._step()
        unexplained = first_target - self._problem.terms[0].response * change
        base_level = float(unexplained[0, 0].real) / self._change.size
        return Solution(change, self._first_penalty * unexplained, base_level, rounds * STEPS_PER_ROUND, moved)

    def _lags_the_data(self) -> bool:
        """Whether the two domains still differ by more than the noise, as where short waves are far above it."""
        return float(np.mean((self._lag**2 / self._usual_variance)[self._has_data])) > RELAXATION**2

    def _warm_up(self) -> None:
        ones = np.ones(self._shape, np.float32)
        self._smoothness.set_tensor((ones, 0 * ones, ones, ones), self._start_gradient)
        for _ in range(WARM_UP_ROUNDS * STEPS_PER_ROUND):
            self._step()
        self._change_penalty(self._usual_penalty)

    def _update_weights(self) -> None:
        problem = self._problem
        if problem.noise.heavy_tailed and self._stepped:
            self._set_variance(irls.robust_variance(self._usual_variance, self._residual()))
        gradient = (self._gradient.of(self._change) + self._start_gradient) * np.float32(problem.resolution**-0.5)
        window, exponent = self._strike_window, problem.strike_exponent
        weights = irls.smoothness_weights(gradient, self._corner_gap, problem.blur_passes, window, exponent)
        self._smoothness.set_tensor(weights, self._start_gradient)
        smallness = irls.smallness_weights(
            self._start + self._change, self._has_data, problem.blur_passes, problem.max_skew
        )
        if smallness is None:
            self._smallness.set_weights(0.0, 0.0)
        else:
            self._smallness.set_weights(
                smallness[1] * (1 - tuning.GAP_SMALLNESS_CUT * self._gap) * np.float32(problem.resolution),
                self._start - np.float32(smallness[0]),
            )

    def _change_penalty(self, relative_penalty: float) -> None:
        """Of the data, keeping the Lagrange multipliers as they are."""
        corrections, earlier = self._corrections(), self._data_penalty
        self._prepare_fourier_step(relative_penalty)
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
        self._gradient.subtract_divergence(self._smoothness.reflect(), SMOOTHNESS_PENALTY, regularization)
        change = fft.rfft2(regularization, overwrite_x=True)
        change *= self._from_regularization
        targets = []
        for field, correction, gain in zip(self._fields, corrections, self._from_fields):
            correction += field  # now prox(field)
            np.add(correction, correction, out=scratch)
            scratch -= field
            targets.append(fft.rfft2(scratch))
            if self._local and len(targets) == 1:
                targets[0] -= self._local.reflect()
            change += gain * targets[-1]

        for term, field, nearest, target in zip(terms, self._fields, corrections, targets):
            fitted = term.response * change
            if term is terms[0]:  # It also carries the base level and the noise that is not white.
                fitted -= target
                local = self._local.advance(self._first_penalty * fitted) if self._local else None
                fitted *= self._fitted_share
                fitted += target if local is None else target + local
            update = fft.irfft2(fitted, self._shape, overwrite_x=True)
            update -= nearest
            update *= RELAXATION
            field += update
            if term is terms[0]:
                self._lag = update
        self._change, self._stepped = fft.irfft2(change, self._shape), True
        relaxed = np.multiply(self._change, RELAXATION, out=regularization)
        self._smallness.advance(relaxed)
        self._smoothness.advance(self._gradient.of(relaxed))
        return change, targets[0]
