"""The data's side of a step of Douglas-Rachford splitting (ADMM), and the solve in wavenumber that joins both sides.

    minimize ‖G m + b - d‖²_C⁻¹ + a regularization whose copies of m pull on it with a given weight by wavenumber

G is a sum of terms, b a free base level, and C the covariance of the noise. The mask is diagonal in space, and each
term in wavenumber, so a step solves exactly in each domain in turn.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from . import irls
from .expansion import Term
from .noise import LocalSplit, Noise
from .regularization import RELAXATION


class MisfitSplit:
    """`data` are NaN off the survey. `smoothness` and `smallness` are the regularization's weights by wavenumber.

    The `relative_penalty` is ADMM's ρ for the data, over that of the smoothness.
    """

    def __init__(
        self,
        data: np.ndarray,
        terms: list[Term],
        noise: Noise,
        smoothness: np.ndarray,
        smallness: np.ndarray | float,
        relative_penalty: float,
    ) -> None:
        self._terms, self._noise, self._smoothness, self._smallness = terms, noise, smoothness, smallness
        self._shape, self._has_data = data.shape, np.isfinite(data)
        self._data = np.where(self._has_data, data, 0).astype(np.float32)
        self._fields = [np.zeros(data.shape, np.float32) for _ in terms]
        self._scratch = np.empty(data.shape, np.float32)
        self._usual_variance, self._stepped = noise.white + noise.extra, False
        self._local = LocalSplit(noise.local, self._has_data) if noise.local else None
        self._prepare(relative_penalty)

    def step(self, pull: np.ndarray) -> np.ndarray:
        """From the spectrum of the regularization's `pull`, which is overwritten, to that of the next model."""
        terms, scratch, corrections = self._terms, self._scratch, self._corrections()
        model = np.multiply(pull, self._from_regularization, out=pull)
        targets = []
        for field, correction, gain in zip(self._fields, corrections, self._from_fields):
            correction += field  # now prox(field)
            np.add(correction, correction, out=scratch)
            scratch -= field
            targets.append(fft.rfft2(scratch))
            if self._local and len(targets) == 1:
                targets[0] -= self._local.reflect()
            model += gain * targets[-1]

        for term, field, nearest, target in zip(terms, self._fields, corrections, targets):
            fitted = term.response * model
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
        self._first_target, self._stepped = targets[0], True
        return model

    def update_weights(self) -> None:
        if self._noise.heavy_tailed and self._stepped:
            own_errors = self._corrections()[0] * self._scaled_variance
            self._set_variance(irls.robust_variance(self._usual_variance, own_errors))

    def change_penalty(self, relative_penalty: float) -> None:
        """Keeps the Lagrange multipliers as they are."""
        corrections, earlier = self._corrections(), self._penalty
        self._prepare(relative_penalty)
        for field, correction in zip(self._fields, corrections):
            field += correction * np.float32(1 - earlier / self._penalty)

    def lags_the_data(self) -> bool:
        """Whether the two domains still differ by more than the noise, as where short waves are far above it."""
        return float(np.mean((self._lag**2 / self._usual_variance)[self._has_data])) > RELAXATION**2

    def unexplained(self, model: np.ndarray) -> tuple[np.ndarray, float]:
        """For the last step's model: the spectrum of C⁻¹ (d - G m), and the base level."""
        rest = self._first_target - self._terms[0].response * model
        return self._first_penalty * rest, float(rest[0, 0].real) / self._data.size

    def _prepare(self, relative_penalty: float) -> None:
        noise = self._noise
        powers = [term.response.real**2 + term.response.imag**2 for term in self._terms]
        # The penalties are compared at a typical wavenumber above the noise.
        strength = sum(powers) / np.maximum(self._smoothness, 1e-9)
        above_noise = strength[strength > noise.white]
        typical = float(np.exp(np.log(above_noise).mean())) if above_noise.size else noise.white
        self._penalty = penalty = min(1 / noise.white, relative_penalty / typical)

        correlated = noise.correlated + (self._local.density if self._local else 0)
        self._first_penalty = (1 / (1 / penalty + correlated)).astype(np.float32)
        self._first_penalty[0, 0] = 0  # The base level is free.
        self._fitted_share = self._first_penalty / np.float32(penalty)
        penalties = [self._first_penalty, *[np.float32(penalty)] * (len(powers) - 1)]
        # The diagonal of the normal equations, by wavenumber.
        total = sum(w * power for w, power in zip(penalties, powers)) + self._smoothness + self._smallness
        self._from_regularization = np.asarray(1 / total, np.float32)
        self._from_fields = [
            w * self._from_regularization * term.response.conj() for w, term in zip(penalties, self._terms)
        ]
        self._set_variance(self._usual_variance)

    def _set_variance(self, variance: np.ndarray | float) -> None:
        squared_weights = sum(1 if term.weight is None else term.weight**2 for term in self._terms)
        self._scaled_variance = self._penalty * variance
        self._correction_gain = (self._has_data / (squared_weights + self._scaled_variance)).astype(np.float32)

    def _corrections(self) -> list[np.ndarray]:
        """prox(fields) - fields for the data misfit: from each term's field to the nearest that fit the data."""
        correction = self._data - self._fields[0]
        for term, field in zip(self._terms[1:], self._fields[1:]):
            correction -= term.weighted(field)
        correction *= self._correction_gain
        return [term.weighted(correction) for term in self._terms]
