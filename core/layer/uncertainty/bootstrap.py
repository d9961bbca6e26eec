"""A standard deviation for each cell, by a parametric bootstrap in bands of wavelength.

    σ² = Σ over the bands of the local mean of (solved map - drawn map)², plus terms for the longest waves

Each band is drawn on a mesh that suits it. One draw holds many short waves, so the finest mesh needs few, and those in
tiles. The longest waves need many draws, which are cheap on the coarsest mesh.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Callable, cast

import numpy as np
from scipy import ndimage

from ...numerics.blur import local_means
from ...numerics.differences import squared_gradient
from ...numerics.padding import fill_gaps
from ...physics.green import Kernel
from ...runtime.progress import Progress, cancel_check, span, streamed
from ...runtime.storage import EVERYTHING, Box, Field, Store, Workspace, add_to, each_block, with_halo
from ...runtime.summaries import thinned
from ..fit.multigrid import Fit, Multigrid
from ..forward.maps import Map
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from ..mesh.pyramid import build_pyramid
from ..mesh.tiles import MARGIN_CELLS, TILE_SIDE_CELLS, Tile, lay_tiles
from ..observed.cells import ObservedCells
from ..solver.irls import sparsity
from .draws import Draws

# The bootstrap's time over that of the fit, for the progress bar.
RELATIVE_COST = 0.8
MESHES_PER_BAND = 3
FINEST_DRAWS = 2
COARSEST_DRAWS = 12
OTHER_DRAWS = 4  # The draws on any mesh between the finest and the coarsest.
SPLIT_CELLS = 1.5  # A band ends at a blur of this width, in the cells of the next band's mesh.
# A share of that blur, at which the next band begins. The two bands' powers then sum to about 1.
COMPLEMENT_SHARE = 0.55
SMOOTHING_SHARE = 0.6  # The width over which a band's variance is smoothed, over the blur at its end.
MIN_SMOOTHING_CELLS = 3.0  # The least such width, in the survey's own cells.
MARGIN_EXTENTS = 0.4  # How far beyond the survey the sources of the longest waves lie, over its width.
TILT_SHARE = 0.35  # The error of the map's tilt at the equator, over the tilts of the data and of the map.
LONG_WAVE_SHARE = 0.7  # The further error of the map's long waves at the equator, over their own size.
LONG_WAVE_EXTENTS = 0.03  # The blur that leaves those waves, over the survey's width.
# The real map's error over the draws', where it is wholly sparse. Separate bodies are easier to recover than the
# draws. Their long waves follow from their outlines, and near the equator gain this twice.
SPARSE_ERROR_SHARE = 0.45


@dataclass(frozen=True, eq=False)
class FitSummary:
    """What the uncertainty needs of the finest mesh's fit, in the prior's units.

    energy, mean_energy: the square of the layer's gradient under the data, and its mean.
    maps: every few rows and columns of each, as `thinned` takes them.
    """

    energy: Store
    mean_energy: float
    maps: list[np.ndarray]

    @classmethod
    def of(cls, fit: Fit, workspace: Workspace, progress: Progress) -> FitSummary:
        """Return the summary of a fit that kept its layer."""
        energy, total, count = workspace.zeros(fit.mesh.shape), 0.0, 0
        for box in each_block(energy.shape, progress):
            wider, inner = with_halo(box, 1, energy.shape)
            layer = np.where(np.isnan(fit.mesh.data[wider]), np.float32(np.nan), cast(Store, fit.layer)[wider])
            energy[box] = block = squared_gradient(layer)[inner]
            total, count = total + float(np.nansum(block, dtype=float)), count + int(np.isfinite(block).sum())
        return cls(energy, total / max(count, 1) + 1e-30, [thinned(values, progress)[0] for values in fit.maps])


def standard_deviation(
    multigrid: Multigrid, prior: Prior, fit: FitSummary, wanted: Map, map_index: int, progress: Progress
) -> Field:
    """Return a function that gives, on any box of the survey, the standard deviation of a map without its mean.

    wanted, map_index: the map, and its place among the fit's. The result is in the prior's units.
    """
    meshes, last, finest = multigrid.meshes, len(multigrid.meshes) - 1, multigrid.meshes[0]
    energies = build_pyramid(Mesh(fit.energy, None, finest.cell), multigrid.workspace, span(progress, 0, 0.03))
    indices = [*range(0, last, MESHES_PER_BAND), last]
    ends = np.linspace(0.8, 0.98, len(indices)).tolist()
    bands = []
    for index, coarser, start, stop in zip(indices, [*indices[1:], None], [0.03, *ends], ends):
        mesh = meshes[index]

        def draws_on(box: Box, margin: int, index: int = index) -> Draws:
            cells, energy = cast(ObservedCells, multigrid.observed[index]).cropped(box), energies[index].data[box]
            return Draws(multigrid.observations, prior, cells, energy / fit.mean_energy, wanted, margin)

        longest = None if coarser is None else SPLIT_CELLS * meshes[coarser].cell.size
        variance = _band_variance(mesh, longest, draws_on, multigrid.workspace, span(progress, start, stop))
        bands.append(_on_survey(mesh, variance))

    (data, step), mapped = thinned(finest.data, cancel_check(progress, 0.98)), fit.maps[map_index]
    valid = np.isfinite(data)
    if not valid.any():
        return lambda box: np.sqrt(sum(band(box) for band in bands))
    kept = SPARSE_ERROR_SHARE ** (2 * sparsity(mapped[valid] - np.median(mapped[valid])))
    widths = finest.cell.cells_in(LONG_WAVE_EXTENTS * prior.spectrum.extent / step)
    long_waves = local_means([np.where(valid, mapped, np.nan)], widths, ndimage.gaussian_filter)[0][valid]
    unseen = (LONG_WAVE_SHARE * prior.obliquity) ** 2 * float(np.var(long_waves))
    tilt = _tilt_variance(multigrid, prior, wanted, data / prior.unit, mapped, step)

    def deviation(box: Box) -> np.ndarray:
        *shorter, longest = (band(box) for band in bands)
        return np.sqrt(kept * (sum(shorter) + kept**prior.obliquity * (longest + unseen)) + tilt(box))

    return deviation


def _band_variance(
    mesh: Mesh, longest: float | None, draws_on: Callable[[Box, int], Draws], workspace: Workspace, progress: Progress
) -> Store:
    """Return each cell's variance in one band: of the errors that a blur of `longest` metres takes off.

    Errors that a finer mesh's band holds are left out. Without `longest`, the band reaches the longest waves.
    """
    count = COARSEST_DRAWS if longest is None else FINEST_DRAWS if mesh.is_finest else OTHER_DRAWS
    margin = max(MARGIN_CELLS, 0 if longest else int(MARGIN_EXTENTS * math.sqrt(math.prod(mesh.shape))))
    smoothing = max(
        SMOOTHING_SHARE * (longest or 0), MIN_SMOOTHING_CELLS * mesh.cell.size / math.sqrt(mesh.coarsening.cells)
    )

    def blurred(values: np.ndarray, metres: float) -> np.ndarray:
        return local_means([values], mesh.cell.cells_in(metres))[0]

    def of_draw(draw: tuple[Tile, int], report: Progress) -> np.ndarray:
        tile, index = draw
        draws = draws_on(tile.data, margin)
        error = draws.error([index, *mesh.coarsening.steps, tile.data[0].start, tile.data[1].start], report)
        error -= blurred(error, longest) if longest else np.nanmean(error)
        if not mesh.is_finest:
            error = np.where(np.isnan(error), error, blurred(error, COMPLEMENT_SHARE * SPLIT_CELLS * mesh.cell.size))
        return blurred(error**2 / count, smoothing)[draws.tile.within(draws.tile.data)]

    laid = lay_tiles(mesh.shape, 0, 0, TILE_SIDE_CELLS)
    surveyed = [tile for tile in laid if np.count_nonzero(np.isfinite(mesh.data[tile.data])) > 1]
    variance, every_draw = workspace.zeros(mesh.shape), list(itertools.product(surveyed, range(count)))
    for (tile, _), block in zip(every_draw, streamed(of_draw, every_draw, progress)):
        add_to(variance, tile.data, block * np.outer(*tile.blend))
    return variance


def _on_survey(mesh: Mesh, variance: Store) -> Field:
    """Interpolated, and carried on over the coarse cells that lack data."""
    if mesh.is_finest:
        return variance.__getitem__
    filled = fill_gaps(np.where(np.isnan(mesh.data[EVERYTHING]), np.float32(np.nan), variance[EVERYTHING]))

    def interpolated(box: Box) -> np.ndarray:
        values = filled
        for axis, cut in enumerate(box):
            last = mesh.shape[axis] - 1
            at = np.clip(mesh.coarsening.from_survey(axis, np.arange(cut.start, cut.stop)), 0, last)
            before, share = at.astype(int), np.expand_dims((at % 1).astype(np.float32), 1 - axis)
            values = (1 - share) * values.take(before, axis) + share * values.take(np.minimum(before + 1, last), axis)
        return values

    return interpolated


def _long_wave_gain(kernel: Kernel, source: Kernel, wavelength: float) -> float:
    """The map's unit for each nT of the pole field."""
    return kernel.scale / source.scale * (2 * math.pi / wavelength) ** (len(kernel.axes) - len(source.axes))


