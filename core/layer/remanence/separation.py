"""The remanent bodies of a whole grid, tile by tile, and their fields on the survey's cells.

anomaly = Θ_f Σ P(k) Θ_axis F[v]        map = B Σ P(k) F[|v|]        over the sheets of the remanent bodies
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ... import tuning
from ...bodies import Body
from ...numerics.padding import fill_gaps
from ...runtime.progress import Progress, span, streamed
from ...runtime.storage import Box, Field, Store, Workspace, add_to, blocks, grown, read_padded, shifted, with_halo
from ...survey.readings import Readings
from ..fit.assessment import Assessment
from ..fit.tile_fit import low_pass
from ..forward.expansion import evaluate
from ..forward.maps import Map, on_drape
from ..forward.relief import continued_to_level
from ..mesh import tiles
from ..mesh.pyramid import refine
from ..mesh.tiles import Tile
from .search import MARGIN_CELLS, Search, along_the_field
from .solver import FULL_SCHEDULE, MEDIUM_SCHEDULE, SHORT_SCHEDULE, SHORTEST_SCHEDULE

# Rows of the mesh's most cells, the schedule, and the tiles' margin. They keep a run within four times the usual one.
SCHEDULES = (
    (340**2, FULL_SCHEDULE, MARGIN_CELLS),
    (540**2, MEDIUM_SCHEDULE, MARGIN_CELLS // 2),
    (1300**2, SHORT_SCHEDULE, MARGIN_CELLS // 2),
    (math.inf, SHORTEST_SCHEDULE, MARGIN_CELLS // 2),
)
MAX_UNSPLIT_CELLS = 260  # A longer mesh is split at least once, so that it keeps more than one core at work.
TILE_SIDE_CELLS = 400  # The greatest length of a tile with its margins.
OVERLAP_CELLS = 48
BLOCK_SIDE_CELLS = 384  # Fields are computed for one block of sources at a time.
FIELD_REACH_CELLS = 128  # How far around its block a field is computed. It fades out over the outer half.
PASS_BAND_NYQUISTS = 0.9  # Fields are low-passed here, so that they can be interpolated.


class Separation:
    """The search of the whole grid. `bodies` holds the induced ones too, strongest first."""

    def __init__(self, assessed: Assessment, workspace: Workspace, progress: Progress) -> None:
        self._search, self._finest, self._workspace = Search(assessed), assessed.meshes[0], workspace
        shape = self._search.mesh.shape
        # Stores reach as far beyond the mesh as its tiles' margins.
        _, self._schedule, self._border = next(row for row in SCHEDULES if math.prod(shape) <= row[0])
        self._shape = tuple(size + 2 * self._border for size in shape)
        # Three components of both sheets, and then both intensities.
        self._stores = [workspace.zeros(self._shape) for _ in range(8)]
        self.bodies: list[Body] = []
        side = tiles.splitting_side(shape, MAX_UNSPLIT_CELLS, TILE_SIDE_CELLS - 2 * self._border)
        laid = tiles.lay_tiles(shape, self._border, self._border, side, OVERLAP_CELLS)
        for tile, (bodies, fields) in zip(laid, streamed(self._separate, laid, span(progress, 0, 0.95))):
            self.bodies += bodies
            box = shifted(tile.kept, self._border, self._border)
            for store, values in zip(self._stores, fields):
                add_to(store, box, values)
        self.bodies.sort(key=lambda body: -body.power)
        found = any(body.is_remanent for body in self.bodies)
        self._anomalies = self._fields(None, span(progress, 0.95, 1)) if found else []

    def anomaly(self, box: Box) -> np.ndarray:
        """Return the remanent bodies' anomaly in nT, on the flight surface over a box of the survey's cells."""
        return self._on_drape(self._anomalies, box)

    def anomaly_at(self, readings: Readings) -> np.ndarray:
        """Return the remanent bodies' anomaly in nT at each reading."""
        whole = slice(0, self._finest.shape[0]), slice(0, self._finest.shape[1])
        at_heights = [readings.interpolated(self._refined(store, whole)) for store in self._anomalies]
        return on_drape(at_heights, self._search.heights, readings.height)

    def variance(self, box: Box) -> np.ndarray:
        """Return the variance of that anomaly's error in nT², on a box of the survey's cells.

        The anomaly lacks the waves shorter than two blocks, and is a guess where a gap spoils a block.
        """
        mesh = self._search.mesh
        wider, inner = with_halo(box, 1, self._finest.shape)
        slopes = np.gradient(self._refined(self._anomalies[0], wider), *(1 / step for step in mesh.coarsening.steps))
        rows, columns = (
            np.clip(np.rint(mesh.coarsening.from_survey(axis, np.arange(cut.start, cut.stop))).astype(int), 0, size - 1)
            for axis, (cut, size) in enumerate(zip(box, mesh.shape))
        )
        fitted = mesh.data[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        unfitted = np.isnan(fitted)[np.ix_(rows - rows[0], columns - columns[0])]
        return (slopes[0] ** 2 + slopes[1] ** 2)[inner] * np.where(unfitted, 1, tuning.VECTOR_SLOPE_SHARE)

    def map(self, wanted: Map, progress: Progress) -> Field:
        """Return a function that gives the bodies' map on any box, with each magnetized vertically at its own
        intensity.
        """
        stores = self._fields(wanted, progress)
        return lambda box: self._on_drape(stores, box) if wanted.draped else self._refined(stores[0], box)

    def _on_drape(self, stores: list[Store], box: Box) -> np.ndarray:
        height = self._finest.height
        at_heights = [self._refined(store, box) for store in stores]
        return on_drape(at_heights, self._search.heights, None if height is None else height[box])

    def _separate(self, tile: Tile, progress: Progress) -> tuple[list[Body], list[np.ndarray]]:
        """Return the bodies that a tile owns, and its blended share of the remanent ones' vectors and intensities."""
        mesh = self._search.mesh
        found = self._search.in_tile(tile, self._schedule, progress)
        if found is None:
            return [], []

        def is_own(body: Body) -> bool:
            for axis, (at, cut, blend) in enumerate(zip((body.row, body.column), tile.kept, tile.blend)):
                index = round(mesh.coarsening.from_survey(axis, at)) - cut.start
                if blend[min(max(index, 0), len(blend) - 1)] < 0.5:
                    return False
            return True

        remanent = [segment for segment, body in found.bodies.items() if body.is_remanent]
        fields = []
        if remanent:
            vectors, intensity = found.segmentation.part(remanent)
            fields = [tile.blended(values) for values in (*vectors.reshape(6, *tile.shape), *intensity)]
        return list(filter(is_own, found.bodies.values())), fields

    def _fields(self, wanted: Map | None, progress: Progress) -> list[Store]:
        """The `wanted` map, or else the anomaly. Each is at all the drape's heights, if it is draped."""
        results = [
            self._workspace.zeros(self._shape)
            for _ in ([wanted] if wanted and not wanted.draped else self._search.heights)
        ]
        boxes = blocks(self._shape, (BLOCK_SIDE_CELLS, BLOCK_SIDE_CELLS))
        for box, fields in zip(boxes, streamed(lambda box, _: self._block_fields(box, wanted), boxes, progress)):
            reached = with_halo(box, FIELD_REACH_CELLS, self._shape)[0]
            for store, values in zip(results, fields):
                add_to(store, reached, values)
        return results

    def _block_fields(self, box: Box, wanted: Map | None) -> list[np.ndarray]:
        """Return the `wanted` map, or else the anomaly, of the sources in one box. It reaches around the box, and
        fades.
        """
        sources = np.array([store[box] for store in (self._stores[6:] if wanted else self._stores[:6])])
        if not sources.any():
            return []
        search, reached = self._search, with_halo(box, FIELD_REACH_CELLS, self._shape)[0]
        tile = _tile_around(shifted(box, -self._border, -self._border), shifted(reached, -self._border, -self._border))
        padded = np.zeros((len(sources), *tile.shape), np.float32)
        padded[(..., *tile.within(shifted(box, -self._border, -self._border)))] = sources
        expansion = search.expansion(tile)
        waves = expansion.waves
        if wanted:
            # A map may lie below the top of the sheets, and then it is as sharp as they are.
            filters = search.sheets.pole_filters(waves.radial)
            gains = [np.exp(-max(wanted.below - search.sheets.top, 0) * waves.radial)]
        else:
            filters = search.sheets.filters(waves).reshape(6, *waves.radial.shape)
            gains = [np.ones((), np.float32)]
        if not wanted or wanted.draped:
            gains = [gains[0] * np.exp(-float(height) * waves.radial) for height in search.heights]
        spectrum = np.sum(filters * fft.rfft2(padded), axis=0)
        if wanted and wanted.level is not None and search.mesh.ground is not None:
            ground = fill_gaps(read_padded(search.mesh.ground, tile.layer))
            spectrum = continued_to_level(spectrum, wanted.above(ground), waves.radial, search.spectrum.band_limit)
        if not search.mesh.is_finest:
            spectrum *= low_pass(waves, PASS_BAND_NYQUISTS)
        terms = expansion.on_plane(wanted.kernel_at if wanted else along_the_field)
        fields = (evaluate(terms, spectrum * gain, tile.shape) for gain in gains)
        # The FFT makes a field's mean 0, but it is far from the sources that it should be 0.
        return [tile.blended(field - (field[0].mean() + field[:, 0].mean()) / 2) for field in fields]

    def _refined(self, store: Store, box: Box) -> np.ndarray:
        return refine(store, self._border, self._search.mesh, self._finest, box)


def _tile_around(sources: Box, reached: Box) -> Tile:
    """Periodic over more than the reach on either side. Its blend fades with the distance from the sources."""
    layer, fades = [], []
    for cut, kept in zip(grown(sources, FIELD_REACH_CELLS, FIELD_REACH_CELLS), reached):
        layer.append(slice(cut.start, cut.start + fft.next_fast_len(cut.stop - cut.start, True)))
        cells = np.arange(kept.start, kept.stop)
        from_rim = np.minimum(cells - cut.start, cut.stop - 1 - cells) / (FIELD_REACH_CELLS / 2)
        fades.append((np.sin(math.pi / 2 * np.minimum(from_rim, 1)) ** 2).astype(np.float32))
    return Tile(reached, (layer[0], layer[1]), reached, (fades[0], fades[1]))
