"""Blurs and local means: convolution with a near-Gaussian bell, in a time that hardly grows with its width.

A cascade of short means tends to a Gaussian whose variance is the sum of theirs. A few such sums cost far less than
one FFT.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Callable

import numpy as np
from scipy import ndimage

VARIANCE_TOLERANCE_SHARE = 0.08  # How far a bell's variance may be from the one asked for.


@lru_cache(maxsize=256)
def _lags(width: float) -> tuple[int, ...]:
    """Adding a grid to itself at a lag L adds L² / 4 of variance. Pairs of lags 1, 2, 4 and so on make a triangle."""
    lags, left = [1, 1], width**2 - 0.5
    while left >= 2 * lags[-1] ** 2:
        lags += [2 * lags[-1]] * 2
        left -= lags[-1] ** 2 / 2
    lag = 2 * lags[-1]
    while left > max(VARIANCE_TOLERANCE_SHARE * width**2, 0.25):
        if lag > 1 and lag**2 / 4 > left + VARIANCE_TOLERANCE_SHARE * width**2:
            lag //= 2
        else:
            lags += [lag] if lag > 1 else [1, 1]  # An odd sum of lags would shift the grid.
            left -= max(lag**2 / 4, 0.5)
    return tuple(lags)


def blur(values: np.ndarray, widths: Sequence[float], *, periodic: bool = True) -> np.ndarray:
    """Return the values under a bell, in their own shape. The last two axes are the rows and the columns.

    widths: the bell's standard deviation, in rows and in columns. It reaches at most three widths and three cells.
    periodic: the grid wraps around, as a tile does, and the narrowest bell is [1 2 1] / 4. Otherwise zeros lie beyond
        the grid, and the result is in double precision.
    """
    if not periodic:
        values = values.astype(float)
        for axis, width in 3 * [(-2, widths[0])] + 3 * [(-1, widths[1])]:
            length = 2 * round(math.sqrt(width**2 + 0.25) - 0.5) + 1
            values = ndimage.uniform_filter1d(values, length, axis, mode="constant")
        return values
    (rows, columns), (down, across) = values.shape[-2:], (_lags(float(width)) for width in widths)
    padded = _wrapped(values, sum(down) // 2, sum(across) // 2)
    # One flat pass is several times faster than one for each row.
    source, target, length = padded.reshape(-1), np.empty(padded.size, padded.dtype), padded.size
    for shift in (*(lag * padded.shape[-1] for lag in down), *across):
        length -= shift
        np.add(source[:length], source[shift : shift + length], out=target[:length])
        source, target = target, source
    return source.reshape(padded.shape)[..., :rows, :columns] * 0.5 ** (len(down) + len(across))


def local_means(fields: Sequence[np.ndarray], widths: Sequence[float], bell: Callable = blur) -> list[np.ndarray]:
    """Return each field's mean around every cell, over the cells where the first field is not NaN.

    widths: as in `blur`, which wraps around. For a grid that must not, give scipy's `gaussian_filter` as the `bell`.
    """
    valid = np.isfinite(fields[0])
    scale = 1 / np.maximum(bell(valid.astype(np.float32), widths), np.float32(1e-3))
    return [bell(np.where(valid, field, np.float32(0)), widths) * scale for field in fields]


def _wrapped(values: np.ndarray, down: int, across: int) -> np.ndarray:
    """Return the grids with `down` rows and `across` columns more on each side, taken from the opposite one."""
    rows, columns = values.shape[-2:]
    if down > rows or across > columns:
        return np.pad(values, [(0, 0)] * (values.ndim - 2) + [(down, down), (across, across)], "wrap")
    padded = np.empty((*values.shape[:-2], rows + 2 * down, columns + 2 * across), values.dtype)
    middle = padded[..., down:-down, :]
    middle[..., across:-across] = values
    middle[..., :across], middle[..., -across:] = values[..., -across:], values[..., :across]
    padded[..., :down, :], padded[..., -down:, :] = middle[..., -down:, :], middle[..., :down, :]
    return padded
