"""eqlayer:importlines"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterFile

from .shared import Algorithm, Given, Parameter, Run, core, tr, workflows
from .shared.inputs.points import line_source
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
        self.source = line_source(given, given.as_type("File", "INPUT"), "CRS")

    def execute(self, run: Run) -> None:
        reading, writing = core.span(run.progress, 0, READING_SHARE), core.span(run.progress, READING_SHARE, 1)
        found = workflows.points.imported_points(run, self.source, reading)
        run.points("OUTPUT", Points(*found, writing), "survey points")
