"""eqlayer:outlines"""

from __future__ import annotations

import math
from typing import ClassVar

from qgis.core import QgsProcessing, QgsWkbTypes

from .shared import Algorithm, Given, Parameter, Run, Style, core, gridio
from .shared.parameters.declare import feature_output, grid_input, number
from .shared.run import polygon

SPECK_CELLS = 9  # A smaller outline shows the grid's resolution, and not a body's shape.
STRONG_SHARE = 0.5  # A share of the strongest peak. A stronger speck is kept, since it may be a pipe.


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
                f"Smaller outlines are left out. Unset: {SPECK_CELLS} cells, but for the strongest anomalies.",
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
        run.findings.warn_all(reader.provenance.warnings(core.survey.provenance.Need.BODIES))
        ground, rows = run.ground(reader.frame), []
        for anomaly in core.find_anomalies(
            reader, least_peak=self.least_peak, findings=run.findings, progress=run.progress
        ):
            rings, area = gridio.outline(anomaly, ground)
            rows.append((polygon(rings), (anomaly.peak, 1 if anomaly.peak > 0 else -1, area)))
        speck, found = SPECK_CELLS * ground.cell(*reader.frame.middle).area, len(rows)
        least = run.findings.choose("least_area", self.least_area, speck, "m²", f"{SPECK_CELLS} cells")
        strongest = max((abs(peak) for _, (peak, *_) in rows), default=0)
        strong = STRONG_SHARE * strongest if self.least_area is None else math.inf
        rows = [
            (shape, (peak, sign, area)) for shape, (peak, sign, area) in rows if area >= least or abs(peak) >= strong
        ]
        run.findings.notes.append(
            f"{len(rows):,} anomalies were outlined, and {found - len(rows):,} smaller ones left out."
        )
        run.features(
            "OUTPUT",
            {"peak": float, "sign": int, "area": float},
            rows,
            geometry_type=QgsWkbTypes.Type.Polygon,
            wkt=reader.frame.wkt,
            what="outlines",
            style=Style.OUTLINES,
        )
