"""What the linear layer expects of each wave: the power of the pole field, and that of the noise.

F[data] = G F[p] + correlated noise + white noise
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...findings import Findings
from ...geometry import Waves
from ...job import Options
from ...spectral.spectrum import Spectrum, layer_power
from ...survey.grid import Site

LONG_WAVE_RADIANS = 5.0  # Across the survey, the phase of the shortest wave that is too long to be measured.
STRIPES_SHARE = 0.3  # The part of the levelling errors' power that taking off the stripes leaves.
MIN_DAMPING = 1e-9
STRAY_SHARE = 0.003  # No direction is exact. This much of the power is off it, as by 3°, and would become stripes.


@dataclass(frozen=True, eq=False)
class Powers:
    """Variance densities over the data's variance, as in a `Spectrum`.

    damping: the white noise's.
    depth: of a layer that the user chose, in metres.
    """

    spectrum: Spectrum
    damping: float
    depth: float | None
    is_magnetic: bool

    @classmethod
    def of(cls, spectrum: Spectrum, is_magnetic: bool) -> Powers:
        """Return the powers that the spectrum shows."""
        return cls(spectrum, max(spectrum.damping, MIN_DAMPING), None, is_magnetic)

    @classmethod
    def chosen(cls, spectrum: Spectrum, options: Options, is_magnetic: bool, findings: Findings) -> Powers:
        """Return the powers with the user's damping and depth, or else the spectrum's, and tell which were used."""
        damping = findings.choose("damping", options.damping, spectrum.damping, "", spectrum.DAMPING_REASON)
        if findings.choose("depth", options.depth, spectrum.top_depth, "m", spectrum.TOP_REASON) > spectrum.extent:
            raise InputError(
                f"A layer {options.depth:,.0f} m down is deeper than the survey is wide, and cannot explain the data. "
                f"Give a depth near {spectrum.top_depth:.3g} m, or leave it unset."
            )
        return cls(spectrum, max(damping, MIN_DAMPING), options.depth, is_magnetic)

    def signal(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the power of the pole field, at wavenumbers in radians per metre."""
        spectrum = self.spectrum
        # Beyond the data's band the spectrum is lost in the noise, so the signal is taken to go on falling.
        within = np.minimum(wavenumber, spectrum.band_limit)
        power = spectrum.signal(within) * layer_power(wavenumber - within, spectrum.tail_depth)
        if not self.is_magnetic:
            # A survey holds too few of its longest waves to measure them. Taken as strong, they carry the field on
            # beyond the rim, where it would otherwise fall back to its mean. A reduction would amplify that guess.
            power = power * (1 + LONG_WAVE_RADIANS**2 / (1 + (wavenumber * spectrum.extent) ** 2))
        if self.depth is not None:
            # The long waves keep their power, and a deeper layer has less of the others.
            shorter = np.maximum(wavenumber - spectrum.band_limit / 10, 0)
            power = power * layer_power(shorter, self.depth - spectrum.top_depth)
        return power / spectrum.data_spread**2

    def correlated_noise(self, waves: Waves, site: Site) -> np.ndarray | float:
        """Return the power of what a reduction would amplify: stray magnetization, and what is left of the stripes."""
        if not self.is_magnetic:
            return 0.0
        stray = STRAY_SHARE * self.signal(waves.radial) * (1 - abs(site.directions[0].vector[2])) ** 2
        return stray + STRIPES_SHARE * self.spectrum.levelling_noise(waves) / self.spectrum.data_spread**2
