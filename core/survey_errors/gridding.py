"""Where the lines ran, and how far each cell between them can be believed.

Interpolation copies every wave that the lines caught to its aliases, one line wavenumber apart. So the waves at plus
and minus half that wavenumber are one and the same, whatever the gridder and whatever filters came after it. Their
coherence shows that the grid was interpolated, and their difference in phase is 0 on the lines.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from .. import tuning
from ..geometry import Cell, Waves
from ..spectral.differences import central_difference, gaussian, laplacian, local_means, padded_for_fft
from ..spectral.differences import second_difference as second
from ..survey.lines import FlightLines

# The band around half the line wavenumber, as a share of that wavenumber.
BANDWIDTH = 0.22
# Lines are followed over so many spacings along them, and across.
TRACKING_SPACINGS = (2.0, 0.8)
# From the first coherence to the second, lines go from unseen to certain.
COHERENCE_RAMP = (0.25, 0.5)
REACH_SPACINGS = 7


def line_phase(values: np.ndarray, cell: Cell, lines: FlightLines, tracking: float = 1.0) -> np.ndarray:
    """For each cell, a complex number: its size is the coherence, and its angle is 0 on a line and π midway."""
    padded = padded_for_fft(values, _cells(3 * tracking, lines, cell))
    loads = laplacian(laplacian(padded))
    valid = np.isfinite(loads)
    per_row, per_column = (2 * np.pi * fft.fftfreq(size).astype(np.float32) for size in padded.shape)
    waves = Waves(per_row[:, None], per_column[None, :], cell)
    along, across = (waves.along(*axis) / np.float32(lines.wavenumber) for axis in (lines.along, lines.across))
    band = _bell((across - 0.5) / BANDWIDTH, along / 0.8)
    squared = fft.ifft2(fft.fft2(np.where(valid, loads, np.float32(0))) * band) ** 2
    # Quiet ground counts as much as strong anomalies.
    size = np.abs(squared)
    level = local_means([np.where(valid, size, np.nan)], gaussian(Waves.of(padded.shape, cell), lines.spacing / 2))[0]
    weight = valid / (np.abs(level) + np.float32(1e-6 * size.max() + 1e-30))
    window = _bell(*(2 * np.pi * tracking * reach * k for reach, k in zip(TRACKING_SPACINGS, (along, across))))
    rows, columns = (np.exp(1j * step * np.arange(n)) for step, n in zip(lines.phase_steps(cell), padded.shape))
    carrier = rows.astype(np.complex64)[:, None] * columns.astype(np.complex64)
    locked = fft.ifft2(fft.fft2(squared * weight * carrier.conj()) * window) * carrier
    total = fft.irfft2(fft.rfft2(size * weight) * window[:, : padded.shape[1] // 2 + 1], padded.shape)
    return (locked / np.maximum(total, np.float32(1e-3)))[: values.shape[0], : values.shape[1]]


def gridding_variance(values: np.ndarray, cell: Cell, lines: FlightLines) -> np.ndarray:
    """Of each cell, in the data's unit squared.

    Between the lines it is far above the gridder's error, so that the layer's own interpolation wins. On them it
    follows the slope, as the errors of position, height and direction do.
    """
    phase = line_phase(values, cell, lines)
    coherence = np.abs(phase)
    midway = ((1 - phase.real / np.maximum(coherence, 1e-9)) / 2) ** 2
    certainty = np.clip((coherence - COHERENCE_RAMP[0]) / (COHERENCE_RAMP[1] - COHERENCE_RAMP[0]), 0, 1) ** 2
    distrust = certainty * tuning.BETWEEN_LINES * midway

    curvature, slope = _curvature_and_slope(values, cell, lines.spacing)
    return distrust * curvature + tuning.ON_LINE_SLOPE * slope


def reading_variance(values: np.ndarray, cell: Cell, spacing: float) -> np.ndarray:
    """Of a reading in each cell of a first grid, from the errors of its position and height."""
    return tuning.READING_SLOPE * _curvature_and_slope(values, cell, spacing)[1]


def _curvature_and_slope(values: np.ndarray, cell: Cell, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Local mean squares. Derivatives are per quarter of the spacing, which is the usual cell."""
    padded, unit = padded_for_fft(values, math.ceil(2 * spacing / min(cell.spacing))), spacing / 4
    lags = [max(1, round(unit / step)) for step in cell.spacing]
    axes = [(axis, lag, np.float32(unit / (lag * cell.spacing[axis]))) for axis, lag in enumerate(lags)]
    curvature = sum(second(padded, axis, lag) * scale**2 for axis, lag, scale in axes)
    slope = sum((central_difference(padded, axis, lag) * scale) ** 2 for axis, lag, scale in axes)
    means = local_means([np.square(curvature), np.asarray(slope)], gaussian(Waves.of(padded.shape, cell), 2.5 * unit))
    curvature, slope = (np.abs(mean[: values.shape[0], : values.shape[1]]) for mean in means)
    return curvature, slope


def reach(lines: FlightLines, cell: Cell) -> int:
    """The cells around a block that bear on its variance."""
    return _cells(REACH_SPACINGS, lines, cell)


def _cells(spacings: float, lines: FlightLines, cell: Cell) -> int:
    return math.ceil(spacings * lines.spacing / min(cell.spacing))


def _bell(first: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum((first**2 + other**2) / 2, 50))
