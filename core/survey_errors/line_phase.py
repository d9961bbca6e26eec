"""Where the lines ran, from the grid that was interpolated between them.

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
from ..numerics.blur import blur
from ..numerics.differences import laplacian, padded_for_fft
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


def _cells(spacings: float, lines: FlightLines, cell: Cell) -> int:
    return math.ceil(spacings * lines.spacing / min(cell.spacing))


def _bell(first: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.exp(-np.minimum((first**2 + other**2) / 2, 50))
