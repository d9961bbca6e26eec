"""A grid's cells as observations. Each samples the field at its centre, or over its block on a coarser mesh.

C = white + correlated(k) + each cell's own variance, from its slope and its place among the lines
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, cast

import numpy as np
from scipy import ndimage

from ... import tuning
from ...findings import Findings
from ...geometry import Waves
from ...job import Options
from ...numerics.blur import local_means
from ...runtime.progress import Progress, in_threads, span
from ...runtime.storage import Box, Readable, Store, Workspace, blocks, each_block, with_halo
from ...spectral.roughness import REACH_CELLS, squared_curvature, squared_slope
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import Coarser, fit_sampled_spectrum
from ...survey.lines import FlightLines
from ...survey.observations import Observations, fullest_patches
from ...survey_errors import gridding
from ...survey_errors.blemishes import remove_blemishes
from ...survey_errors.flight_lines import check_spacing, choose_lines
from ...survey_errors.tilt import remove_tilt
from ..forward.expansion import Expansion, Term
from ..forward.maps import on_drape
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from ..mesh.terrain import Surface, follow_ground
from ..mesh.tiles import Tile
from ..solver.problem import Noise
from ..solver.sampling import CellSampling, Sampling
from .base import KnownAnomaly, Observed, TileData

BLOCK_SHAPE = (640, 640)
MAX_GROUND_SMOOTHING_CELLS = 8.0


@dataclass(frozen=True, eq=False)
class ObservedCells(Observed):
    """The cells of the survey, or of a coarser mesh.

    variance: each cell's on top of the white noise, in the data's unit squared. A coarser mesh has none stored.
    curvature_share: on a coarser mesh, the `block_mean_curvature` of the finest one's observations.
    may_have_beads: False where the user said that the grid was not made from lines.
    """

    ADVICE = "Look at the residual"
    LOCAL_ERROR = "What gridding invented", "Around sharp anomalies, and most between any lines. The size is generous"
    FIRST_SOUND_MESH = 0

    lines: FlightLines | None = None
    mean_variance: float = 0.0
    variance: Readable | None = None
    curvature_share: float = 0.0
    may_have_beads: bool = True

    @classmethod
    def of(
        cls, observations: Observations, options: Options, workspace: Workspace, progress: Progress
    ) -> tuple[ObservedCells, Findings]:
        """Return a copy of the grid without its blemishes and its tilt, with its flight lines, and what was found."""
        cell, flown = observations.cell, observations.height
        check_spacing(options.line_spacing, observations.shape, cell)
        # Tiles read out of order, which compressed and text files do slowly.
        data = _copied(observations.data, workspace, span(progress, 0, 0.25))
        height = None if flown is None else _copied(flown, workspace, span(progress, 0.25, 0.4))
        patches = fullest_patches(replace(observations, corrected=data))
        lines, findings = choose_lines(patches, cell, options.line_spacing, options.line_heading)
        findings.include(
            remove_blemishes(data, observations.samples, observations.survey, lines, span(progress, 0.4, 0.9))
        )
        if observations.magnetic:
            findings.include(remove_tilt(data, observations.survey.site, span(progress, 0.9, 1)))
        return cls(Mesh(data, height, cell), lines, may_have_beads=options.line_spacing != 0), findings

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
        if self.variance is not None:  # The errors of a known anomaly stay after it is taken off.
            return self
        cell, position = self.mesh.cell, np.float32(spectrum.roughness.whole_position)
        lines = self.lines if self.lines and self.lines.interpolated else None

        def measure(block: np.ndarray) -> np.ndarray:
            variance = position * squared_slope(block)
            if lines:
                variance += gridding.gridding_variance(block, cell, lines)
            elif spectrum.beads and self.may_have_beads:
                variance += np.float32(spectrum.beads) * squared_curvature(block)
            return variance

        variance, reach = workspace.zeros(self.mesh.shape), gridding.reach(lines, cell) if lines else REACH_CELLS
        return replace(self, variance=variance, mean_variance=_fill(variance, self.mesh.data, measure, reach, progress))

    def without(self, known: KnownAnomaly, workspace: Workspace, progress: Progress) -> Observed:
        return replace(self, mean_variance=self._subtract(known, cast(Store, self.variance), progress))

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
        variance = None if self.variance is None else self.variance[box]
        return replace(self, mesh=replace(self.mesh.cropped(box), is_finest=True), variance=variance)


class TileCells(TileData):
    """The cells of one tile."""

    def __init__(self, observed: ObservedCells, prior: Prior, surface: Surface, tile: Tile) -> None:
        super().__init__(prior, surface, observed.mesh, tile)
        self._observed = observed

    @property
    def windows(self) -> tuple[float, float]:
        # An interpolated grid is smooth from cell to cell already.
        return tuning.WEIGHT_WINDOW_SIZES * (1 - self._prior.interpolation), tuning.STRIKE_WINDOW_SIZES

    def response(self, waves: Waves) -> np.ndarray:
        return self.mesh.coarsening.response(waves)

    def terms(self, expansion: Expansion, on_plane: list[Term]) -> list[Term]:
        if self.height is None:
            return on_plane
        return expansion.on_drape(on_plane, self.surface.heights, np.where(np.isnan(self.cells), np.nan, self.height))

    def noise(self, waves: Waves, white: float, regional: np.ndarray) -> Noise:
        observed, prior = self._observed, self._prior
        if observed.variance is not None:
            extra = np.nan_to_num(self.tile.on_layer(observed.variance[self.tile.data])) / np.float32(prior.unit**2)
        else:
            # The slope is per coarse cell. Neighbours share their displacement, so a mean does not lessen it.
            position = prior.spectrum.roughness.whole_position / self.mesh.coarsening.cells
            extra = np.float32(position) * squared_slope(self.cells)
            extra += np.float32(observed.curvature_share) * squared_curvature(self.cells)
        return Noise(white, extra, prior.correlated_noise(waves) + regional)

    def sampling(self, predicted: list[np.ndarray], terms: list[Term], noise: Noise) -> Sampling:
        field = on_drape(predicted, self.surface.heights, self.height)
        # To second order, a block's mean is the field plus its curvature times half the footprint.
        for axis, variance in enumerate(self.mesh.coarsening.footprint):
            if variance:
                field = field + np.float32(variance / 2) * (
                    np.roll(field, 1, axis) + np.roll(field, -1, axis) - 2 * field
                )
        return CellSampling(self.cells - field, terms, noise.white, noise.extra)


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
