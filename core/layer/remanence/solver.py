"""Fit a vector to every cell of both sheets, by the same splitting as the layer of one direction.

    φ(v) = ‖G v + b - d‖²_C⁻¹  +  Σ ∇vᵀ W_smooth ∇v  +  Σ vᵀ W_small v

At each wavenumber the data see one combination of the six unknowns. `MisfitSplit` solves for that one, and the other
five go where the regularization pulls them. The weights (see `covariance`) tighten from round to round.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ... import tuning
from ...geometry import Waves
from ...numerics.blur import blur
from ...runtime.progress import Progress
from ..forward.expansion import Term, evaluate
from ..solver import irls
from ..solver.misfit import MisfitSplit
from ..solver.problem import Misfit, Noise
from ..solver.regularization import with_next
from ..solver.sampling import CellSampling
from .covariance import Covariance, VectorSplit, on_faces


@dataclass(frozen=True)
class Schedule:
    """There are `steps` in each of the `rounds`. Bodies first gather for `free_rounds`, with no direction favoured."""

    rounds: int
    steps: int
    free_rounds: int = 2


SCHEDULE = Schedule(11, 5)  # For maps of any size. Three times the steps gain only 1 to 3 %.
WARNING_SCHEDULE = Schedule(12, 3)  # Enough to name the bodies.
SCREENING_SCHEDULE = Schedule(6, 3, 1)  # Enough only to show where a longer fit is needed.
HELD_ROUNDS = 4  # The held fit starts from the free one's weights, so it needs few.
LAST_FREEDOM_SHARE = 0.006  # After the free rounds, the covariances' freedom shrinks to this.
FIRST_DATA_PENALTY = 0.03  # ADMM's ρ for the data starts small, which fills the gaps.
HELD_DATA_PENALTY = 0.01  # The held fit has no free rounds to fill them, so its ρ starts smaller still.
LAST_DATA_PENALTY = 5.0  # ρ grows from round to round, until the data are fitted.
SMOOTHNESS_PENALTY = 2.5
SMALLNESS_PENALTY = 5.0


class VectorSolver:
    """`filters` lead from the vectors to a field, and the `terms` from that to the `data` (NaN off the survey)."""

    def __init__(self, data: np.ndarray, filters: np.ndarray, terms: list[Term], noise: Noise, waves: Waves) -> None:
        self._data, self._has_data = data, np.isfinite(data)
        self._window = waves.cell.cells_in(tuning.SHARING_CELLS * waves.cell.size)
        self._gap = np.float32(tuning.GAP_EPSILON) * irls.gap(irls.coverage(self._has_data))
        self._spacing = tuple(round(step / waves.cell.size, 3) for step in waves.cell.spacing)
        self._vectors = np.zeros((3, 2, *data.shape), np.float32)
        self._scratch = np.empty_like(self._vectors)
        self._smoothness = [VectorSplit(self._vectors.shape, SMOOTHNESS_PENALTY) for _ in self._spacing]
        self._smallness = VectorSplit(self._vectors.shape, SMALLNESS_PENALTY * tuning.VECTOR_SMALLNESS_ALPHA)

        gain = np.sqrt(np.sum(filters.real**2 + filters.imag**2, axis=(0, 1)))
        self._visible = filters / np.maximum(gain, np.float32(1e-30))
        self._visible_conjugate = self._visible.conj()
        down, across = (2 * np.sin(k / 2) / step for k, step in zip((waves.per_row, waves.per_column), self._spacing))
        laplacian = np.float32(SMOOTHNESS_PENALTY) * (down**2 + across**2)
        self._compliance = 1 / (laplacian + np.float32(self._smallness.penalty))
        self._terms = terms = [Term(term.weight, term.response * gain) for term in terms]
        cells = CellSampling(data, terms, noise.white, noise.extra)
        self._misfit = MisfitSplit(Misfit(cells, terms, noise), laplacian, self._smallness.penalty, FIRST_DATA_PENALTY)

    def solve(self, inducing: np.ndarray, schedule: Schedule, progress: Progress) -> np.ndarray:
        """Return free vectors, by axis (east, north, down), sheet, row and column.

        Where nothing favours another direction, they lie along the unit vector `inducing`, or against it.
        """
        rounds, steps, free_rounds = schedule.rounds, schedule.steps, schedule.free_rounds
        for split in self._smoothness:
            split.set_weights(1.0)
        self._smallness.set_weights(tuning.VECTOR_SMALLNESS_ALPHA / 10)
        self._steps(free_rounds * steps)
        for index, penalty in enumerate(np.geomspace(FIRST_DATA_PENALTY, LAST_DATA_PENALTY, rounds).tolist()):
            progress(index / rounds)
            self._misfit.change_penalty(penalty)
            smoothness, smallness, power = self._sparse_weights()
            if index < free_rounds:
                for axis, split in enumerate(self._smoothness):
                    split.set_weights(on_faces(smoothness, axis))
                self._smallness.set_weights(smallness)
            else:
                freedom = LAST_FREEDOM_SHARE ** ((index - free_rounds) / (rounds - free_rounds))
                self._set_weights(
                    smoothness, smallness, Covariance.around(self._vectors, self._window, inducing, power, freedom)
                )
            self._steps(steps)
        return self._vectors

    def hold(
        self, held: np.ndarray, start: np.ndarray, inducing: np.ndarray, steps: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the vectors of some bodies without the induced ground among them, and their intensity by sheet.

        held: the direction of each cell's body times the root of its weight, or 0, by axis, row and column.
        start: the free vectors, which set the first weights.
        steps: in each round.
        """
        self._vectors = start
        for index, penalty in enumerate(np.geomspace(HELD_DATA_PENALTY, LAST_DATA_PENALTY, HELD_ROUNDS).tolist()):
            progress(index / HELD_ROUNDS)
            self._misfit.change_penalty(penalty)
            smoothness, smallness, power = self._sparse_weights()
            free = Covariance.around(self._vectors, self._window, inducing, power, 0)
            covariance, share = free.held(held, self._vectors, self._window, inducing, power)
            self._set_weights(smoothness, smallness, covariance)
            self._steps(steps if index else 3 * steps)  # The first round builds the fit up from nothing.
        vectors = np.einsum("ab...,bs...->as...", share, self._vectors)
        along = np.einsum("a...,as...->s...", held, vectors)
        # No rock is negative, though one sheet may be, where the body is thinner or shallower than the two.
        vectors *= along.sum(axis=0) > 0
        return vectors, np.linalg.norm(vectors, axis=0) * np.sign(along)

    def residual(self) -> np.ndarray:
        """Return the data less the vectors' anomaly. It is NaN off the survey."""
        visible = np.einsum("as...,as...->...", self._visible, fft.rfft2(self._vectors))
        return self._data - evaluate(self._terms, visible, self._has_data.shape)

    def _set_weights(self, smoothness: np.ndarray, smallness: np.ndarray, covariance: Covariance) -> None:
        for axis, split in enumerate(self._smoothness):
            split.set_covariance(on_faces(smoothness, axis), covariance.on_faces(axis))
        self._smallness.set_covariance(smallness, covariance)

    def _steps(self, count: int) -> None:
        for _ in range(count):
            self._step()

    def _sparse_weights(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Return each cell's weight of smoothness, its weight of smallness, and the mean of ‖v‖² on the data."""
        slopes = np.add(*(self._slope_energy(axis) for axis in (0, 1)))
        slopes, sizes = (blur(energy, (0.7, 0.7)) for energy in (slopes, _energy(self._vectors)))
        slope, size = (float(energy[self._has_data].mean()) + 1e-20 for energy in (slopes, sizes))
        smoothness = 1 / (slopes / slope + self._gap + tuning.VECTOR_SMOOTHNESS_EPSILON)
        smallness = tuning.VECTOR_SMALLNESS_ALPHA / (sizes / size + self._gap / 2 + tuning.VECTOR_SMALLNESS_EPSILON)
        return smoothness, smallness, size

    def _slope_energy(self, axis: int) -> np.ndarray:
        """Return the squared slope of the vectors along an axis, summed over both faces of each cell."""
        energy = _energy(self._difference(self._vectors, axis))
        return with_next(np.add, energy, axis, np.empty_like(energy), backward=True)

    def _difference(self, vectors: np.ndarray, axis: int) -> np.ndarray:
        """Return the slope on the face between each cell and the next. The next call overwrites the result."""
        difference = with_next(np.subtract, vectors, axis, self._scratch)
        if self._spacing[axis] != 1:
            difference *= 1 / self._spacing[axis]
        return difference

    def _step(self) -> None:
        """Take one step of the splitting. The misfit moves only the combination of the unknowns that the data see."""
        pull = self._smallness.half_reflection() * np.float32(self._smallness.penalty / SMOOTHNESS_PENALTY)
        for axis, split in enumerate(self._smoothness):
            divergence = with_next(np.subtract, split.half_reflection(), axis, self._scratch, backward=True)
            if self._spacing[axis] != 1:
                divergence *= 1 / self._spacing[axis]
            pull -= divergence
        spectrum = fft.rfft2(pull, overwrite_x=True)
        visible_pull = np.einsum("as...,as...->...", self._visible, spectrum) * np.float32(2 * SMOOTHNESS_PENALTY)
        pulled = visible_pull * self._compliance
        spectrum *= self._compliance * np.float32(2 * SMOOTHNESS_PENALTY)
        spectrum += self._visible_conjugate * (self._misfit.step(visible_pull) - pulled)
        self._vectors = fft.irfft2(spectrum, self._has_data.shape, overwrite_x=True)
        self._smallness.advance(self._vectors)
        for axis, split in enumerate(self._smoothness):
            split.advance(self._difference(self._vectors, axis))


def _energy(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("as...,as...->...", vectors, vectors)
