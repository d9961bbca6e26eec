"""Small stencils on grids: blurs, finite differences, and halving to cells twice as wide.

A blur is a cascade of short means, which tends to a Gaussian whose variance is the sum of theirs. A few such sums cost
far less than one FFT. A difference has its input's shape, and NaN wherever its stencil meets no-data or the edge.
Halving treats either end of an axis alike, so that a flipped grid gives the same result:

halved = f₀ + f₁ on an even axis,    and f₋₁ / 2 + f₀ + f₁ / 2 on an odd one
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Callable

import numpy as np
from scipy import fft, ndimage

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


def second_difference(values: np.ndarray, axis: int, lag: int = 1) -> np.ndarray:
    """Return f(x + lag) - 2 f(x) + f(x - lag), along the rows (axis 0) or the columns (axis 1)."""
    result, inner, (before, at, after) = _stencil(values, axis, lag)
    np.add(before, after, out=inner)
    inner -= at
    inner -= at
    return _without_rim(result, axis, lag)


def central_difference(values: np.ndarray, axis: int, lag: int = 1) -> np.ndarray:
    """Return (f(x + lag) - f(x - lag)) / 2, along the rows (axis 0) or the columns (axis 1)."""
    result, inner, (before, _, after) = _stencil(values, axis, lag)
    np.subtract(after, before, out=inner)
    inner *= 0.5
    return _without_rim(result, axis, lag)


def laplacian(values: np.ndarray) -> np.ndarray:
    """Return the sum of both second differences, which is per cell squared."""
    result = second_difference(values, 0)
    result += second_difference(values, 1)
    return result


def with_next(combine: np.ufunc, values: np.ndarray, axis: int, out: np.ndarray, backward: bool = False) -> np.ndarray:
    """Return `out`, filled with combine(next cell, this one), or `backward` with combine(this one, previous cell).

    axis: 0 for the rows or 1 for the columns, which are the last two axes and wrap around.
    """
    # One flat pass is several times faster than one for each row. The ends are mended below.
    shift, source, target = 1 if axis else values.shape[-1], values.reshape(-1), out.reshape(-1)
    combine(source[shift:], source[:-shift], out=target[shift:] if backward else target[:-shift])
    first, last = (np.s_[..., 0], np.s_[..., -1]) if axis else (np.s_[..., 0, :], np.s_[..., -1, :])
    combine(values[first], values[last], out=out[first if backward else last])
    return out


def padded_for_fft(values: np.ndarray, margin: int) -> np.ndarray:
    """Return a float32 copy with at least `margin` rows and columns of NaN after the last, so that filters do
    not wrap.
    """
    padded = np.full([fft.next_fast_len(size + margin, True) for size in values.shape], np.nan, np.float32)
    padded[: values.shape[0], : values.shape[1]] = values
    return padded


def _stencil(values: np.ndarray, axis: int, lag: int) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """An empty result, its inner cells, and their three values. One flat pass is faster than one for each row."""
    flat, shift = values.ravel(), lag * (1 if axis else values.shape[1])
    result, count = np.empty(values.shape, values.dtype), max(flat.size - 2 * shift, 0)
    return result, result.reshape(-1)[shift:][:count], [flat[start:][:count] for start in (0, shift, 2 * shift)]


def _without_rim(result: np.ndarray, axis: int, lag: int) -> np.ndarray:
    rows = result.T if axis else result
    rows[:lag] = rows[-lag:] = np.nan
    return result


def halved_sums(values: np.ndarray, halve: Sequence[bool] = (True, True)) -> np.ndarray:
    """Return the sums over pairs of rows and of columns, or only along the axes that `halve` marks.

    An axis of n cells becomes one of ⌈n / 2⌉. An odd one is centred on every other cell, and shares those between.
    """
    for wanted in halve:
        if not wanted:
            half = values
        elif len(values) % 2:
            half, shared = values[::2].copy(order="K"), values[1::2] / 2
            half[1:] += shared
            half[:-1] += shared
        else:
            half = values[::2] + values[1::2]
        values = half.T
    return values


def doubled(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return halved values on the cells of the grid that they came from, which had this `shape`."""
    for axis in (1, 0):
        values = np.repeat(values, 2, axis)
        if shape[axis] % 2:
            rows = np.moveaxis(values, axis, 0)
            values = np.moveaxis((rows[1:] + rows[:-1]) / 2, 0, axis)
    return values
