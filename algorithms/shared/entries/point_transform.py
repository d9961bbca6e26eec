"""The base of the entries that fit the layer to survey points, and compute grids from it."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, cast

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ..display.styles import Style
from ..given import Given
from ..inputs.points import ReadingsInput
from ..lazy import core, gridio
from ..parameters import sets
from ..report.readings import add_readings
from ..run import Run
from . import remanence, rocks
from .maps import MapAlgorithm, MapArea, Product, Sinks

PREPARED_SHARE = 0.3  # The part of the progress bar that is done once the readings are corrected.
FITTED_SHARE = 0.9


class PointTransform(MapAlgorithm):
    """An entry gives its `maps`."""

    DIRECTED: ClassVar[bool]

    def maps(self) -> dict[str, tuple[str, core.Transformation, Style]]:
        """Return each map's caption, transformation and style, by parameter. The main one comes first."""
        raise NotImplementedError

    def read(self, given: Given) -> None:
        self.request = sets.read_direction(given) if self.DIRECTED else None
        needs_date = bool(self.request and not self.request.is_complete)
        self.readings = ReadingsInput(given, magnetic=self.DIRECTED, needs_date=needs_date)
        if self.request and not self.readings.may_have_date:
            self.request.require_complete()
        self.size, self.reach, _ = (given.positive(name) for name in ("CELL_SIZE", "MAX_DISTANCE", "DEPTH"))
        self.options = replace(sets.read_options(given), on_flight_surface=given.choice("SURFACE") == 1)
        self.rocks = rocks.RockInput(given, "MAGNETIZATION")
        self.known_bodies = remanence.read(given)

    def open(self, run: Run) -> MapArea:
        import numpy as np

        is_draped = self.options.on_flight_surface and self.options.output_height is None
        run.metadata["SURFACE"] = "flight surface" if is_draped else "level"
        readings = self.readings
        readings.correct(run, PREPARED_SHARE)
        self.prepared, chart = cast("core.PreparedPoints", readings.prepared), readings.chart
        if not readings.points.has_heights and self.options.output_height:
            run.findings.warn(
                "The points have no elevations, so OUTPUT_HEIGHT counts from the sensor. Give HEIGHT_FIELD."
            )
        self.request = self.request and replace(self.request, year=readings.year).require_complete()
        self._write_set_aside(run)
        if not run.wants("REPORT"):
            readings.release()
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
        if self.DIRECTED or core.survey.columns.is_magnetic(readings.points.value_name):
            run.provenance, run.unit = replace(run.provenance, quantity=core.survey.provenance.ANOMALY), "nT"
        run.provenance = replace(run.provenance, directions=self.request or gridio.FieldRequest(year=readings.year))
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
        residuals = core.Residuals() if self.page.wanted else None
        core.transform_points(
            self.prepared, self._grid, self._first, targets, rocks=of_rocks, residuals=residuals, **settings
        )
        if residuals:
            add_readings(self.page, self.readings.corrected, self.readings.diurnal, residuals)
        if "OUTPUT_SURFACE" in sinks:
            sinks["OUTPUT_SURFACE"][:, :] = self._elevation

    def _write_set_aside(self, run: Run) -> None:
        if run.wants("SET_ASIDE"):
            log, places = self.readings.corrected.log, self.readings.coordinates
            rows = (
                (QgsGeometry.fromPointXY(QgsPointXY(x, y)), (reason, height, value))
                for reason, indices in self.readings.corrected.reasons().items()
                for x, y, height, value in zip(
                    *(one[indices].tolist() for one in (*places.T, log.positions[:, 2], log.values))
                )
            )
            columns, wkt = {"reason": str, "height": float, "value": float}, self.readings.points.wkt
            run.features(
                "SET_ASIDE", columns, rows, geometry_type=QgsWkbTypes.Type.Point, wkt=wkt, what="points set aside"
            )
