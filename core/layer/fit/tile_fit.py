"""One tile of one mesh: state its problem, solve it, and add the result to what the coarser meshes gave.

pole field += P(k) F[update] + regional        map += B (that change) + base level gain x base level
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ... import tuning
from ...geometry import Waves
from ...runtime.progress import Progress
from ...survey.observations import Observations
from ..forward.expansion import Expansion, Term, evaluate
from ..forward.maps import Map
from ..forward.prior import Prior
from ..forward.relief import Bending, Relief, continued_to_level
from ..mesh.tiles import MARGIN_CELLS
from ..observed.base import TileData
from ..solver.admm import Solver
from ..solver.irls import Reweighting
from ..solver.problem import Misfit, Problem, Regularization
from ..solver.stopping import Stopping

PASS_BAND_NYQUISTS = 0.75  # A coarse mesh's result is low-passed here, so that interpolating it is exact.
SLOPE_PASS_BAND_NYQUISTS = 0.55  # Relief scatters waves to shorter ones, which need room too.
LONG_WAVE_CUTOFF_HALF_WAVES = 0.3  # A finer mesh's update is damped by k₀⁴ / k². This is k₀, per margin.
TILED_CUTOFF_HALF_WAVES = 1.4  # k₀ is greater on a mesh that is split, so that the tiles agree.


@dataclass(frozen=True, eq=False)
class Convergence:
    """How one tile's fit ended. `misfits` are at the check points that it owns, as `TileData` gives them."""

    steps: int
    converged: bool
    misfits: np.ndarray


