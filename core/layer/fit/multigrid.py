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
from ..mesh.pyramid import Mesh, refine
from ..mesh.terrain import STEEP_SLOPE, Surface
from ..mesh.tiles import Tile
from ..solver.stopping import Stopping
from .tile_data import TileData
from .tile_fit import Convergence, TileFit


@dataclass(eq=False)
class Fit:
    """On one mesh and a `border` around it, in the prior's units: the layer, the predicted data, and the maps.

    Each of the `fields` is one store, but a draped one on a coarse mesh has one for each of the surface's heights.
    """

    mesh: Mesh
    surface: Surface
    border: int
    layer: Store
    fields: list[list[Store]]
    history: list[Convergence] = field(default_factory=list)

    @property
    def predicted(self) -> Store:
        return self.fields[0][0]

    @property
    def maps(self) -> list[Store]:
        return [stores[0] for stores in self.fields[1:]]


class Multigrid:
    """The `meshes` and their `surfaces` come finest first, and a `level` is an index into them.

    A `rough` fit is one of many: it takes few steps, and leaves the other cores to the rest.
    """

    def __init__(
        self,
        observations: Observations,
        meshes: list[Mesh],
        surfaces: list[Surface],
        maps: list[Map],
        workspace: Workspace,
        *,
        rough: bool = False,
    ) -> None:
        self.observations, self.meshes, self.surfaces, self.workspace = observations, meshes, surfaces, workspace
        self._rough = rough
        self._maps = [Map(observations.source, level_gain=1.0, draped=True), *maps]

    def fit(self, prior: Prior, progress: Progress, parent: Fit | None = None, level: int = 0) -> Fit:
        """Of the meshes after the `parent`'s, down to the one at this `level`."""
        levels = range(len(self.meshes) if parent is None else self.meshes.index(parent.mesh))[level:][::-1]
        costs = [math.prod(size + 2 * tiles.MARGIN for size in self.meshes[index].shape) for index in levels]
        done = np.cumsum([0, *costs]) / sum(costs)
        for index, start, stop in zip(levels, done, done[1:]):
            parent = self._fit_mesh(
                prior, self.meshes[index], self.surfaces[index], parent, span(progress, start, stop)
            )
        return cast(Fit, parent)

    def trial(
        self, prior: Prior, parent: Fit | None, level: int, tile: Tile, steps: int, progress: Progress
    ) -> np.ndarray:
        """The spectrum of the pole field on one tile of the mesh after the `parent`'s, fitted for so many steps."""
        mesh, surface = self.meshes[level], self.surfaces[level]
        layer, fields = self._inherited(mesh, surface, parent, tile)
        fitting = TileFit(self.observations, prior, TileData(prior, surface, mesh, tile), is_coarsest=parent is None)
        return fitting.trial(layer, fields[0], steps, progress)

    def _fit_mesh(self, prior: Prior, mesh: Mesh, surface: Surface, parent: Fit | None, progress: Progress) -> Fit:
        border = 0 if mesh.is_finest else tiles.MARGIN
        # A tile is periodic, so its margins must give the ground room to come back down.
        climb = min(surface.relief / mesh.cell.size, STEEP_SLOPE * tiles.TILE_SIDE / 2)
        margin = max(tiles.MARGIN if parent else tiles.COARSEST_MARGIN, math.ceil(climb))
        unsplit = tiles.TILE_SIDE if self._rough else tiles.MAX_UNSPLIT_SIDE
        laid = tiles.lay_tiles(mesh.shape, margin, border, tiles.splitting_side(mesh.shape, unsplit, tiles.TILE_SIDE))
        zeros = partial(self.workspace.zeros, tuple(size + 2 * border for size in mesh.shape))
        levels = 1 if mesh.is_finest else len(surface.heights)
        fields = [[zeros() for _ in range(levels if wanted.draped else 1)] for wanted in self._maps]
        fit = Fit(mesh, surface, border, zeros(), fields, parent.history if parent else [])
        stores = [fit.layer, *(store for group in fields for store in group)]
        fitted = streamed(partial(self._fit_tile, prior, mesh, surface, parent), laid, progress)
        for tile, (blocks, convergence) in zip(laid, fitted):
            box = shifted(tile.kept, border, border)
            for store, values in zip(stores, blocks):
                add_to(store, box, values)
            fit.history += [convergence] if convergence else []
        return fit

    def _fit_tile(
        self, prior: Prior, mesh: Mesh, surface: Surface, parent: Fit | None, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], Convergence | None]:
        """The tile's blended share of each of the fit's stores."""
        data = TileData(prior, surface, mesh, tile)
        empty = data.is_empty
        if empty and mesh.is_finest and not mesh.readings:
            return [], None
        layer, fields = self._inherited(mesh, surface, parent, tile)
        convergence = None
        if not empty:
            stopping = Stopping.on(mesh, rough=self._rough)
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

    def _inherited(
        self, mesh: Mesh, surface: Surface, parent: Fit | None, tile: Tile
    ) -> tuple[np.ndarray, list[list[np.ndarray]]]:
        """The layer and the fields that the coarser meshes gave, on this tile's layer."""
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
        return refined(parent.layer), fields


def _span(nodes: np.ndarray) -> tuple[float, float]:
    """Where polynomials through Chebyshev's nodes can be trusted."""
    reach = float(np.ptp(nodes)) / 2 / math.cos(math.pi / 2 / len(nodes))
    return float(nodes.mean()) - reach, float(nodes.mean()) + reach
