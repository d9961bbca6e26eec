"""eqlayer:outlines"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing, QgsWkbTypes

from .shared.base import Algorithm
from .shared.given import Given
from .shared.lazy import core, gridio
from .shared.parameters import Parameter, feature_output, grid_input, number
from .shared.run import Run, polygon
from .shared.styles import Style


class Outlines(Algorithm):
    ID = "outlines"
    TITLE = "Outline the bodies"
    GROUP = "interpret"
    TAGS = "outlines, polygons, half maximum, contacts, geology, magnetization, aeromagnetic"
    NUMBERS: ClassVar = {"LEAST_PEAK_USED": "Least peak used"}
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
            feature_output(
                "Outlines", "With peak, sign (1 or -1) and area in m².", QgsProcessing.SourceType.TypeVectorPolygon
            ),
        ]

    def read(self, given: Given) -> None:
        self.source, self.least_peak = given.raster(), given.number("LEAST_PEAK")

    def execute(self, run: Run) -> None:
        reader = run.open(self.source)
        ground, rows = run.ground(reader.frame), []
        for anomaly in core.find_anomalies(
            reader, least_peak=self.least_peak, findings=run.findings, progress=run.progress
        ):
            rings, area = gridio.outline(anomaly, ground)
            rows.append((polygon(rings), (anomaly.peak, 1 if anomaly.peak > 0 else -1, area)))
        run.findings.notes.append(f"{len(rows):,} anomalies were outlined.")
        run.features(
            "OUTPUT",
            {"peak": float, "sign": int, "area": float},
            rows,
            geometry_type=QgsWkbTypes.Type.Polygon,
            wkt=reader.frame.wkt,
            what="outlines",
            style=Style.OUTLINES,
        )