class TileFit:
    """The fit of one tile. On the coarsest mesh it also fits the regional field.

    varies: the operator differs from place to place, through the heights, the directions or the ground.
    """

    def __init__(self, observations: Observations, prior: Prior, data: TileData, *, is_coarsest: bool) -> None:
        self._prior, self._data, self._is_coarsest = prior, data, is_coarsest
        self._mesh, self._tile = data.mesh, data.tile
        self._expansion = Expansion(observations, data.mesh, data.tile, prior.amplitude)
        self._waves = self._expansion.waves
        self._relief = None if data.elevation is None else Relief(data.elevation, data.tile, self._waves)
        self._bent = bool(self._relief and self._relief.order)
        self._terms = data.terms(self._expansion, self._expansion.on_plane(observations.source))
        self.varies = len(self._terms) > 1 or self._bent
        self._pole_filter = prior.pole_filter(self._waves.radial).astype(np.float32)
        self._regional = prior.regional(self._waves.radial).astype(np.float32) if is_coarsest else np.float32(0)

    def improve(
        self, layer: np.ndarray, maps: list[tuple[Map, list[np.ndarray]]], stopping: Stopping, progress: Progress
    ) -> Convergence:
        """Solve the tile, add the update to the `layer` and to the grids of the `maps` in place, and return how it
        ended.

        maps: each with its grids, of which a draped one has one for each height. The first is the predicted data.
        """
        mesh, predicted = self._mesh, maps[0][1]
        problem = self._problem(predicted, layer)
        solution = Solver(problem, stopping).solve(progress)

        band = SLOPE_PASS_BAND_NYQUISTS if self._bent else PASS_BAND_NYQUISTS
        change = solution.change if mesh.is_finest else solution.change * low_pass(self._waves, band)
        pole = self._pole_filter * change
        if self._is_coarsest:
            # The regional was part of the noise C. Its estimate is its covariance times Gᵀ C⁻¹ (d - G m).
            pole += self._regional * self._terms[0].response.conj() * solution.weighted_residual
        layer += fft.irfft2(change, self._tile.shape)
        for wanted, stores in maps:
            kept = pole * self._deep_enough(wanted.below) if wanted.below > 0 else pole
            for values, more in zip(stores, self._fields(wanted, kept)):
                progress(1)
                values += more + np.float32(wanted.base_level_gain * solution.base_level)
        converged = stopping.is_met(solution.last_change)
        return Convergence(solution.steps, converged, self._data.misfits(predicted, problem.misfit.sampling))

    def trial(self, layer: np.ndarray, predicted: list[np.ndarray], steps: int, progress: Progress) -> np.ndarray:
        """Return the spectrum of the layer's pole field after this many `steps`. Nothing is changed."""
        solution = Solver(self._problem(predicted, layer), Stopping(0, steps)).solve(progress)
        return self._pole_filter * (fft.rfft2(layer) + solution.change)

    def _fields(self, wanted: Map, pole: np.ndarray) -> Iterator[np.ndarray]:
        """Yield a map from the spectrum `pole`: once, or if it is draped, at each of the surface's heights."""
        terms, wavenumber = self._expansion.on_plane(wanted.kernel_at), self._waves.radial
        if wanted.level is not None and self._data.elevation is not None:
            band_limit = min(self._prior.spectrum.band_limit, float(wavenumber.max()))
            pole = continued_to_level(pole, wanted.above(self._data.elevation), wavenumber, band_limit)
        for height in self._data.surface.heights if wanted.draped else ():
            lifted = [Term(term.weight, term.response * np.exp(-float(height) * wavenumber)) for term in terms]
            yield self._relief.on_surface(lifted, pole) if self._relief else evaluate(lifted, pole, self._tile.shape)
        if not wanted.draped:
            yield evaluate(terms, pole, self._tile.shape)

    def _deep_enough(self, below: float) -> np.ndarray:
        """Sources shallower than a map would swamp it, so their waves fade as it nears the main ones."""
        spectrum = self._prior.spectrum
        return (spectrum.main_share(self._waves.radial) ** min(below / spectrum.top_depth, 1)).astype(np.float32)

    def _problem(self, predicted: list[np.ndarray], layer: np.ndarray) -> Problem:
        """Return the problem of explaining what is left by the `predicted` data of the `layer` so far."""
        prior, waves, few_waves = self._prior, self._waves, Waves.of((96, 96), self._mesh.cell, np.float64)
        white, power = self._white_noise(few_waves), self._pole_filter**2
        return Problem(
            self._misfit(predicted, white),
            self._regularization(few_waves),
            waves,
            start=None if self._is_coarsest else layer,
            in_band=power / (power + np.float32(white) * (waves.radial * prior.length) ** 2 + 1e-30),
            is_final=self._mesh.is_finest,
        )

    def _misfit(self, predicted: list[np.ndarray], white: float) -> Misfit:
        sampled, first = self._data.response(self._waves), self._terms[0].response
        noise = self._data.noise(self._waves, white, self._regional * np.abs(first) ** 2)
        terms = [Term(term.weight, term.response * (self._pole_filter * sampled)) for term in self._terms]
        bending = Bending(self._relief, self._pole_filter, first * sampled) if self._relief and self._bent else None
        return Misfit(self._data.sampling(predicted, self._terms, noise), terms, noise, bending)

    def _regularization(self, few_waves: Waves) -> Regularization:
        """Return the regularization. `few_waves` sample the mesh's wavenumbers, for means over them."""
        prior, cell = self._prior, self._mesh.cell
        least_size = math.hypot(prior.spectrum.decay_depth, cell.size)
        weight_widths, strike_widths = (cell.cells_in(window * least_size) for window in self._data.windows)
        reweighting = Reweighting(
            weight_widths,
            strike_widths,
            float(np.interp(prior.interpolation, (0, 1), (tuning.STRIKE_EXPONENT, tuning.STRIKE_EXPONENT_ON_LINES))),
            max_skew=tuning.MAX_SKEW**prior.obliquity,
        )
        spacing = tuple(step / prior.length for step in cell.spacing)
        resolution = max(float(prior.resolution(few_waves).mean()), 1e-4) / self._mesh.coarsening.cells
        long_wave_weight = 0.0 if self._is_coarsest else self._long_wave_weight()
        return Regularization(spacing, prior.layer_variance, resolution, reweighting, long_wave_weight)

    def _white_noise(self, waves: Waves) -> float:
        """Return the variance that all the mesh's cells share, in the prior's units."""
        prior, size = self._prior, self._mesh.cell.size
        if not self._mesh.coarsening.is_patchy:
            return prior.white_variance
        # A mean that is off its cell's centre errs by the slope times that distance.
        slope = np.mean(prior.signal(waves.radial) * (waves.radial * size) ** 2)
        return float(prior.white_variance + slope * prior.spectrum.sensitivity / 48)

    def _long_wave_weight(self) -> np.ndarray:
        """Return the penalty k₀⁴ / k² on the update, by wavenumber and in the prior's units."""
        whole = all(cut.stop - cut.start == size for cut, size in zip(self._tile.data, self._mesh.shape))
        cutoff = (
            (LONG_WAVE_CUTOFF_HALF_WAVES if whole else TILED_CUTOFF_HALF_WAVES)
            * math.pi
            / (MARGIN_CELLS * self._mesh.cell.size)
        )
        return (cutoff * self._prior.length) ** 2 * (cutoff * self._waves.wavelength_factor) ** 2


def low_pass(waves: Waves, band: float) -> np.ndarray:
    """Return a steep filter, by wavenumber, that ends at the share `band` of the Nyquist wavenumber along each axis."""
    rows, columns = (np.exp(-((step / (np.pi * band)) ** 12)) for step in (waves.per_row, waves.per_column))
    return (rows * columns).astype(np.float32)
