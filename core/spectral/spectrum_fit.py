"""Fit the model S(k) of `spectrum` to periodograms I(k).

minimize Σ over the bins of weight x (log S + I / S)        Whittle's likelihood, with every power at least 0
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..geometry import Waves
from ..runtime.progress import in_threads, silent
from ..survey.lines import FlightLines
from .periodogram import Bins, Periodogram
from .roughness import allowed_share
from .spectrum import SmoothNoise, Spectrum, layer_power

DEPTH_RATIO = 2**0.7  # Each sheet's depth over that of the one above it.
MIN_DEPTH_CELLS = 0.5
# A shallower layer rings along the rows and columns, and between lines no data would stop it.
MIN_READING_DEPTH_CELLS = 1.2
MAX_DEPTH_EXTENTS = 0.35
BINS_PER_E_FOLD = 5
SENSITIVITY_CLASSES = (0.002, 0.02, 0.2)
SPLIT_FROM_WAVES = 6  # Rings with fewer waves across the patch are too small to split by direction.
DIRECTION_LEAKAGE_SHARE = 0.001  # Real directions are never exact, so some power always shows across the meridian.
# Below 1, because geology is not Gaussian: n waves hold fewer than n independent values.
COUNT_EXPONENT = 0.7
STEPS = 300
# The greatest ratio of a sheet's power to the observed. The likelihood forgives too much power, so a vast deep sheet
# could otherwise explain stripes by what leaks from the edges.
MAX_OVERSHOOT_RATIO = 100.0
NOISE_BLURS_CELLS = (0.7, 1.2, 2.0, 3.2)
ANISOTROPY_RATIO = 6.0  # Power in one direction over the average, beyond which the excess counts as noise.
RIDGE_WAVES = 2.5  # The half width of the levelling errors' ridge, in waves across the patch.
RIDGE_FROM_WAVES = 10  # The ridge is left out of rings with more waves than this.
TELLING_NOTCH = 0.02  # A notch of the sensitivity that is this deep tells geology from noise by itself.
UNEVEN_TAIL_RATIO = 2.0  # A tail is geology where it exceeds the quietest ground's noise by this factor.
SURFACE_DEPTH_CELLS = 0.1  # The depth of the sheet that then explains it.

# The share of the pole field's power that reaches the data, for given waves.
SensitivityFunction = Callable[[Waves], np.ndarray]


@dataclass(frozen=True, eq=False)
class Band:
    """A periodogram, and the wavenumbers that are taken from it."""

    periodogram: Periodogram
    lowest: float = 0.0
    highest: float = math.inf


class _Rings:
    """A band's periodogram in rings, each split into classes by the data's sensitivity to its waves."""

    def __init__(
        self, band: Band, cell_area: float, sensitivity: SensitivityFunction, lines: FlightLines | None
    ) -> None:
        self.periodogram = periodogram = band.periodogram
        self.waves = waves = periodogram.waves
        self.sensitivity = sensitivity(waves)
        across = waves.radial * periodogram.extent / (2 * np.pi)
        split = across > SPLIT_FROM_WAVES
        classes = len(SENSITIVITY_CLASSES) + 2
        labels = classes * (np.log(np.maximum(across, 1)) * BINS_PER_E_FOLD).astype(int)
        labels += np.where(split, np.digitize(self.sensitivity, SENSITIVITY_CLASSES), classes - 1)
        used = (waves.radial >= band.lowest) & (waves.radial < band.highest)
        self._aliases, self._gain = [(waves, self.sensitivity)], np.ones(())
        if lines:
            # Levelling errors are too few to average out, so their ridge is left out.
            along = np.abs(waves.along(*lines.along)) * periodogram.extent / (2 * np.pi)
            used &= (along > RIDGE_WAVES) | (across < RIDGE_FROM_WAVES)
        if lines and lines.interpolated and math.isclose(waves.cell.area, cell_area):
            used &= np.abs(waves.along(*lines.across)) < lines.wavenumber / 2
            self._aliases = [(alias, sensitivity(alias)) for alias in lines.aliases(waves)]
            self._gain = lines.gridding_gain(waves)
        self._bins = Bins(np.where(used, labels, -1))
        self._per_fine_cell = cell_area / waves.cell.area
        self.observed = self._bins.mean(periodogram.power)
        self.weights = (self._bins.counts * periodogram.samples_per_wave) ** COUNT_EXPONENT
        ring, kind = np.divmod(self._bins.labels, classes)
        # In each ring, the class nearest to waves that cross the meridian.
        self.least_sensitive = (np.diff(ring, prepend=-1) > 0) & (kind < len(SENSITIVITY_CLASSES))

    def expected(self, density: np.ndarray) -> np.ndarray:
        """Return the mean periodogram in each bin, for a field with this variance density by wave."""
        return self._bins.mean(self.periodogram.expected(density * self._gain)) * self._per_fine_cell

    def sheet(self, depth: float) -> np.ndarray:
        """Return the density in the data of a unit sheet, `depth` metres down, with its aliases."""
        return np.sum(
            [layer_power(w.radial, depth) * (seen + DIRECTION_LEAKAGE_SHARE) for w, seen in self._aliases], axis=0
        )


class _AllRings:
    """All the bands' rings in a row. `columns` hold a sheet at each of the `depths`, and then white noise."""

    def __init__(
        self, bands: Sequence[Band], sensitivity: SensitivityFunction, spread: float, lines: FlightLines | None
    ) -> None:
        self.cell = cell = bands[0].periodogram.waves.cell
        self.extent = max(band.periodogram.extent for band in bands)
        self._rings = [_Rings(band, cell.area, sensitivity, lines) for band in bands]
        self.finest = finest = self._rings[0]
        steps = math.log(MAX_DEPTH_EXTENTS * self.extent / (MIN_DEPTH_CELLS * cell.size), DEPTH_RATIO)
        self.depths = MIN_DEPTH_CELLS * cell.size * DEPTH_RATIO ** np.arange(max(steps, 4))
        observed, self.weights, self.notch = (
            np.concatenate([getattr(ring, name) for ring in self._rings])
            for name in ("observed", "weights", "least_sensitive")
        )
        self.observed = observed + 1e-14 * spread**2
        sheets = in_threads(lambda depth, _: self.layer(depth), self.depths.tolist(), silent)
        self.columns = np.column_stack([*sheets, self.noise(SmoothNoise(1, 0))])
        self.levelling = self._column(lambda ring: lines.levelling_density(ring.waves, cell)) if lines else 0 * observed
        self.mean_sensitivity = float(np.mean(finest.sensitivity[finest.waves.radial < 1 / max(cell.spacing)]))

    def layer(self, depth: float) -> np.ndarray:
        """Return the column of a unit sheet, `depth` metres down."""
        return self._column(lambda ring: ring.sheet(depth))

    def noise(self, shape: SmoothNoise) -> np.ndarray:
        """Return the column of a smooth noise."""
        return self._column(lambda ring: shape.density(ring.waves.radial))

    def _column(self, density: Callable[[_Rings], np.ndarray]) -> np.ndarray:
        return np.concatenate([ring.expected(density(ring)) for ring in self._rings])


