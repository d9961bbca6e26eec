"""A standard deviation for each cell, by a parametric bootstrap.

Surveys are drawn from the fitted model, with sources under the gaps and beyond the edges, and solved
like the real one. Their errors hold all that the data cannot see, and not only the noise.

    σ² = mean over the draws of (solved map - drawn map)², smoothed, plus a term for the tilt
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from ...errors import InputError
from ...physics.green import Kernel
from ...runtime.progress import Progress, in_threads, silent
from ...runtime.storage import EVERYTHING, MEGABYTE, Workspace
from ...spectral.padding import fill_gaps, smoothed
from ...spectral.sensitivity import Sensitivity
from ...survey.grid import Site
from ...survey.observations import Observations
from .expansion import Expansion, Term, evaluate
from .irls import sparsity
from .maps import Map
from .multigrid import Fit, Multigrid
from .prior import Prior
from .pyramid import Mesh, build_pyramid
from .relief import Relief, continued_to_level
from .tile_data import TileData
from .tile_fit import uneven_noise
from .tiles import single_tile

DRAWS = 10
BYTES_PER_CELL = 450
SMOOTHING_CELLS = 3.0
# No area is taken to be quieter than this share of the survey's mean activity.
MIN_ACTIVITY = 0.01
# The error of the map's tilt at the equator, as a share of the tilts of the data and of the map.
TILT_SHARE = 0.55
# The draws are less sparse than separate bodies, and so harder to recover: by about this share of the error.
SPARSE_DISCOUNT, SPARSE_DISCOUNT_ON_LINES = 0.6, 0.45
# On a grid from lines, the draws are magnetized off the direction given by this share of their power, for each unit
# of the excess that the real data showed. Up to the second share, which is about 15°.
SCATTER_PER_EXCESS, MAX_SCATTER = 0.08, 0.07


def refuse_past_budget(shape: tuple[int, ...], budget_mb: float) -> None:
    needed = BYTES_PER_CELL * math.prod(shape) / MEGABYTE
    if needed > budget_mb:
        raise InputError(
            f"The uncertainty of this grid would need about {needed:,.0f} MB; the memory budget is "
            f"{budget_mb:,.0f} MB. Clip the grid, raise the budget, or leave the uncertainty unset."
        )


def standard_deviation(
    observations: Observations, prior: Prior, fit: Fit, wanted: Map, values: np.ndarray, progress: Progress
) -> np.ndarray:
    """Of the `wanted` map, whose fitted `values` are given, with its mean removed. Both are in the prior's units."""
    mesh, multigrid = fit.mesh, Multigrid(observations, prior, [wanted])
    valid = np.isfinite(mesh.data[EVERYTHING])
    tile = single_tile(observations.shape, max(16, int(0.4 * math.sqrt(valid.size))))
    inner = tile.within(tile.data)
    expansion = Expansion(observations, mesh, tile, prior.amplitude)
    observed = TileData(prior, fit.surface, mesh, tile)
    elevation = observed.elevation
    relief = None if elevation is None else Relief(elevation, tile, expansion.waves)
    to_data = observed.terms(expansion, expansion.on_plane(observations.source))
    to_map = expansion.on_plane(wanted.kernel_at)
    to_map = observed.terms(expansion, to_map) if wanted.draped else to_map
    wavenumber = expansion.waves.radial
    signal, regional = (np.sqrt(power(wavenumber)).astype(np.float32) for power in (prior.signal, prior.deep_signal))
    noise = np.sqrt(prior.white_variance + prior.correlated_noise(expansion.waves))
    scatter = min(SCATTER_PER_EXCESS * prior.direction_excess, MAX_SCATTER) * prior.is_from_lines
    misdirected = signal * np.sqrt(scatter * Sensitivity(observations).of_random_magnetization(expansion.waves))
    extra, beads = uneven_noise(prior, mesh, tile, expansion.waves)
    amplitude = _activity(tile.on_layer(fit.layer[EVERYTHING]), tile.on_layer(valid) == 1, prior.depth / prior.length)
    beyond = float(np.sqrt(np.mean(amplitude[tile.on_layer(valid) != 1] ** 2)))

    def draped(terms: list[Term], pole: np.ndarray) -> np.ndarray:
        return relief.on_surface(terms, pole) if relief else evaluate(terms, pole, tile.shape)

    def true_map(pole: np.ndarray) -> np.ndarray:
        if wanted.level is not None and elevation is not None:
            pole = continued_to_level(pole, wanted.above(elevation), wavenumber, prior.spectrum.band_limit)
        return draped(to_map, pole) if wanted.draped else evaluate(to_map, pole, tile.shape)

    def squared_error(seed: int, report: Progress) -> np.ndarray:
        local, deep, white, uneven, stray = np.random.default_rng(seed).standard_normal((5, *tile.shape), np.float32)
        pole = signal * fft.rfft2(amplitude * local) + beyond * regional * fft.rfft2(deep)
        data = draped(to_data, pole) + fft.irfft2(noise * fft.rfft2(white), tile.shape)
        data += fft.irfft2(misdirected * fft.rfft2(amplitude * stray), tile.shape)
        data += np.sqrt(extra) * uneven
        if beads:
            data += fft.irfft2(np.sqrt(beads.density) * fft.rfft2(np.sqrt(beads.variance) * uneven), tile.shape)
        drawn: Mesh = replace(mesh, data=np.where(valid, data[inner] * prior.unit, np.nan).astype(np.float32))
        with Workspace(math.inf) as workspace:
            solved = multigrid.fit(build_pyramid(drawn, workspace, silent), workspace, report)
        error = solved.maps[0][EVERYTHING] - true_map(pole)[inner]
        return np.where(valid, error - error[valid].mean(), 0) ** 2

    variance = np.mean(in_threads(squared_error, range(DRAWS), progress), axis=0)
    discount = SPARSE_DISCOUNT_ON_LINES if prior.is_from_lines else SPARSE_DISCOUNT
    variance *= (1 - discount * sparsity(values[valid] - np.median(values[valid]))) ** 2
    variance = smoothed(variance, valid, SMOOTHING_CELLS)
    if observations.magnetic:
        site, data = observations.survey.site, mesh.data[EVERYTHING] / prior.unit
        gain = _long_wave_gain(wanted.kernel_at(site), observations.source(), prior.spectrum.extent)
        variance = variance + _tilt_variance(site, [gain * data, values], valid)
    return np.sqrt(variance)


