"""Cascadic multigrid: each mesh fits what the coarser ones left, tile by tile.

    m_fine = interpolated m_coarse + argmin over the update of φ(interpolated m_coarse + update)

The coarsest mesh is one tile with the widest margin, and settles the long waves of the whole area.
A finer tile may only add shorter ones, which is why tiles agree where they meet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...physics.drape import drape_heights
from ...runtime.progress import Progress, span, streamed
from ...runtime.storage import Store, Workspace
from ...survey.observations import Observations
from . import tiles
from .prior import Prior
from .pyramid import Mesh, refine
from .tile_fit import Convergence, Map, TileFit, on_drape
from .tiles import Tile, shifted


@dataclass(eq=False)
class Fit:
    """On one mesh and a `border` around it, in the prior's units: the layer, the predicted data, and the maps.

    On the finest mesh, `predicted` is on the flight surface; on the others, at each of the drape's heights.
    """

    mesh: Mesh
    border: int
    layer: Store
    predicted: list[Store]
    maps: list[Store]
    history: list[Convergence] = field(default_factory=list)

    @property
    def stores(self) -> list[Store]:
        return [self.layer, *self.predicted, *self.maps]


class Multigrid:
    def __init__(self, observations: Observations, prior: Prior, maps: list[Map]) -> None:
        self._observations, self._prior, self._maps = observations, prior, maps
        self.heights = drape_heights(observations.relief, prior.spectrum.band_limit)

    def fit(self, meshes: list[Mesh], workspace: Workspace, progress: Progress) -> Fit:
        """`meshes` come finest first."""
        costs = [math.prod(size + 2 * tiles.MARGIN for size in mesh.shape) for mesh in meshes]
        coarser = 1 - costs[0] / sum(costs)
        parent = self.fit(meshes[1:], workspace, span(progress, 0, coarser)) if meshes[1:] else None
        return self._fit_mesh(meshes[0], parent, workspace, span(progress, coarser, 1))

    def _fit_mesh(self, mesh: Mesh, parent: Fit | None, workspace: Workspace, progress: Progress) -> Fit:
        border = 0 if mesh.is_finest else tiles.MARGIN
        margin = tiles.MARGIN if parent else tiles.COARSEST_MARGIN
        laid = tiles.lay_tiles(mesh.shape, margin, border, tiles.TILE_SIDE)
        zeros = partial(workspace.zeros, tuple(size + 2 * border for size in mesh.shape))
        predicted = [zeros() for _ in range(1 if mesh.is_finest else len(self.heights))]
        fit = Fit(mesh, border, zeros(), predicted, [zeros() for _ in self._maps], parent.history if parent else [])
        for tile, (fields, convergence) in zip(laid, streamed(partial(self._fit_tile, mesh, parent), laid, progress)):
            box = shifted(tile.kept, border, border)
            for store, values in zip(fit.stores, fields):
                store[box] = store[box] + values
            fit.history += [convergence] if convergence else []
        return fit

    def _fit_tile(
        self, mesh: Mesh, parent: Fit | None, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], Convergence | None]:
        """The tile's blended share of each of the fit's stores."""
        data = tile.on_layer(mesh.data[tile.data]) / np.float32(self._prior.unit)
        empty = bool(np.isnan(data).all())
        if empty and mesh.is_finest:
            return [], None
        if parent:
            fields = [refine(store, parent.border, parent.mesh, mesh, tile.layer) for store in parent.stores]
        else:
            fields = [np.zeros(tile.shape, np.float32) for _ in range(1 + len(self.heights) + len(self._maps))]
        layer, predicted, maps = fields[0], fields[1 : 1 + len(self.heights)], fields[1 + len(self.heights) :]
        convergence = None
        if not empty:
            fitting = TileFit(
                self._observations, self._prior, self.heights, mesh, tile, data, is_coarsest=parent is None
            )
            convergence = fitting.improve(layer, predicted, list(zip(self._maps, maps)), progress)
            if parent is None and mesh.is_finest and fitting.varies:
                # The regional field was fitted as if nothing varied, and no finer mesh follows to mend that.
                again = TileFit(self._observations, self._prior, self.heights, mesh, tile, data, is_coarsest=False)
                convergence = again.improve(layer, predicted, list(zip(self._maps, maps)), span(progress, 1, 1))
            if mesh.is_finest:
                predicted = [on_drape(predicted, self.heights, fitting.height)]
        return [tile.blended(values) for values in (layer, *predicted, *maps)], convergence