def fit_signal(
    bands: Sequence[Band],
    sensitivity: SensitivityFunction,
    spread: float,
    white: float,
    spreading: float,
    lines: FlightLines | None,
) -> Spectrum:
    """Return the spectrum of data whose `white` variance is known. The bands show it `spreading` times as strong.

    The other arguments are those of `fit_spectrum`.
    """
    rings = _AllRings(bands, sensitivity, spread, lines)
    known = rings.levelling + spreading * white * rings.columns[:, -1]
    used = np.flatnonzero(rings.depths >= MIN_READING_DEPTH_CELLS * rings.cell.size)
    powers = _mixture(rings.columns[:, used], rings.observed, rings.weights, known)
    return Spectrum(rings.cell, rings.extent, rings.depths[used], powers, white, rings.mean_sensitivity, spread, lines)


def fit_spectrum(
    bands: Sequence[Band],
    patches: Sequence[np.ndarray],
    sensitivity: SensitivityFunction,
    spread: float,
    noise_range: tuple[float, float],
    lines: FlightLines | None,
) -> Spectrum:
    """Return the spectrum of signal and noise that fits the periodograms best.

    bands: the first is of these `patches` of the survey's own cells. Further ones add long waves from block means.
    spread: the data's standard deviation.
    noise_range: the least variance of the white noise, and the most that the quietest ground allows.
    """
    rings = _AllRings(bands, sensitivity, spread, lines)
    cell, extent, depths, columns, known = rings.cell, rings.extent, rings.depths, rings.columns, rings.levelling
    observed, weights, notch = rings.observed, rings.weights, rings.notch

    powers = _mixture(columns, observed, weights, known)
    from_lines = lines is not None and lines.interpolated
    if powers[-1] > UNEVEN_TAIL_RATIO * max(noise_range) and not from_lines:
        depths = np.append(SURFACE_DEPTH_CELLS * cell.size, depths)
        columns = np.column_stack([rings.layer(depths[0]), columns])
        powers = _mixture(columns, observed, weights, known)
        if rings.finest.sensitivity.ravel()[1:].min() > TELLING_NOTCH:
            sheets = _mixture(columns[:, :-1], observed, weights, known + noise_range[1] * columns[:, -1])
            powers = np.append(sheets, noise_range[1])

    # Power in waves to which the data are insensitive cannot come from the ground.
    allowed = ANISOTROPY_RATIO * columns[:, :-1] @ powers[:-1] + columns[:, -1] * powers[-1] + known
    # A blur can be told only where the rings that are split by direction reach wavelengths longer than it.
    lowest_wavenumber = 2 * math.pi * SPLIT_FROM_WAVES / extent
    blurs = [blur * cell.size for blur in NOISE_BLURS_CELLS if blur * cell.size * lowest_wavenumber < 1]
    smooth: tuple[SmoothNoise, ...] = ()
    if blurs and not from_lines and np.any(observed[notch] > 1.5 * allowed[notch]):
        shapes = np.column_stack([rings.noise(SmoothNoise(1, blur)) for blur in blurs])
        amounts = _mixture(shapes[notch], observed[notch], weights[notch], allowed[notch])
        # Remanence fills the notch too, but only around its bodies.
        found = list(map(SmoothNoise, amounts, blurs))
        amounts *= allowed_share(
            patches, lambda wavenumber: np.sum([one.density(wavenumber) for one in found], 0), cell
        )
        smooth = tuple(map(SmoothNoise, amounts, blurs))
        powers = _mixture(columns, observed, weights, known + shapes @ amounts)
    white = max(powers[-1], noise_range[0])
    return Spectrum(cell, extent, depths, powers[:-1], white, rings.mean_sensitivity, spread, lines, smooth)


def _mixture(columns: np.ndarray, observed: np.ndarray, weights: np.ndarray, known: Any = 0) -> np.ndarray:
    """The non-negative amounts of `columns` with the greatest Whittle likelihood, by multiplicative steps."""
    amounts = 0.3 * np.min(observed[:, None] / columns, axis=0)
    peaks = np.argmax(columns * weights[:, None], axis=0)
    most = MAX_OVERSHOOT_RATIO * observed[peaks] / columns[peaks, np.arange(len(peaks))]
    for _ in range(STEPS):
        model = columns @ amounts + known
        amounts *= (columns.T @ (weights * observed / model / model)) / (columns.T @ (weights / model))
        np.minimum(amounts, most, out=amounts)
    return amounts
