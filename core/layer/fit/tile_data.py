"""What was observed on one tile: its cells or its readings, and how they sample the layer's field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ... import tuning
from ...survey.readings import Readings
from ..forward.expansion import Expansion, Term
from ..forward.maps import on_drape
from ..forward.prior import Prior
from ..mesh.pyramid import Mesh
from ..mesh.terrain import Surface
from ..mesh.tiles import Tile
from ..solver.noise import Noise
from ..solver.sampling import CellSampling, LineErrors, ReadingSampling, Sampling, spline_matrix


class TileData:
    """On the tile's layer and in the prior's units. `height` is the sensor's above the surface, or None if level."""

    def __init__(self, prior: Prior, surface: Surface, mesh: Mesh, tile: Tile) -> None:
        self.surface, self.mesh, self.tile, self._prior = surface, mesh, tile, prior
        self.cells = tile.on_layer(mesh.data[tile.data]) / np.float32(prior.unit)
        self.elevation = surface.on(tile.layer)
        self.height = None if mesh.height is None else tile.on_layer(mesh.height[tile.data])
        self._ground = None
        if mesh.ground is not None:
            self._ground = tile.on_layer(mesh.ground[tile.data]) - self.elevation
            self.height = self.height + self._ground
        self.readings = mesh.readings and self._on_tile(mesh.readings)

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.cells).all()) or (self.readings is not None and len(self.readings) < 2)

    def terms(self, expansion: Expansion, on_plane: list[Term]) -> list[Term]:
        """The same field, with weights for each observation."""
        if self.readings:
            nearest = self.readings.nearest
            on_plane = [Term(None if term.weight is None else nearest(term.weight), term.response) for term in on_plane]
        if self.height is None:
            return on_plane
        flown = self.readings.height if self.readings else np.where(np.isnan(self.cells), np.nan, self.height)
        return expansion.on_drape(on_plane, self.surface.heights, flown)

    def sampling(self, predicted: list[np.ndarray], terms: list[Term], noise: Noise) -> Sampling:
        """Of what the `predicted` data, at each of the surface's heights, leave unexplained."""
        if self.readings:
            rest = replace(self.readings, values=self.readings.values - self._at(self.readings, predicted))
            lines = self._prior.spectrum.lines
            levelling = max(lines.levelling / self._prior.unit, tuning.MIN_LINE_ERROR) if lines else 0.0
            return ReadingSampling(rest, np.isfinite(self.cells), terms, noise.white + rest.variance, levelling)
        misfit = self.cells - _averaged(on_drape(predicted, self.surface.heights, self.height), self.mesh.footprint)
        return CellSampling(misfit, terms, noise.white + noise.extra)

    def misfits(self, predicted: list[np.ndarray], solved: Sampling) -> np.ndarray:
        """At the checks that the tile owns, without their lines' errors."""
        if not (isinstance(solved, ReadingSampling) and self.mesh.checks):
            return np.zeros(0)
        checks = self._on_tile(self.mesh.checks)
        checks = checks.take(checks.nearest(self.tile.owned()))
        return (
            checks.values - self._at(checks, predicted) - LineErrors.at(solved.line_errors, checks.line, checks.along)
        )

    def _on_tile(self, readings: Readings) -> Readings:
        part, unit = readings.cropped(self.tile.data, self.tile.layer), self._prior.unit
        height = part.height if self._ground is None else part.height + np.nan_to_num(part.nearest(self._ground))
        return replace(part, height=height, values=part.values / unit, variance=part.variance / unit**2)

    def _at(self, readings: Readings, at_heights: list[np.ndarray]) -> np.ndarray:
        matrix = spline_matrix(readings, self.tile.shape)
        sampled = [matrix @ ndimage.spline_filter(values, output=np.float32).ravel() for values in at_heights]
        return on_drape(sampled, self.surface.heights, None if self.height is None else readings.height)


def _averaged(values: np.ndarray, footprint: tuple[float, ...]) -> np.ndarray:
    """The field as a coarse cell's mean sees it, to second order."""
    for axis, variance in enumerate(footprint):
        if variance:
            curvature = np.roll(values, 1, axis) + np.roll(values, -1, axis) - 2 * values
            values = values + np.float32(variance / 2) * curvature
    return values
