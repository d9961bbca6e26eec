"""The interface of the two kinds of observation: `Observed` for a whole mesh, and `TileData` for one tile of it.

    d = S (G m) + noise        S samples the layer's field, and the noise has the covariance C

A kind says what d, S and C are. Nothing outside this folder asks which kind it has.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, cast

import numpy as np

from ... import tuning
from ...findings import DATA_UNIT, Findings
from ...geometry import Waves
from ...runtime.progress import Progress
from ...runtime.storage import Box, Readable, Store, Workspace, each_block
from ...spectral.spectrum import Spectrum
from ...spectral.survey_spectrum import Coarser
from ...survey.lines import FlightLines
from ...survey.observations import Observations, fullest_patches
from ...survey.readings import Readings
from ...survey_errors.flight_lines import with_levelling
from ..forward.expansion import Expansion, Term
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from ..mesh.terrain import Surface
from ..mesh.tiles import Tile
from ..solver.problem import Noise
from ..solver.sampling import Sampling
from ..solver.stopping import Stopping


class KnownAnomaly(Protocol):
    """A part of the data that is explained already, such as that of the remanent bodies. All is in nT."""

    def anomaly(self, box: Box) -> np.ndarray:
        """Return it on these cells of the finest mesh."""

    def anomaly_at(self, readings: Readings) -> np.ndarray:
        """Return it at each reading."""

    def variance(self, box: Box) -> np.ndarray:
        """Return the variance of its own error on these cells."""


@dataclass(frozen=True, eq=False)
class Observed(ABC):
    """The observations on one mesh, with what is known of their errors.

    mean_variance: the mean of the errors that differ from place to place, in the data's unit squared.
    """

    ADVICE: ClassVar[str]  # What the user should check where the layer does not fit.
    LOCAL_ERROR: ClassVar[tuple[str, str]]  # What the lines add to each observation's variance, and where, in words.
    FIRST_SOUND_MESH: ClassVar[int]  # The index of the finest mesh whose cells can stand for the survey.

    mesh: Mesh
    lines: FlightLines | None
    mean_variance: float

    @property
    def block_mean_curvature(self) -> float:
        """The variance of a coarser mesh's cell, over the local mean square of that mesh's curvature."""
        return tuning.BLOCK_MEAN_CURVATURE_SHARE

    @property
    def dip(self) -> float:
        """The metres by which the lowest observation lies below the mesh's ground."""
        return 0.0

    @abstractmethod
    def spectrum(self, observations: Observations, coarser: Coarser = ()) -> Spectrum:
        """Return the signal and the noise. The `coarser` block means give the long waves of a large survey."""

    @abstractmethod
    def above_ground(
        self, observations: Observations, depth: float, workspace: Workspace, progress: Progress
    ) -> tuple[Observations, Observed]:
        """Return both with heights from a ground that follows the flight, for sources `depth` metres down."""

    def with_levelling(self, observations: Observations) -> Observed:
        """Return these with the size of the lines' levelling errors measured."""
        return replace(
            self, lines=self.lines and with_levelling(self.lines, fullest_patches(observations), self.mesh.cell)
        )

    @abstractmethod
    def with_errors(
        self, observations: Observations, spectrum: Spectrum, workspace: Workspace, progress: Progress
    ) -> Observed:
        """Return these with the errors that differ from place to place measured."""

    @abstractmethod
    def without(self, known: KnownAnomaly, workspace: Workspace, progress: Progress) -> Observed:
        """Return these less a known anomaly, whose error joins theirs. The mesh's data are changed in place."""

    @abstractmethod
    def on_tile(self, prior: Prior, surface: Surface, tile: Tile) -> TileData:
        """Return the part that one tile fits."""

    @abstractmethod
    def rms_misfit(self, predicted: Readable, at_checks: np.ndarray, unit: float, progress: Progress) -> float:
        """Return the RMS of observed minus predicted, in the data's unit.

        predicted, at_checks: the fitted field on the cells, and the check points' residuals, in units of `unit`.
        """

    def findings(self) -> Findings:
        """Return what the user is told of the errors that were measured."""
        findings = Findings()
        if self.lines:
            findings.measure("levelling_error", self.lines.levelling, DATA_UNIT, self._levelling_reason())
        return findings

    def _levelling_reason(self) -> str:
        return "from the stripes that persist along the lines"

    def _subtract(self, known: KnownAnomaly, variance: Store, progress: Progress) -> float:
        """Take the anomaly off the cells and add its error to `variance`, in place. Return that variance's mean."""
        data, total, count = cast(Store, self.mesh.data), 0.0, 0
        for box in each_block(data.shape, progress):
            data[box] = rest = data[box] - known.anomaly(box)
            variance[box] = block = np.where(np.isnan(rest), 0, variance[box] + known.variance(box))
            total, count = total + float(block.sum()), count + int(np.count_nonzero(np.isfinite(rest)))
        return total / count


class TileData(ABC):
    """The observations of one tile. Grids have the shape of its layer, and NaN off the data.

    cells: the mesh's data, in the prior's units.
    elevation: of the surface in metres. None where that is flat.
    height: of the sensor above the surface, in metres. None on a level survey.
    """

    def __init__(self, prior: Prior, surface: Surface, mesh: Mesh, tile: Tile) -> None:
        self.surface, self.mesh, self.tile, self._prior = surface, mesh, tile, prior
        self.cells = tile.on_layer(mesh.data[tile.data]) / np.float32(prior.unit)
        self.elevation = surface.on(tile.layer)
        self.height = None if mesh.height is None else tile.on_layer(mesh.height[tile.data])
        self._ground = None
        if mesh.ground is not None:
            self._ground = tile.on_layer(mesh.ground[tile.data]) - self.elevation
            self.height = self.height + self._ground

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to fit."""
        return bool(np.isnan(self.cells).all())

    @property
    @abstractmethod
    def windows(self) -> tuple[float, float]:
        """The widths over which the IRLS weights and the strike are measured, in least resolved sizes."""

    def stopping(self, usual: Stopping) -> Stopping:
        """Return how far this tile is solved, given the `usual` rule for its mesh."""
        return usual

    @abstractmethod
    def response(self, waves: Waves) -> np.ndarray:
        """Return the filter, by wavenumber, from a field to the grid that the `sampling` reads."""

    @abstractmethod
    def terms(self, expansion: Expansion, on_plane: list[Term]) -> list[Term]:
        """Return the terms of a field on the surface, carried to each observation's place and height."""

    @abstractmethod
    def noise(self, waves: Waves, white: float, regional: np.ndarray) -> Noise:
        """Return C, from the `white` variance and, by wavenumber, the power of the `regional` field."""

    @abstractmethod
    def sampling(self, predicted: list[np.ndarray], terms: list[Term], noise: Noise) -> Sampling:
        """Return S with the data that are left, after the field `predicted` at each of the surface's heights."""

    def misfits(self, predicted: list[np.ndarray], solved: Sampling) -> np.ndarray:
        """Return three rows on any check points that the tile owns: their indices, what is left of each by `predicted`
        and its line's error, and that error. The last two are in the prior's units.
        """
        return np.zeros((3, 0))
