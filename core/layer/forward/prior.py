"""The statistical model behind the inversion, with its parameters from the data's spectrum.

    F[d] = Θ_f Θ_m (P(k) F[m] + regional) + noise

m is the layer, Θ_f and Θ_m are the direction factors, and P is the `pole_filter`. P is chosen so that the gradient of m
is about white with a variance of 1, which fixes the trade-off between data misfit and regularization. The signal's
spectrum is that of Spector and Grant's (1970) random sources.
"""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from ... import tuning
from ...geometry import Waves
from ...spectral.sensitivity import Sensitivity
from ...spectral.spectrum import Spectrum


class Prior:
    """What is expected of the layer and of the noise, before the fit.

    Fields are in units of `unit`, the data's standard deviation, and powers in its square. Gradients are per `length`,
    the cell size in metres. Wavenumbers are in radians per metre, and each result has the shape of those given.

    depth: of the layer, in metres.
    direction_error: the share of the sources' power that is not magnetized in the direction given.
    layer_variance: the variance of m.
    """

    def __init__(self, spectrum: Spectrum, depth: float, white_variance: float, sensitivity: Sensitivity) -> None:
        self.spectrum, self.depth = spectrum, depth
        self.unit = spectrum.data_spread
        self.white_variance = white_variance / self.unit**2
        self.length = spectrum.cell.size
        self.direction_error = tuning.MIN_DIRECTION_ERROR_SHARE
        self._sensitivity = sensitivity
        self._deep = 1 / (1 + (tuning.REGIONAL_DEPTH_EXTENTS * spectrum.extent / spectrum.depths) ** 4)
        self._scale, self._deepening = 1.0, 0.0
        self._scale, self.layer_variance = self._normalization()
        # Set after the scale, so that a depth of the user's leaves the long waves as they are.
        self._deepening = depth - spectrum.top_depth

    @property
    def interpolation(self) -> float:
        """How clearly the cells were interpolated or resampled, from 0 to 1."""
        lines = self.spectrum.lines
        return 1.0 if lines and lines.interpolated else self.spectrum.roughness.resampling

    @property
    def obliquity(self) -> float:
        """The power that the direction hides, from none at the pole to 1 at the equator, which lets 3/8 through."""
        return float(np.clip((1 - self.spectrum.sensitivity) / (1 - 3 / 8), 0, 1))

    def pole_filter(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return P(k), which leads from the layer to the field at the pole.

        It is a geometric mean of the measured amplitude times k, and of a slab's filter exp(-k z) (1 - exp(-k t)).
        Beyond the data's band it decays as exp(-k z).
        """
        top, limit = self.spectrum.tail_depth, self.spectrum.band_limit
        within = np.minimum(wavenumber, limit)
        decay = (wavenumber - within) * top + np.maximum(wavenumber - limit / 10, 0) * self._deepening
        slab = np.exp(-within * top) * -np.expm1(-within * tuning.SLAB_THICKNESS_EXTENTS * self.spectrum.extent)
        measured = self.amplitude(within) * within * self.length
        return self._scale * measured ** (1 - tuning.SLAB_SHARE) * slab**tuning.SLAB_SHARE * np.exp(-decay)

    def signal(self, wavenumber: Any) -> Any:
        """Return the power of the pole field."""
        return self.spectrum.signal(wavenumber) / self.unit**2

    def amplitude(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the root of the pole field's power."""
        return np.sqrt(self.signal(wavenumber))

    def regional(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the power of the regional field, which has an L2 regularization of its own."""
        return tuning.REGIONAL_POWER_SHARE * self.deep_signal(wavenumber)

    def deep_signal(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the part of the pole field's power that comes from the deepest sheets."""
        return self.spectrum.part(wavenumber, self._deep) / self.unit**2

    def with_direction_error(self, direction_error: float) -> Prior:
        """Return a copy with this direction error."""
        other = copy.copy(self)
        other.direction_error = direction_error
        return other

    def correlated_noise(self, waves: Waves, *, levelling: bool = True) -> np.ndarray:
        """Return the power of the noise that is not white, with that of the direction error.

        levelling: include the stripes of the lines' levelling errors.
        """
        return self.spectrum.correlated_noise(waves, levelling=levelling) / self.unit**2 + self.hidden_noise(waves)

    def hidden_noise(self, waves: Waves) -> np.ndarray:
        """Return the power that counts as noise only in the waves which the direction hides, and the map amplifies."""
        seen = np.sqrt(self._sensitivity.of_direction(waves))
        misdirected = self.signal(waves.radial) * self._sensitivity.of_random_magnetization(waves)
        notch = np.exp(-seen / max(tuning.NOTCH_WIDTH, self.direction_error))
        return self.direction_error * misdirected * notch

    def resolution(self, waves: Waves) -> np.ndarray:
        """Return Wiener's filter, signal / (signal + noise): 1 where the data determine a wave, and 0 where they do
        not.
        """
        observed = self.signal(waves.radial) * self._sensitivity(waves)
        noise = self.spectrum.white_variance / self.unit**2 + self.correlated_noise(waves)
        return observed / (observed + noise) * (waves.radial > 0)

    def _normalization(self) -> tuple[float, float]:
        """The scale at which each resolved wave adds 1 to the mean of ‖∇m‖², and the variance of m at that scale."""
        coarsening = max(1.0, 0.5 * math.pi / (self.spectrum.band_limit * self.length))
        waves = Waves.of((256, 256), self.spectrum.cell.scaled(coarsening, coarsening), np.float64)
        wavenumber, resolution = waves.radial.ravel()[1:], self.resolution(waves).ravel()[1:] + 1e-30
        energy = self.signal(wavenumber) * (wavenumber * self.length / self.pole_filter(wavenumber)) ** 2
        counts = waves.counts.ravel()[1:]
        within = counts * resolution * (wavenumber < 1.5 * self.spectrum.band_limit)
        mean_energy = float(np.average(energy, weights=within))
        variance = np.sum(within * energy / (wavenumber * self.length) ** 2) / (
            counts.sum() * mean_energy * coarsening**2
        )
        return math.sqrt(mean_energy), float(variance)
