"""Fit the model S(k) of `spectrum` to periodograms I(k).

minimize Σ over the bins of weight x (log S + I / S)        Whittle's likelihood, with every power at least 0
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .. import tuning
from ..geometry import Waves
from ..numerics.mixture import fit_variances
from ..runtime.progress import in_threads, span
from ..survey.lines import FlightLines
from .periodogram import Bins, Periodogram
from .roughness import measure_roughness
from .spectrum import Spectrum, layer_power

BINS_PER_E_FOLD = 5
SENSITIVITY_CLASSES = (0.002, 0.02, 0.2)
STEPS = 300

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
        split = across > tuning.SPLIT_FROM_WAVES
        classes = len(SENSITIVITY_CLASSES) + 2
        labels = classes * (np.log(np.maximum(across, 1)) * BINS_PER_E_FOLD).astype(int)
        labels += np.where(split, np.digitize(self.sensitivity, SENSITIVITY_CLASSES), classes - 1)
        used = (waves.radial >= band.lowest) & (waves.radial < band.highest)
        self._aliases, self.gain = [(waves, self.sensitivity)], np.ones(())
        if lines:
            # Levelling errors are too few to average out, so their ridge is left out.
            along = np.abs(waves.along(*lines.along)) * periodogram.extent / (2 * np.pi)
            used &= (along > tuning.RIDGE_WAVES) | (across < tuning.RIDGE_FROM_WAVES)
        if lines and lines.interpolated and math.isclose(waves.cell.area, cell_area):
            used &= np.abs(waves.along(*lines.across)) < lines.wavenumber / 2
            self._aliases = [(alias, sensitivity(alias)) for alias in lines.aliases(waves)]
            self.gain = lines.gridding_gain(waves)
        self._bins = Bins(np.where(used, labels, -1), waves.counts)
        self._per_fine_cell = cell_area / waves.cell.area
        self.observed = self._bins.mean(periodogram.power)
        self.weights = (self._bins.counts * periodogram.samples_per_wave) ** tuning.COUNT_EXPONENT

    def expected(self, density: np.ndarray) -> np.ndarray:
        """Return the mean periodogram in each bin, for a field with this variance density by wave."""
        return self._bins.mean(self.periodogram.expected(density)) * self._per_fine_cell

    def sheet(self, depth: float) -> np.ndarray:
        """Return the density in the data of a unit sheet, `depth` metres down, with its aliases."""
        return np.sum(
            [layer_power(w.radial, depth) * (seen + tuning.DIRECTION_LEAKAGE_SHARE) for w, seen in self._aliases],
            axis=0,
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
        top, ratio = tuning.MIN_SHEET_DEPTH_CELLS * cell.size, tuning.SHEET_DEPTH_RATIO
        steps = math.log(tuning.MAX_SHEET_DEPTH_EXTENTS * self.extent / top, ratio)
        self.depths = top * ratio ** np.arange(max(steps, 4))
        observed, self.weights = (
            np.concatenate([getattr(ring, name) for ring in self._rings]) for name in ("observed", "weights")
        )
        self.observed = observed + 1e-14 * spread**2
        with span(0, 0):
            sheets = in_threads(self.layer, self.depths.tolist())
        self.columns = np.column_stack([*sheets, self._column(lambda ring: np.ones_like(ring.sensitivity))])
        # Rounding and resampling come after the gridder, which does not smooth them.
        self.flat = np.concatenate([ring.expected(np.ones_like(ring.sensitivity)) for ring in self._rings])
        self.levelling = self._column(lambda ring: lines.levelling_density(ring.waves, cell)) if lines else 0 * observed
        long_waves = finest.waves.counts * (finest.waves.radial < 1 / max(cell.spacing))
        self.mean_sensitivity = float(np.average(finest.sensitivity, weights=long_waves))

    def layer(self, depth: float) -> np.ndarray:
        """Return the column of a unit sheet, `depth` metres down."""
        return self._column(lambda ring: ring.sheet(depth))

    def fit(self, columns: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Return the likeliest amounts of the `columns`, on top of the `known` power."""
        observed = self.observed
        start = 0.3 * np.min(observed[:, None] / columns, axis=0)
        peaks = np.argmax(columns * self.weights[:, None], axis=0)
        most = tuning.MAX_OVERSHOOT_RATIO * observed[peaks] / columns[peaks, np.arange(len(peaks))]
        return fit_variances(columns, observed, start, STEPS, self.weights, known, most)

    def _column(self, density: Callable[[_Rings], np.ndarray]) -> np.ndarray:
        return np.concatenate([ring.expected(density(ring) * ring.gain) for ring in self._rings])


def fit_spectrum(
    bands: Sequence[Band],
    patches: Sequence[np.ndarray],
    sensitivity: SensitivityFunction,
    spread: float,
    least_white: float,
    lines: FlightLines | None,
) -> Spectrum:
    """Return the spectrum of signal and noise that fits the periodograms best.

    bands: the first is of these `patches` of the survey's own cells. Further ones add long waves from block means.
    spread: the data's standard deviation.
    least_white: the least variance of the white noise.
    """
    rings, roughness = _AllRings(bands, sensitivity, spread, lines), measure_roughness(patches)
    cell, from_lines = rings.cell, lines is not None and lines.interpolated
    known = rings.levelling + roughness.position * roughness.mean_slope * rings.flat
    # White noise is what the shortest waves show everywhere. A tail that quiet ground lacks is something else.
    least = roughness.white if roughness.mean_slope and not lines else 0  # Stripes show in those waves too.
    most = max(tuning.WHITE_SLACK * roughness.white, least_white)
    if from_lines:  # The readings' own noise was smoothed by the gridder.
        gridded, flat = rings.fit(np.column_stack([rings.columns, rings.flat]), known)[-2:]
        white, known = gridded + min(flat, most), known + gridded * rings.columns[:, -1] + flat * rings.flat
    else:
        white = np.clip(rings.fit(rings.columns, known)[-1], least, most)
        known = known + white * rings.flat
    depths = np.append(tuning.SURFACE_DEPTH_CELLS * cell.size, rings.depths)
    sheets = np.column_stack([rings.layer(depths[0]), rings.columns[:, :-1]])
    powers, white = rings.fit(sheets, known), max(white, least_white)
    return Spectrum(cell, rings.extent, depths, powers, white, rings.mean_sensitivity, spread, lines, roughness)
