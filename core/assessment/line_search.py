"""Find the flight lines from the grid, at any heading.

A gridder bends its surface only at the readings, so |∇⁴ d| repeats with the lines. Peaks in its spectrum are the
candidates, and `line_phase` tells which of them are real.

Interpolation copies every wave that the lines caught to its aliases, one line wavenumber apart. So the waves at plus
and minus half that wavenumber are one and the same, whatever the gridder and whatever filters came after it. Their
coherence shows that the grid was interpolated, and their difference in phase is 0 on the lines.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from .. import tuning
from ..geometry import Cell, Waves
from ..numerics.stencils import blur, doubled, halved_sums, laplacian, local_means, padded_for_fft
from ..progress import in_threads, span
from ..survey.grid import FlightLines
from .periodogram import measure_roughness

# Closer lines leave no cells between them.
MIN_SPACING_CELLS = 2.2
# Across a patch. Fewer are coherent by chance.
MIN_LINES = 10
BLURS_CELLS = (0.0, 1.0, 1.7, 2.6)  # A noisy grid, or one that was resampled finer, shows its lines only under a blur.
CANDIDATES = 3
MIN_PROMINENCE = 25.0  # A peak's power over that around it. Noise reaches 15.
RIVAL_RATIO = 4.0  # A peak's power over that of any rival.
PEAK_STEPS = 5  # A peak's half width, in steps of the spectrum.
CHANCE_COHERENCE = 0.1  # Any field reaches this. Clean gridded lines have 0.6 to 1, and noisy ones over twice this.
SPACING_TOLERANCE_SHARE = 0.15  # How near a peak must lie to the spacing that the user gave.
HEADING_TOLERANCE_DEGREES = 8.0
REACH_SPACINGS = 9


def find_lines(
    patches: Sequence[np.ndarray], cell: Cell, spacing: float | None = None, heading: float | None = None
) -> FlightLines | None:
    """Return the lines that the grid was interpolated from, or None. Any `spacing` and `heading` narrow the search."""
    tried: dict[tuple[int, int], FlightLines] = {}
    with span(0, 0):
        by_blur = in_threads(lambda width: list(_candidates(patches, cell, width)), BLURS_CELLS)
    for lines in itertools.chain(*by_blur):
        if spacing is not None and abs(lines.spacing / spacing - 1) > SPACING_TOLERANCE_SHARE:
            continue
        if heading is not None and abs((lines.heading - heading + 90) % 180 - 90) > HEADING_TOLERANCE_DEGREES:
            continue
        tried.setdefault((round(20 * math.log(lines.spacing)), round(lines.heading / 3) % 60), lines)
    found = {lines: coherence(patches, cell, lines) for lines in tried.values()}
    # The widest spacing first, since its harmonics are coherent too.
    for lines in sorted(found, key=lambda lines: -lines.spacing):
        if 2 * found[lines] > max(found.values()) and is_interpolated(patches, cell, lines, found[lines]):
            return replace(lines, interpolated=True)
    # Lines that wander too far to be followed still have a spacing and a heading. So has the beat of a resampling.
    for lines in sorted(found, key=lambda lines: -found[lines]):
        if found[lines] > max(CHANCE_COHERENCE, _crosswise(patches, cell, lines)):
            return None if measure_roughness(patches).resampling > 0.2 else lines
    return None


def is_interpolated(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines, found: float) -> bool:
    """Return whether the patches were interpolated between these lines, whose `coherence` was `found`."""
    return found > 2 * CHANCE_COHERENCE and found > 2 * _crosswise(patches, cell, lines)


def _crosswise(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines) -> float:
    """The coherence at a right angle. A coarser grid is interpolated along both axes, and lines only along one."""
    return coherence(patches, cell, replace(lines, heading=lines.heading + 90))


def coherence(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines) -> float:
    """Return the mean size of `line_phase` on the patches, from 0 to 1."""
    if max(map(abs, lines.phase_steps(cell))) > 2 * math.pi / MIN_SPACING_CELLS:
        return 0.0
    sizes = [np.abs(line_phase(patch, cell, lines))[np.isfinite(patch)] for patch in patches]
    return float(np.mean(np.concatenate(sizes)))


def _candidates(patches: Sequence[np.ndarray], cell: Cell, width: float) -> Iterator[FlightLines]:
    """Yield the lines of the greatest peaks, under a blur that is `width` cells wide."""
    power = relative_power([_unevenness(patch, width) for patch in patches])
    per_row, per_column = (2 * np.pi * fft.fftfreq(size) for size in power.shape)
    period = 2 * np.pi / np.sqrt(per_row[:, None] ** 2 + per_column**2 + 1e-18)
    widest = math.sqrt(max(patch.size for patch in patches)) / MIN_LINES
    logarithm = np.log(power + 1e-30)
    around = np.exp(ndimage.uniform_filter(logarithm, 25, mode="wrap") + np.euler_gamma / len(patches))
    around *= 1 + np.minimum(period / widest, 1) ** 4  # A few fringes stand out by chance more often than many.
    is_peak = (power > MIN_PROMINENCE * around) & (period > max(MIN_SPACING_CELLS, 1.8 * width)) & (period < widest)
    if not is_peak.any():
        return
    highest = ndimage.maximum_filter(power, 9, mode="wrap")
    is_peak &= (power == highest) & (power > RIVAL_RATIO * np.rot90(highest))  # Resampling has a twin at 90°.
    # Each peak has its mirror image.
    peaks = sorted(zip(*np.nonzero(is_peak)), key=lambda peak: -power[peak])[: 2 * CANDIDATES : 2]
    for peak in (peak for peak in peaks if _stands_alone(power, peak)):
        rows, columns = (
            steps[peak[axis]] + steps[1] * _vertex(logarithm, peak, axis)
            for axis, steps in enumerate((per_row, per_column))
        )
        wave = Waves(np.array(rows), np.array(columns), cell)
        heading = math.degrees(math.atan2(-wave.along(0, 1), wave.along(1, 0)))
        yield FlightLines(2 * math.pi / float(wave.radial), round(heading, 2) % 180)


def _stands_alone(power: np.ndarray, peak: tuple[int, ...]) -> bool:
    """Whether a peak dominates its ray. One straight edge raises all of a ray, and two give it a comb of peaks."""
    signed = [(index + size // 2) % size - size // 2 for index, size in zip(peak, power.shape)]
    shares = np.linspace(0.55, 1.45, 91)
    rows, columns = np.rint(np.outer(signed, shares)).astype(int)
    ray = power[rows % power.shape[0], columns % power.shape[1]]
    beside = ray[np.abs(shares - 1) * math.hypot(*signed) > PEAK_STEPS]
    return bool(power[peak] > max(MIN_PROMINENCE * np.median(ray), RIVAL_RATIO * beside.max(initial=0)))


def _unevenness(patch: np.ndarray, width: float) -> np.ndarray:
    """|∇⁴ d| over its local mean, less 1."""
    smooth = blur(padded_for_fft(patch, 1), (width, width))[: patch.shape[0], : patch.shape[1]] if width else patch
    return np.minimum(over_local_mean(np.abs(laplacian(laplacian(smooth))), 4 + 2 * width), 5) - 1


def over_local_mean(values: np.ndarray, cells: float) -> np.ndarray:
    """Return each value over the mean size of those around it, under a blur that is `cells` wide."""
    padded = padded_for_fft(values, round(3 * cells))
    mean = local_means([np.abs(padded)], (cells, cells))[0]
    return values / (mean[: values.shape[0], : values.shape[1]] + 1e-6 * mean.max() + 1e-30)


def relative_power(patches: Sequence[np.ndarray]) -> np.ndarray:
    """Return the sum of the patches' periodograms, on a full, square FFT of twice the longest side."""
    shape = 2 * [fft.next_fast_len(2 * max(max(patch.shape) for patch in patches))]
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


