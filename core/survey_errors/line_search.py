"""Find the flight lines from the grid, at any heading.

A gridder bends its surface only at the readings, so |∇⁴ d| repeats with the lines. Peaks in its spectrum are the
candidates, and `gridding.line_phase` tells which of them are real.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..geometry import Cell, Waves
from ..numerics.blur import local_means
from ..numerics.differences import laplacian, padded_for_fft
from ..survey.lines import FlightLines
from .gridding import line_phase

# Closer lines leave no cells between them.
MIN_SPACING_CELLS = 2.2
# Across a patch. Fewer are coherent by chance.
MIN_LINES = 10
LAGS_CELLS = (1, 3)  # A grid that was resampled finer shows its lines only to wider stencils.
CANDIDATES = 4
# A peak's power over that around it. Noise reaches 15.
MIN_PROMINENCE = 25.0
# Of gridded lines it is 0.6 to 1, and of fields that were not interpolated, under 0.4.
MIN_COHERENCE = 0.5
# Any field reaches this. Lines with twice as much are real, but wander too far to be followed.
CHANCE_COHERENCE = 0.1
SPACING_TOLERANCE_SHARE = 0.15  # How near a peak must lie to the spacing that the user gave.
HEADING_TOLERANCE_DEGREES = 8.0


def find_lines(
    patches: Sequence[np.ndarray], cell: Cell, spacing: float | None = None, heading: float | None = None
) -> FlightLines | None:
    """Return the lines that the grid was interpolated from, or None. Any `spacing` and `heading` narrow the search."""
    wandering = None
    for lag in LAGS_CELLS:
        for lines in _candidates(patches, cell, lag):
            if spacing is not None and abs(lines.spacing / spacing - 1) > SPACING_TOLERANCE_SHARE:
                continue
            if heading is not None and abs((lines.heading - heading + 90) % 180 - 90) > HEADING_TOLERANCE_DEGREES:
                continue
            # A coarser grid is interpolated along both of its axes, and lines only along one.
            found, crosswise = (coherence(patches, cell, replace(lines, heading=lines.heading + by)) for by in (0, 90))
            if found >= MIN_COHERENCE > crosswise:
                return replace(lines, interpolated=True)
            if wandering is None and found > 2 * max(crosswise, CHANCE_COHERENCE):
                wandering = lines
    return wandering


def is_interpolated(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines) -> bool:
    """Return whether the patches show that they were interpolated between these lines."""
    return coherence(patches, cell, lines) >= MIN_COHERENCE


def coherence(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines) -> float:
    """Return the mean size of `line_phase` on the patches, from 0 to 1."""
    if max(map(abs, lines.phase_steps(cell))) > 2 * math.pi / MIN_SPACING_CELLS:
        return 0.0
    sizes = [np.abs(line_phase(patch, cell, lines, tracking=3))[np.isfinite(patch)] for patch in patches]
    return float(np.mean(np.concatenate(sizes)))


def _candidates(patches: Sequence[np.ndarray], cell: Cell, lag: int) -> Iterator[FlightLines]:
    """The widest spacing first, since its harmonics are peaks too."""
    power = relative_power([_unevenness(patch, lag) for patch in patches])
    per_row, per_column = (2 * np.pi * fft.fftfreq(size) for size in power.shape)
    period = 2 * np.pi / np.maximum(np.hypot(per_row[:, None], per_column), 1e-9)
    widest = math.sqrt(max(patch.size for patch in patches)) / MIN_LINES
    logarithm = np.log(power + 1e-30)
    around = np.exp(ndimage.uniform_filter(logarithm, 25, mode="wrap") + np.euler_gamma / len(patches))
    is_peak = (power > MIN_PROMINENCE * around) & (period > MIN_SPACING_CELLS * lag) & (period < widest)
    is_peak &= power == ndimage.maximum_filter(power, 9, mode="wrap")
    # Each peak has its mirror image.
    peaks = sorted(zip(*np.nonzero(is_peak)), key=lambda peak: -power[peak])[: 2 * CANDIDATES : 2]
    peaks = [peak for peak in peaks if power[peak] > MIN_PROMINENCE * _along_ray(power, peak)]
    strong = [peak for peak in peaks if power[peak] > 0.3 * power[peaks[0]]]
    for peak in sorted(strong, key=lambda peak: -period[peak]) + peaks[len(strong) :]:
        rows, columns = (
            steps[peak[axis]] + steps[1] * _vertex(logarithm, peak, axis)
            for axis, steps in enumerate((per_row, per_column))
        )
        wave = Waves(np.array(rows), np.array(columns), cell)
        heading = math.degrees(math.atan2(-wave.along(0, 1), wave.along(1, 0)))
        yield FlightLines(2 * math.pi / float(wave.radial), round(heading, 2) % 180)


def _along_ray(power: np.ndarray, peak: tuple[int, ...]) -> float:
    """The median power at the peak's heading. A straight body raises all of its ray."""
    signed = [(index + size // 2) % size - size // 2 for index, size in zip(peak, power.shape)]
    rows, columns = np.rint(np.outer(signed, np.linspace(0.55, 1.45, 46))).astype(int)
    return float(np.median(power[rows % power.shape[0], columns % power.shape[1]]))


def _unevenness(patch: np.ndarray, lag: int) -> np.ndarray:
    """|∇⁴ d| over its local mean, less 1."""
    return np.minimum(over_local_mean(np.abs(laplacian(laplacian(patch, lag), lag)), 4 * lag), 5) - 1


def over_local_mean(values: np.ndarray, cells: float) -> np.ndarray:
    """Return each value over the mean size of those around it, under a blur that is `cells` wide."""
    padded = padded_for_fft(values, round(3 * cells))
    mean = local_means([np.abs(padded)], (cells, cells))[0]
    return values / (mean[: values.shape[0], : values.shape[1]] + 1e-6 * mean.max() + 1e-30)


def relative_power(patches: Sequence[np.ndarray]) -> np.ndarray:
    """Return the sum of the patches' periodograms, on a full FFT of twice the largest one's size."""
    shape = [fft.next_fast_len(2 * size) for size in np.max([patch.shape for patch in patches], axis=0)]
    power = np.zeros(shape, np.float32)
    for patch in patches:
        taper = np.outer(*(np.sin(np.pi * (np.arange(size) + 0.5) / size) for size in patch.shape))
        power += np.abs(fft.fft2(np.nan_to_num(patch * taper).astype(np.float32), shape)) ** 2
    return power


def _vertex(values: np.ndarray, peak: tuple[int, ...], axis: int) -> float:
    """Return the vertex of the parabola through a peak and its two neighbours, in steps from the peak."""
    series = values[:, peak[1]] if axis == 0 else values[peak[0]]
    before, at, after = series.take(peak[axis] + np.arange(-1, 2), mode="wrap")
    return float((before - after) / (2 * (before - 2 * at + after) - 1e-30))
