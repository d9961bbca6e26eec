"""Fit the model S(k) of `spectrum` to periodograms I(k).

minimize Σ over the bins of weight x (log S + I / S)        Whittle's likelihood, with every power at least 0

Short waves come from patches of the survey's cells, and long ones from block means.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .. import tuning
from ..blas import single_threaded_blas
from ..geometry import Cell, Waves
from ..progress import in_threads, span
from ..storage import SAMPLE_SIDE_CELLS, Readable, box_shape, each_block, sample_boxes
from ..survey.grid import FlightLines
from ..survey.observations import Observations
from .periodogram import Bins, Periodogram, fit_variances, measure_roughness
from .spectrum import Sensitivity, Spectrum, layer_power

BINS_PER_E_FOLD = 5
SENSITIVITY_CLASSES = (0.002, 0.02, 0.2)
STEPS = 300
# The share of the pole field's power that reaches the data, for given waves.
SensitivityFunction = Callable[[Waves], np.ndarray]
Coarser = Sequence[tuple[Readable, Cell]]
MIN_WAVES = 8  # A patch measures the waves that it holds at least this often. Block means measure the rest.
MISSED_ROUGHNESS_RATIO = 4.0  # A place that is this much rougher than all the samples gets one of its own.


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


@single_threaded_blas()
def fit_sampled_spectrum(
    observations: Observations, coarser: Coarser = (), lines: FlightLines | None = None
) -> Spectrum:
    """Return the signal and the noise of a grid, from patches of it.

    coarser: block means of the grid, finest first, which give the long waves of a large one.
    """
    bands, patches, spread = _sampled(observations, coarser)
    least = (tuning.MIN_MAGNETIC_NOISE_SHARE if observations.magnetic else tuning.MIN_NOISE_SHARE) * spread
    return fit_spectrum(bands, patches, Sensitivity(observations), spread, least**2, lines)


def _sampled(observations: Observations, coarser: Coarser) -> tuple[list[Band], list[np.ndarray], float]:
    """Return the periodograms from short waves to long, the patches behind the first, and their standard deviation."""
    patches = [observations.data[box] for box in observations.samples]
    spread = math.sqrt(np.mean([np.nanvar(patch, dtype=float) for patch in patches]))
    spread = spread or max(float(np.nanmax(np.abs(patch))) for patch in patches) or 1.0
    periodograms = [Periodogram(patches, observations.cell)]
    complete = patches[0].shape == observations.shape
    for index, (values, cell) in enumerate(coarser):
        if complete:
            break
        boxes = sample_boxes(values, count=4)
        whole, is_due = box_shape(boxes[0], values.shape) == values.shape, index % 3 == 2
        complete = whole and (is_due or math.prod(values.shape) <= SAMPLE_SIDE_CELLS**2 or index == len(coarser) - 1)
        if complete or is_due:
            periodograms.append(Periodogram([values[box] for box in boxes], cell))
    periodograms = periodograms[:1] + [other for other in periodograms[1:] if not other.is_empty]
    limits = [2 * math.pi * MIN_WAVES / periodogram.extent for periodogram in periodograms[:-1]]
    bands = list(map(Band, periodograms, [*limits, 0.0], [math.inf, *limits]))
    return bands, patches, spread


def with_roughest_sample(observations: Observations) -> Observations:
    """Return the observations with one more sample, if some place is far rougher than the rest and would pass for
    noise.
    """
    shape, data, samples = observations.shape, observations.data, observations.samples
    if box_shape(samples[0], shape) == shape:
        return observations
    bar, found = MISSED_ROUGHNESS_RATIO * max(_roughest(data[box])[0] for box in samples), []
    for box in each_block(shape):
        roughness, place = _roughest(data[box])
        if roughness > bar:
            starts = (
                min(max(cut.start + at - SAMPLE_SIDE_CELLS // 2, 0), max(size - SAMPLE_SIDE_CELLS, 0))
                for cut, at, size in zip(box, place, shape)
            )
            rows, columns = (slice(start, min(start + SAMPLE_SIDE_CELLS, size)) for start, size in zip(starts, shape))
            bar, found = roughness, [(rows, columns)]
    return replace(observations, samples=(*samples, *found))


def _roughest(values: np.ndarray) -> tuple[float, tuple[int, int]]:
    """The greatest step between diagonal neighbours, on every other row and column, and where it lies."""
    steps = np.nan_to_num(np.abs(values[1::2, 1::2] - values[:-1:2, :-1:2]), copy=False)
    if not steps.size:
        return 0.0, (0, 0)
    row, column = divmod(int(steps.argmax()), steps.shape[1])
    return float(steps[row, column]), (2 * row, 2 * column)
