"""The survey's errors as the solver sees them.

    C = diag(white + extra) + Fᴴ diag(correlated) F + D diag(local variance) Dᵀ

F is the Fourier transform, and D the filter whose power is the local noise's density.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .regularization import Split


@dataclass(frozen=True, eq=False)
class LocalNoise:
    """A field with the spectrum `density`, of white noise whose `variance` differs from cell to cell."""

    variance: np.ndarray
    density: np.ndarray


@dataclass(frozen=True, eq=False)
class Noise:
    """The covariance C, in the prior's units squared.

    white: the variance that every cell has.
    extra: what each cell has on top of that, independently of the others.
    correlated: by wavenumber, the power that is alike all over the map.
    local: noise with a spectrum of its own, and a strength that differs from cell to cell.
    heavy_tailed: some cells are far worse than their variance says.
    """

    white: float
    extra: np.ndarray | float
    correlated: np.ndarray
    local: LocalNoise | None = None
    heavy_tailed: bool = False


class LocalSplit:
    """Local noise as a second unknown field, at one more FFT pair a step.

    The Fourier step sees correlated noise of a typical `density`, around a mean that the cells' own variances move.
    """

    def __init__(self, noise: LocalNoise, has_data: np.ndarray) -> None:
        variance = noise.variance[has_data].astype(float)
        typical = float(np.exp(np.mean(np.log(variance + 0.1 * variance.mean() + 1e-12))))
        self.density = noise.density * np.float32(typical)
        self._response = np.sqrt(self.density)
        self._shape, self._split = has_data.shape, Split(has_data.shape, 1.0)
        self._split.set_weights(1 / (noise.variance / np.float32(typical) + np.float32(1e-6)))

    def reflect(self) -> np.ndarray:
        """Start a step, and return the spectrum of the mean around which the Fourier step takes this noise to vary."""
        self._white = fft.rfft2(2 * self._split.half_reflection())
        self._mean = self._response * self._white
        return self._mean

    def advance(self, weighted_excess: np.ndarray) -> np.ndarray:
        """End a step with the spectrum of C⁻¹ (G m + mean - target), and return the spectrum of that mean."""
        white = fft.irfft2(self._white - self._response * weighted_excess, self._shape, overwrite_x=True)
        self._split.advance(white)
        return self._mean
