"""Fit one tile's layer by Douglas-Rachford splitting (ADMM).

The sum to minimize has parts that are simple cell by cell (the misfit on valid cells, the two learned
priors) and an operator that is simple wave by wave. Each step solves the one, then the other: two FFT pairs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...geometry import Waves
from ...runtime.progress import Progress
from . import irls
from .expansion import Term

RELAXATION = 1.7
STEPS_PER_ROUND = 5
# The coarsest level opens with a Gaussian prior. The learned prior is then updated for so many rounds and held,
# which leaves a convex problem that is sure to converge.
OPENING_ROUNDS = 16
LEARNING_ROUNDS = 24
# Step sizes. They set the speed of convergence, not the answer.
# A firm hold on the data settles their interior fast, and a loose one the cells beyond their rim. So the data's
# step is this number over the share of them that lies on a rim, within a range. It opens looser still.
DATA_STEP_TIMES_RIM = 0.02
DATA_STEP_RANGE = (0.08, 1.5)
OPENING_DATA_STEP = 0.001
ROUGHNESS_STEP = 0.8
EMPTINESS_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the change to the `start` layer that explains `misfit` (NaN off the data) through `terms`.

    noise: the white variance. extra_noise: by wave, the power in the data that is not the layer's.
    resistance: by wave, a precision that holds the change at 0.
    in_band: by wave, 1 where the layer shows above the noise at the pole, and 0 where it does not.
    resolved: the share of waves that the data decide. spacing: of rows and columns, in the prior's lengths.
    """

    misfit: np.ndarray
    start: np.ndarray | None
    terms: list[Term]
    waves: Waves
    spacing: tuple[float, ...]
    noise: float
    extra_noise: np.ndarray
    resistance: np.ndarray | float
    in_band: np.ndarray
    resolved: float
    layer_variance: float
    blur_passes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """Spectra: of the layer's change, and of the leftover, which times a part's power is that part of the noise."""

    change: np.ndarray
    leftover: np.ndarray
    base_level: float
    steps: int
    last_change: float


