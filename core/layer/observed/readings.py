"""Readings along lines as observations. Each samples the field at its own place and height.

    C = white + correlated(k) + each reading's own variance + an offset and a drift on each line

The mesh's cells hold only a first grid of the readings, which serves for the spectrum and the coarser meshes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import ndimage

from ... import tuning
from ...geometry import Waves
from ...numerics.padding import fill_gaps
from ...runtime.progress import Progress
from ...runtime.storage import EVERYTHING, Readable, Workspace
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import Coarser, fit_first_grid_spectrum
from ...survey.observations import Observations
from ...survey.readings import Profiles, Readings
from ...survey_errors.gridding import reading_variance
from ..forward.expansion import Expansion, Term
from ..forward.maps import on_drape
from ..forward.prior import Prior
from ..forward.splines import spline_matrix, spline_response
from ..mesh.mesh import Mesh
from ..mesh.terrain import Surface, follow_ground
from ..mesh.tiles import Tile
from ..solver.problem import Noise
from ..solver.reading_sampling import LineErrors, ReadingSampling
from ..solver.sampling import Sampling
from ..solver.stopping import Stopping
from .base import KnownAnomaly, Observed, TileData

DIPPING_SHARE = 0.01  # The lowest readings may lie below the ground, so that they do not sink it everywhere.


@dataclass(frozen=True, eq=False)
class ObservedReadings(Observed):
    """The `profiles` lack the base level, and their heights are measured as the mesh's are."""

    ADVICE = "Check the value and height fields"
    LOCAL_ERROR = "Errors of position and height", "On steep slopes, and on tie lines that miss the others"
    # A first grid holds little across its lines that block means lack, and its beads mislead.
    FIRST_SOUND_MESH = 1

    profiles: Profiles

    @classmethod
    def of(cls, observations: Observations, profiles: Profiles) -> ObservedReadings:
        """Return the readings, each with the variance that errors of position and height give it."""
        first_grid, cell = observations.data[EVERYTHING], observations.cell
        height = None if observations.height is None else observations.height[EVERYTHING]
        base_level, lowest = observations.base_level, observations.height_range[0]
        profiles = profiles.mapped(lambda one: replace(one, values=one.values - base_level, height=one.height - lowest))
        profiles = profiles.with_variance(reading_variance(first_grid, cell, profiles.spacing))
        mesh = Mesh(np.where(profiles.surveyed, first_grid, np.float32(np.nan)), height, cell)
        return cls(mesh, profiles.lines, 0.0, profiles)

    @property
    def block_mean_curvature(self) -> float:
        return tuning.FIRST_GRID_CURVATURE_SHARE

    @property
    def dip(self) -> float:
        return max(-float(self.profiles.readings.height.min()), 0)

    def spectrum(self, observations: Observations, coarser: Coarser = ()) -> Spectrum:
        return fit_first_grid_spectrum(observations, coarser, self.lines, self.profiles)

    def above_ground(
        self, observations: Observations, depth: float, workspace: Workspace, progress: Progress
    ) -> tuple[Observations, Observed]:
        # The mesh's heights are a smoothed flight surface already.
        is_mapped = np.isfinite(observations.survey.known_values[EVERYTHING])
        ground = np.where(is_mapped, cast(Readable, self.mesh.height)[EVERYTHING], np.nan)
        filled = fill_gaps(ground.copy())
        profiles = self.profiles.mapped(lambda one: replace(one, height=one.height - one.interpolated(filled, order=1)))
        low, high = min(np.quantile(profiles.readings.height, DIPPING_SHARE), 0), max(profiles.readings.height.max(), 0)
        observations, mesh = follow_ground(observations, self.mesh, ground, (low, high), workspace, progress)
        profiles = profiles.mapped(lambda one: replace(one, height=one.height - low))
        return observations, replace(self, mesh=mesh, profiles=profiles)

    def with_levelling(self, observations: Observations) -> Observed:
        return self if self.lines and self.lines.levelling else super().with_levelling(observations)

    def with_errors(
        self, observations: Observations, spectrum: Spectrum, workspace: Workspace, progress: Progress
    ) -> Observed:
        return replace(self, mean_variance=self.mean_variance + float(self.profiles.readings.variance.mean()))

    def without(self, known: KnownAnomaly, workspace: Workspace, progress: Progress) -> Observed:
        variance = workspace.zeros(self.mesh.shape)
        mean = self._subtract(known, variance, progress)
        profiles = self.profiles.mapped(lambda one: replace(one, values=one.values - known.anomaly_at(one)))
        return replace(self, mean_variance=mean, profiles=profiles.with_variance(variance[EVERYTHING]))

    def on_tile(self, prior: Prior, surface: Surface, tile: Tile) -> TileReadings:
        return TileReadings(self, prior, surface, tile)

    def rms_misfit(self, predicted: Readable, at_checks: np.ndarray, unit: float, progress: Progress) -> float:
        return unit * math.sqrt(np.mean(at_checks**2))

    def _levelling_reason(self) -> str:
        has_ties = self.profiles.lines and self.profiles.lines.levelling
        return "from the misties where the lines cross" if has_ties else super()._levelling_reason()


