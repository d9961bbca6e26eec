"""One tile of one mesh: state its problem, solve it, and add the result to what the coarser meshes gave."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import fft

from ... import tuning
from ...geometry import Waves
from ...physics.drape import lagrange_weights
from ...physics.green import Kernel
from ...runtime.progress import Progress
from ...runtime.storage import Readable
from ...spectral.differences import gaussian, laplacian, local_means
from ...survey.grid import Site
from ...survey.observations import Observations
from .expansion import Expansion, Term, evaluate
from .noise import LocalNoise, Noise
from .prior import Prior
from .pyramid import Mesh
from .solver import Problem, Solver
from .tiles import MARGIN, Tile

# A mesh of so many cells is solved until a round changes its layer by this share of its spread. Small meshes
# are cheap and rule the long waves, so they go further; large ones only add detail, and stop sooner.
TOLERANCE_CELLS, TOLERANCE = 32_000, 0.008
TOLERANCE_EXPONENT = 0.6
MAX_TOLERANCE = 0.1
MAX_STEPS = 400
# A coarse mesh's result is low-passed at this share of its Nyquist wavenumber, so that interpolating it is exact.
PASS_BAND = 0.75
# A finer mesh's update is damped by k₀⁴ / k², where k₀ is this many half-waves per margin.
LONG_WAVE_CUTOFF, LONG_WAVE_CUTOFF_IN_TILES = 0.3, 2.0


@dataclass(frozen=True)
class Map:
    """A field to compute from the layer, how much of the base level it takes, and its metres below the sensor."""

    kernel_at: Callable[[Site], Kernel]
    level_gain: float = 0.0
    below: float = 0.0


@dataclass(frozen=True)
class Convergence:
    steps: int
    converged: bool


class TileFit:
    """`data` lie on the tile's layer, in the prior's units. The coarsest mesh also fits the regional field."""

    def __init__(
        self,
        observations: Observations,
        prior: Prior,
        heights: np.ndarray,
        mesh: Mesh,
        tile: Tile,
        data: np.ndarray,
        *,
        is_coarsest: bool,
    ) -> None:
        self._prior, self._heights, self._mesh, self._tile = prior, heights, mesh, tile
        self._data, self._is_coarsest = data, is_coarsest
        self._expansion = Expansion(observations, mesh, tile, prior.amplitude)
        self._waves = self._expansion.waves
        self._on_plane = self._terms = self._expansion.on_plane(observations.source)
        self.height = None
        if mesh.height is not None:
            self.height = np.where(np.isnan(data), np.nan, tile.on_layer(mesh.height[tile.data]))
            self._terms = self._expansion.on_drape(self._on_plane, heights, self.height)
        self.varies = len(self._terms) > 1
        self._pole_filter = prior.pole_filter(self._waves.radial).astype(np.float32)
        self._regional = prior.regional(self._waves.radial).astype(np.float32) if is_coarsest else np.float32(0)

    def improve(
        self, layer: np.ndarray, predicted: list[np.ndarray], maps: list[tuple[Map, np.ndarray]], progress: Progress
    ) -> Convergence:
        """Changes all the arrays in place. `predicted` holds the data at each of the drape's heights."""
        mesh, shape = self._mesh, self._tile.shape
        misfit = self._data - _averaged(on_drape(predicted, self._heights, self.height), mesh.footprint)
        tolerance = min(MAX_TOLERANCE, TOLERANCE * (math.prod(mesh.shape) / TOLERANCE_CELLS) ** TOLERANCE_EXPONENT)
        solution = Solver(self._problem(misfit, layer)).solve(tolerance, MAX_STEPS, progress)

        change = solution.change if mesh.is_finest else solution.change * low_pass(self._waves, PASS_BAND)
        pole, offset = self._pole_filter * change, np.float32(solution.base_level)
        if self._is_coarsest:
            # The regional was part of the noise C. Its estimate is its covariance times Gᵀ C⁻¹ (d - G m).
            pole += self._regional * self._terms[0].response.conj() * solution.weighted_residual
        layer += fft.irfft2(change, shape)
        for values, height in zip(predicted, self._heights):
            values += evaluate(self._on_plane, pole * np.exp(-float(height) * self._waves.radial), shape) + offset
        for wanted, values in maps:
            kept = pole * self._deep_enough(wanted.below) if wanted.below > 0 else pole
            values += evaluate(self._expansion.on_plane(wanted.kernel_at), kept, shape)
            values += wanted.level_gain * solution.base_level
        return Convergence(solution.steps, solution.last_change <= max(TOLERANCE, tolerance))

    def _deep_enough(self, below: float) -> np.ndarray:
        """Sources shallower than a map would swamp it, so their waves fade as it nears the main ones."""
        spectrum = self._prior.spectrum
        return (spectrum.main_share(self._waves.radial) ** min(below / spectrum.top_depth, 1)).astype(np.float32)

    def _problem(self, misfit: np.ndarray, layer: np.ndarray) -> Problem:
        prior, mesh, waves = self._prior, self._mesh, self._waves
        averaging = mesh.averaging(waves)
        few_waves = Waves.of((96, 96), mesh.cell, np.float64)
        noise, power = self._white_noise(few_waves), self._pole_filter**2
        regional = self._regional * np.abs(self._terms[0].response) ** 2
        least_size = math.hypot(prior.spectrum.decay_depth, mesh.cell.size)
        blur = tuning.WEIGHT_WINDOW * least_size
        extra, local = uneven_noise(prior, mesh, self._tile, waves)
        if not mesh.is_finest:
            extra = _block_mean_variance(self._data, waves)
        return Problem(
            misfit=misfit,
            start=None if self._is_coarsest else layer,
            terms=[Term(term.weight, term.response * (self._pole_filter * averaging)) for term in self._terms],
            waves=waves,
            spacing=tuple(step / prior.length for step in mesh.cell.spacing),
            noise=Noise(
                noise, extra, prior.correlated_noise(waves) + regional, local, heavy_tailed=prior.is_interpolated
            ),
            long_wave_weight=0.0 if self._is_coarsest else self._long_wave_weight(),
            in_band=power / (power + np.float32(noise) * (waves.radial * prior.length) ** 2 + 1e-30),
            resolution=max(float(prior.resolution(few_waves).mean()), 1e-4) / math.prod(mesh.steps),
            layer_variance=prior.layer_variance,
            blur_passes=tuple(int(np.clip(round(2 * (blur / step) ** 2), 1, 8)) for step in mesh.cell.spacing),
            max_skew=tuning.MAX_SKEW**prior.obliquity,
            is_final=mesh.is_finest,
            strike_exponent=tuning.STRIKE_EXPONENT_ON_LINES if prior.is_from_lines else tuning.STRIKE_EXPONENT,
            strike_window=tuning.STRIKE_WINDOW * least_size,
        )

    def _white_noise(self, waves: Waves) -> float:
        prior, size = self._prior, self._mesh.cell.size
        if not self._mesh.patchy:
            return prior.white_variance
        # A mean that is off its cell's centre errs by the slope times that distance.
        slope = np.mean(prior.signal(waves.radial) * (waves.radial * size) ** 2)
        return float(prior.white_variance + slope * prior.spectrum.sensitivity / 48)

    def _long_wave_weight(self) -> np.ndarray:
        whole = all(cut.stop - cut.start == size for cut, size in zip(self._tile.data, self._mesh.shape))
        cutoff = (LONG_WAVE_CUTOFF if whole else LONG_WAVE_CUTOFF_IN_TILES) * math.pi / (MARGIN * self._mesh.cell.size)
        return (cutoff * self._prior.length) ** 2 * (cutoff * self._waves.wavelength_factor) ** 2