class _Split:
    """One quadratic prior, precision x (value + offset)², with its own copy of the value."""

    def __init__(self, shape: tuple[int, ...], step: float) -> None:
        self.step = step
        self.state, self.reflection = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._gain: np.ndarray | float = 1.0
        self._shift: np.ndarray | float = 0.0

    def weigh(self, precision: np.ndarray | float, offset: np.ndarray | float) -> None:
        pull = np.float32(-2) * precision / (precision + np.float32(self.step))
        self._gain, self._shift = pull + np.float32(1), pull * offset

    def reflect(self) -> np.ndarray:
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
        self._seen = np.isfinite(problem.misfit)
        nearby = irls.seen_nearby(self._seen)
        self._unseen = np.maximum(1 - 2 * nearby, 0)
        rim = np.count_nonzero(self._seen & (nearby < 0.95)) / np.count_nonzero(self._seen)
        self._usual_step = float(np.clip(DATA_STEP_TIMES_RIM / rim, *DATA_STEP_RANGE))
        self._misfit = np.where(self._seen, problem.misfit, 0).astype(np.float32)
        self._start = np.zeros(shape, np.float32) if problem.start is None else problem.start
        # Differences are kept per cell; the spacing enters through the precisions.
        self._start_slopes = [np.diff(self._start, axis=a, append=self._start.take([-1], a)) for a in (0, 1)]
        self._slopes = [_Split(shape, ROUGHNESS_STEP / spacing**2) for spacing in problem.spacing]
        emptiness = irls.EMPTINESS_WEIGHT * problem.resolved / problem.layer_variance
        self._values = _Split(shape, EMPTINESS_STEP * emptiness)
        self._fields = [np.zeros(shape, np.float32) for _ in problem.terms]
        self._change = np.zeros(shape, np.float32)
        self._scratch = np.empty(shape, np.float32)
        self._prepare_fourier_step(OPENING_DATA_STEP if problem.start is None else self._usual_step)

    def _prepare_fourier_step(self, relative_step: float) -> None:
        problem = self._problem
        steps = problem.waves.per_row, problem.waves.per_column
        roughness = sum(split.step * (2 * np.sin(step / 2)) ** 2 for split, step in zip(self._slopes, steps))
        powers = [term.response.real**2 + term.response.imag**2 for term in problem.terms]
        # The data's step matches the prior's at a typical resolved wave.
        strength = sum(powers) / np.maximum(roughness, 1e-9)
        resolved = strength[strength > problem.noise]
        typical = float(np.exp(np.log(resolved).mean())) if resolved.size else problem.noise
        self._data_step = step = min(1 / problem.noise, relative_step / typical)

        self._first_step = (1 / (1 / step + problem.extra_noise)).astype(np.float32)
        self._first_step[0, 0] = 0  # The base level is free.
        self._kept = self._first_step / np.float32(step)
        weights = [self._first_step, *[np.float32(step)] * (len(powers) - 1)]
        total = sum(w * power for w, power in zip(weights, powers)) + roughness + self._values.step + problem.resistance
        self._from_priors = np.asarray(1 / total, np.float32)
        self._from_fields = [w * self._from_priors * term.response.conj() for w, term in zip(weights, problem.terms)]
        spread = sum(1 if term.weight is None else term.weight**2 for term in problem.terms)
        self._data_pull = (self._seen / (spread + step * problem.noise)).astype(np.float32)

    def solve(self, tolerance: float, most_steps: int, progress: Progress) -> Solution:
        """Stops when a round of steps changes the layer under the data by less than `tolerance` of its spread."""
        if self._problem.start is None:
            self._reweigh(learn=False)
            for _ in range(OPENING_ROUNDS * STEPS_PER_ROUND):
                self._step()
            self._tighten()
        moved, rounds, change = math.inf, 0, np.zeros(())
        while rounds < 2 or (moved > tolerance and rounds * STEPS_PER_ROUND < most_steps):
            progress(1 - 0.85**rounds)
            if rounds < LEARNING_ROUNDS:
                self._reweigh(learn=True)
            before = change
            for _ in range(STEPS_PER_ROUND):
                change, first_target = self._step()
            rounds += 1
            if rounds > 1:
                shift = fft.irfft2((change - before) * self._problem.in_band, self._shape, overwrite_x=True)
                moved = math.sqrt(np.var(shift[self._seen]) / self._problem.layer_variance)
        unexplained = first_target - self._problem.terms[0].response * change
        base_level = float(unexplained[0, 0].real) / self._change.size
        return Solution(change, self._first_step * unexplained, base_level, rounds * STEPS_PER_ROUND, moved)

    def _reweigh(self, learn: bool) -> None:
        problem = self._problem
        precision = np.ones(self._shape, np.float32)
        emptiness = None
        if learn:
            energy = np.zeros(self._shape, np.float32)
            for axis, spacing in enumerate(problem.spacing):
                slope = _difference(self._change, axis, self._scratch) + self._start_slopes[axis]
                energy += irls.neighbour_sum(slope * slope, axis, -1) * np.float32(0.5 / spacing**2)
            energy = irls.blurred(energy, problem.blur_passes) * np.float32(1 / problem.resolved)
            precision = irls.roughness_precision(energy + self._unseen * np.float32(irls.UNSEEN_ENERGY))
            emptiness = irls.emptiness_precision(self._start + self._change, self._seen, problem.blur_passes)
        for axis, (split, spacing) in enumerate(zip(self._slopes, problem.spacing)):
            split.weigh(irls.neighbour_sum(precision, axis, 1) * np.float32(0.5 / spacing**2), self._start_slopes[axis])
        if emptiness is None:
            self._values.weigh(0.0, 0.0)
        else:
            self._values.weigh(
                emptiness[1] * (1 - irls.UNSEEN_EASING * self._unseen) * np.float32(problem.resolved),
                self._start - np.float32(emptiness[0]),
            )

    def _tighten(self) -> None:
        """Go over to the usual step, keeping the force that the data exert."""
        pulls, loose = self._pulls(), self._data_step
        self._prepare_fourier_step(self._usual_step)
        for field, pull in zip(self._fields, pulls):
            field += pull * np.float32(1 - loose / self._data_step)

    def _pulls(self) -> list[np.ndarray]:
        """From each term's field to the nearest ones that fit the data."""
        terms = self._problem.terms
        pull = self._misfit - self._fields[0]
        for term, field in zip(terms[1:], self._fields[1:]):
            pull -= term.weight * field
        pull *= self._data_pull
        return [pull if term.weight is None else term.weight * pull for term in terms]

    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        terms, scratch, pulls = self._problem.terms, self._scratch, self._pulls()
        priors = self._values.reflect() * np.float32(self._values.step)
        for axis, split in enumerate(self._slopes):
            _difference(split.reflect(), axis, scratch, backward=True)
            scratch *= split.step
            priors -= scratch
        change = fft.rfft2(priors, overwrite_x=True)
        change *= self._from_priors
        targets = []
        for field, push, gain in zip(self._fields, pulls, self._from_fields):
            push += field  # the field nearest to the data
            np.add(push, push, out=scratch)
            scratch -= field
            targets.append(fft.rfft2(scratch))
            change += gain * targets[-1]

        for term, field, nearest, target in zip(terms, self._fields, pulls, targets):
            fitted = term.response * change
            if term is terms[0]:  # It also carries the base level and the noise that is not white.
                fitted -= target
                fitted *= self._kept
                fitted += target
            update = fft.irfft2(fitted, self._shape, overwrite_x=True)
            update -= nearest
            update *= RELAXATION
            field += update
        self._change = fft.irfft2(change, self._shape)
        relaxed = np.multiply(self._change, RELAXATION, out=priors)
        self._values.advance(relaxed)
        for axis, split in enumerate(self._slopes):
            split.advance(_difference(relaxed, axis, scratch))
        return change, targets[0]


def _difference(values: np.ndarray, axis: int, out: np.ndarray, backward: bool = False) -> np.ndarray:
    """To the next cell, or from the previous one, wrapping around."""
    source, target = (values.T, out.T) if axis else (values, out)
    np.subtract(source[1:], source[:-1], out=target[1:] if backward else target[:-1])
    np.subtract(source[0], source[-1], out=target[0] if backward else target[-1])
    return out
