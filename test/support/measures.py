"""Errors against a known truth: 0 is perfect, and 1 is no better than a blank map. Both ignore the base level."""

import numpy as np
from scipy import ndimage

DETAIL_CELLS = 8


def error(result, truth):
    """The RMS error over the truth's RMS, on every cell that has a truth. NaN in the result makes it NaN."""
    known = np.isfinite(truth)
    return float(np.std((np.asarray(result, float) - truth)[known]) / np.std(truth[known]))


def detail_error(result, truth):
    """The same without the long waves."""
    known = np.isfinite(truth)

    def short_waves(values):
        values = np.where(known, values - np.mean(values[known], dtype=float), 0)
        total, weight = (ndimage.gaussian_filter(grid, DETAIL_CELLS) for grid in (values, known.astype(float)))
        return np.where(known, values - total / np.maximum(weight, 1e-9), np.nan)

    return error(short_waves(result), short_waves(truth))


def local_error(result, truth):
    """The error of the short waves against the truth's own around each cell, as a geometric mean.

    Quiet ground counts as much as strong anomalies, as it does on an equalized, shaded map.
    """
    known = np.isfinite(truth)

    def local_mean(grid, cells, mode):
        total, weight = (
            ndimage.gaussian_filter(part, cells, mode=mode) for part in (np.where(known, grid, 0), 1.0 * known)
        )
        return total / np.maximum(weight, 1e-9)

    short = [grid - local_mean(grid, DETAIL_CELLS / 2, "nearest") for grid in (result - truth, truth)]
    wrong, right = (local_mean(grid**2, DETAIL_CELLS, "reflect")[known] for grid in short)
    return float(np.exp(np.mean(np.log(wrong / right)) / 2))


def rock_errors(result, truth, depth, cell=100.0):
    """The RMS error of a magnetization map over the truth's spread: with its level, and of its short waves alone.

    No survey resolves much less than the `depth`, so both maps are first blurred by a quarter of it.
    """
    width = depth / cell / 4
    steps = np.geomspace(width.min(), width.max() + 1e-3, 8)

    def as_resolved(values):
        blurred = np.array([ndimage.gaussian_filter(np.asarray(values, float), step) for step in steps])
        return ndimage.map_coordinates(blurred, [np.interp(width, steps, range(8)), *np.indices(width.shape)], order=1)

    result, truth = as_resolved(result), as_resolved(truth)
    return float(np.sqrt(np.mean((result - truth) ** 2)) / truth.std()), detail_error(result, truth)
