"""A grid's cells as observations. Each samples the field at its centre, or over its block on a coarser mesh.

C = white + correlated(k) + each cell's own variance + aliasing
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, cast

import numpy as np
from scipy import ndimage

from ... import tuning
from ...findings import Findings
from ...geometry import Waves
from ...job import Options
from ...numerics.blur import local_means
from ...numerics.differences import laplacian
from ...runtime.progress import Progress, in_threads, span
from ...runtime.storage import Box, Readable, Store, Workspace, blocks, each_block, with_halo
from ...spectral.sensitivity import Sensitivity
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import Coarser, fit_sampled_spectrum
from ...survey.lines import FlightLines
from ...survey.observations import Observations, fullest_patches
from ...survey_errors import gridding
from ...survey_errors.aliasing import REACH_CELLS, Aliasing, find_aliasing
from ...survey_errors.blemishes import remove_blemishes
from ...survey_errors.flight_lines import check_spacing, choose_lines
from ..forward.expansion import Expansion, Term
from ..forward.maps import on_drape
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from ..mesh.terrain import Surface, follow_ground
from ..mesh.tiles import Tile
from ..solver.noise import LocalNoise, Noise
from ..solver.sampling import CellSampling, Sampling
from .base import KnownAnomaly, Observed, TileData

BLOCK_SHAPE = (640, 640)
MAX_GROUND_SMOOTHING_CELLS = 8.0
CURVATURE_WINDOW_CELLS = 1.7  # The width of the local mean of a coarser mesh's curvature.


@dataclass(frozen=True, eq=False)
class ObservedCells(Observed):
    """The cells of the survey, or of a coarser mesh.

    variance: each cell's on top of the white noise, in the data's unit squared.
    aliasing_strength: each cell's factor on the density of the `aliasing`.
    may_be_aliased: False where the user said that the grid was not made from lines.
    curvature_share: on a coarser mesh, the `block_mean_curvature` of the finest one's observations.
    """

    ADVICE = "Look at the residual"
    FIRST_SOUND_MESH = 0

    lines: FlightLines | None = None
    mean_variance: float = 0.0
    aliasing: Aliasing | None = None
    variance: Readable | None = None
    aliasing_strength: Readable | None = None
    may_be_aliased: bool = True
    curvature_share: float = 0.0

    @classmethod
    def of(
        cls, observations: Observations, options: Options, workspace: Workspace, progress: Progress
    ) -> tuple[ObservedCells, Findings]:
        """Return a copy of the grid without its spikes and steps, with its flight lines, and what was found."""
        cell, flown = observations.cell, observations.height
        check_spacing(options.line_spacing, observations.shape, cell)
        # Tiles read out of order, which compressed and text files do slowly.
        data = _copied(observations.data, workspace, span(progress, 0, 0.25))
        height = None if flown is None else _copied(flown, workspace, span(progress, 0.25, 0.4))
        patches = fullest_patches(replace(observations, corrected=data))
        lines, findings = choose_lines(patches, cell, options.line_spacing, options.line_heading)
        findings.include(
            remove_blemishes(data, observations.samples, observations.survey, lines, span(progress, 0.4, 1))
        )
        return cls(Mesh(data, height, cell), lines, may_be_aliased=options.line_spacing != 0), findings

    @property
    def block_mean_curvature(self) -> float:
        return tuning.BLOCK_MEAN_CURVATURE_SHARE

    def spectrum(self, observations: Observations, coarser: Coarser = ()) -> Spectrum:
        return fit_sampled_spectrum(observations, coarser, self.lines)

    def above_ground(
        self, observations: Observations, depth: float, workspace: Workspace, progress: Progress
    ) -> tuple[Observations, Observed]:
        ground, low, high = workspace.zeros(self.mesh.shape), 0.0, 0.0
        widths = np.clip(self.mesh.cell.cells_in(depth), 1, MAX_GROUND_SMOOTHING_CELLS)
        for box in each_block(ground.shape, span(progress, 0, 0.8)):
            wider, inner = with_halo(box, math.ceil(4 * max(widths)), ground.shape)
            flown = cast(Readable, self.mesh.height)[wider]
            flown = np.where(np.isnan(observations.survey.known_values[wider]), np.nan, flown)
            smooth = local_means([flown], widths.tolist(), ndimage.gaussian_filter)[0]
            ground[box] = np.where(np.isnan(flown), np.nan, smooth)[inner]
            above = np.nan_to_num(flown - smooth)[inner]
            low, high = min(low, float(above.min())), max(high, float(above.max()))
        observations, mesh = follow_ground(
            observations, self.mesh, ground, (low, high), workspace, span(progress, 0.8, 1)
        )
        return observations, replace(self, mesh=mesh)

    def with_errors(
        self, observations: Observations, spectrum: Spectrum, workspace: Workspace, progress: Progress
    ) -> Observed:
        data, cell, lines = self.mesh.data, self.mesh.cell, self.lines
        if lines and lines.interpolated:
            if self.variance is not None:  # The errors of gridding a known anomaly stay after it is taken off.
                return self
            variance, measure = workspace.zeros(data.shape), partial(gridding.gridding_variance, cell=cell, lines=lines)
            mean = _fill(variance, data, measure, gridding.reach(lines, cell), progress)
            return replace(self, variance=variance, mean_variance=mean)
        beads = self.may_be_aliased and find_aliasing(
            fullest_patches(observations), spectrum, Sensitivity(observations)
        )
        if not beads:
            return self
        strength = workspace.zeros(data.shape)
        mean = _fill(strength, data, beads.variance, REACH_CELLS, progress)
        mean *= float(beads.density(Waves.of((64, 64), cell)).mean())
        return replace(self, aliasing=beads, aliasing_strength=strength, mean_variance=self.mean_variance + mean)

    def without(self, known: KnownAnomaly, workspace: Workspace, progress: Progress) -> Observed:
        variance = workspace.zeros(self.mesh.shape) if self.variance is None else cast(Store, self.variance)
        mean = self._subtract(known, variance, progress)
        return replace(self, variance=variance, mean_variance=mean, aliasing=None, aliasing_strength=None)

    def on_tile(self, prior: Prior, surface: Surface, tile: Tile) -> TileCells:
        return TileCells(self, prior, surface, tile)

    def rms_misfit(self, predicted: Readable, at_checks: np.ndarray, unit: float, progress: Progress) -> float:
        squares, count = 0.0, 0
        for box in each_block(self.mesh.shape, progress):
            data = self.mesh.data[box]
            misfit = (data - predicted[box] * np.float32(unit))[np.isfinite(data)] / unit
            squares, count = squares + float(np.sum(misfit**2)), count + misfit.size
        return unit * math.sqrt(squares / count)

    def cropped(self, box: Box) -> ObservedCells:
        """Return the part within `box`, held in memory, as the finest mesh of a survey of its own."""
        variance, strength = (None if grid is None else grid[box] for grid in (self.variance, self.aliasing_strength))
        mesh = replace(self.mesh.cropped(box), is_finest=True)
        return replace(self, mesh=mesh, variance=variance, aliasing_strength=strength)


class TileCells(TileData):
    """The cells of one tile."""

    def __init__(self, observed: ObservedCells, prior: Prior, surface: Surface, tile: Tile) -> None:
        super().__init__(prior, surface, observed.mesh, tile)
        self._observed = observed

    @property
    def windows(self) -> tuple[float, float]:
        return tuning.WEIGHT_WINDOW_SIZES, tuning.STRIKE_WINDOW_SIZES

    def response(self, waves: Waves) -> np.ndarray:
        return self.mesh.coarsening.response(waves)

    def terms(self, expansion: Expansion, on_plane: list[Term]) -> list[Term]:
        if self.height is None:
            return on_plane
        return expansion.on_drape(on_plane, self.surface.heights, np.where(np.isnan(self.cells), np.nan, self.height))

    def noise(self, waves: Waves, white: float, regional: np.ndarray) -> Noise:
        observed, unit = self._observed, np.float32(self._prior.unit**2)
        extra, local = 0.0 if observed.variance is None else self._on_layer(observed.variance) / unit, None
        if not self.mesh.is_finest:
            # Block means alias what is shorter than two of them, most where the field bends most.
            widths = waves.cell.cells_in(CURVATURE_WINDOW_CELLS * waves.cell.size)
            extra = np.float32(observed.curvature_share) * local_means([laplacian(self.cells) ** 2], widths)[0]
        if observed.aliasing and observed.aliasing_strength is not None:
            local = LocalNoise(self._on_layer(observed.aliasing_strength), observed.aliasing.density(waves) / unit)
        return Noise(white, extra, self._prior.correlated_noise(waves) + regional, local, self._prior.is_interpolated)

    def sampling(self, predicted: list[np.ndarray], terms: list[Term], noise: Noise) -> Sampling:
        field = on_drape(predicted, self.surface.heights, self.height)
        # To second order, a block's mean is the field plus its curvature times half the footprint.
        for axis, variance in enumerate(self.mesh.coarsening.footprint):
            if variance:
                field = field + np.float32(variance / 2) * (
                    np.roll(field, 1, axis) + np.roll(field, -1, axis) - 2 * field
                )
        return CellSampling(self.cells - field, terms, noise.white + noise.extra)

    def _on_layer(self, values: Readable) -> np.ndarray:
        return np.nan_to_num(self.tile.on_layer(values[self.tile.data]))


def _copied(values: Readable, workspace: Workspace, progress: Progress) -> Store:
    copy = workspace.zeros(values.shape)
    for box in each_block(values.shape, progress):
        copy[box] = values[box]
    return copy


def _fill(
    result: Store, data: Readable, measure: Callable[[np.ndarray], np.ndarray], reach: int, progress: Progress
) -> float:
    """Fill `result` with a local `measure` of the data that looks `reach` cells around, and return its mean."""

    def fill(box: Box, _: Progress) -> tuple[float, int]:
        wider, inner = with_halo(box, reach, data.shape)
        block = data[wider]
        valid = np.isfinite(block[inner])
        if not valid.any():
            return 0.0, 0
        result[box] = values = np.where(valid, measure(block)[inner], 0)
        return float(values.sum(dtype=float)), int(np.count_nonzero(valid))

    total, count = np.sum(in_threads(fill, blocks(data.shape, BLOCK_SHAPE), progress), axis=0)
    return float(total / count)
