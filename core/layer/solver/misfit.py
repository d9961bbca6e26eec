"""The data's side of a step of Douglas-Rachford splitting (ADMM), and the solve in wavenumber that joins both sides.

    minimize ‖G m + b - d‖²_C⁻¹ + a regularization whose copies of m pull on it with a given weight by wavenumber

G is a sum of terms, b a free base level, and C the covariance of the noise. The sampling is local in space, and each
term diagonal in wavenumber, so a step solves in each domain in turn.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..forward.relief import Bending
from .problem import Misfit
from .regularization import RELAXATION


class MisfitSplit:
    """The state of the data's side. Spectra lie on the wavenumbers of the tile's real FFT.

    smoothness, smallness: by wavenumber, the weights with which the regularization's copies pull on the model.
    relative_penalty: ADMM's ρ for the data, over that of the smoothness.
    """

    def __init__(
        self, misfit: Misfit, smoothness: np.ndarray, smallness: np.ndarray | float, relative_penalty: float
    ) -> None:
        sampling, terms, noise, bending = misfit.sampling, misfit.terms, misfit.noise, misfit.bending
        self._terms, self._noise, self._smoothness, self._smallness = terms, noise, smoothness, smallness
        self._sampling, self._shape, self._stepped = sampling, sampling.has_data.shape, False
        self._fields = [np.zeros(self._shape, np.float32) for _ in terms]
        self._scratch = np.empty(self._shape, np.float32)
        self._bending = bending
        if bending:
            self._model, self._first_field = np.zeros((2, *terms[0].response.shape), np.complex64)
        self._prepare(relative_penalty)

    def step(self, pull: np.ndarray) -> np.ndarray:
        """Return the next model's spectrum, from that of the regularization's `pull`, which is overwritten."""
        terms, scratch, corrections = self._terms, self._scratch, self._sampling.corrections(self._fields)
        model = np.multiply(pull, self._from_regularization, out=pull)
        targets = []
        for field, correction, gain in zip(self._fields, corrections, self._from_fields):
            correction += field  # now prox(field)
            np.add(correction, correction, out=scratch)
            scratch -= field
            targets.append(fft.rfft2(scratch))
            model += gain * targets[-1]
        if self._bending:
            model = self._descend(model, targets[0], self._bending)

        for term, field, nearest, target in zip(terms, self._fields, corrections, targets):
            fitted = self._first_field.copy() if self._bending and term is terms[0] else term.response * model
            if term is terms[0]:  # It also carries the base level and the noise that is not white.
                fitted -= target
                fitted *= self._fitted_share
                fitted += target
            update = fft.irfft2(fitted, self._shape, overwrite_x=True)
            update -= nearest
            update *= RELAXATION
            field += update
            if term is terms[0]:
                self._lag = update
        self._first_target, self._stepped = targets[0], True
        return model

    def update_weights(self) -> None:
        """Believe outliers less."""
        if self._stepped:
            self._sampling.reweigh(self._fields)

    def change_penalty(self, relative_penalty: float) -> None:
        """Go on with another ρ, keeping the Lagrange multipliers as they are."""
        corrections, earlier = self._sampling.corrections(self._fields), self._penalty
        self._prepare(relative_penalty)
        for field, correction in zip(self._fields, corrections):
            field += correction * np.float32(1 - earlier / self._penalty)

    def lags_the_data(self) -> bool:
        """Return whether the two domains still differ by more than the noise, as where short waves are far above it."""
        return self._sampling.in_sigmas(self._lag) > RELAXATION**2

    def unexplained(self, model: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the spectrum of C⁻¹ (d - G m) and the base level, for the last step's `model`."""
        rest = self._first_target - (self._first_field if self._bending else self._terms[0].response * model)
        return self._first_penalty * rest, float(rest[0, 0].real) / self._scratch.size

    def _prepare(self, relative_penalty: float) -> None:
        """Set ρ, and the gains by which a step combines the data's fields with the regularization's pull."""
        noise = self._noise
        powers = [term.response.real**2 + term.response.imag**2 for term in self._terms]
        # The penalties are compared at a typical wavenumber above the noise.
        strength = sum(powers) / np.maximum(self._smoothness, 1e-9)
        above_noise = strength[strength > noise.white]
        typical = float(np.exp(np.log(above_noise).mean())) if above_noise.size else noise.white
        self._penalty = penalty = min(1 / noise.white, relative_penalty / typical)

        self._first_penalty = (1 / (1 / penalty + noise.correlated)).astype(np.float32)
        self._first_penalty[0, 0] = 0  # The base level is free.
        self._fitted_share = self._first_penalty / np.float32(penalty)
        penalties = [self._first_penalty, *[np.float32(penalty)] * (len(powers) - 1)]
        # The diagonal of the normal equations, by wavenumber.
        total = sum(w * power for w, power in zip(penalties, powers)) + self._smoothness + self._smallness
        self._from_regularization = np.asarray(1 / total, np.float32)
        self._from_fields = [
            w * self._from_regularization * term.response.conj() for w, term in zip(penalties, self._terms)
        ]
        self._sampling.set_penalty(penalty)

    def _descend(self, flat_model: np.ndarray, target: np.ndarray, bending: Bending) -> np.ndarray:
        """A bent layer is not diagonal by wavenumber. So step downhill, with the flat one as preconditioner."""
        response, weight, compliance = self._terms[0].response, self._first_penalty, self._from_regularization
        downhill = (flat_model - self._model) / compliance
        downhill -= response.conj() * weight * (self._first_field - response * self._model)
        downhill += bending.transposed(weight * (target - self._first_field))
        direction = downhill / (1 / compliance + np.float32(self._penalty) * bending.power)
        flat_change = response * direction
        change = flat_change + bending.of(direction)
        curvature = _dot(direction, direction / compliance) + _dot(change, weight * change)
        length = np.float32(_dot(downhill, direction) / (curvature - _dot(flat_change, weight * flat_change) + 1e-30))
        self._model, self._first_field = self._model + length * direction, self._first_field + length * change
        return self._model


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Return the inner product of two real fields from their half spectra, up to a constant factor."""
    columns = np.sum(first.real * second.real + first.imag * second.imag, axis=0, dtype=float)
    return float(columns.sum() - (columns[0] + columns[-1]) / 2)
