"""Finite differences. Each result has its input's shape, and NaN wherever its stencil meets no-data or the edge."""

from __future__ import annotations

import numpy as np
from scipy import fft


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
