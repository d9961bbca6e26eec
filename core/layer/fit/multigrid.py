"""Cascadic multigrid: each mesh fits what the coarser ones left, tile by tile.

    m_fine = interpolated m_coarse + argmin over the update of φ(interpolated m_coarse + update)

The coarsest mesh is one tile with the widest margin, and settles the long waves of the whole area.
A finer tile may only add shorter ones, which is why tiles agree where they meet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from ...runtime.progress import Progress, cancel_check, span, streamed
from ...runtime.storage import Store, Workspace, add_to, shifted
from ...survey.observations import Observations
from ..forward.maps import Map, on_drape
from ..forward.prior import Prior
from ..mesh import tiles
from ..mesh.mesh import Mesh
from ..mesh.pyramid import refine
from ..mesh.terrain import STEEP_SLOPE, Surface
from ..mesh.tiles import Tile
from ..observed.base import Observed, TileData
from ..observed.cells import ObservedCells
from ..solver.stopping import Stopping
from .tile_fit import Convergence, TileFit


@dataclass(eq=False)
class Fit:
    """The result on one mesh and a `border` of cells around it, in the prior's units.

    layer: the model m. The finest mesh has none, unless it was asked to keep it.
    fields: the predicted data, and then each map. Each is a list of one grid, but a draped one on a coarse mesh has a
        grid for each of the surface's heights.
    history: how each tile converged, on this mesh and all the coarser ones.
    """

    mesh: Mesh
    surface: Surface
    border: int
    layer: Store | None
    fields: list[list[Store]]
    history: list[Convergence] = field(default_factory=list)

    @property
    def predicted(self) -> Store:
        return self.fields[0][0]

    @property
    def maps(self) -> list[Store]:
        return [stores[0] for stores in self.fields[1:]]


class Multigrid:
    """The fit of one survey. The `meshes`, their `surfaces` and what is `observed` on them come finest first.

    steps: for a fit that is one of many, those of the first mesh. The coarser ones take half, and the other cores are
        left to the other fits. None: every tile converges.
    keeps_layer: on the finest mesh too, where no map needs it.
    """

    def __init__(
        self,
        observations: Observations,
        finest: Observed,
        meshes: list[Mesh],
        surfaces: list[Surface],
        maps: list[Map],
        workspace: Workspace,
        *,
        steps: int | None = None,
        keeps_layer: bool = False,
    ) -> None:
        self.observations, self.meshes, self.surfaces, self.workspace = observations, meshes, surfaces, workspace
        self.observed = [
            finest,
            *(ObservedCells(one, curvature_share=finest.block_mean_curvature) for one in meshes[1:]),
        ]
        self._steps, self._keeps_layer = steps, keeps_layer
        self._unsplit = tiles.MAX_UNSPLIT_CELLS if steps is None else tiles.TILE_SIDE_CELLS
        self._maps = [Map(observations.source, base_level_gain=1.0, draped=True), *maps]

    def fit(self, prior: Prior, progress: Progress, parent: Fit | None = None, last: int = 0) -> Fit:
        """Fit the meshes that are finer than the `parent`'s, and return the fit of the one whose index is `last`."""
        indices = range(len(self.meshes) if parent is None else self.meshes.index(parent.mesh))[last:][::-1]
        costs = [math.prod(size + 2 * tiles.MARGIN_CELLS for size in self.meshes[index].shape) for index in indices]
        done = np.cumsum([0, *costs]) / sum(costs)
        for index, start, stop in zip(indices, done, done[1:]):
            parent = self._fit_mesh(prior, index, parent, span(progress, start, stop))
        return cast(Fit, parent)

    def trial(
        self, prior: Prior, parent: Fit | None, index: int, tile: Tile, steps: int, progress: Progress
    ) -> np.ndarray:
        """Return the pole field's spectrum on one tile of mesh `index`, after `steps` from the `parent`. Nothing is
        kept.
        """
        data = self.observed[index].on_tile(prior, self.surfaces[index], tile)
        layer, fields = self._inherited(data, parent)
        fitting = TileFit(self.observations, prior, data, is_coarsest=parent is None)
        return fitting.trial(layer, fields[0], steps, progress)

    def _fit_mesh(self, prior: Prior, index: int, parent: Fit | None, progress: Progress) -> Fit:
        """Return the fit of mesh `index`: what the `parent` gave, plus each tile's update, blended."""
        mesh, surface = self.meshes[index], self.surfaces[index]
        border = 0 if mesh.is_finest else tiles.MARGIN_CELLS
        # A tile is periodic, so its margins must give the ground room to come back down.
        climb = min(surface.relief / mesh.cell.size, STEEP_SLOPE * tiles.TILE_SIDE_CELLS / 2)
        margin = max(tiles.MARGIN_CELLS if parent else tiles.COARSEST_MARGIN_CELLS, math.ceil(climb))
        laid = tiles.lay_tiles(
            mesh.shape, margin, border, tiles.splitting_side(mesh.shape, self._unsplit, tiles.TILE_SIDE_CELLS)
        )
        zeros = partial(self.workspace.zeros, tuple(size + 2 * border for size in mesh.shape))
        heights = 1 if mesh.is_finest else len(surface.heights)
        fields = [[zeros() for _ in range(heights if wanted.draped else 1)] for wanted in self._maps]
        layer = zeros() if self._keeps_layer or not mesh.is_finest else None
        fit = Fit(mesh, surface, border, layer, fields, parent.history if parent else [])
        stores = [fit.layer, *(store for group in fields for store in group)]
        fitted = streamed(partial(self._fit_tile, prior, index, parent), laid, progress)
        for tile, (blocks, convergence) in zip(laid, fitted):
            box = shifted(tile.kept, border, border)
            for store, values in zip(stores, blocks):
                if store is not None:
                    add_to(store, box, values)
            fit.history += [convergence] if convergence else []
        return fit

    def _fit_tile(
        self, prior: Prior, index: int, parent: Fit | None, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], Convergence | None]:
        """Return the tile's blended share of each of the fit's grids, and its convergence unless it held no data."""
        mesh, surface = self.meshes[index], self.surfaces[index]
        data = self.observed[index].on_tile(prior, surface, tile)
        if mesh.is_finest and np.isnan(data.cells).all():  # No map has a value here, and no finer mesh inherits.
            return [], None
        layer, fields = self._inherited(data, parent)
        convergence = None
        if not data.is_empty:
            stopping = data.stopping(self._stopping(index))
            fit_on = partial(TileFit, self.observations, prior, data)
            fitting = fit_on(is_coarsest=parent is None)
            convergence = fitting.improve(layer, list(zip(self._maps, fields)), stopping, progress)
            if parent is None and mesh.is_finest and fitting.varies:
                # The regional field was fitted as if nothing varied, and no finer mesh follows to mend that.
                again = fit_on(is_coarsest=False)
                convergence = again.improve(layer, list(zip(self._maps, fields)), stopping, cancel_check(progress, 1))
        if mesh.is_finest:
            fields = [
                [on_drape(group, surface.heights, data.height)] if wanted.draped else group
                for wanted, group in zip(self._maps, fields)
            ]
        return [tile.blended(values) for group in ([layer], *fields) for values in group], convergence

    def _stopping(self, index: int) -> Stopping:
        """Return how far the tiles of mesh `index` are solved."""
        if self._steps is None:
            return Stopping.on_mesh(index, len(self.meshes), is_sketch=all(one.is_sketch for one in self._maps[1:]))
        return Stopping(0, self._steps // 2 if index else self._steps)

    def _inherited(self, data: TileData, parent: Fit | None) -> tuple[np.ndarray, list[list[np.ndarray]]]:
        """Return the layer and the fields that the coarser meshes gave, in the shape of this tile's layer."""
        mesh, surface, tile = data.mesh, data.surface, data.tile
        if parent is None:
            counts = [len(surface.heights) if wanted.draped else 1 for wanted in self._maps]
            return np.zeros(tile.shape, np.float32), [list(np.zeros((n, *tile.shape), np.float32)) for n in counts]
        refined = partial(refine, border=parent.border, coarse=parent.mesh, fine=mesh, box=tile.layer)
        fields = [[refined(store) for store in group] for group in parent.fields]
        if parent.surface.elevation is not None:
            rise = surface.on(tile.layer) - (refined(parent.surface.elevation) - np.float32(parent.surface.lowered))
            known = parent.surface.heights
            heights = [np.clip(rise + np.float32(height), *_span(known)) for height in surface.heights]
            fields = [
                [on_drape(group, known, height) for height in heights] if wanted.draped else group
                for wanted, group in zip(self._maps, fields)
            ]
        return refined(cast(Store, parent.layer)), fields


def _span(nodes: np.ndarray) -> tuple[float, float]:
    """Where polynomials through Chebyshev's nodes can be trusted."""
    reach = float(np.ptp(nodes)) / 2 / math.cos(math.pi / 2 / len(nodes))
    return float(nodes.mean()) - reach, float(nodes.mean()) + reach
