"""The remanent bodies of a whole grid, tile by tile, and their fields on the survey's cells.

anomaly = Θ_f Σ P(k) Θ_axis F[v]        map = B Σ P(k) F[|v|]        over the sheets of the remanent bodies
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ... import tuning
from ...findings import Findings
from ...geometry import DOWN, EAST, NORTH, Vector
from ...job import Options
from ...numerics.padding import fill_gaps
from ...runtime.progress import Progress, cancel_check, span, streamed
from ...runtime.storage import (
    Box,
    Field,
    Store,
    Workspace,
    add_to,
    blocks,
    each_block,
    grown,
    read_padded,
    with_halo,
)
from ...survey.readings import Readings
from ..fit.assessment import Assessment
from ..fit.tile_fit import low_pass
from ..forward.expansion import evaluate
from ..forward.maps import Map, on_drape
from ..forward.relief import continued_to_level
from ..mesh.pyramid import refine
from ..mesh.tiles import Tile
from .comparison import compare
from .drawn import as_candidate, drawn_regions
from .search import BORDER_CELLS, Search, along_the_field, on_mesh

BLOCK_SIDE_CELLS = 384  # Fields are computed for one block of sources at a time.
FIELD_REACH_CELLS = 128  # How far around its block a field is computed. It fades out over the outer half.
PASS_BAND_NYQUISTS = 0.9  # Fields are low-passed here, so that they can be interpolated.


class Separation:
    """The search of the whole grid. `bodies` holds the induced ones too, strongest first.

    findings: what the user is told of the polygons that were given.
    """

    def __init__(self, assessed: Assessment, options: Options, workspace: Workspace, progress: Progress) -> None:
        self._search = search = Search(assessed, workspace)
        self._finest, self._workspace, self.findings = assessed.meshes[0], workspace, Findings()
        drawn = drawn_regions(options.known_bodies, search, self.findings)
        found = search.propose(span(progress, 0, 0.6))
        candidates = [as_candidate(search, *one) for one in drawn.items()] + found * (not options.only_known_bodies)
        bodies = compare(search, candidates, span(progress, 0.6, 0.75))
        self.bodies = sorted(bodies.values(), key=lambda body: -body.power)
        self._remanent = {number: body for number, body in bodies.items() if body.is_remanent}
        if self._remanent:
            stores = search.hold(self._remanent, span(progress, 0.75, 0.95))
            self._intensities = stores[6:]
            self._anomalies = self._fields(stores[:6], None, span(progress, 0.95, 1))
        search.vectors.clear()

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
        return self._map_of(self._intensities, wanted, progress)

    def map_variance(self, wanted: Map, progress: Progress) -> Field:
        """Return a function that gives the variance of that map's error, from the error ε of each body's direction.

        A turn by ε changes the map by about ε times that of the same body magnetized along the turn.
        """
        errors = np.zeros(max(self._remanent) + 2, np.float32)
        errors[list(self._remanent)] = np.radians([body.error for body in self._remanent.values()])
        scaled = [self._workspace.zeros(self._search.shape) for _ in self._intensities]
        for box in each_block(self._search.shape, cancel_check(progress)):
            for store, intensity in zip(scaled, self._intensities):
                store[box] = intensity[box] * errors.take(self._search.owners[box].astype(int), mode="clip")
        turns = [self._map_of(scaled, wanted, progress, axis) for axis in (EAST, NORTH, DOWN)]
        return lambda box: np.sum([turn(box) ** 2 for turn in turns], axis=0)

    def _map_of(self, intensities: list[Store], wanted: Map, progress: Progress, axis: Vector = DOWN) -> Field:
        stores = self._fields(intensities, wanted, progress, axis)
        return lambda box: self._on_drape(stores, box) if wanted.draped else self._refined(stores[0], box)

    def _on_drape(self, stores: list[Store], box: Box) -> np.ndarray:
        height = self._finest.height
        at_heights = [self._refined(store, box) for store in stores]
        return on_drape(at_heights, self._search.heights, None if height is None else height[box])

    def _fields(self, sources: list[Store], wanted: Map | None, progress: Progress, axis: Vector = DOWN) -> list[Store]:
        """Return the `wanted` map of two intensities along the `axis`, or else the anomaly of six components.

        It is at each of the drape's heights, if it is draped.
        """
        results = [
            self._workspace.zeros(self._search.shape)
            for _ in ([wanted] if wanted and not wanted.draped else self._search.heights)
        ]
        boxes = blocks(self._search.shape, (BLOCK_SIDE_CELLS, BLOCK_SIDE_CELLS))
        for box, fields in zip(
            boxes, streamed(lambda box, _: self._block_fields(sources, box, wanted, axis), boxes, progress)
        ):
            reached = with_halo(box, FIELD_REACH_CELLS, self._search.shape)[0]
            for store, values in zip(results, fields):
                add_to(store, reached, values)
        return results

    def _block_fields(self, stores: list[Store], box: Box, wanted: Map | None, axis: Vector) -> list[np.ndarray]:
        """Return the same for the sources in one box. It reaches around the box, and fades."""
        sources = np.array([store[box] for store in stores])
        if not sources.any():
            return []
        search, reached = self._search, with_halo(box, FIELD_REACH_CELLS, self._search.shape)[0]
        tile = _tile_around(on_mesh(box), on_mesh(reached))
        padded = np.zeros((len(sources), *tile.shape), np.float32)
        padded[(..., *tile.within(on_mesh(box)))] = sources
        expansion = search.expansion(tile)
        waves = expansion.waves
        if wanted:
            # A map may lie below the top of the sheets, and then it is as sharp as they are.
            filters = search.sheets.pole_filters(waves.radial) * waves.direction_factor(axis)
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
        return refine(store, BORDER_CELLS, self._search.mesh, self._finest, box)


def _tile_around(sources: Box, reached: Box) -> Tile:
    """Periodic over more than the reach on either side. Its blend fades with the distance from the sources."""
    layer, fades = [], []
    for cut, kept in zip(grown(sources, FIELD_REACH_CELLS, FIELD_REACH_CELLS), reached):
        layer.append(slice(cut.start, cut.start + fft.next_fast_len(cut.stop - cut.start, True)))
        cells = np.arange(kept.start, kept.stop)
        from_rim = np.minimum(cells - cut.start, cut.stop - 1 - cells) / (FIELD_REACH_CELLS / 2)
        fades.append((np.sin(math.pi / 2 * np.minimum(from_rim, 1)) ** 2).astype(np.float32))
    return Tile(reached, (layer[0], layer[1]), reached, (fades[0], fades[1]))
