"""The layer of vectors on one mesh, tile by tile: first free, to propose bodies, and then held to their directions.

The stores reach `BORDER_CELLS` beyond the mesh, and regions lie on their rows and columns.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import fft, ndimage

from ... import tuning
from ...bodies import Body
from ...geometry import DOWN, Direction, middle_of
from ...numerics.blur import local_means
from ...numerics.differences import squared_gradient
from ...numerics.padding import fill_gaps
from ...physics.drape import drape_heights
from ...physics.green import MAGNETIC_CONSTANT, Kernel
from ...runtime.progress import Progress, cancel_check, streamed
from ...runtime.storage import Box, Store, Workspace, add_to, each_block, grown, read_padded, shifted, with_halo
from ...survey.grid import Site
from ..fit.assessment import Assessment
from ..forward.expansion import Expansion, evaluate
from ..mesh import tiles
from ..mesh.mesh import Mesh
from ..mesh.tiles import Tile
from ..solver.problem import Noise
from .candidates import MIN_CELLS, UNSEEN_CELLS, Candidate, find_candidates, joined
from .region import Region, closed
from .sheets import Sheets
from .solver import SCHEDULE, Schedule, VectorSolver

BORDER_CELLS = 12
MAX_UNAVERAGED_CELLS = 128**2  # A larger grid is searched on block means.
MAX_BLOCK_DEPTHS = 0.8  # Larger blocks serve up to this width, against the sources' depth.
MIN_SIDE_BLOCKS = 24  # The fewest blocks along each side of the mesh that is searched.
MAX_UNSPLIT_CELLS = 260  # A longer mesh is split at least once, so that it keeps more than one core at work.
TILE_SIDE_CELLS = 400  # The greatest length of a tile with its margins.
OVERLAP_CELLS = 48


class Search:
    """The search of one survey, on the `mesh` whose cells suit the depth of its sources, or on a `part` of that.

    After `propose`, these stores hold:

    vectors: three components, each of both sheets.
    level: the data in nT as if flown at the lowest sensor, with the vectors' anomaly in their gaps.
    owners: the number of the body that holds each cell, or 0.
    power: no store, but Σ |v|² under the data.
    """

    def __init__(
        self, assessed: Assessment, workspace: Workspace, part: Box | None = None, schedule: Schedule = SCHEDULE
    ) -> None:
        self.observations, self.spectrum, self._workspace = assessed.observations, assessed.spectrum, workspace
        self.mesh = choose_mesh(assessed) if part is None else choose_mesh(assessed).cropped(part)
        self.sheets = Sheets(self.spectrum, self.mesh)
        self.shape = tuple(size + 2 * BORDER_CELLS for size in self.mesh.shape)
        *self.vectors, self.level, self.owners = (workspace.zeros(self.shape) for _ in range(8))
        side = tiles.splitting_side(self.mesh.shape, MAX_UNSPLIT_CELLS, TILE_SIDE_CELLS - 2 * BORDER_CELLS)
        self._tiles = tiles.lay_tiles(self.mesh.shape, BORDER_CELLS, BORDER_CELLS, side, OVERLAP_CELLS)
        self._schedule = schedule
        self.power = 1e-30

    @cached_property
    def heights(self) -> np.ndarray:
        """The heights in metres, above the lowest sensor, between which a draped field is interpolated."""
        return drape_heights(self.observations.relief, min(self.spectrum.band_limit, math.pi / self.mesh.cell.size))

    def propose(self, progress: Progress, least_contrast: float | None = None) -> list[Candidate]:
        """Fit free vectors, fill the stores, and return the candidates, strongest first."""
        candidates, least = [], tuning.LEAST_CONTRAST if least_contrast is None else least_contrast
        for tile, (fields, found) in zip(self._tiles, streamed(partial(self._free_fit, least), self._tiles, progress)):
            self._add(tile, [*self.vectors, self.level], fields)
            candidates += found
        for box in each_block(self.shape, cancel_check(progress, 1)):
            self.power += float(np.sum(self.length(box)[self.has_data(box)] ** 2))
        return joined(candidates, self.owners, np.array(self.site(middle_of(self.shape)).directions[1].vector))

    def hold(self, bodies: dict[int, Body], progress: Progress) -> list[Store]:
        """Fit again with the bodies of these numbers held near their directions.

        Return eight stores of those bodies alone: six like the `vectors`, and then the intensity in each sheet.
        """
        stores = [self._workspace.zeros(self.shape) for _ in range(8)]
        for tile, fields in zip(self._tiles, streamed(partial(self._held_fit, bodies), self._tiles, progress)):
            self._add(tile, stores, fields)
        return stores

    def loosened(self, region: Region, *, filled: bool = False) -> Region:
        """Return a body's cells with its faint skirt, and with its unseen part beyond a rim. It keeps off others.

        filled: also take in its bays and holes, and a wider skirt that grows with its size.
        """
        skirt = tuning.SKIRT_CELLS
        if filled:
            skirt = max(2 * skirt, tuning.BAY_SHARE / 2 * math.sqrt(region.area))
        box = with_halo(region.box, UNSEEN_CELLS + math.ceil(skirt), self.shape)[0]
        own = region.on(box)
        cells = ndimage.distance_transform_edt(~(closed(own) if filled else own)) <= skirt
        distance, nearest = ndimage.distance_transform_edt(~self.has_data(box), return_indices=True)
        cells |= cells[tuple(nearest)] & (distance <= UNSEEN_CELLS)
        return Region.of(own | (cells & (self.owners[box] == 0)), box) or region

    def tilt(self, region: Region) -> float:
        """Return the mean slope of the ground under a body, in degrees. It is 0 unless the layer follows the ground."""
        if self.mesh.ground is None:
            return 0.0
        ground = read_padded(self.mesh.ground, on_mesh(grown(region.box, 1, 1)))
        slopes = (np.ma.masked_invalid(part).mean() for part in np.gradient(ground, *self.mesh.cell.spacing))
        return math.degrees(math.atan(math.hypot(*(float(np.ma.filled(slope, 0)) for slope in slopes))))

    def read(self, box: Box) -> np.ndarray:
        """Return the vectors on a box, by axis (east, north, down), sheet, row and column."""
        values = np.array([store[box] for store in self.vectors])
        return values.reshape(3, 2, *values.shape[1:])

    def surveyed_vectors(self, box: Box) -> np.ndarray:
        """Return the sum of both sheets' vectors on a box, by axis, row and column. It is 0 off the data."""
        return self.read(box).sum(axis=1) * self.has_data(box)

    def length(self, box: Box) -> np.ndarray:
        """Return |v| on a box, for the sum of both sheets."""
        return np.linalg.norm(self.read(box).sum(axis=1), axis=0)

    def has_data(self, box: Box) -> np.ndarray:
        """Return the mask of the surveyed cells on a box."""
        return np.isfinite(read_padded(self.mesh.data, on_mesh(box)))

    def on_survey(self, place: Sequence[float]) -> tuple[float, float]:
        """Return the survey's row and column at a place on the stores."""
        row, column = (float(self.mesh.coarsening.to_survey(axis, at - BORDER_CELLS)) for axis, at in enumerate(place))
        return row, column

    def site(self, place: Sequence[float]) -> Site:
        """Return the survey's site at a place on the stores."""
        return self.observations.survey.nearest_site(*self.on_survey(place))

    def expansion(self, tile: Tile) -> Expansion:
        """Return the operator's expansion on a tile of the mesh."""
        return Expansion(self.observations, self.mesh, tile, lambda wavenumber: self.spectrum.signal(wavenumber) ** 0.5)

    def anomaly(self, expansion: Expansion, vectors: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        """Return the anomaly of vectors in nT at the lowest sensor, on a tile of this shape, from its first cell."""
        spectrum = np.sum(self.sheets.filters(expansion.waves) * fft.rfft2(vectors, shape), axis=(0, 1))
        return evaluate(expansion.on_plane(along_the_field), spectrum, shape)

    def _free_fit(
        self, least_contrast: float, tile: Tile, progress: Progress
    ) -> tuple[list[np.ndarray], list[Candidate]]:
        """Return the tile's vectors and its level data, and its candidates. A tile with too few data has none."""
        data = tile.on_layer(self.mesh.data[tile.data])
        if np.count_nonzero(np.isfinite(data)) < MIN_CELLS or np.nanmin(data) == np.nanmax(data):
            return [], []
        expansion, inducing = self.expansion(tile), self._inducing(tile)
        solver = self._solver(tile, data, expansion)
        vectors = solver.solve(inducing, self._schedule, progress)
        level = self.anomaly(expansion, vectors, tile.shape)
        is_noise = np.ptp(level) < self.spectrum.noise  # A trial has no scale, so it would judge even such bodies.
        level += fill_gaps(solver.residual() * np.float32(self.spectrum.data_spread))
        owned, kept = tile.owned(), tile.within(tile.kept)
        candidates = find_candidates(
            vectors[(..., *kept)], data[kept], owned[kept], on_stores(tile.kept), inducing, least_contrast
        )
        return [*vectors.reshape(6, *tile.shape), level], [] if is_noise else candidates

    def _held_fit(self, bodies: dict[int, Body], tile: Tile, progress: Progress) -> list[np.ndarray]:
        data, kept = tile.on_layer(self.mesh.data[tile.data]), (..., *tile.within(tile.kept))
        held, start = np.zeros((3, *tile.shape), np.float32), np.zeros((3, 2, *tile.shape), np.float32)
        held[kept], start[kept] = self._held_directions(bodies, tile), self.read(on_stores(tile.kept))
        if not held[:, np.isfinite(data)].any() or not start.any():
            return []
        solver = self._solver(tile, data, self.expansion(tile))
        vectors, intensity = solver.hold(held, start, self._inducing(tile), self._schedule.steps, progress)
        return [*vectors.reshape(6, *tile.shape), *intensity]

    def _held_directions(self, bodies: dict[int, Body], tile: Tile) -> np.ndarray:
        """Return what `VectorSolver.hold` takes as `held`, on the tile's kept cells and along its axes."""
        box = on_stores(tile.kept)
        owners = self.owners[box]
        vectors = np.zeros((3, *owners.shape), np.float32)
        for number, own in enumerate(ndimage.find_objects(owners.astype(int)), 1):
            if own and number in bodies:
                place = [outer.start + (cut.start + cut.stop - 1) / 2 for outer, cut in zip(box, own)]
                body = bodies[number]
                declination = math.remainder(body.direction.declination + self._turn(tile, place), 360)
                # The user vouches that a drawn body has one direction. Of the others, a compact one with a small error
                # is left nearly free, since its vectors agree already.
                weight = tuning.DRAWN_HOLD_WEIGHT if body.drawn else (body.error / tuning.HOLD_DEGREES) ** 2
                vector = np.multiply(Direction(body.direction.inclination, declination).vector, math.sqrt(weight))
                vectors[(..., *own)][:, owners[own] == number] = vector[:, None]
        return vectors

    def _add(self, tile: Tile, stores: list[Store], fields: list[np.ndarray]) -> None:
        for store, values in zip(stores, fields):
            add_to(store, on_stores(tile.kept), tile.blended(values))

    def _solver(self, tile: Tile, data: np.ndarray, expansion: Expansion) -> VectorSolver:
        """Return the solver for the tile's `data`, which are in nT and NaN off the survey."""
        mesh, spectrum, waves = self.mesh, self.spectrum, expansion.waves
        unit = np.float32(spectrum.data_spread)
        data, terms = data / unit, expansion.on_plane(along_the_field)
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
        return VectorSolver(data, filters, terms, noise, waves)

    def _inducing(self, tile: Tile) -> np.ndarray:
        return np.array(self.site(_centre(tile)).directions[1].vector)

    def _turn(self, tile: Tile, place: Sequence[float]) -> float:
        """Return the azimuth of true north at a place, on the tile's axes. Those are of the centre of its data."""
        here, there = self.site(place), self.site(_centre(tile))
        return math.degrees(math.atan2(*there.cell.column_step) - math.atan2(*here.cell.column_step))


def on_stores(box: Box) -> Box:
    """Return a box of the mesh as one of the stores."""
    return shifted(box, BORDER_CELLS, BORDER_CELLS)


def on_mesh(box: Box) -> Box:
    """Return a box of the stores as one of the mesh."""
    return shifted(box, -BORDER_CELLS, -BORDER_CELLS)


def along_the_field(site: Site) -> Kernel:
    """Return the kernel that leads from the anomaly under a vertical field to the one under the site's."""
    return Kernel((site.directions[0].vector, DOWN), MAGNETIC_CONSTANT)


def choose_mesh(assessed: Assessment) -> Mesh:
    """Return the coarsest mesh that resolves the sources."""
    meshes, depth = assessed.meshes, assessed.spectrum.decay_depth
    index = max(assessed.observed.FIRST_SOUND_MESH, math.prod(meshes[0].shape) > MAX_UNAVERAGED_CELLS)
    chosen = meshes[: index + 1][-1]
    wide = [
        mesh for mesh in meshes if mesh.cell.size <= MAX_BLOCK_DEPTHS * depth and min(mesh.shape) >= MIN_SIDE_BLOCKS
    ]
    return max([chosen, *wide], key=lambda mesh: mesh.cell.size)


def _centre(tile: Tile) -> list[float]:
    return [(cut.start + cut.stop - 1) / 2 for cut in on_stores(tile.data)]