def _activity(layer: np.ndarray, valid: np.ndarray, depth_cells: float) -> np.ndarray:
    """The local RMS of the layer's gradient over its mean. Gaps and margins are as active as the data near them."""
    energy = np.sum(np.square(np.gradient(np.where(valid, layer, np.nan))), axis=0)
    known = np.isfinite(energy)
    if not known.any():
        return np.ones(layer.shape, np.float32)
    energy = np.nan_to_num(energy / (energy[known].mean() + 1e-30))
    near, wide = (smoothed(energy, known, reach * max(depth_cells, 1.5)) for reach in (1, 5))
    return np.sqrt(np.where(valid, near, fill_gaps(np.where(valid, wide, np.nan))) + MIN_ACTIVITY).astype(np.float32)


def _long_wave_gain(kernel: Kernel, source: Kernel, wavelength: float) -> float:
    """The map's unit for each nT of the pole field."""
    return kernel.scale / source.scale * (2 * math.pi / wavelength) ** (len(kernel.axes) - len(source.axes))


def _tilt_variance(site: Site, maps: list[np.ndarray], valid: np.ndarray) -> np.ndarray:
    """A plane comes from sources too far away to place, so its reduction is a guess that no draw contains."""
    offsets = [axis - axis[valid].mean() for axis in site.cell.offsets(*np.indices(valid.shape))]
    design = np.column_stack([axis[valid] for axis in offsets])
    slopes = np.linalg.lstsq(design, np.column_stack([values[valid] for values in maps]), rcond=None)[0]
    obliquity = 1 - math.prod(direction.vector[2] for direction in site.directions) ** 2
    return TILT_SHARE**2 * obliquity * np.sum(slopes**2) / 2 * (offsets[0] ** 2 + offsets[1] ** 2)
