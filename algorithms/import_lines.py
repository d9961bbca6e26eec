"""eqlayer:importlines"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import QgsGeometry, QgsPoint, QgsProcessing, QgsProcessingParameterFile, QgsWkbTypes

from .shared import Algorithm, Given, Parameter, Run, gridio, tr
from .shared.inputs.line_file import LineSource
from .shared.parameters.declare import advanced, crs, declare, feature_output
from .shared.parameters.points import coordinate_columns, decimal_mark

if TYPE_CHECKING:
    import numpy as np

READING_SHARE = 0.2
CELLS_AT_ONCE = 50_000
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
        table = self.source.read(run, READING_SHARE)
        columns, x, y, wkt = table.named, table.x, table.y, table.wkt
        findings.warn_all(gridio.check_points(x, y, wkt))
        placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        if len(placed) < len(x):
            findings.warn(f"{len(x) - len(placed):,} rows have no coordinates, and are left out.")
        findings.measure("points", len(placed), "", "rows with coordinates")
        run.log()
        step = 1 + CELLS_AT_ONCE // len(columns)
        kinds = {name: _kind(values) for name, values in columns.items()}

        def rows() -> Iterator[tuple[QgsGeometry, tuple[Any, ...]]]:
            for start in range(0, len(placed), step):
                run.progress(READING_SHARE + (1 - READING_SHARE) * start / len(placed))
                part = placed[start : start + step]
                points = (QgsGeometry(QgsPoint(*place)) for place in zip(x[part].tolist(), y[part].tolist()))
                yield from zip(points, zip(*(values[part].tolist() for values in columns.values())))

        run.features("OUTPUT", kinds, rows(), geometry_type=QgsWkbTypes.Type.Point, wkt=wkt, what="survey points")


def _kind(values: np.ndarray) -> type:
    if values.dtype != float:
        return str
    known = values[values == values]
    return int if known.size and not (known % 1).any() and abs(known).max() < 2**31 else float
