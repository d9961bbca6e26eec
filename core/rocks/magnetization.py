"""The rocks' magnetization on the whole grid. Each mesh starts from the coarser one, and is fitted tile by tile.

m on a mesh = Σ over its tiles of weight x argmin φ,    starting from the interpolated m of the coarser mesh
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from .. import tuning
from ..assessment.spectrum import Spectrum
from ..findings import Findings
from ..geometry import Cell, Waves
from ..layer import tiling
from ..layer.mesh import Mesh, build_pyramid, refine
from ..numerics.gaps import fill_gaps
from ..numerics.stencils import blur
from ..progress import span
from ..storage import Box, Readable, Store, Workspace, add_to, shifted
from ..survey.grid import Placed, Site
from ..transformations import SLAB_ANOMALY_NT
from .given_top import Rocks
from .prisms import RockFit, has_slopes

MARGIN_CELLS = 16  # How far the rocks reach beyond a tile's data. Each coarser mesh doubles the distance.
COARSEST_MARGIN_CELLS = 28
COARSEST_ROUNDS = 12
MIDDLE_ROUNDS = 3
FINEST_ROUNDS = 2  # A third takes about 1 % off the error, and adds a third to the time.
WOBBLE_CELLS = 4  # The line spacing that is assumed where none was found.
NOTABLE_NEGATIVE_SHARE = 0.01  # A share of the sum of the squared values. Errors of the pole map give less.
NOTABLE_MISFIT_SHARE = 0.3  # A share of the pole map's slopes. A top that is about right leaves less.


class RockModel:
    """The fit of prisms under a `top`, which is in metres below the sensor.

    residual: if given, it has the anomaly that the prisms leave unexplained added to it, in nT.
    """

    def __init__(
        self,
        pole: PoleMap,
        top: Readable,
        rocks: Rocks,
        residual: Store | None,
        workspace: Workspace,
    ) -> None:
        self._pole, self._residual, self._workspace = pole, residual, workspace
        self._thickness, self._is_terrain = rocks.thickness, rocks.terrain is not None
        with span(0, 0):
            self._tops, self._sensors = (
                [] if grid is None else build_pyramid(Mesh(grid, None, pole.meshes[0].cell), workspace)
                for grid in (top, pole.sensor)
            )
        self._squares = np.zeros(4)

    def fit(self) -> Store:
        """Return the magnetization in A/m. It has a value at every cell, with data or without."""
        meshes = self._pole.meshes
        done = np.cumsum([0, *(math.prod(size + 2 * MARGIN_CELLS for size in one.shape) for one in meshes[::-1])])
        with span(0, done[1] / done[-1]):
            model = self._fit_mesh(len(meshes) - 1, None)
        for index, start, stop in zip(range(len(meshes) - 2, -1, -1), done[1:] / done[-1], done[2:] / done[-1]):
            with span(start, stop):
                model = self._fit_mesh(index, model)
        return model

    def findings(self, *, with_remanence: bool) -> Findings:
        """Return how well the fit explains the pole map, and a warning if it is poor or needs negative rocks."""
        findings, (negative, every, missed, slopes) = Findings(), self._squares
        misfit = math.sqrt(missed / slopes) if slopes else 0.0
        findings.measure(
            "rock_misfit", misfit, "", "the share of the pole map's gradient that the rocks do not explain"
        )
        share = findings.measure("negative_share", negative / every if every else 0, "", "of the sum of squared values")
        if share > NOTABLE_NEGATIVE_SHARE:
            remedy = "Outline reversed rocks in KNOWN_BODIES" if with_remanence else "Try REMANENCE=1"
            findings.warn(
                f"The data require negative values, which hold {share:.0%} of the map's power. They are kept, but "
                f"induced rock is never negative, so they point to remanence. {remedy}. Negative rims around every "
                "high mean instead that the top is too deep, or that the rocks are a thin sheet."
            )
        if not slopes:
            findings.warn(
                "Too few cells with data lie side by side to fit the rocks. Grid the data without gaps first."
            )
        if misfit > NOTABLE_MISFIT_SHARE:
            findings.warn(
                f"{misfit:.0%} of the pole map's gradient is not explained, so some sources lie above the top "
                "that was used. Look at the residual, and give a shallower top."
            )
        return findings

    def _fit_mesh(self, index: int, coarser: Store | None) -> Store:
        mesh = self._pole.meshes[index]
        border = 0 if mesh.is_finest else MARGIN_CELLS
        margin = COARSEST_MARGIN_CELLS if coarser is None else MARGIN_CELLS
        laid = tiling.lay_tiles(mesh.shape, margin, border)
        model = self._workspace.zeros(tuple(size + 2 * border for size in mesh.shape))
        sinks: list[tiling.Add] = [lambda box, values: add_to(model, shifted(box, border, border), values)]
        sinks += [] if self._residual is None else [partial(add_to, self._residual)]

        def solve(tile: tiling.Tile) -> tuple[list[np.ndarray], np.ndarray]:
            fields, squares = self._fit_tile(index, coarser, tile)
            return list(map(tile.kept_part, fields)), squares

        for _, squares in tiling.solve_and_blend(laid, solve, sinks):
            self._squares += squares
        return model

    def _fit_tile(self, index: int, coarser: Store | None, tile: tiling.Tile) -> tuple[list[np.ndarray], np.ndarray]:
        """Return the tile's magnetization and any residual, and on the finest mesh its sums for the `findings`."""
        meshes = self._pole.meshes
        mesh, site = meshes[index], self._pole.site_on(meshes[index], tile.data)
        start = None if coarser is None else refine(coarser, MARGIN_CELLS, meshes[index + 1], mesh, tile.layer)
        # The fit's differences are one-sided, so every file's tile is first turned to run south and east.
        rows, columns = (1 if east > north else -1 for east, north in (site.cell.row_step, site.cell.column_step))
        site = replace(site, cell=site.cell.scaled(rows, columns))

        def turned(values: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(values[::rows, ::columns])

        def complete(grids: list[Mesh]) -> np.ndarray:
            return fill_gaps(turned(tile.on_layer(grids[index].data[tile.data])))

        data = turned(tile.on_layer(mesh.data[tile.data] / np.float32(SLAB_ANOMALY_NT)))
        if not has_slopes(data) or np.isnan(self._tops[index].data[tile.data]).all():
            return [] if start is None else [start], np.zeros(4)
        top = complete(self._tops)
        sensor = self._over(top, complete(self._sensors), site.cell) if self._sensors else None
        fit = RockFit(data, top, sensor, self._thickness, site)
        rounds = COARSEST_ROUNDS if start is None else FINEST_ROUNDS if mesh.is_finest else MIDDLE_ROUNDS
        model = fit.solve(None if start is None else turned(start), rounds)
        if not mesh.is_finest:
            return [turned(model)], np.zeros(4)
        residual = fit.residual(model)
        model = _without_ripples(
            model, fit.contrast, site.cell.cells_in(math.hypot(np.median(top[::4, ::4]), site.cell.size))
        )
        powers = np.minimum(model, 0) ** 2, model**2, fit.slope_power(residual), fit.slope_power(data)
        owned = turned(tile.owned()) & np.isfinite(data)
        squares = np.array([np.nansum(power[owned], dtype=float) for power in powers])
        if self._residual is None:
            return [turned(model)], squares
        waves = Waves.of(tile.shape, site.cell)
        oblique = math.prod(waves.direction_factor(direction.vector) for direction in site.directions)
        return [turned(model), turned(SLAB_ANOMALY_NT * fft.irfft2(oblique * fft.rfft2(residual), tile.shape))], squares

    def _over(self, top: np.ndarray, sensor: np.ndarray, cell: Cell) -> np.ndarray:
        """Return the sensor's elevation about its mean, with only as much of its wobble as the `top` shows too.

        A smooth depth under a wobbling aircraft would otherwise make the rocks' surface wobble, and stripe the map.
        """
        sensor = sensor - sensor.mean()
        if self._is_terrain:
            return sensor
        lines = self._pole.spectrum.lines
        widths = cell.cells_in(lines.spacing if lines else WOBBLE_CELLS * self._pole.meshes[0].cell.size)
        wobble, shown = (one - ndimage.gaussian_filter(one, widths, mode="nearest") for one in (sensor, top))
        shared = float(np.vdot(wobble, shown) / (np.vdot(wobble, wobble) + 1e-9))
        return sensor - min(max(1 - shared, 0), 1) * wobble


def _without_ripples(model: np.ndarray, contrast: np.ndarray, widths: tuple[float, float]) -> np.ndarray:
    """Return the model with 0 for the negative values that are no evidence of reversed rock.

    The fit's positivity is soft, so barren rock scatters about 0, and ripples beside every strong body. Values that are
    well beyond both are hardly changed. `widths` is the rocks' depth in rows and in columns.
    """
    ripple = np.float32(tuning.BARREN_EPSILON) * contrast + blur(np.maximum(model, 0), widths)
    return np.where(model > 0, model, np.minimum(model + ripple**2 / np.maximum(-model, ripple), 0))


@dataclass(frozen=True, eq=False)
class PoleMap:
    """The `meshes` hold the pole field in nT, finest first. The first has the cells of the `grid`.

    sensor: its elevation in metres on those cells, unless the survey is level.
    """

    meshes: list[Mesh]
    grid: Placed
    spectrum: Spectrum
    sensor: Readable | None = None

    @property
    def values(self) -> Readable:
        return self.meshes[0].data

    def site_on(self, mesh: Mesh, box: Box) -> Site:
        """Return the mesh's cell and the directions in the middle of a box. On a regional grid both vary."""
        middle = (mesh.coarsening.to_survey(axis, (cut.start + cut.stop - 1) / 2) for axis, cut in enumerate(box))
        site = self.grid.nearest_site(*middle)
        return Site(site.cell.scaled(*mesh.coarsening.steps), site.field, site.magnetization)
