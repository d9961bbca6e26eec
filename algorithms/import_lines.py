"""eqlayer:importlines"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterFile

from .shared import Algorithm, Given, Parameter, Run, core, gridio, tr
from .shared.inputs.line_file import LineSource
from .shared.outputs.point_rows import Points
from .shared.parameters.declare import advanced, crs, declare, feature_output
from .shared.parameters.points import coordinate_columns, decimal_mark

READING_SHARE = 0.2
ENDINGS = "csv txt xyz XYZ dat DAT dfn DFN tsv asc gz bz2 xz zip"


class ImportLines(Algorithm):
    ID = "importlines"
    TITLE = "Import flight lines"
    GROUP = "prepare"
    TAGS = "import, CSV, XYZ, Geosoft, ASEG-GDF2, text, flight lines, points, gravity, TMI, aeromagnetic"
    NUMBERS: ClassVar = {"POINTS": "Points imported"}
    HELP = (
        "Reads a text file of survey readings as a point layer. It takes CSV and other delimited or space-aligned "
        "text, Geosoft XYZ and ASEG-GDF2, compressed or not.",
        "The separator, the header and the coordinate columns are recognized. Where the file has longitudes and "
        "latitudes, it needs no CRS. Next, run 'Reduce to the pole from flight lines' or 'Grid flight lines'.",
    )

    def declare(self) -> list[Parameter]:
        patterns = " ".join(f"*.{ending}" for ending in ENDINGS.split())
        return [
            declare(
                QgsProcessingParameterFile,
                "INPUT",
                "Line file",
                "One reading in each row. For ASEG-GDF2, the .dat or the .dfn file.",
                fileFilter=tr("Line files ({patterns});;All files (*.*)").format(patterns=patterns),
            ),
            crs(
                "CRS",
                "CRS of the coordinates",
                "Assigned, not warped to. Unset: from a .prj or .met file, or else WGS 84 for degrees.",
            ),
            *coordinate_columns(),
            *advanced(decimal_mark()),
            feature_output(
                "Survey points",
                "With every column under its own name, and 'line' where the file marks its lines.",
                QgsProcessing.SourceType.TypeVectorPoint,
            ),
        ]

    def read(self, given: Given) -> None:
        self.source = LineSource(given, given.as_type("File", "INPUT"), "CRS")

    def execute(self, run: Run) -> None:
        import numpy as np

        run.subject, findings = self.source.file.name, run.findings
        table = self.source.read(run, core.span(run.progress, 0, READING_SHARE))
        places = np.column_stack([table.x, table.y, np.zeros(len(table.x))])
        if between := core.logs.fixes.with_fixes(places, None, None):
            findings.notes.append(f"{between:,} rows lie between GPS fixes, and are placed by interpolating by row.")
        findings.warn_all(gridio.check_points(places[:, 0], places[:, 1], table.wkt))
        placed = np.isfinite(places).all(axis=1)
        if not placed.all():
            findings.warn(f"{np.count_nonzero(~placed):,} rows have no coordinates, and are left out.")
        findings.measure("points", placed.sum(), "", "rows with coordinates")
        run.log()
        columns = {name: values if placed.all() else values[placed] for name, values in table.named.items()}
        progress = core.span(run.progress, READING_SHARE, 1)
        run.points("OUTPUT", Points(places[placed, :2], columns, table.wkt, progress), "survey points")
