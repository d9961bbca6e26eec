"""Where the lines ran, and how far each cell between them can be believed.

    variance = a x mean square curvature x sin⁴(phase / 2) + b x mean square slope,    with a and b from `tuning`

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
from ..numerics.blur import blur, local_means
from ..numerics.differences import central_difference, laplacian, padded_for_fft
from ..numerics.differences import second_difference as second
from ..numerics.halving import doubled, halved_sums
from ..survey.lines import FlightLines

REACH_SPACINGS = 9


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


def gridding_variance(values: np.ndarray, cell: Cell, lines: FlightLines) -> np.ndarray:
    """Return the variance of each cell of a grid that was interpolated from lines, in the data's unit squared.

    Between the lines it is far above the gridder's error, so that the layer's own interpolation wins. On them it
    follows the slope, as the errors of position, height and direction do.
    """
    phase = line_phase(values, cell, lines)
    coherence = np.abs(phase)
    midway = ((1 - phase.real / np.maximum(coherence, 1e-9)) / 2) ** 2
    # Where the coherence is low, the lines' places are in doubt, and the cells count more alike.
    distrust = tuning.BETWEEN_LINES_CURVATURE_RATIO * coherence * midway
    curvature, slope = _curvature_and_slope(values, cell, lines.spacing)
    return distrust * curvature + tuning.ON_LINE_SLOPE_SHARE * slope


def reading_variance(values: np.ndarray, cell: Cell, spacing: float) -> np.ndarray:
    """Return the variance that errors of position and height give a reading in each cell of a first grid."""
    return tuning.READING_SLOPE_SHARE * _curvature_and_slope(values, cell, spacing)[1]


def _curvature_and_slope(values: np.ndarray, cell: Cell, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Local mean squares. Derivatives are per quarter of the spacing, which is the usual cell."""
    padded, unit = padded_for_fft(values, math.ceil(2 * spacing / min(cell.spacing))), spacing / 4
    lags = [max(1, round(unit / step)) for step in cell.spacing]
    axes = [(axis, lag, np.float32(unit / (lag * cell.spacing[axis]))) for axis, lag in enumerate(lags)]
    curvature = sum(second(padded, axis, lag) * scale**2 for axis, lag, scale in axes)
    slope = sum((central_difference(padded, axis, lag) * scale) ** 2 for axis, lag, scale in axes)
    means = local_means([np.square(curvature), np.asarray(slope)], cell.cells_in(2.5 * unit))
    curvature, slope = (mean[: values.shape[0], : values.shape[1]] for mean in means)
    return curvature, slope


def reach(lines: FlightLines, cell: Cell) -> int:
    """Return how many cells around a block bear on its variance."""
    return _cells(REACH_SPACINGS, lines, cell)


def _cells(spacings: float, lines: FlightLines, cell: Cell) -> int:
    return math.ceil(spacings * lines.spacing / min(cell.spacing))


def _bell(first: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum((first**2 + other**2) / 2, 50))
