"""The power spectrum of a survey: signal from sheets of sources at many depths z, and noise.

    S(k) = sensitivity(k) Σⱼ powerⱼ exp(-2 |k| zⱼ) + white noise + errors of position + levelling(k)

The sheets are Spector and Grant's (1970). Wavenumbers are in radians per metre, and depths in metres.

    sensitivity = |Θ_f Θ_m|² exp(-2 |k| h)

Θ_f and Θ_m are the direction factors of the field and the magnetization, and h is the sensor's height above
its lowest point. Across the magnetic meridian |Θ_f Θ_m| is sin²I, which is why the equator is hard.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import tuning
from ..geometry import Cell, Waves
from ..survey.grid import FlightLines
from ..survey.observations import Observations
from .periodogram import Roughness

MIN_DEPTH_CELLS = 0.3


def layer_power(wavenumber: Any, depth: Any) -> Any:
    """The power at the pole of a sheet of random poles (Spector and Grant 1970), up to a factor.

    A sum of these never falls towards long waves, of which a survey holds too few to show them weak.
    """
    return np.exp(-2 * wavenumber * depth)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Variance densities in the data's unit squared, scaled so that white noise has its own variance at every wave.

    extent: the survey's width, in metres.
    depths, powers: of each sheet.
    sensitivity: the mean share of the pole field's power that the field direction lets through.
    data_spread: the data's standard deviation.
    """

    TOP_REASON: ClassVar[str] = "from the slope of the spectrum, at the shortest waves that hold much signal"
    DAMPING_REASON: ClassVar[str] = "the noise's variance over the data's"

    cell: Cell
    extent: float
    depths: np.ndarray
    powers: np.ndarray
    white_variance: float
    sensitivity: float
    data_spread: float
    lines: FlightLines | None = None
    roughness: Roughness = field(default_factory=Roughness)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Wavenumbers, and the log of the signal."""
        longest = 2 * math.pi / self.extent
        wavenumbers = np.geomspace(longest / 20, 5 / min(self.cell.spacing), 400)
        signal = layer_power(wavenumbers[:, None], self.depths) @ self.powers
        return wavenumbers, np.log(signal + 1e-12 * self.white_variance)

    def signal(self, wavenumber: Any) -> Any:
        """Return the power of the field at the pole, at each wavenumber."""
        return np.exp(np.interp(wavenumber, *self._table))

    @property
    def flat_noise(self) -> float:
        """The power of the white noise and of the errors of position, which is alike at every wave."""
        return self.white_variance + self.roughness.position * self.roughness.mean_slope

    def levelling_noise(self, waves: Waves) -> np.ndarray | float:
        """Return the power of the levelling errors for each wave."""
        return self.lines.levelling_density(waves, self.cell) if self.lines else 0.0

    def signal_share(self, wavenumber: np.ndarray, sensitivity: Any) -> np.ndarray:
        """Return Wiener's filter, signal / (signal + white noise), for waves that reach the data with this
        `sensitivity`.
        """
        # Beyond the band the fit is lost in the noise, so the signal is taken to go on falling.
        within = np.minimum(wavenumber, self.band_limit)
        observed = self.signal(within) * layer_power(wavenumber - within, self.tail_depth) * sensitivity
        return observed / (observed + self.flat_noise)

    @cached_property
    def noise(self) -> float:
        """The standard deviation of all the noise, and of the levelling errors."""
        return math.sqrt(self.flat_noise + (self.lines.levelling**2 if self.lines else 0))

    @property
    def damping(self) -> float:
        """The noise's variance over the data's."""
        return self.flat_noise / self.data_spread**2

    @cached_property
    def band_limit(self) -> float:
        """The greatest wavenumber at which the data hold signal."""
        wavenumbers, log_signal = self._table
        above = wavenumbers[np.exp(log_signal) * self.sensitivity > tuning.BAND_LIMIT_RATIO * self.flat_noise]
        return float(np.clip(above.max(initial=0), 4 * math.pi / self.extent, 3 / self.cell.size))

    @cached_property
    def top_depth(self) -> float:
        """A depth just above the shallowest sources. Any deeper, and a magnetization map rings."""
        return tuning.TOP_SHARE * self.decay_depth

    @cached_property
    def decay_depth(self) -> float:
        """The `tail_depth`, unless the tail is a faint shelf below a much steeper slope.

        Then it is that slope's depth.
        """
        limits = (min(share * self._main_limit, self.band_limit) for share in (0.8, 1, 1.25, 1.5))
        return max(self.tail_depth, tuning.MAIN_DEPTH_SHARE * max(map(self._slope_depth, limits)))

    @cached_property
    def tail_depth(self) -> float:
        """The depth of the shallowest sources that show at all. Resampled noise and faint stripes pass for such."""
        return self._slope_depth(self.band_limit)

    def main_share(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the share of each wave's signal that can come from `decay_depth`.

        The rest cannot be continued there.
        """
        beyond = np.clip(wavenumber, self._main_limit, self.band_limit)
        main = self.signal(self._main_limit) * layer_power(beyond - self._main_limit, self.decay_depth)
        tail = layer_power(np.maximum(wavenumber - self.band_limit, 0), max(self.decay_depth - self.tail_depth, 0))
        return np.minimum(main / self.signal(beyond), 1) * tail

    @cached_property
    def _main_limit(self) -> float:
        """The wavenumber below which the main sources lie."""
        wavenumbers, log_signal = self._table
        # The table's steps grow with k, and so do the rings.
        power = np.cumsum(np.exp(log_signal) * wavenumbers**3 * (wavenumbers <= self.band_limit))
        return float(np.clip(np.interp(tuning.MAIN_SHARE, power / power[-1], wavenumbers), 0, self.band_limit))

    def _slope_depth(self, limit: float) -> float:
        """Return the depth from the slope over the octave below the wavenumber `limit`. A k² allows for the sources'
        width.
        """
        slope = math.log(self.signal(limit / 2) / (4 * self.signal(limit))) / limit
        return max(slope, MIN_DEPTH_CELLS * self.cell.size)


class Sensitivity:
    """The share of the pole field's power that reaches the data, by wave over the survey's directions and heights."""

    def __init__(self, observations: Observations) -> None:
        survey, height = observations.survey, observations.height
        sites = [survey.site]
        if survey.variation()[0] > 1:
            rows, columns = ((np.arange(3) + 0.5) * size / 3 for size in survey.shape)
            sites = [survey.local(row, column) for row in rows for column in columns]
        self._sources = [observations.source(site) for site in sites]
        self._heights = np.zeros(1)
        if height is not None:
            flown = np.concatenate([height[box][np.isfinite(observations.data[box])] for box in observations.samples])
            self._heights = np.quantile(flown, (np.arange(8) + 0.5) / 8)

    def __call__(self, waves: Waves) -> np.ndarray:
        return self.of_direction(waves) * self._of_height(waves)

    def of_direction(self, waves: Waves) -> np.ndarray:
        """Return |Θ_f Θ_m|² for each wave, which leaves the height out."""
        return _mean([math.prod(map(waves.direction_power, source.axes)) for source in self._sources])

    def _of_height(self, waves: Waves) -> np.ndarray:
        return _mean([np.exp(-2 * height * waves.radial) if height else 1.0 for height in self._heights.tolist()])


def _mean(terms: list[Any]) -> Any:
    return terms[0] if len(terms) == 1 else sum(terms) / len(terms)