def _tilt_variance(
    multigrid: Multigrid, prior: Prior, wanted: Map, data: np.ndarray, values: np.ndarray, step: int
) -> Field:
    """A plane comes from sources too far away to place, so its reduction is a guess that no draw contains.

    `data` and the map's `values` hold every `step`-th row and column.
    """
    observations, valid = multigrid.observations, np.isfinite(data)
    site, places = observations.survey.site, step * np.array(np.nonzero(valid))
    if not observations.magnetic:
        return lambda box: np.zeros((), np.float32)
    middle = places.mean(axis=1)
    gain = _long_wave_gain(wanted.kernel_at(site), observations.source(), prior.spectrum.extent)
    design = np.column_stack(site.cell.offsets(*(places - middle[:, None])))
    slopes = np.linalg.lstsq(design, np.column_stack([gain * data[valid], values[valid]]), rcond=None)[0]
    obliquity = 1 - math.prod(direction.vector[2] for direction in site.directions) ** 2
    size = TILT_SHARE**2 * obliquity * float(np.sum(slopes**2)) / 2

    def variance(box: Box) -> np.ndarray:
        east, north = site.cell.offsets(
            *((at - centre).astype(np.float32) for at, centre in zip(np.ogrid[box], middle))
        )
        return size * (east**2 + north**2)

    return variance