def line_phase(values: np.ndarray, cell: Cell, lines: FlightLines) -> np.ndarray:
    """Return a complex number for each cell: its size is the coherence, and its angle is 0 on a line and π midway."""
    loads = laplacian(laplacian(padded_for_fft(values, _cells(2, lines, cell))))
    valid, inner = np.isfinite(loads), np.s_[: values.shape[0], : values.shape[1]]
    along, across = _in_line_wavenumbers(loads.shape, cell, lines)
    loads[~valid] = 0
    spectrum = fft.fft2(loads)
    spectrum *= _bell((across - 0.5) / tuning.LINE_BANDWIDTH_SHARE, along / tuning.LINE_BANDWIDTH_SHARE)
    squared = (fft.ifft2(spectrum, overwrite_x=True) * valid)[inner] ** 2
    rows, columns = (np.exp(1j * step * np.arange(n)) for step, n in zip(lines.phase_steps(cell), values.shape))
    carrier = rows.astype(np.complex64)[:, None] * columns.astype(np.complex64)

    # Without the carrier, all that follows is smooth, and needs only cells twice as wide.
    parts = np.abs(squared), valid[inner].astype(np.float32), squared * carrier.conj()
    size, count, drift = (halved_sums(part) for part in parts)
    cell = cell.scaled(2, 2)
    # Quiet ground counts as much as strong anomalies.
    margin, widths = _cells(REACH_SPACINGS, lines, cell), cell.cells_in(lines.spacing / 2)
    shape = tuple(fft.next_fast_len(length + margin, True) for length in size.shape)
    padding, halved = [(0, n - length) for n, length in zip(shape, size.shape)], np.s_[: len(size), : size.shape[1]]
    total, count = (blur(np.pad(part, padding), widths)[halved] for part in (size, count))
    weight = count / (total + np.float32(1e-6 * size.max() + 1e-30))
    reaches = (2 * np.pi * reach for reach in (tuning.TRACKING_ALONG_SPACINGS, tuning.TRACKING_ACROSS_SPACINGS))
    window = _bell(*(reach * k for reach, k in zip(reaches, _in_line_wavenumbers(shape, cell, lines))))
    locked = fft.ifft2(fft.fft2(drift * weight, shape) * window)[halved]
    total = fft.irfft2(fft.rfft2(size * weight, shape) * window[:, : shape[1] // 2 + 1], shape)[halved]
    return doubled(locked / np.maximum(total, np.float32(4e-3)), values.shape) * carrier


def _in_line_wavenumbers(shape: tuple[int, ...], cell: Cell, lines: FlightLines) -> list[np.ndarray]:
    """The waves of a complex FFT, along the lines and across them."""
    per_row, per_column = ((2 * np.pi / lines.wavenumber * fft.fftfreq(size)).astype(np.float32) for size in shape)
    return [Waves(per_row[:, None], per_column[None, :], cell).along(*axis) for axis in (lines.along, lines.across)]


def _cells(spacings: float, lines: FlightLines, cell: Cell) -> int:
    return math.ceil(spacings * lines.spacing / min(cell.spacing))


def _bell(first: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum((first**2 + other**2) / 2, 50))
