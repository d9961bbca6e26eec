"""Minimize one tile's objective by iteratively reweighted least squares (IRLS).

    φ(m) = ‖G m + b - d‖²_C⁻¹  +  Σ ∇mᵀ W_smooth ∇m  +  Σ w_small (m - m_ref)²
           data misfit            smoothness            smallness

m is the layer, G its forward operator, b a free base level, and C the covariance of the noise. Each round updates
the weights from m (see `irls`), and takes a few steps of Douglas-Rachford splitting (see `misfit`), at two FFT pairs
each.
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
from .misfit import MisfitSplit
from .noise import Noise
from .regularization import RELAXATION, Gradient, Split, TensorSplit
from .relief import Bending
from .sampling import Sampling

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
    """Find the update to the `start` model that explains the `sampling`'s data.

    G is the sum of the `terms`, and of the `bending` of a layer that follows the ground.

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

    sampling: Sampling
    start: np.ndarray | None
    terms: list[Term]
    bending: Bending | None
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
        self._shape = shape = problem.sampling.has_data.shape
        self._has_data = problem.sampling.has_data
        coverage = irls.coverage(self._has_data)
        self._gap = irls.gap(coverage)
        self._corner_gap = irls.neighbour_sum(irls.neighbour_sum(self._gap, 0, 1), 1, 1) / 4
        rim = np.count_nonzero(self._has_data & (coverage < 0.95)) / np.count_nonzero(self._has_data)
        self._usual_penalty = float(np.clip(DATA_PENALTY_TIMES_RIM / rim, *DATA_PENALTY_RANGE))
        if problem.noise.heavy_tailed:
            self._usual_penalty *= DATA_PENALTY_ON_LINES
        self._start = np.zeros(shape, np.float32) if problem.start is None else problem.start
        self._gradient = Gradient(shape, problem.spacing)
        self._start_gradient = self._gradient.of(self._start).copy()
        self._start_gradient[:, -1] = self._start_gradient[:, :, -1] = 0  # The start is not periodic.
        self._smoothness = TensorSplit((3, *shape), SMOOTHNESS_PENALTY)
        self._strike_window = gaussian(problem.waves, problem.strike_window)
        alpha = tuning.SMALLNESS_ALPHA * problem.resolution / problem.layer_variance
        self._smallness = Split(shape, SMALLNESS_PENALTY * alpha)
        self._change = np.zeros(shape, np.float32)
        self._misfit = MisfitSplit(
            problem.sampling,
            problem.terms,
            problem.noise,
            np.float32(SMOOTHNESS_PENALTY) * self._gradient.symbol(problem.waves),
            self._smallness.penalty + problem.long_wave_weight,
            WARM_UP_DATA_PENALTY if problem.start is None else self._usual_penalty,
            problem.bending,
        )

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
                change = self._step()
            rounds += 1
            if rounds > 1:
                shift = fft.irfft2((change - before) * self._problem.in_band, self._shape, overwrite_x=True)
                moved = math.sqrt(np.var(shift[self._has_data]) / self._problem.layer_variance)
        if self._problem.is_final and self._misfit.lags_the_data():
            self._misfit.change_penalty(POLISHING_PENALTY)
            for _ in range(POLISHING_ROUNDS * STEPS_PER_ROUND):
                progress(1 - 0.85**rounds)
                change = self._step()
        return Solution(change, *self._misfit.unexplained(change), rounds * STEPS_PER_ROUND, moved)

    def _warm_up(self) -> None:
        ones = np.ones(self._shape, np.float32)
        self._smoothness.set_tensor((ones, 0 * ones, ones, ones), self._start_gradient)
        for _ in range(WARM_UP_ROUNDS * STEPS_PER_ROUND):
            self._step()
        self._misfit.change_penalty(self._usual_penalty)

    def _update_weights(self) -> None:
        problem = self._problem
        self._misfit.update_weights()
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

    def _step(self) -> np.ndarray:
        pull = self._smallness.reflect() * np.float32(self._smallness.penalty)
        self._gradient.subtract_divergence(self._smoothness.reflect(), SMOOTHNESS_PENALTY, pull)
        change = self._misfit.step(fft.rfft2(pull, overwrite_x=True))
        self._change = fft.irfft2(change, self._shape)
        relaxed = np.multiply(self._change, RELAXATION, out=pull)
        self._smallness.advance(relaxed)
        self._smoothness.advance(self._gradient.of(relaxed))
        return change
