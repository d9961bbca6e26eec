"""A standard deviation for each cell, by a parametric bootstrap.

Surveys are drawn from the fitted model, with sources under the gaps and beyond the edges, and solved
like the real one. Their errors hold all that the data cannot see, and not only the noise.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ...errors import InputError
from ...job import Job
from ...progress import Progress, in_threads, silent
from ...storage import EVERYTHING, MEGABYTE, Workspace
from .cascade import Cascade, Fit, Map
from .expansion import Expansion, evaluate
from .prior import Prior
from .pyramid import Level, build_pyramid
from .tiles import single_tile

DRAWS = 12
BYTES_PER_CELL = 450
SMOOTHING_CELLS = 3.0
# No area is taken to be quieter than this share of the survey's mean activity.
QUIETEST_SHARE = 0.05


def refuse_past_budget(job: Job) -> None:
    needed = BYTES_PER_CELL * math.prod(job.shape) / MEGABYTE
    if needed > job.options.memory_budget_mb:
        raise InputError(
            f"The uncertainty of this grid would need about {needed:,.0f} MB; the memory budget is "
            f"{job.options.memory_budget_mb:,.0f} MB. Clip the grid, raise the budget, or leave the uncertainty unset."
        )


def standard_deviation(job: Job, prior: Prior, wanted: Map, fit: Fit, progress: Progress) -> np.ndarray:
    """Of the `wanted` map with its mean removed, in the prior's units."""
    level, cascade = fit.level, Cascade(job, prior, [wanted])
    valid = np.isfinite(level.data[EVERYTHING])
    tile = single_tile(job.shape, max(16, int(0.4 * math.sqrt(valid.size))))
    inner = tile.within(tile.data)
    expansion = Expansion(job, level, tile, lambda wavenumber: np.sqrt(prior.signal(wavenumber)))
    to_data, to_map = expansion.on_level(job.source), expansion.on_level(wanted.kernel_at)
    if level.rise is not None:
        rise = np.full(tile.shape, np.nan, np.float32)
        rise[inner] = np.where(valid, level.rise[EVERYTHING], np.nan)
        to_data = expansion.on_drape(to_data, cascade.heights, rise)
    wavenumber = expansion.waves.radial
    signal, regional = (np.sqrt(power(wavenumber)).astype(np.float32) for power in (prior.signal, prior.regional))
    noise = np.sqrt(prior.white_variance + prior.correlated_noise(expansion.waves))
    amplitude = np.ones(tile.shape, np.float32)
    amplitude[inner] = _activity(fit.layer[EVERYTHING], valid, max(2, 2 * prior.depth / prior.length))

    def squared_error(seed: int, report: Progress) -> np.ndarray:
        local, deep, white = np.random.default_rng(seed).standard_normal((3, *tile.shape), np.float32)
        pole = signal * fft.rfft2(amplitude * local) + regional * fft.rfft2(deep)
        data = evaluate(to_data, pole, tile.shape) + fft.irfft2(noise * fft.rfft2(white), tile.shape)
        drawn: Level = replace(level, data=np.where(valid, data[inner] * prior.unit, np.nan).astype(np.float32))
        with Workspace(math.inf) as workspace:
            solved = cascade.fit(build_pyramid(drawn, workspace, silent), workspace.zeros, report)
        error = solved.maps[0][EVERYTHING] - evaluate(to_map, pole, tile.shape)[inner]
        return np.where(valid, error - error[valid].mean(), 0) ** 2

    variance = np.mean(in_threads(squared_error, range(DRAWS), progress), axis=0)
    return np.sqrt(_smoothed(variance, valid, SMOOTHING_CELLS))


def _activity(layer: np.ndarray, valid: np.ndarray, reach: float) -> np.ndarray:
    """The local RMS of the layer's gradient over its mean; 1 where there are no data to tell."""
    energy = _smoothed(np.sum(np.square(np.gradient(layer)), axis=0), valid, reach)
    return np.sqrt(np.where(valid, energy / (energy[valid].mean() + 1e-30) + QUIETEST_SHARE, 1))


def _smoothed(values: np.ndarray, valid: np.ndarray, cells: float) -> np.ndarray:
    total, weight = (ndimage.gaussian_filter(grid.astype(np.float32), cells) for grid in (values * valid, valid))
    return total / np.maximum(weight, 1e-6)
