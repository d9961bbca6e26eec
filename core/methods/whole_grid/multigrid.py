"""Solve from coarse to fine: each level fits what the coarser ones left, tile by tile.

The coarsest level is one tile with the widest margin, and settles the long waves of the whole area.
A finer tile may only add shorter ones, which is why tiles agree where they meet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...physics.drape import drape_levels
from ...runtime.progress import Progress, span, streamed
from ...runtime.storage import Store, Workspace
from ..job import Job
from . import tiles
from .prior import Prior
from .pyramid import Level, refine
from .tile_fit import Effort, Map, TileFit, on_flight
from .tiles import Tile, shifted


@dataclass(eq=False)
class Fit:
    """On one level and a `border` around it, in the prior's units: the layer, the predicted data, and the maps.

    On the finest level, `predicted` is on the flight surface; on the others, at each of the drape's heights.
    """

    level: Level
    border: int
    layer: Store
    predicted: list[Store]
    maps: list[Store]
    efforts: list[Effort] = field(default_factory=list)

    @property
    def stores(self) -> list[Store]:
        return [self.layer, *self.predicted, *self.maps]


class Cascade:
    def __init__(self, job: Job, prior: Prior, maps: list[Map]) -> None:
        self._job, self._prior, self._maps = job, prior, maps
        self.heights = drape_levels(job.relief, prior.spectrum.band_limit)

    def fit(self, levels: list[Level], workspace: Workspace, progress: Progress) -> Fit:
        """`levels` come finest first."""
        costs = [math.prod(size + 2 * tiles.MARGIN for size in level.shape) for level in levels]
        coarser = 1 - costs[0] / sum(costs)
        parent = self.fit(levels[1:], workspace, span(progress, 0, coarser)) if levels[1:] else None
        return self._fit_level(levels[0], parent, workspace, span(progress, coarser, 1))

    def _fit_level(self, level: Level, parent: Fit | None, workspace: Workspace, progress: Progress) -> Fit:
        border = 0 if level.is_finest else tiles.MARGIN
        margin = tiles.MARGIN if parent else tiles.COARSEST_MARGIN
        laid = tiles.lay_tiles(level.shape, margin, border, tiles.TILE_SIDE)
        zeros = partial(workspace.zeros, tuple(size + 2 * border for size in level.shape))
        predicted = [zeros() for _ in range(1 if level.is_finest else len(self.heights))]
        fit = Fit(level, border, zeros(), predicted, [zeros() for _ in self._maps], parent.efforts if parent else [])
        for tile, (fields, effort) in zip(laid, streamed(partial(self._fit_tile, level, parent), laid, progress)):
            window = shifted(tile.kept, border, border)
            for store, values in zip(fit.stores, fields):
                store[window] = store[window] + values
            fit.efforts += [effort] if effort else []
        return fit

    def _fit_tile(
        self, level: Level, parent: Fit | None, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], Effort | None]:
        """The tile's blended share of each of the fit's stores."""
        data = tile.on_layer(level.data[tile.data]) / np.float32(self._prior.unit)
        empty = bool(np.isnan(data).all())
        if empty and level.is_finest:
            return [], None
        if parent:
            fields = [refine(store, parent.border, parent.level, level, tile.layer) for store in parent.stores]
        else:
            fields = [np.zeros(tile.shape, np.float32) for _ in range(1 + len(self.heights) + len(self._maps))]
        layer, predicted, maps = fields[0], fields[1 : 1 + len(self.heights)], fields[1 + len(self.heights) :]
        effort = None
        if not empty:
            fitting = TileFit(self._job, self._prior, self.heights, level, tile, data, is_first=parent is None)
            effort = fitting.improve(layer, predicted, list(zip(self._maps, maps)), progress)
            if parent is None and level.is_finest and fitting.varies:
                # The regional field was fitted as if nothing varied, and no finer level follows to mend that.
                again = TileFit(self._job, self._prior, self.heights, level, tile, data, is_first=False)
                effort = again.improve(layer, predicted, list(zip(self._maps, maps)), span(progress, 1, 1))
            if level.is_finest:
                predicted = [on_flight(predicted, self.heights, fitting.rise)]
        return [tile.blended(values) for values in (layer, *predicted, *maps)], effort
