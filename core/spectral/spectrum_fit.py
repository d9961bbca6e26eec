"""Fit the model S(k) of `spectrum` to periodograms I(k), by minimizing Whittle's Σ log S + I / S."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..geometry import Waves
from .periodogram import Bins, Periodogram
from .spectrum import SmoothNoise, Spectrum, layer_power

DEPTH_STEP = 2**0.7
MIN_DEPTH_CELLS = 0.5
MAX_DEPTH_EXTENTS = 0.35
BINS_PER_E_FOLD = 5
SENSITIVITY_CLASSES = (0.002, 0.02, 0.2)
# Rings with fewer waves across than this are too small to split by direction.
SPLIT_FROM_WAVES = 6
# Real directions are never exact, so some power always shows across the meridian.
DIRECTION_LEAKAGE = 0.001
# Below 1, because geology is not Gaussian: n waves hold fewer than n independent values.
COUNT_EXPONENT = 0.7
STEPS = 300
NOISE_BLURS_CELLS = (0.7, 1.2, 2.0, 3.2)
# How much stronger than average the geology may be in one direction before the excess counts as noise.
ANISOTROPY_ALLOWANCE = 6.0
STRIPE_ALLOWANCE = 30.0
# Only stripes that the reduction would amplify are taken for noise, and only sharp ones: the rest may be dykes.
STRIPE_SENSITIVITY = 0.1
STRIPE_BLUR_CELLS = 0.9
STRIPE_BAND = (1.2, 2.8)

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

    def __init__(self, band: Band, cell_area: float, sensitivity: SensitivityFunction) -> None:
        self.periodogram = periodogram = band.periodogram
        self.waves = waves = periodogram.waves
        self.sensitivity = sensitivity(waves)
        across = waves.radial * periodogram.extent / (2 * np.pi)
        split = across > SPLIT_FROM_WAVES
        classes = len(SENSITIVITY_CLASSES) + 2
        labels = classes * (np.log(np.maximum(across, 1)) * BINS_PER_E_FOLD).astype(int)
        labels += np.where(split, np.digitize(self.sensitivity, SENSITIVITY_CLASSES), classes - 1)
        self._bins = Bins(np.where((waves.radial >= band.lowest) & (waves.radial < band.highest), labels, -1))
        self._per_fine_cell = cell_area / waves.cell.area
        self.observed = self._bins.mean(periodogram.power)
        self.weights = (self._bins.counts * periodogram.samples_per_wave) ** COUNT_EXPONENT
        ring, kind = np.divmod(self._bins.labels, classes)
        # In each ring, the class nearest to waves that cross the meridian.
        self.least_sensitive = (np.diff(ring, prepend=-1) > 0) & (kind < len(SENSITIVITY_CLASSES))

    def expected(self, density: np.ndarray) -> np.ndarray:
        return self._bins.mean(self.periodogram.expected(density)) * self._per_fine_cell


def fit_spectrum(bands: Sequence[Band], sensitivity: SensitivityFunction, spread: float, min_noise: float) -> Spectrum:
    """`bands[0]` is on the survey's own cells; further ones add long waves from block means.

    `spread` is the data's standard deviation, and `min_noise` the noise to assume at least, as a share of it.
    """
    cell = bands[0].periodogram.waves.cell
    extent = max(band.periodogram.extent for band in bands)
    rings = [_Rings(band, cell.area, sensitivity) for band in bands]
    steps = math.log(MAX_DEPTH_EXTENTS * extent / (MIN_DEPTH_CELLS * cell.size), DEPTH_STEP)
    depths = MIN_DEPTH_CELLS * cell.size * DEPTH_STEP ** np.arange(max(steps, 4))

    def column(density: Callable[[_Rings], np.ndarray]) -> np.ndarray:
        return np.concatenate([ring.expected(density(ring)) for ring in rings])

    def layer(depth: float) -> np.ndarray:
        return column(lambda ring: layer_power(ring.waves.radial, depth) * (ring.sensitivity + DIRECTION_LEAKAGE))

    def noise(shape: SmoothNoise) -> np.ndarray:
        return column(lambda ring: shape.density(ring.waves))

    observed, weights, least_sensitive = (
        np.concatenate([getattr(ring, name) for ring in rings]) for name in ("observed", "weights", "least_sensitive")
    )
    observed = observed + 1e-14 * spread**2
    columns = np.column_stack([*map(layer, depths), noise(SmoothNoise(1, (0, 0)))])
    powers = _mixture(columns, observed, weights)

    finest = rings[0]
    signal = sum(power * layer_power(finest.waves.radial, depth) for power, depth in zip(powers, depths))
    correlated = _stripes(finest, signal * (finest.sensitivity + DIRECTION_LEAKAGE), powers[-1])
    known = sum(map(noise, correlated), np.zeros_like(observed))
    if correlated:
        powers = _mixture(columns, observed, weights, known)

    # Power in waves to which the data are insensitive cannot come from the ground.
    allowed = ANISOTROPY_ALLOWANCE * columns[:, :-1] @ powers[:-1] + columns[:, -1] * powers[-1] + known
    # A blur can be told only where the rings that are split by direction reach wavelengths longer than it.
    lowest_wavenumber = 2 * math.pi * SPLIT_FROM_WAVES / extent
    blurs = [(blur * cell.size,) * 2 for blur in NOISE_BLURS_CELLS if blur * cell.size * lowest_wavenumber < 1]
    if blurs and np.any(observed[least_sensitive] > 1.5 * allowed[least_sensitive]):
        smooth = np.column_stack([noise(SmoothNoise(1, blur)) for blur in blurs])
        amounts = _mixture(
            smooth[least_sensitive], observed[least_sensitive], weights[least_sensitive], allowed[least_sensitive]
        )
        correlated += map(SmoothNoise, amounts, blurs)
        powers = _mixture(columns, observed, weights, known + smooth @ amounts)

    white = max(powers[-1], (min_noise * spread) ** 2)
    mean_sensitivity = float(np.mean(finest.sensitivity[finest.waves.radial < 1 / max(cell.spacing)]))
    return Spectrum(cell, extent, depths, powers[:-1], white, tuple(correlated), mean_sensitivity, spread)


def _mixture(columns: np.ndarray, observed: np.ndarray, weights: np.ndarray, known: Any = 0) -> np.ndarray:
    """The non-negative amounts of `columns` with the greatest Whittle likelihood, by multiplicative steps."""
    amounts = 0.3 * np.min(observed[:, None] / columns, axis=0)
    for _ in range(STEPS):
        model = columns @ amounts + known
        amounts *= (columns.T @ (weights * observed / model / model)) / (columns.T @ (weights / model))
    return amounts


def _stripes(rings: _Rings, signal: np.ndarray, noise: float) -> list[SmoothNoise]:
    """Levelling errors along the rows or the columns. They form a ridge along one axis of the spectrum."""
    periodogram, waves = rings.periodogram, rings.waves
    allowed = periodogram.expected(STRIPE_ALLOWANCE * signal + 2 * noise)
    found = []
    for along, on_axis in ((0, np.s_[0, :]), (1, np.s_[: len(allowed) // 2 + 1, 0])):
        if rings.sensitivity[on_axis][1] > STRIPE_SENSITIVITY:
            continue
        across = np.abs(np.broadcast_to((waves.per_column, waves.per_row)[along], allowed.shape)[on_axis])
        length = periodogram.shape[along] * waves.cell.spacing[along] / 8
        unit = periodogram.expected(SmoothNoise(1, (0, length) if along else (length, 0)).density(waves))
        labels = np.where(across < STRIPE_BAND[1], np.floor((across - STRIPE_BAND[0]) / 0.4), -1).astype(int)
        bins = Bins(labels)
        if len(bins.counts) < 3 or bins.counts.min() < 6:
            continue
        observed, limit = bins.mean(periodogram.power[on_axis]), bins.mean(allowed[on_axis])
        if np.all(observed > 1.5 * limit):
            slope, intercept = np.polyfit(bins.mean(across) ** 2, np.log(observed / bins.mean(unit[on_axis])), 1)
            blur = math.sqrt(max(-slope, 0)) * waves.cell.spacing[1 - along]
            if blur <= STRIPE_BLUR_CELLS * waves.cell.spacing[1 - along]:
                found.append(SmoothNoise(math.exp(intercept), (blur, length) if along else (length, blur)))
    return found
