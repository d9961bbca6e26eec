"""Surveys drawn from the fitted model, and the errors of their maps.

    drawn data = G (activity x signal + regional) + noise        error = the map solved from those - the drawn map

Each has the spectrum, the errors and the local activity of the real one, with sources under its gaps and beyond its
edges. So its errors hold all that the data cannot see, and not only the noise.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from ...numerics.blur import local_means
from ...numerics.padding import fill_gaps
from ...runtime.progress import Progress, silent
from ...runtime.storage import EVERYTHING, Workspace
from ...survey.observations import Observations
from ..fit.multigrid import Multigrid
from ..forward.expansion import Expansion, Term, evaluate
from ..forward.maps import Map
from ..forward.prior import Prior
from ..forward.relief import Relief, continued_to_level
from ..mesh.mesh import Mesh
from ..mesh.pyramid import build_pyramid
from ..mesh.terrain import lay_surfaces
from ..mesh.tiles import single_tile
from ..observed.cells import ObservedCells

STEPS = 10  # A draw's geology is smoother than real rocks, and converges sooner.
MIN_ACTIVITY_SHARE = 0.01  # No area is taken to be quieter, against the survey's mean.


class Draws:
    """Synthetic surveys on `cells` that fit in memory, with sources `margin` cells beyond them.

    energy: for each cell, the square of the real layer's gradient over its mean on the whole survey.
    """

    def __init__(
        self,
        observations: Observations,
        prior: Prior,
        cells: ObservedCells,
        energy: np.ndarray,
        wanted: Map,
        margin: int,
    ) -> None:
        self._observations, self._prior, self._wanted = observations, prior, wanted
        self._cells, mesh = cells, cells.mesh
        self.tile = tile = single_tile(mesh.shape, margin)
        self._valid = np.isfinite(mesh.data[EVERYTHING])
        workspace = Workspace(math.inf)
        meshes = [mesh] if mesh.ground is None else build_pyramid(mesh, workspace, silent)
        self._surfaces = lay_surfaces(meshes, observations.relief, 0.0, prior.spectrum.band_limit, workspace, silent)

        expansion = Expansion(observations, mesh, tile, prior.amplitude)
        observed = cells.on_tile(prior, self._surfaces[0], tile)
        waves, self._elevation = expansion.waves, observed.elevation
        self._wavenumber, self._averaging = waves.radial, mesh.coarsening.response(waves)
        self._relief = None if self._elevation is None else Relief(self._elevation, tile, waves)
        self._to_data = observed.terms(expansion, expansion.on_plane(observations.source))
        to_map = expansion.on_plane(wanted.kernel_at)
        self._to_map = observed.terms(expansion, to_map) if wanted.draped else to_map

        def amplitude(density: np.ndarray) -> np.ndarray:
            """Densities refer to the survey's own cells."""
            return np.sqrt(density / mesh.coarsening.cells).astype(np.float32)

        self._errors = observed.noise(waves, prior.white_variance, np.zeros((), np.float32))
        self._signal = amplitude(prior.signal(waves.radial))
        self._noise = amplitude(self._errors.white + self._errors.correlated)
        surveyed = tile.on_layer(self._valid) == 1
        self._activity = _activity(tile.on_layer(energy), surveyed, prior, mesh)
        self._regional = amplitude(prior.deep_signal(waves.radial) * np.mean(self._activity[~surveyed] ** 2))

    def error(self, seed: list[int], progress: Progress) -> np.ndarray:
        """Return one draw's solved map less its true one, in the tile's shape and the prior's units.

        NaN off the data.
        """
        random, tile, prior = np.random.default_rng(seed), self.tile, self._prior

        def white(size: np.ndarray | float = 1.0) -> np.ndarray:
            return fft.rfft2(size * random.standard_normal(tile.shape, np.float32))

        pole = self._signal * white(self._activity) + self._regional * white()
        errors = self._noise * white() + white(np.sqrt(np.float32(self._errors.extra)))
        data = self._draped(self._to_data, pole * self._averaging) + fft.irfft2(errors, tile.shape)

        inner, workspace = tile.within(tile.data), Workspace(math.inf)
        drawn = replace(
            self._cells.mesh, data=np.where(self._valid, data[inner] * prior.unit, np.nan).astype(np.float32)
        )
        meshes = build_pyramid(drawn, workspace, silent)
        surfaces = self._surfaces * len(meshes) if drawn.ground is None else self._surfaces
        cells = replace(self._cells, mesh=drawn)
        multigrid = Multigrid(self._observations, cells, meshes, surfaces, [self._wanted], workspace, steps=STEPS)
        fit = multigrid.fit(prior, progress)
        return tile.on_layer(np.where(self._valid, fit.maps[0][EVERYTHING] - self._true_map(pole)[inner], np.nan))

    def _draped(self, terms: list[Term], pole: np.ndarray) -> np.ndarray:
        return self._relief.on_surface(terms, pole) if self._relief else evaluate(terms, pole, self.tile.shape)

    def _true_map(self, pole: np.ndarray) -> np.ndarray:
        wanted, band_limit = self._wanted, self._prior.spectrum.band_limit
        if wanted.level is not None and self._elevation is not None:
            band_limit = min(band_limit, float(self._wavenumber.max()))
            pole = continued_to_level(pole, wanted.above(self._elevation), self._wavenumber, band_limit)
        return self._draped(self._to_map, pole) if wanted.draped else evaluate(self._to_map, pole, self.tile.shape)


def _activity(energy: np.ndarray, surveyed: np.ndarray, prior: Prior, mesh: Mesh) -> np.ndarray:
    """The local RMS of the layer's gradient. Gaps and margins are as active as the data near them."""
    if np.isnan(energy).all():
        return np.ones(energy.shape, np.float32)
    reach = max(prior.depth, 1.5 * prior.length)
    near, wide = (local_means([energy], mesh.cell.cells_in(times * reach))[0] for times in (1, 5))
    known = surveyed & (near > 0)
    return np.sqrt(np.where(known, near, fill_gaps(np.where(known, wide, np.nan))) + MIN_ACTIVITY_SHARE).astype(
        np.float32
    )
