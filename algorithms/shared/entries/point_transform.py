"""The base of the entries that fit the layer to survey points, and compute grids from it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ..display.styles import Style
from ..given import Given
from ..inputs.points import point_input
from ..lazy import core, gridio
from ..parameters import sets
from ..run import Run
from . import remanence, rocks
from .maps import MapAlgorithm, MapArea, Product, Sinks

if TYPE_CHECKING:
    import numpy as np

READING_SHARE = 0.2  # The part of the progress bar that is done once the points are read.
PREPARED_SHARE = 0.3
FITTED_SHARE = 0.9


class PointTransform(MapAlgorithm):
    """An entry gives its `maps`."""

    DIRECTED: ClassVar[bool]

    def maps(self) -> dict[str, tuple[str, core.Transformation, Style]]:
        """Return each map's caption, transformation and style, by parameter. The main one comes first."""
        raise NotImplementedError

    def read(self, given: Given) -> None:
        self.points = point_input(given, magnetic=self.DIRECTED)
        self.size, self.reach, _ = (given.positive(name) for name in ("CELL_SIZE", "MAX_DISTANCE", "DEPTH"))
        self.options = replace(sets.read_options(given), on_flight_surface=given.choice("SURFACE") == 1)
        self.wkt = given.wkt("CRS")
        self.year, self.request = given.year(), sets.read_direction(given).require_complete() if self.DIRECTED else None
        self.rocks = rocks.RockInput(given, "MAGNETIZATION")
        self.known_bodies = remanence.read(given)

    def open(self, run: Run) -> MapArea:
        import numpy as np

        run.subject = self.points.name
        is_draped = self.options.on_flight_surface and self.options.output_height is None
        run.metadata["SURFACE"] = "flight surface" if is_draped else "level"
        table, lines = self.points.load(run, READING_SHARE)
        run.warn_of_place(gridio.check_points(table[:, 0], table[:, 1], self.points.wkt))
        chart = gridio.PointMap(table[:, 0], table[:, 1], self.points.wkt, self.wkt, run.check_cancelled)
        self.prepared = self._prepared(run, chart, table, lines)
        self._write_set_aside(run, table, self.prepared.set_aside)
        automatic = core.round_cell_size(self.prepared.spacing)
        size = run.findings.choose("cell_size", self.size, automatic, "m", "a quarter of the line spacing")
        frame, cell, self._first = chart.frame(size, self.prepared.points.positions)
        core.check_grid_size(frame.shape)
        ground, self._elevation = gridio.Ground(frame), np.zeros(frame.shape, np.float32)
        run.findings.warn_all([] if frame.wkt else ground.warnings)
        # The points were laid out with the centre's cell, so only the directions may vary.
        self._grid = gridio.grid_on(ground, frame.shape, self.request, cell)
        if self.request:
            run.findings.warn_all(core.survey.angle_check.angle_warnings(self.request, ground, frame.shape))
            run.findings.include(self.request.findings(self._grid.site))
        if self.DIRECTED or core.survey.columns.is_magnetic(self.points.value_name):
            run.provenance, run.unit = replace(run.provenance, quantity=core.survey.provenance.ANOMALY), "nT"
        run.provenance = replace(run.provenance, directions=self.request or gridio.FieldRequest(year=self.year))
        return MapArea(ground, self._elevation)

    def products(self, run: Run) -> list[Product]:
        maps = [
            Product(name, caption, caption.lower(), wanted.unit_for("nT" if self.DIRECTED else ""), style)
            for name, (caption, wanted, style) in self.maps().items()
        ]
        return [*maps, *self.rocks.products, Product("OUTPUT_SURFACE", "", "elevation", "m")]

    def compute(self, run: Run, sinks: Sinks) -> None:
        of_rocks = self.rocks.target(run, self.frame, sinks)
        targets = [core.Target(wanted, sinks[name]) for name, (_, wanted, _) in self.maps().items() if name in sinks]
        progress = core.span(run.progress, PREPARED_SHARE, FITTED_SHARE)
        settings = {**self.arguments(run), "progress": progress, "max_distance": self.reach, "surface": self._elevation}
        core.transform_points(self.prepared, self._grid, self._first, targets, rocks=of_rocks, **settings)
        if "OUTPUT_SURFACE" in sinks:
            sinks["OUTPUT_SURFACE"][:, :] = self._elevation

    def _prepared(
        self, run: Run, chart: gridio.PointMap, table: np.ndarray, lines: np.ndarray | None
    ) -> core.PreparedPoints:
        import numpy as np

        findings, progress = run.findings, core.span(run.progress, READING_SHARE, PREPARED_SHARE)
        positions = np.column_stack([chart.places, table[:, 2]])
        prepared = core.prepare_points(positions, table[:, 3], lines=lines, findings=findings, progress=progress)
        self.points.heights.check(prepared.spacing, gridio.is_in_feet(self.points.wkt), findings)
        if not self.points.has_heights and self.options.output_height:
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
            run.features("SET_ASIDE", columns, rows, geometry_type=point, wkt=self.points.wkt, what="points set aside")
