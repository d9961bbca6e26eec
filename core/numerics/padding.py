"""Filling the gaps of a grid by Laplace's equation, ∇²u = 0, and padding it to a periodic one."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..runtime.progress import THREADS, cancellable, check_cancelled
from ..runtime.storage import Box
from .halving import doubled, halved_sums

RELAXATIONS = 12
SLOPE_CELLS = 6  # How far an edge's slope is carried into the margin.
DECAY_RATE = 2.0  # Waves along an edge die out in the margin this many times faster than a potential field's.
# A small grid is padded by its own size, a large one by an eighth.
WIDE_MARGIN_CELLS = 256


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """Replace NaN by a smooth surface, in place, and return the same array. It is relaxed from coarse to fine."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        values[:] = 0
        return values
    check_cancelled()
    np.copyto(values, doubled(fill_gaps(_halved(values, missing)), values.shape), where=missing)
    _relax(values, missing)
    return values


def _halved(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    total, count = halved_sums(np.where(missing, 0, values)), halved_sums((~missing).astype(np.float32))
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def _relax(values: np.ndarray, missing: np.ndarray) -> None:
    """Smooth the filled cells in place. On a large grid only those near data need it, since the rest are smooth."""
    near = ~missing
    for _ in range(4):
        near[1:] |= near[:-1].copy()
        near[:-1] |= near[1:].copy()
        near[:, 1:] |= near[:, :-1].copy()
        near[:, :-1] |= near[:, 1:].copy()
    rows, columns = (index.astype(np.int32) for index in np.nonzero(missing & near if values.size > 2**18 else missing))
    up, down = np.maximum(rows - 1, 0), np.minimum(rows + 1, values.shape[0] - 1)
    left, right = np.maximum(columns - 1, 0), np.minimum(columns + 1, values.shape[1] - 1)
    for _ in cancellable(range(RELAXATIONS)):
        around = values[up, columns] + values[down, columns] + values[rows, left] + values[rows, right]
        values[rows, columns] = (around + values[rows, columns]) / 5


def padded_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the rows and the columns to which `pad` extends a grid of this shape."""
    margins = (max(min(size, WIDE_MARGIN_CELLS), size // 8) for size in shape)
    rows, columns = (fft.next_fast_len(size + margin, True) for size, margin in zip(shape, margins))
    return rows, columns


def pad(values: np.ndarray) -> tuple[np.ndarray, Box, float]:
    """Return a complete grid extended to a periodic one, the box of the data in that, and the base level taken off.

    Each edge continues with its own slope and fades to the median of the rim.
    """
    base_level = float(np.median(np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])))
    padded = np.zeros(padded_shape(values.shape), np.float32)
    inner = slice(0, values.shape[0]), slice(0, values.shape[1])
    np.subtract(values, base_level, out=padded[inner])
    _extend(padded[inner[0]].T, values.shape[1])
    _extend(padded[:, inner[1]], values.shape[0])
    # The corner continues both margins alike, so that a transposed grid gives the same result.
    _extend(padded[:, values.shape[1] :], values.shape[0])
    _extend(padded[values.shape[0] :].T, values.shape[1])
    padded[values.shape[0] :, values.shape[1] :] /= 2
    return padded, inner, base_level


def _extend(rows: np.ndarray, size: int) -> None:
    """Fill rows[size:], which lies after the last row and, being periodic, before the first."""
    gap, length = len(rows) - size, rows.shape[1]
    distance = np.arange(1, gap + 1, dtype=np.float32)[:, None]
    fade = np.cos(np.pi / 2 * distance / (gap + 1)) ** 4
    # Short waves along an edge die out quickly. Drawn on, they would be stripes, which a reduction amplifies.
    phase = distance * (DECAY_RATE * np.pi * np.arange(length, dtype=np.float32) / length)
    decay = (1 + phase) * np.exp(-np.minimum(phase, 40))
    for margin, inward in ((rows[size:], rows[size - 1 :: -1]), (rows[: size - 1 : -1], rows)):
        reach = min(SLOPE_CELLS, size - 1, gap)
        slope_fade = np.cos(np.pi / 2 * distance[:reach] / (reach + 1)) ** 2
        waves = decay * fft.dct(inward[0])
        waves[:reach] += decay[:reach] * slope_fade * fft.dct(inward[0] - inward[1 : reach + 1])
        margin += fade * fft.idct(waves, overwrite_x=True, workers=THREADS)