class TileReadings(TileData):
    """The readings of one tile."""

    def __init__(self, observed: ObservedReadings, prior: Prior, surface: Surface, tile: Tile) -> None:
        super().__init__(prior, surface, observed.mesh, tile)
        self._readings, self._all_checks = self._on_tile(observed.profiles.readings), observed.profiles.checks

    @property
    def is_empty(self) -> bool:
        return super().is_empty or len(self._readings) < 2

    @property
    def windows(self) -> tuple[float, float]:
        return tuning.READINGS_WEIGHT_WINDOW_SIZES, tuning.READINGS_STRIKE_WINDOW_SIZES

    def stopping(self, usual: Stopping) -> Stopping:
        return usual.for_readings()

    def response(self, waves: Waves) -> np.ndarray:
        return spline_response(waves)

    def terms(self, expansion: Expansion, on_plane: list[Term]) -> list[Term]:
        nearest = self._readings.nearest
        terms = [Term(None if term.weight is None else nearest(term.weight), term.response) for term in on_plane]
        return terms if self.height is None else expansion.on_drape(terms, self.surface.heights, self._readings.height)

    def noise(self, waves: Waves, white: float, regional: np.ndarray) -> Noise:
        # The sampling fits each line's levelling error, so it is no noise here.
        return Noise(white, 0.0, self._prior.correlated_noise(waves, levelling=False) + regional)

    def sampling(self, predicted: list[np.ndarray], terms: list[Term], noise: Noise) -> Sampling:
        rest, lines = self._less(self._readings, predicted), self._prior.spectrum.lines
        levelling = max(lines.levelling / self._prior.unit, tuning.MIN_LINE_ERROR_SHARE) if lines else 0.0
        return ReadingSampling(rest, np.isfinite(self.cells), terms, noise.white + rest.variance, levelling)

    def misfits(self, predicted: list[np.ndarray], solved: Sampling) -> np.ndarray:
        checks = self._on_tile(self._all_checks)
        is_owned = checks.nearest(self.tile.owned())
        rest = self._less(checks.take(is_owned), predicted)
        errors = LineErrors.at(cast(ReadingSampling, solved).line_errors, rest.line, rest.along)
        return np.array([self._all_checks.within(self.tile.data)[is_owned], rest.values - errors, errors])

    def _on_tile(self, readings: Readings) -> Readings:
        """Return those on the tile, placed on its layer, above its surface, and in the prior's units."""
        part, unit = readings.cropped(self.tile.data, self.tile.layer), self._prior.unit
        height = part.height if self._ground is None else part.height + np.nan_to_num(part.nearest(self._ground))
        return replace(part, height=height, values=part.values / unit, variance=part.variance / unit**2)

    def _less(self, readings: Readings, at_heights: list[np.ndarray]) -> Readings:
        """Return the readings less a field that is known at each of the surface's heights."""
        matrix = spline_matrix(readings, self.tile.shape)
        sampled = [matrix @ ndimage.spline_filter(values, output=np.float32).ravel() for values in at_heights]
        field = on_drape(sampled, self.surface.heights, None if self.height is None else readings.height)
        return replace(readings, values=readings.values - field)
