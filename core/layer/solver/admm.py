"""Minimize the objective φ of `problem` by iteratively reweighted least squares (IRLS).

Each round updates the weights from the model (see `irls`), and takes a few steps of Douglas-Rachford splitting, which
is ADMM. A step keeps a copy z of every term's argument K m, and costs two FFT pairs:

    m = argmin Σ ρ ‖K m - (2 prox(z) - z)‖²        diagonal by wavenumber
    z ← z + relaxation (K m - prox(z))             cell by cell

The penalties ρ set the speed of convergence, and not the minimum.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ... import tuning
from ...runtime.progress import Progress
from . import irls
from .misfit import MisfitSplit
from .problem import Problem, Solution
from .regularization import Gradient, Split, TensorSplit, with_next
from .stopping import Stopping

STEPS_PER_ROUND = 5
WARM_UP_STEPS = 100  # The coarsest mesh starts with uniform weights, as an L2 problem.
MAX_IRLS_ROUNDS = 24  # The weights are then frozen, which leaves a convex problem that is sure to converge.
# The data's ρ times their share on a rim. A large ρ is fast inside a survey, and a small one beyond it.
DATA_PENALTY_TIMES_RIM = 0.02
MIN_DATA_PENALTY = 0.08
MAX_DATA_PENALTY = 1.5
WARM_UP_DATA_PENALTY = 0.001
POLISHING_PENALTY = 3.0  # The data's ρ in the extra rounds of a fit that lags its data.
POLISHING_ROUNDS = 2
SMOOTHNESS_PENALTY = 3.0
SMALLNESS_PENALTY = 2.0


class Solver:
    """The state of the splitting for one problem."""

    def __init__(self, problem: Problem, stopping: Stopping) -> None:
        self._problem, self._stopping = problem, stopping
        regularization, self._has_data = problem.regularization, problem.misfit.sampling.has_data
        self._shape = shape = self._has_data.shape
        coverage = irls.coverage(self._has_data)
        gap = irls.gap(coverage)
        corner_gap = with_next(np.add, with_next(np.add, gap, 0, np.empty_like(gap)), 1, np.empty_like(gap))
        self._floor = np.float32(tuning.SMOOTHNESS_EPSILON) + corner_gap * np.float32(tuning.GAP_EPSILON / 4)
        self._smallness_share = np.float32(regularization.resolution) * (
            1 - np.float32(tuning.GAP_SMALLNESS_CUT_SHARE) * gap
        )
        self._sampled = irls.sample_of(self._has_data)
        rim = np.count_nonzero(self._has_data & (coverage < 0.95)) / np.count_nonzero(self._has_data)
        self._data_penalty = float(np.clip(DATA_PENALTY_TIMES_RIM / rim, MIN_DATA_PENALTY, MAX_DATA_PENALTY))
        # Where the cells are far worse than the white noise, as between lines, a smaller ρ is faster.
        self._data_penalty *= problem.misfit.sampling.white_share ** (1 / 3)
        self._start = np.zeros(shape, np.float32) if problem.start is None else problem.start
        self._gradient = Gradient(shape, regularization.spacing)
        self._start_gradient = self._gradient.of(self._start).copy()
        self._start_gradient[:, -1] = self._start_gradient[:, :, -1] = 0  # The start is not periodic.
        self._smoothness = TensorSplit(self._start_gradient, SMOOTHNESS_PENALTY)
        self._start_pull = np.zeros(shape, np.float32)
        self._gradient.add_transposed(self._start_gradient, -SMOOTHNESS_PENALTY, self._start_pull)
        alpha = tuning.SMALLNESS_ALPHA * regularization.resolution / regularization.layer_variance
        self._smallness = Split(shape, SMALLNESS_PENALTY * alpha)
        self._change = np.zeros(shape, np.float32)
        self._misfit = MisfitSplit(
            problem.misfit,
            np.float32(SMOOTHNESS_PENALTY) * self._gradient.symbol(problem.waves),
            self._smallness.penalty + regularization.long_wave_weight,
            WARM_UP_DATA_PENALTY if problem.start is None else self._data_penalty,
        )

    def solve(self, progress: Progress) -> Solution:
        """Take rounds of steps until the stopping rule is met, and return the update to the start."""
        tolerance, max_steps = self._stopping.tolerance, self._stopping.max_steps
        if self._problem.start is None:
            self._warm_up()
        moved, rounds, change, drift = math.inf, 0, np.zeros(()), np.zeros(())
        while moved > tolerance and rounds * STEPS_PER_ROUND < max_steps:
            progress(1 - 0.85**rounds)
            if rounds < MAX_IRLS_ROUNDS:
                self._update_weights()
            if rounds == 0 and self._problem.start is not None:
                self._smoothness.hold()
            before = change
            for _ in range(STEPS_PER_ROUND):
                change = self._step()
            rounds += 1
            if tolerance and rounds > 1:
                drift = change - before
                shift = fft.irfft2(drift * self._problem.in_band, self._shape, overwrite_x=True)
                moved = math.sqrt(np.var(shift.take(self._sampled)) / self._problem.regularization.layer_variance)
        if self._problem.is_final and self._misfit.lags_the_data():
            self._misfit.change_penalty(POLISHING_PENALTY)
            for _ in range(POLISHING_ROUNDS * STEPS_PER_ROUND):
                progress(1 - 0.85**rounds)
                change = self._step()
        elif self._problem.start is not None and rounds > 2 and moved <= tolerance:
            # By now each round moves the layer much as the last did, so one more comes for nothing.
            change += drift
        return Solution(change, *self._misfit.unexplained(change), rounds * STEPS_PER_ROUND, moved)

    def _warm_up(self) -> None:
        self._smoothness.set_tensor([np.full(self._shape, weight, np.float32) for weight in (1, 0, 1)])
        for _ in range(min(WARM_UP_STEPS, self._stopping.max_steps)):
            self._step()
        self._misfit.change_penalty(self._data_penalty)

    def _update_weights(self) -> None:
        """Set the weights of the misfit, the smoothness and the smallness from the model so far."""
        regularization = self._problem.regularization
        if self._problem.is_final:  # Coarser meshes miss a sharp anomaly by far, though it is no outlier.
            self._misfit.update_weights()
        gradient = self._gradient.of(self._change)
        gradient += self._start_gradient
        gradient *= np.float32(regularization.resolution**-0.5)
        self._smoothness.set_tensor(irls.smoothness_weights(gradient, self._floor, regularization.reweighting))
        smallness = irls.smallness_weights(self._start + self._change, self._sampled, regularization.reweighting)
        if smallness is None:
            self._smallness.set_weights(0.0)
        else:
            self._smallness.set_weights(smallness[1] * self._smallness_share, self._start - np.float32(smallness[0]))

    def _step(self) -> np.ndarray:
        """Take one step, and return the spectrum of the update so far."""
        pull = self._smallness.half_reflection() * np.float32(2 * self._smallness.penalty)
        pull += self._start_pull
        self._gradient.add_transposed(self._smoothness.half_reflection(), 2 * SMOOTHNESS_PENALTY, pull)
        change = self._misfit.step(fft.rfft2(pull, overwrite_x=True))
        self._change = fft.irfft2(change, self._shape)
        self._smallness.advance(self._change)
        self._smoothness.advance(self._gradient.of(self._change))
        return change
