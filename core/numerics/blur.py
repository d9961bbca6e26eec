"""Local means of periodic grids, by a cascade of pairwise sums. A few sums cost far less than one FFT."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

# A kernel's variance is within this share of the one asked for.
VARIANCE_TOLERANCE = 0.08


@lru_cache(maxsize=256)
def _lags(width: float) -> tuple[int, ...]:
    """Adding a grid to itself at a lag L adds L² / 4 of variance. Pairs of lags 1, 2, 4 and so on make a triangle."""
    lags, left = [1, 1], width**2 - 0.5
    while left >= 2 * lags[-1] ** 2:
        lags += [2 * lags[-1]] * 2
        left -= lags[-1] ** 2 / 2
    lag = 2 * lags[-1]
    while left > max(VARIANCE_TOLERANCE * width**2, 0.25):
        if lag > 1 and lag**2 / 4 > left + VARIANCE_TOLERANCE * width**2:
            lag //= 2
        else:
            lags += [lag] if lag > 1 else [1, 1]  # An odd sum of lags would shift the grid.
            left -= max(lag**2 / 4, 0.5)
    return tuple(lags)


def binomial_blur(values: np.ndarray, widths: Sequence[float]) -> np.ndarray:
    """Nearly a Gaussian filter of these standard deviations along the last two axes, in cells, wrapping around.

    The narrowest is [1 2 1] / 4.
    """
    (rows, columns), (down, across) = values.shape[-2:], (_lags(float(width)) for width in widths)
    padded = _wrapped(values, sum(down) // 2, sum(across) // 2)
    # One flat pass is several times faster than one for each row.
    source, target, length = padded.reshape(-1), np.empty(padded.size, padded.dtype), padded.size
    for shift in (*(lag * padded.shape[-1] for lag in down), *across):
        length -= shift
        np.add(source[:length], source[shift : shift + length], out=target[:length])
        source, target = target, source
    return source.reshape(padded.shape)[..., :rows, :columns] * 0.5 ** (len(down) + len(across))


def local_means(fields: Sequence[np.ndarray], widths: Sequence[float]) -> list[np.ndarray]:
    """Of periodic fields, over the cells where the first is not NaN."""
    valid = np.isfinite(fields[0])
    scale = 1 / np.maximum(binomial_blur(valid.astype(np.float32), widths), np.float32(1e-3))
    return [binomial_blur(np.where(valid, field, np.float32(0)), widths) * scale for field in fields]


def _wrapped(values: np.ndarray, down: int, across: int) -> np.ndarray:
    rows, columns = values.shape[-2:]
    if down > rows or across > columns:
        return np.pad(values, [(0, 0)] * (values.ndim - 2) + [(down, down), (across, across)], "wrap")
    padded = np.empty((*values.shape[:-2], rows + 2 * down, columns + 2 * across), values.dtype)
    middle = padded[..., down:-down, :]
    middle[..., across:-across] = values
    middle[..., :across], middle[..., -across:] = values[..., -across:], values[..., :across]
    padded[..., :down, :], padded[..., -down:, :] = middle[..., -down:, :], middle[..., :down, :]
    return padded
