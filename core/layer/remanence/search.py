"""One tile of one mesh: fit its vectors, and find its bodies.

data → vectors (`solver`) → segments (`segments`) → judged bodies (`judgement`)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ... import tuning
from ...bodies import Body
from ...geometry import DOWN, Direction, middle_of
from ...numerics.blur import local_means
from ...numerics.differences import squared_gradient
from ...physics.drape import drape_heights
from ...physics.green import MAGNETIC_CONSTANT, Kernel
from ...runtime.progress import Progress
from ...runtime.storage import with_halo
from ...survey.grid import Site
from ..fit.assessment import Assessment
from ..forward.expansion import Expansion, evaluate
from ..mesh.mesh import Mesh
from ..mesh.tiles import Tile
from ..solver.problem import Noise
from .judgement import Judgement, dyke_ends, judge, remanent_among
from .segments import Segment, Segmentation
from .sheets import Sheets
from .solver import Schedule, VectorSolver

MARGIN_CELLS = 16
MIN_CELLS = 9
TILT_ALLOWANCE = 3.0  # On a slope, a remanent body is off the field by more than this multiple of the slope's angle.
MAX_UNAVERAGED_CELLS = 128**2  # A larger grid is searched on block means.
MAX_BLOCK_DEPTHS = 0.8  # Larger blocks serve up to this width, against the sources' depth.
MIN_SIDE_BLOCKS = 24  # The fewest blocks along each side of the mesh that is searched.


@dataclass(frozen=True, eq=False)
class Found:
    """A tile's bodies, each by its segment on the tile's layer.

    needs_longer_fit: some body comes near enough to being remanent that a longer fit may show it so.
    """

    tile: Tile
    segmentation: Segmentation
    bodies: dict[Segment, Body]
    needs_longer_fit: bool


class Search:
    """The search of one survey, on the `mesh` whose cells suit the depth of its sources."""

    def __init__(self, assessed: Assessment) -> None:
        self.observations, self.spectrum = assessed.observations, assessed.spectrum
        self.mesh = _choose_mesh(assessed)
        self.sheets = Sheets(self.spectrum, self.mesh)

    @cached_property
    def heights(self) -> np.ndarray:
        """The heights in metres, above the lowest sensor, between which a draped field is interpolated."""
        return drape_heights(self.observations.relief, min(self.spectrum.band_limit, math.pi / self.mesh.cell.size))

    def expansion(self, tile: Tile) -> Expansion:
        """Return the operator's expansion on a tile of the mesh."""
        return Expansion(self.observations, self.mesh, tile, lambda wavenumber: self.spectrum.signal(wavenumber) ** 0.5)

    def in_tile(self, tile: Tile, schedule: Schedule, progress: Progress) -> Found | None:
        """Fit the tile's vectors, and return its bodies. None where the tile holds too few data."""
        data = tile.on_layer(self.mesh.data[tile.data]) / np.float32(self.spectrum.data_spread)
        has_data = np.isfinite(data)
        if np.count_nonzero(has_data) < MIN_CELLS or not np.ptp(data[has_data]):
            return None
        inducing = np.array(self._site(tile, middle_of(tile.shape)).directions[1].vector)
        segmentation = Segmentation(self._vectors(tile, data, inducing, schedule, progress), has_data, inducing)
        judged = {segment: self._judge(tile, segmentation, segment) for segment in segmentation.segments}
        places = np.array([self.mesh.cell.offsets(*segment.centre) for segment in judged])
        remanent = remanent_among(judged, dyke_ends(list(judged), inducing, places / self.mesh.cell.size))
        remanent = {one for one in remanent if self._is_beyond_tilt(tile, one, inducing)}
        bodies = {one: self._body(tile, segmentation, one, judged[one], one in remanent) for one in judged}
        return Found(tile, segmentation, bodies, any(judgement.needs_longer_fit for judgement in judged.values()))

    def anomaly(self, tile: Tile, vectors: np.ndarray) -> np.ndarray:
        """Return the anomaly of these vectors in nT, in the tile's shape, at the lowest sensor."""
        expansion = self.expansion(tile)
        spectrum = np.sum(self.sheets.filters(expansion.waves) * fft.rfft2(vectors), axis=(0, 1))
        return evaluate(expansion.on_plane(along_the_field), spectrum, tile.shape)

    def _vectors(
        self, tile: Tile, data: np.ndarray, inducing: np.ndarray, schedule: Schedule, progress: Progress
    ) -> np.ndarray:
        """Return the vectors that explain the tile's `data`, which are in units of their spread and NaN off
        the survey.
        """
        mesh, spectrum, expansion = self.mesh, self.spectrum, self.expansion(tile)
        waves, unit = expansion.waves, np.float32(spectrum.data_spread)
        terms = expansion.on_plane(along_the_field)
        if mesh.height is not None:
            height = np.where(np.isnan(data), np.nan, tile.on_layer(mesh.height[tile.data]))
            terms = expansion.on_drape(terms, self.heights, height)
        slope = local_means([squared_gradient(data)], mesh.cell.cells_in(1.5 * mesh.cell.size))[0]
        # Other smooth noise is left out: what the spectrum took for it may be the remanence.
        stripes = spectrum.lines.levelling_density(waves, spectrum.cell) if spectrum.lines else 0 * waves.radial
        noise = Noise(
            spectrum.white_variance / spectrum.data_spread**2,
            np.float32(tuning.VECTOR_SLOPE_SHARE + spectrum.roughness.whole_position / mesh.coarsening.cells) * slope,
            stripes / (unit**2 * mesh.coarsening.cells),
        )
        filters = self.sheets.filters(waves) * (mesh.coarsening.response(waves) / unit)
        solver = VectorSolver(data, filters, terms, noise, waves)
        return solver.solve(inducing, schedule, progress)

    def _is_beyond_tilt(self, tile: Tile, segment: Segment, inducing: np.ndarray) -> bool:
        """The vectors lie in a flat layer, where ground that slopes tilts both directions by its own angle."""
        if self.mesh.ground is None:
            return True
        box = segment.box
        slopes = np.gradient(tile.on_layer(self.mesh.ground[tile.data]), *self.mesh.cell.spacing)
        slope = math.hypot(*(float(np.nan_to_num(part[box]).mean()) for part in slopes))
        return float(np.dot(segment.direction, inducing)) < math.cos(
            min(TILT_ALLOWANCE * math.atan(slope), math.pi / 2)
        )

    def _judge(self, tile: Tile, segmentation: Segmentation, segment: Segment) -> Judgement:
        site = self._site(tile, segment.centre)
        axes = np.linalg.inv([site.cell.row_step, site.cell.column_step]) / self.mesh.coarsening.steps
        return judge(segmentation, segment, np.array(site.directions[1].vector), axes, self.sheets.noise)

    def _body(
        self, tile: Tile, segmentation: Segmentation, segment: Segment, judged: Judgement, is_remanent: bool
    ) -> Body:
        """Return a segment as the user is told of it: on the survey's cells, with its strength in A/m."""
        box = with_halo(segment.box, 2, tile.shape)[0]
        labels, length = segmentation.labels[box], segmentation.length[box]
        share = length / judged.intensity
        share = np.where(labels == segment.label, share, np.minimum(share, np.where(labels, 0, 0.49)))
        sheets = np.linalg.norm(segmentation.vectors[(..., *box)][..., share >= 0.5], axis=0).mean(axis=1)
        direction, turn = Direction.of(*segment.direction), self._turn(tile, segment.centre)
        return Body(
            *self._on_survey(tile, segment.centre),
            Direction(direction.inclination, math.remainder(direction.declination - turn, 360)),
            judged.error,
            direction.angle_to(self._site(tile, segment.centre).directions[0]),
            float(np.max(sheets * self.sheets.magnetizations)),
            float(np.sum(length[labels == segment.label] ** 2)),
            is_remanent,
            (self._on_survey(tile, [cut.start for cut in box]), self.mesh.coarsening.steps, share),
        )

    def _on_survey(self, tile: Tile, place: Sequence[float]) -> tuple[float, float]:
        row, column = (
            float(self.mesh.coarsening.to_survey(axis, tile.layer[axis].start + at)) for axis, at in enumerate(place)
        )
        return row, column

    def _site(self, tile: Tile, place: Sequence[float]) -> Site:
        """Return the site at a place on the tile's layer, on the same axes as the tile's vectors."""
        return self.observations.survey.nearest_site(*self._on_survey(tile, place)).turned(self._turn(tile, place))

    def _turn(self, tile: Tile, place: Sequence[float]) -> float:
        """Return the azimuth of true north at a place, on the vectors' axes. Those are of the centre of the data."""
        centre = [(cut.start + cut.stop - 1) / 2 for cut in tile.within(tile.data)]
        here, there = (self.observations.survey.nearest_site(*self._on_survey(tile, at)) for at in (place, centre))
        return math.degrees(math.atan2(*there.cell.column_step) - math.atan2(*here.cell.column_step))


def along_the_field(site: Site) -> Kernel:
    """Return the kernel that leads from the anomaly under a vertical field to the one under the site's."""
    return Kernel((site.directions[0].vector, DOWN), MAGNETIC_CONSTANT)


def _choose_mesh(assessed: Assessment) -> Mesh:
    meshes, depth = assessed.meshes, assessed.spectrum.decay_depth
    index = max(assessed.observed.FIRST_SOUND_MESH, math.prod(meshes[0].shape) > MAX_UNAVERAGED_CELLS)
    chosen = meshes[: index + 1][-1]
    wide = [
        mesh for mesh in meshes if mesh.cell.size <= MAX_BLOCK_DEPTHS * depth and min(mesh.shape) >= MIN_SIDE_BLOCKS
    ]
    return max([chosen, *wide], key=lambda mesh: mesh.cell.size)
