"""eqlayer:outlines"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing

from .shared import Algorithm, Given, Parameter, Run, Style, workflows
from .shared.parameters.declare import feature_output, grid_input, number


class Outlines(Algorithm):
    ID = "outlines"
    TITLE = "Outline the bodies"
    GROUP = "interpret"
    TAGS = "outlines, polygons, half maximum, contacts, geology, magnetization, aeromagnetic"
    NUMBERS: ClassVar = {"LEAST_PEAK_USED": "Least peak used", "LEAST_AREA_USED": "Least area used (m²)"}
    HELP = (
        "Draws a polygon around each anomaly of a magnetization map, at half of that anomaly's own peak. For bodies "
        "wider than their depth, that contour follows the edge (Leão and Silva).",
        "Peaks are measured from 0. Positive and negative anomalies are outlined apart.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Magnetization map (A/m or SI)"),
            number(
                "LEAST_PEAK",
                "Least peak (the map's unit)",
                "Weaker anomalies are left out. Unset: a tenth of the strongest.",
                low=0,
                decimals=6,
            ),
            number(
                "LEAST_AREA",
                "Least area (m²)",
                "Smaller outlines are left out. Unset: 9 cells, but for the strongest anomalies.",
                low=0,
                decimals=0,
            ),
            feature_output(
                "Outlines", "With peak, sign (1 or -1) and area in m².", QgsProcessing.SourceType.TypeVectorPolygon
            ),
        ]

    def read(self, given: Given) -> None:
        self.source, self.least_peak = given.raster(), given.number("LEAST_PEAK")
        self.least_area = given.number("LEAST_AREA")

    def execute(self, run: Run) -> None:
        reader = run.open(self.source)
        frame, limits = reader.frame, (self.least_peak, self.least_area)
        polygons = workflows.features.outline_polygons(run, reader, run.ground(frame), *limits)
        run.features("OUTPUT", polygons.placed(frame.centres), "outlines", frame.wkt, Style.OUTLINES)
