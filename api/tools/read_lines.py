"""A line file, imported as points."""

from typing import Annotated, Any, Optional

from ..lazy import core, gridio, np
from ..options import Call, Wanted
from ..parameters import CrsIn, FileIn, TableOut
from ..reading_options import DECIMAL_MARK, X_FIELD, Y_FIELD
from ..readings import read_points
from ..run import Run
from ..tool import Unpack, tool

READ_SHARE = 0.2  # Of the progress.
PATTERNS = "*.csv *.txt *.xyz *.XYZ *.dat *.DAT *.dfn *.DFN *.tsv *.asc *.gz *.bz2 *.xz *.zip"
File = Annotated[
    Any,
    FileIn(
        "Line file",
        "One reading in each row. For ASEG-GDF2, the .dat or the .dfn file.",
        id="INPUT",
        required=True,
        patterns=PATTERNS,
    ),
]


class Options(Call, total=False):
    crs: Annotated[
        Any,
        CrsIn(
            "CRS of the coordinates",
            "Assigned, not warped to. Unset: from a .prj or .met file, or else WGS 84 for degrees.",
        ),
    ]
    x_field: Annotated[Optional[str], X_FIELD]
    y_field: Annotated[Optional[str], Y_FIELD]
    decimal_mark: Annotated[Optional[str], DECIMAL_MARK]
    output: Annotated[
        Wanted,
        TableOut(
            "Survey points",
            "With every column under its own name, and 'line' where the file marks its lines.",
            required=True,
            kind="Point",
        ),
    ]


@tool(
    "importlines",
    "Import flight lines",
    "prepare",
    "import, CSV, XYZ, Geosoft, ASEG-GDF2, text, flight lines, points, gravity, TMI, aeromagnetic",
    {"POINTS": "Points imported"},
)
def read_lines(run: Run, path: File, **options: Unpack[Options]) -> None:
    """Reads a text file of survey readings as a point layer. It takes CSV and other delimited or space-aligned text,
    Geosoft XYZ and ASEG-GDF2, compressed or not.

    The separator, the header and the coordinate columns are recognized. Where the file has longitudes and latitudes, it
    needs no CRS. Next, run 'Reduce to the pole from flight lines' or 'Grid flight lines'.

    Returns:
        A table of all its columns, for the rows that have a place.

    >>> lines = pandas.DataFrame(eqlayer.read_lines("survey.xyz", crs="EPSG:32722"))  # doctest: +SKIP
    """
    file, findings = gridio.LineFile(path), run.findings
    with core.span(0, READ_SHARE):
        table, _ = read_points(run, file, options, gridio.Request(options["decimal_mark"] or None))
    run.subject, places = file.name, np.column_stack([table.shapes, np.zeros(table.length)])
    if between := core.with_fixes(places, None, None):
        findings.notes.append(f"{between:,} rows lie between GPS fixes, and are placed by interpolating by row.")
    findings.warn_all(gridio.check_points(places[:, 0], places[:, 1], table.crs))
    placed = np.isfinite(places).all(axis=1)
    if not placed.all():
        findings.warn(f"{np.count_nonzero(~placed):,} rows have no coordinates, and are left out.")
    findings.measure("points", placed.sum(), "", "rows with coordinates")
    run.log()
    columns = {name: values if placed.all() else values[placed] for name, values in table.items()}
    points = gridio.Table(columns, table.crs, "Point", places[placed, :2], whole=gridio.whole_columns(columns))
    with core.span(READ_SHARE, 1):
        run.table("OUTPUT", points, "survey points", axes=())
