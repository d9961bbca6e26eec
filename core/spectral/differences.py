"""Finite differences that are NaN wherever their stencil meets no-data or the edge, and local means of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..geometry import Waves


def second_difference(values: np.ndarray, axis: int, lag: int = 1) -> np.ndarray:
    result = np.full(values.shape, np.nan, values.dtype)
    source, target = np.moveaxis(values, axis, 0), np.moveaxis(result, axis, 0)
    target[lag:-lag] = source[: -2 * lag] + source[2 * lag :] - 2 * source[lag:-lag]
    return result


def central_difference(values: np.ndarray, axis: int, lag: int = 1) -> np.ndarray:
    result = np.full(values.shape, np.nan, values.dtype)
    source, target = np.moveaxis(values, axis, 0), np.moveaxis(result, axis, 0)
    target[lag:-lag] = (source[2 * lag :] - source[: -2 * lag]) / 2
    return result


def laplacian(values: np.ndarray, lag: int = 1) -> np.ndarray:
    """Per `lag` cells squared."""
    return second_difference(values, 0, lag) + second_difference(values, 1, lag)


def padded_for_fft(values: np.ndarray, margin: int) -> np.ndarray:
    """As float32, with at least so many rows and columns of NaN after the last, so that filters do not wrap."""
    padded = np.full([fft.next_fast_len(size + margin, True) for size in values.shape], np.nan, np.float32)
    padded[: values.shape[0], : values.shape[1]] = values
    return padded


def gaussian(waves: Waves, metres: float) -> np.ndarray:
    return np.exp(-np.minimum((waves.radial * np.float32(metres)) ** 2 / 2, 50))


def local_means(fields: Sequence[np.ndarray], response: np.ndarray) -> list[np.ndarray]:
    """Of periodic fields, over the cells where the first is not NaN. `response` is the window's spectrum."""
    valid = np.isfinite(fields[0])
    weight, *totals = (
        fft.irfft2(fft.rfft2(np.where(valid, field, np.float32(0))) * response, valid.shape)
        for field in (np.ones((), np.float32), *fields)
    )
    weight = np.maximum(weight, np.float32(1e-3))
    return [total / weight for total in totals]