def uneven_noise(prior: Prior, mesh: Mesh, tile: Tile, waves: Waves) -> tuple[np.ndarray | float, LocalNoise | None]:
    """The parts of `Noise` that differ from cell to cell, on the tile's layer and in the prior's units."""

    def on_layer(values: Readable) -> np.ndarray:
        return np.nan_to_num(tile.on_layer(values[tile.data]))

    extra = 0.0 if mesh.variance is None else on_layer(mesh.variance) / np.float32(prior.unit**2)
    if mesh.aliasing is None or prior.aliasing is None:
        return extra, None
    return extra, LocalNoise(on_layer(mesh.aliasing), prior.aliasing.density(waves) / np.float32(prior.unit**2))


def _block_mean_variance(data: np.ndarray, waves: Waves) -> np.ndarray:
    """Block means alias what is shorter than two of them, most where the field bends most."""
    curvature = local_means([laplacian(data) ** 2], gaussian(waves, 1.7 * waves.cell.size))[0]
    return np.float32(tuning.BLOCK_MEAN_CURVATURE) * np.abs(curvature)


def on_drape(at_heights: list[np.ndarray], heights: np.ndarray, flown: np.ndarray | None) -> np.ndarray:
    """A field that is known at several `heights`, interpolated to the height `flown` at each cell."""
    if flown is None:
        return at_heights[0]
    weights = lagrange_weights(heights, np.nan_to_num(flown))
    return np.sum([weight * values for weight, values in zip(weights, at_heights)], axis=0)


def _averaged(values: np.ndarray, footprint: tuple[float, ...]) -> np.ndarray:
    """The field as a coarse cell's mean sees it, to second order."""
    for axis, variance in enumerate(footprint):
        if variance:
            curvature = np.roll(values, 1, axis) + np.roll(values, -1, axis) - 2 * values
            values = values + np.float32(variance / 2) * curvature
    return values


def low_pass(waves: Waves, band: float) -> np.ndarray:
    rows, columns = (np.exp(-((step / (np.pi * band)) ** 12)) for step in (waves.per_row, waves.per_column))
    return (rows * columns).astype(np.float32)
