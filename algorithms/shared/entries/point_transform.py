"""The base of the entries that fit the layer to survey points, and compute grids from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ..display.styles import Style
from ..given import Given
from ..inputs.grid import record_direction
from ..inputs.points import point_input
from ..lazy import core, gridio
from ..parameters import sets
from ..report import Report
from ..run import Run
from . import remanence
from .base import Algorithm

if TYPE_CHECKING:
    import numpy as np

READ, PREPARED, FITTED = 0.2, 0.3, 0.9


@dataclass(frozen=True)
class Product:
    """A raster that an entry offers."""

    parameter: str
    title: str
    transformation: core.Transformation
    style: Style = Style.FIELD


class PointTransform(Algorithm):
    """An entry gives its `products`, the main one first."""

    DIRECTED: ClassVar[bool]

    def products(self) -> list[Product]:
        raise NotImplementedError

    def read(self, given: Given) -> None:
        self.input = point_input(given)
        self.size, self.reach, _ = (given.positive(name) for name in ("CELL_SIZE", "MAX_DISTANCE", "DEPTH"))
        self.options = replace(sets.read_options(given), on_flight_surface=given.choice("SURFACE") == 1)
        self.wkt = given.wkt("CRS")
        self.year, self.request = given.year(), sets.read_direction(given) if self.DIRECTED else None
        remanence.check(given)

    def execute(self, run: Run) -> None:
        import numpy as np

        run.subject, run.metadata["METHOD"], findings = self.input.name, core.METHODS[0].name, run.findings
        page, (table, lines) = Report(run), self.input.load(run, READ)
        chart = gridio.PointMap(table[:, 0], table[:, 1], self.input.wkt, self.wkt, run.check_cancelled)
        prepared = self._prepared(run, chart, table, lines)
        automatic = core.round_cell_size(prepared.spacing)
        size = findings.choose("cell_size", self.size, automatic, "m", "a quarter of the line spacing")
        frame, cell, first = chart.frame(size, prepared.points.positions)
        core.check_grid_size(frame.shape)
        ground, elevation = run.ground(frame), np.zeros(frame.shape, np.float32)
        # The points were laid out with the centre's cell, so only the directions may vary.
        survey = gridio.grid_on(ground, frame.shape, self.request, cell)
        if self.request:
            record_direction(run, self.request, survey.site)

        products = [
            product for product in self.products() if product.parameter == "OUTPUT" or run.wants(product.parameter)
        ]
        units = [product.transformation.unit_for("nT" if self.DIRECTED else "") for product in products]
        rasters = [
            run.raster(one.parameter, frame, one.title.lower(), unit, one.style) for one, unit in zip(products, units)
        ]
        surface = (
            run.raster("OUTPUT_SURFACE", frame, "elevation", "m", Style.FIELD) if run.wants("OUTPUT_SURFACE") else None
        )
        bodies = remanence.Bodies(run, core.Survey(elevation, survey.site), ground)
        run.log()
        core.transform_points(
            prepared,
            survey,
            first,
            [core.Target(product.transformation, raster) for product, raster in zip(products, rasters)],
            options=self.options,
            max_distance=self.reach,
            surface=elevation,
            findings=findings,
            progress=core.span(run.progress, PREPARED, FITTED),
        )
        if "VALIDATION_ERROR" in self.NUMBERS:
            core.validate_points(
                prepared, options=self.options, findings=findings, progress=core.span(run.progress, FITTED, 1)
            )
        run.metadata["SURFACE"] = "level" if "output_height" in findings.chosen else "flight surface"
        if surface:
            surface[0 : frame.shape[0], 0 : frame.shape[1]] = elevation
        bodies.write_directions()
        if page.wanted:
            for product, raster, unit in zip(products, rasters, units):
                page.add_map(product.title, raster.written(), frame, unit, product.style)
            if self.options.remanence:
                bodies.add_to(page, rasters[0].written(), units[0])
            page.write()
        self._write_set_aside(run, table, prepared.set_aside)
        bodies.write_polygons()

    def _prepared(
        self, run: Run, chart: gridio.PointMap, table: np.ndarray, lines: np.ndarray | None
    ) -> core.PreparedPoints:
        import numpy as np

        findings, progress = run.findings, core.span(run.progress, READ, PREPARED)
        positions = np.column_stack([chart.places, table[:, 2]])
        prepared = core.prepare_points(positions, table[:, 3], lines=lines, findings=findings, progress=progress)
        if not self.input.has_heights and self.options.output_height:
            findings.warn("The points have no elevations, so OUTPUT_HEIGHT counts from the sensor. Give HEIGHT_FIELD.")
        if self.year is None:
            return prepared
        return gridio.without_main_field(prepared, chart, self.year, findings)

    def _write_set_aside(self, run: Run, table: np.ndarray, set_aside: dict[str, np.ndarray]) -> None:
        if run.wants("SET_ASIDE"):
            rows = (
                (QgsGeometry.fromPointXY(QgsPointXY(x, y)), (reason, height, value))
                for reason, indices in set_aside.items()
                for x, y, height, value in table[indices].tolist()
            )
            columns = {"reason": str, "height": float, "value": float}
            point = QgsWkbTypes.Type.Point
            run.features("SET_ASIDE", columns, rows, geometry_type=point, wkt=self.input.wkt, what="points set aside")
