"""Beads on a grid whose lines can no longer be found, because it was resampled, filtered or stitched.

    local strength ∝ power in the notch - power that the waves beside it imply - white noise

Near the equator the ground gives almost no waves across the meridian, while beads run every way. So short waves in
that notch, beyond what the waves beside it imply, measure the beads place by place. They are noise of that local size,
confined to the directions which the reduction would draw out into ladders.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .. import tuning
from ..geometry import Waves
from ..numerics.blur import local_means
from ..numerics.differences import laplacian, padded_for_fft
from ..spectral.sensitivity import Sensitivity
from ..spectral.spectrum import Spectrum

MEASURED_RADIANS_PER_CELL = 1.2  # The beads are measured about five cells long.
LEAST_RADIANS_PER_CELL = 0.7  # Beads are allowed for up to about nine cells long.
MEASURED_NOTCH = 0.08  # The width in |Θ_f Θ_m| of the notch where they are measured.
ALLOWED_NOTCH = 0.2  # The width of the notch where they are allowed for.
RIDGE_RADIANS_PER_CELL = 0.2
WINDOW_CELLS = 6.0
REACH_CELLS = 32
MAX_SHARE = 0.3  # A share of the power of the bodies that the beads are strung on. More is a dyke along the meridian.
GEOLOGY_BEADED_SHARE = 0.28  # Geology alone doubles the notch's power on less of a map.
CERTAIN_BEADED_SHARE = 0.42  # Where more of the map has it doubled, all of the excess is aliasing.


@dataclass(frozen=True, eq=False)
class Aliasing:
    """Noise with the spectrum `density`, times a `variance` that differs from cell to cell."""

    spectrum: Spectrum
    sensitivity: Sensitivity
    certainty: float = 1.0

    def density(self, waves: Waves) -> np.ndarray:
        """Return the beads' power for each wave at a strength of 1, in the data's unit squared."""
        short = (waves.radial * np.float32(waves.cell.size / LEAST_RADIANS_PER_CELL)) ** 4
        signal = self.spectrum.signal(waves.radial).astype(np.float32)
        return signal * self._notch(waves, ALLOWED_NOTCH) * short / (1 + short)

    def variance(self, values: np.ndarray) -> np.ndarray:
        """Return the beads' strength in each cell of a block of data. It has no unit, and multiplies the `density`."""
        notch, expected, beside, unit = self.powers(values)
        excess = np.minimum(notch - expected - self.spectrum.white_variance, MAX_SHARE * beside)
        return np.maximum(excess, 0) * np.float32(self.certainty * tuning.ALIASING_GAIN / unit)

    def powers(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Return three grids of local power: in the notch, expected there, and beside it. Last comes the notch's
        `density`.
        """
        curvature = laplacian(padded_for_fft(values, REACH_CELLS // 2))
        missing, waves = np.isnan(curvature), Waves.of(curvature.shape, self.spectrum.cell)
        transform = fft.rfft2(np.where(missing, np.float32(0), curvature))
        band = np.exp(-2.5 * np.log(waves.radial * np.float32(waves.cell.size / MEASURED_RADIANS_PER_CELL) + 1e-2) ** 2)
        if self.spectrum.lines:  # Levelling errors have their own model.
            band *= -np.expm1(
                -(np.abs(waves.along(*self.spectrum.lines.along) * (waves.cell.size / RIDGE_RADIANS_PER_CELL)) ** 4)
            )
        notch = self._notch(waves, MEASURED_NOTCH)
        laplacian_gain = 4 * np.sin(waves.per_row / 2) ** 2 + 4 * np.sin(waves.per_column / 2) ** 2
        filters = band * notch, band * (1 - notch)
        gains = [(response * laplacian_gain) ** 2 + np.float32(1e-30) for response in filters]
        squares = [
            np.where(missing, np.nan, fft.irfft2(transform * response, missing.shape) ** 2 / gain.mean())
            for response, gain in zip(filters, gains)
        ]
        inside, beside = (
            mean[: values.shape[0], : values.shape[1]]
            for mean in local_means(squares, waves.cell.cells_in(WINDOW_CELLS * waves.cell.size))
        )
        seen = [float(np.average(self.sensitivity.of_direction(waves), weights=gain)) for gain in gains]
        noise = np.average(self.spectrum.isotropic_noise(waves.radial), weights=gains[0])
        expected = beside * np.float32(seen[0] / seen[1]) + np.float32(noise)
        return inside, expected, beside, float(np.average(self.density(waves), weights=gains[0]))

    def _notch(self, waves: Waves, width: float) -> np.ndarray:
        amplitude = np.sqrt(self.sensitivity.of_direction(waves))
        return np.exp(np.minimum(amplitude.ravel()[1:].min() - amplitude, 0) / np.float32(width))


def find_aliasing(patches: Sequence[np.ndarray], spectrum: Spectrum, sensitivity: Sensitivity) -> Aliasing | None:
    """Return the aliasing that these patches of a grid show, or None."""
    if not sensitivity.is_low_latitude or min(patches[0].shape) < REACH_CELLS:
        return None
    beaded = []
    for patch in patches:
        notch, expected, _, _ = Aliasing(spectrum, sensitivity).powers(patch)
        beaded.append((notch > 2 * expected)[np.isfinite(patch)])
    certainty = float(np.interp(np.concatenate(beaded).mean(), (GEOLOGY_BEADED_SHARE, CERTAIN_BEADED_SHARE), (0, 1)))
    return Aliasing(spectrum, sensitivity, certainty) if certainty else None
