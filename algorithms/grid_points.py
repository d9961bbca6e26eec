"""eqlayer:gridpoints"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from .shared.base import Algorithm
from .shared.given import Given, wkt_of
from .shared.lazy import core, gridio
from .shared.parameters import Parameter, advanced, declare, number, raster_output, report
from .shared.point_input import PointInput
from .shared.report import Report
from .shared.run import Run
from .shared.styles import Style


class GridPoints(Algorithm):
    ID = "gridpoints"
    TITLE = "Grid flight lines"
    GROUP = "prepare"
    TAGS = "gridding, interpolation, flight lines, points, equivalent sources, level, gravity, TMI, aeromagnetic"
    NUMBERS: ClassVar = {
        "CELL_SIZE_USED": "Cell size used (m)",
        "LINE_SPACING": "Line spacing found (m)",
        "DEPTH_USED": "Depth used (m)",
        "DAMPING_USED": "Damping used",
        "OUTPUT_HEIGHT_USED": "Output height used (m)",
        "MAX_DISTANCE_USED": "Greatest distance used (m)",
        "MISFIT": "RMS misfit",
        "VALIDATION_ERROR": "RMS error on held-out pieces of line",
    }
    HELP = (
        "Fits equivalent sources to survey points and evaluates them on a level grid, ready for 'Reduce to the pole'. "
        "It leaves no beads along the lines, and allows for the sensor's height.",
        "Give the anomaly, with the main field removed. The cell size comes from the line spacing, and the sources' "
        "depth and damping from predicting held-out pieces of line. Points in degrees are gridded in their UTM zone.",
    )

    def declare(self) -> list[Parameter]:
        def field(name: str, label: str, note: str, optional: bool) -> Parameter:
            return declare(
                QgsProcessingParameterField, name, label, note, parentLayerParameterName="INPUT", optional=optional
            )

        points = [QgsProcessing.SourceType.TypeVectorPoint]
        return [
            declare(QgsProcessingParameterFeatureSource, "INPUT", "Survey points", "In any CRS.", points),
            field("VALUE_FIELD", "Anomaly field (nT or mGal)", "Numbers, or numbers stored as text.", False),
            field(
                "HEIGHT_FIELD",
                "Sensor elevation field (m)",
                "Above sea level. Unset: the points' Z, or one level.",
                True,
            ),
            number("CELL_SIZE", "Cell size (m)", "Unset: about a quarter of the line spacing.", low=0),
            number("OUTPUT_HEIGHT", "Elevation of the grid (m)", "Unset: the highest sensor."),
            *advanced(
                number(
                    "MAX_DISTANCE",
                    "Greatest distance from a point (m)",
                    "Farther cells are no-data. Unset: the line spacing.",
                    low=0,
                ),
                number(
                    "SENSOR_HEIGHT", "Constant sensor elevation (m)", "Used, in place of Z, where no field is given."
                ),
                number(
                    "DEPTH", "Depth of the sources (m)", "Below the lowest sensor nearby. Unset: by validation.", low=0
                ),
                number(
                    "DAMPING",
                    "Damping",
                    "The noise's variance over the upper layer's. Unset: by validation.",
                    low=0,
                    decimals=9,
                ),
                declare(
                    QgsProcessingParameterCrs,
                    "CRS",
                    "CRS of the grid",
                    "A projected one. Unset: the layer's, or UTM.",
                    optional=True,
                ),
            ),
            raster_output("OUTPUT", "Level grid", "A Float32 raster, in the values' unit."),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.input = PointInput(given)
        self.size, self.reach, self.depth = (given.positive(name) for name in ("CELL_SIZE", "MAX_DISTANCE", "DEPTH"))
        self.height, self.damping = given.number("OUTPUT_HEIGHT"), given.number("DAMPING")
        self.wkt = wkt_of(given.as_type("Crs", "CRS")) if given.has("CRS") else ""

    def execute(self, run: Run) -> None:
        run.subject, run.metadata["METHOD"] = self.input.name, "Equivalent sources in moving windows"
        run.staging.protect(self.input.files)
        page, table = Report(run), self.input.load(run, 0.3)
        places = gridio.PointMap(table[:, 0], table[:, 1], self.input.wkt, self.wkt, run.progress)
        table[:, 0], table[:, 1] = places.easting, places.northing
        if self.size:
            core.check_grid_size(places.frame(self.size)[0].shape)
        fitting, evaluating = core.span(run.progress, 0.3, 0.45), core.span(run.progress, 0.45, 1)
        sources = core.fit_points(
            table[:, :3], table[:, 3], depth=self.depth, damping=self.damping, findings=run.findings, progress=fitting
        )
        automatic = core.round_cell_size(sources.spacing)
        frame, cell, first = places.frame(
            run.findings.choose("cell_size", self.size, automatic, "m", "a quarter of the line spacing")
        )
        core.check_grid_size(frame.shape)
        run.ground(frame)
        output = run.raster("OUTPUT", frame, "level grid", "", Style.SEQUENTIAL)
        output[0 : frame.shape[0], 0 : frame.shape[1]] = core.level_grid(
            sources,
            frame.shape,
            cell,
            first,
            height=self.height,
            max_distance=self.reach,
            findings=run.findings,
            progress=evaluating,
        )
        page.add_map("Level grid", output.written(), frame, "")
        page.write()
