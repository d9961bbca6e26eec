"""Solve from coarse to fine: each level fits what the coarser ones left, tile by tile.

The coarsest level is one tile with the widest margin, and settles the long waves of the whole area.
A finer tile may only add shorter ones, which is why tiles agree where they meet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft

from ...drape import drape_levels, lagrange_weights
from ...geometry import Waves
from ...green import Kernel
from ...job import Job
from ...progress import Progress, span, streamed
from ...storage import Store
from ...survey import Site
from . import prior as assumed
from . import tiles
from .expansion import Expansion, Term, evaluate
from .prior import Prior
from .pyramid import Level, refine
from .solver import Problem, Solver
from .tiles import Tile, shifted

# A level of so many cells is solved until a round changes its layer by this share of its spread. Small levels
# are cheap and rule the long waves, so they go further; large ones only add detail, and stop sooner.
TOLERANCE_CELLS, TOLERANCE = 32_000, 0.008
TOLERANCE_EXPONENT = 0.6
LOOSEST_TOLERANCE = 0.1
MOST_STEPS = 400
# Only this share of a level's band is handed on, so that interpolating it is exact.
HANDED_BAND = 0.75
ALIASED_SHARE = 0.1
# A level's change is held back at wavenumbers below this many half-waves per margin.
HELD_BELOW = 0.3
HELD_BELOW_IN_TILES = 2.0
BLUR_DEPTHS = 0.4
BLUR_CELLS = 0.7


@dataclass(frozen=True)
class Map:
    """A field to compute from the layer, and how much of the fitted base level it takes."""

    kernel_at: Callable[[Site], Kernel]
    level_gain: float = 0.0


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
    steps: list[int] = field(default_factory=list)
    converged: list[bool] = field(default_factory=list)

    @property
    def stores(self) -> list[Store]:
        return [self.layer, *self.predicted, *self.maps]


class Cascade:
    def __init__(self, job: Job, prior: Prior, maps: list[Map]) -> None:
        self._job, self._prior, self._maps = job, prior, maps
        self.heights = drape_levels(job.relief, prior.spectrum.band_limit)

    def fit(self, levels: list[Level], zeros: Callable[[tuple[int, ...]], Store], progress: Progress) -> Fit:
        costs = np.cumsum([0] + [math.prod(size + 2 * tiles.MARGIN for size in level.shape) for level in levels[::-1]])
        parent = None
        for level, start, stop in zip(levels[::-1], costs / costs[-1], costs[1:] / costs[-1]):
            parent = self._fit_level(level, parent, zeros, span(progress, start, stop))
        if parent is None:
            raise ValueError("A pyramid has at least one level.")
        return parent

    def _fit_level(
        self, level: Level, parent: Fit | None, zeros: Callable[[tuple[int, ...]], Store], progress: Progress
    ) -> Fit:
        border = 0 if level.is_finest else tiles.MARGIN
        margin = tiles.MARGIN if parent else tiles.COARSEST_MARGIN
        laid = tiles.lay_tiles(level.shape, margin, border, tiles.TILE_SIDE)
        shape = tuple(size + 2 * border for size in level.shape)
        predicted = [zeros(shape) for _ in range(1 if level.is_finest else len(self.heights))]
        fit = Fit(level, border, zeros(shape), predicted, [zeros(shape) for _ in self._maps])
        if parent:
            fit.steps, fit.converged = parent.steps, parent.converged
        for tile, (fields, solution) in zip(laid, streamed(partial(self._fit_tile, level, parent), laid, progress)):
            window = shifted(tile.kept, border, border)
            for store, values in zip(fit.stores, fields):
                store[window] = store[window] + values
            if solution:
                fit.steps.append(solution[0])
                fit.converged.append(solution[1])
        return fit

    def _fit_tile(
        self, level: Level, parent: Fit | None, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], tuple[int, bool] | None]:
        """The tile's blended share of each of the fit's fields, and its steps and convergence."""
        data = _on_layer(tile, level.data[tile.data]) / np.float32(self._prior.unit)
        flown = np.isfinite(data)
        if level.is_finest and not flown.any():
            return [], None
        count = 1 + len(self.heights) + len(self._maps)
        if parent:
            fields = [refine(store, parent.border, parent.level, level, tile.layer) for store in parent.stores]
        else:
            fields = [np.zeros(tile.shape, np.float32) for _ in range(count)]
        if not flown.any():
            return [tile.blended(values) for values in fields], None

        rise = None if level.rise is None else np.where(flown, _on_layer(tile, level.rise[tile.data]), np.nan)
        predicted = slice(1, 1 + len(self.heights))
        misfit = data - _averaged(self._on_flight(fields[predicted], rise), level.footprint)
        expansion = Expansion(self._job, level, tile, lambda wavenumber: np.sqrt(self._prior.signal(wavenumber)))
        on_level = expansion.on_level(self._job.source)
        terms = on_level if rise is None else expansion.on_drape(on_level, self.heights, rise)
        waves = expansion.waves
        pole_filter = self._prior.pole_filter(waves.radial).astype(np.float32)
        regional = self._prior.regional(waves.radial).astype(np.float32) if parent is None else np.float32(0)
        unexplained = regional * np.float32(assumed.UNEXPLAINED_SHARE * self._job.magnetic)
        problem = self._problem(
            level, tile, waves, misfit, fields[0] if parent else None, terms, pole_filter, regional, unexplained
        )
        solution = Solver(problem).solve(_tolerance(level), MOST_STEPS, progress)

        handed = np.float32(1) if level.is_finest else _low_pass(waves)
        change = solution.change * handed
        pole = pole_filter * change + regional * terms[0].response.conj() * solution.leftover
        offset = np.float32(solution.base_level)
        if parent is None:
            offset = offset + fft.irfft2(unexplained * solution.leftover, tile.shape)
        fields[0] += fft.irfft2(change, tile.shape)
        for values, height in zip(fields[predicted], self.heights):
            values += evaluate(on_level, pole * np.exp(-float(height) * waves.radial), tile.shape) + offset
        for values, wanted in zip(fields[predicted.stop :], self._maps):
            values += evaluate(expansion.on_level(wanted.kernel_at), pole, tile.shape)
            values += wanted.level_gain * solution.base_level
        if level.is_finest:
            fields[predicted] = [self._on_flight(fields[predicted], rise)]
        return [tile.blended(values) for values in fields], (
            solution.steps,
            solution.last_change <= max(TOLERANCE, _tolerance(level)),
        )

    def _on_flight(self, at_heights: list[np.ndarray], rise: np.ndarray | None) -> np.ndarray:
        if rise is None:
            return at_heights[0]
        weights = lagrange_weights(self.heights, np.nan_to_num(rise))
        return np.sum([weight * values for weight, values in zip(weights, at_heights)], axis=0)

    def _problem(
        self,
        level: Level,
        tile: Tile,
        waves: Waves,
        misfit: np.ndarray,
        start: np.ndarray | None,
        terms: list[Term],
        pole_filter: np.ndarray,
        regional: np.ndarray,
        unexplained: np.ndarray,
    ) -> Problem:
        prior = self._prior
        averaging = np.exp(-(level.footprint[0] * waves.per_row**2 + level.footprint[1] * waves.per_column**2) / 2)
        spacing = tuple(step / prior.length for step in level.cell.spacing)
        coarse = Waves.of((96, 96), level.cell, np.float64)
        resolved = prior.resolved(coarse)
        cells = math.prod(level.steps)
        noise = prior.white_variance
        if not level.is_finest:
            noise += ALIASED_SHARE * prior.signal(math.pi / level.cell.size) * prior.spectrum.visibility
        if level.patchy:
            slope_energy = np.mean(prior.signal(coarse.radial) * (coarse.radial * level.cell.size) ** 2)
            noise += slope_energy * prior.spectrum.visibility / 48
        resistance: np.ndarray | float = 0.0
        if start is not None:
            whole = all(cut.stop - cut.start == size for cut, size in zip(tile.data, level.shape))
            held = (HELD_BELOW if whole else HELD_BELOW_IN_TILES) * math.pi / (tiles.MARGIN * level.cell.size)
            resistance = (held * prior.length) ** 2 * (held * waves.wavelength_factor) ** 2
        blur = max(BLUR_DEPTHS * prior.spectrum.decay_depth, BLUR_CELLS * level.cell.size)
        return Problem(
            misfit=misfit,
            start=start,
            terms=[Term(term.weight, term.response * (pole_filter * averaging)) for term in terms],
            waves=waves,
            spacing=spacing,
            noise=float(noise),
            extra_noise=prior.correlated_noise(waves) + regional * np.abs(terms[0].response) ** 2 + unexplained,
            resistance=resistance,
            resolved=max(float(resolved.mean()), 1e-4) / cells,
            layer_variance=prior.layer_variance,
            blur_passes=tuple(min(8, round(2 * (blur / step) ** 2)) for step in level.cell.spacing),
        )


def _tolerance(level: Level) -> float:
    return min(LOOSEST_TOLERANCE, TOLERANCE * (math.prod(level.shape) / TOLERANCE_CELLS) ** TOLERANCE_EXPONENT)


def _on_layer(tile: Tile, values: np.ndarray) -> np.ndarray:
    padded = np.full(tile.shape, np.nan, np.float32)
    padded[tile.within(tile.data)] = values
    return padded


def _averaged(values: np.ndarray, footprint: tuple[float, ...]) -> np.ndarray:
    """The field as a coarse cell's mean sees it, to second order."""
    for axis, variance in enumerate(footprint):
        if variance:
            values = values + np.float32(variance / 2) * (
                np.roll(values, 1, axis) + np.roll(values, -1, axis) - 2 * values
            )
    return values


def _low_pass(waves: Waves) -> np.ndarray:
    rows, columns = (np.exp(-((step / (np.pi * HANDED_BAND)) ** 12)) for step in (waves.per_row, waves.per_column))
    return (rows * columns).astype(np.float32)
