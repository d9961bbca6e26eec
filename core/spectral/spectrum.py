"""The power spectrum of a survey: signal from sheets of sources at many depths z, and noise.

S(k) = sensitivity(k) Σⱼ powerⱼ exp(-2 |k| zⱼ) + white noise + correlated noise(k)
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..geometry import Cell, Waves

# The band of the data ends where the signal is this many times the noise.
BAND_LIMIT_RATIO = 3.0
MIN_DEPTH_CELLS = 0.3
# The slope mixes the shallowest sources with deeper ones, and so overrates their depth.
TOP_SHARE = 0.75


def layer_power(wavenumber: Any, depth: Any) -> Any:
    """The power at the pole of a sheet of random poles (Spector and Grant 1970), up to a factor.

    A sum of these never falls towards long waves, of which a survey holds too few to show them weak.
    """
    return np.exp(-2 * wavenumber * depth)


@dataclass(frozen=True)
class SmoothNoise:
    """White noise blurred by a Gaussian of so many metres along each of the array's axes."""

    power: float
    blur: tuple[float, float]

    def density(self, waves: Waves) -> np.ndarray:
        rows, columns = (blur / spacing for blur, spacing in zip(self.blur, waves.cell.spacing))
        return self.power * np.exp(-((waves.per_row * rows) ** 2)) * np.exp(-((waves.per_column * columns) ** 2))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Variance densities, scaled so that white noise has its own variance at every wavenumber.

    `sensitivity` is the mean share of the pole field's power that the field direction lets through.
    """

    TOP_REASON: ClassVar[str] = "from the slope of the spectrum, just before it sinks into the noise"

    cell: Cell
    extent: float
    depths: np.ndarray
    powers: np.ndarray
    white_variance: float
    correlated: tuple[SmoothNoise, ...]
    sensitivity: float
    data_spread: float

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        return self._tabulated(self.powers)

    def _tabulated(self, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Wavenumbers, and the log of the signal from layers of these powers."""
        longest = 2 * math.pi / self.extent
        wavenumbers = np.geomspace(longest / 20, 5 / min(self.cell.spacing), 400)
        signal = layer_power(wavenumbers[:, None], self.depths) @ powers
        return wavenumbers, np.log(signal + 1e-12 * self.white_variance)

    def signal(self, wavenumber: Any) -> Any:
        """Of the field at the pole, by radians per metre."""
        return np.exp(np.interp(wavenumber, *self._table))

    def part(self, wavenumber: Any, shares: np.ndarray) -> Any:
        """The signal from these shares of the layers."""
        return np.exp(np.interp(wavenumber, *self._tabulated(self.powers * shares)))

    def correlated_noise(self, waves: Waves) -> np.ndarray:
        return sum((noise.density(waves) for noise in self.correlated), np.zeros_like(waves.radial))

    def signal_share(self, wavenumber: np.ndarray, sensitivity: Any) -> np.ndarray:
        """Wiener's filter."""
        # Beyond the band the fit is lost in the noise, so the signal is taken to go on falling.
        within = np.minimum(wavenumber, self.band_limit)
        observed = self.signal(within) * layer_power(wavenumber - within, self.decay_depth) * sensitivity
        return observed / (observed + self.white_variance)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of all the noise."""
        return math.sqrt(self.white_variance + float(self.correlated_noise(Waves.of((512, 512), self.cell)).mean()))

    @cached_property
    def band_limit(self) -> float:
        """The greatest wavenumber at which the data hold signal."""
        wavenumbers, log_signal = self._table
        noise = self.white_variance + sum(
            part.power * np.exp(-((wavenumbers * max(part.blur)) ** 2)) for part in self.correlated
        )
        above = wavenumbers[np.exp(log_signal) * self.sensitivity > BAND_LIMIT_RATIO * noise]
        return float(np.clip(above.max(initial=0), 4 * math.pi / self.extent, 3 / self.cell.size))

    @cached_property
    def top_depth(self) -> float:
        """A depth just above the shallowest sources. Any deeper, and a magnetization map rings."""
        return TOP_SHARE * self.decay_depth

    @cached_property
    def decay_depth(self) -> float:
        """From the spectrum's slope at the end of its band. The k² allows for the sources' width."""
        limit = self.band_limit
        slope = math.log(self.signal(limit / 2) / (4 * self.signal(limit))) / limit
        return max(slope, MIN_DEPTH_CELLS * self.cell.size)
