"""A line file of any kind, as a table."""

from __future__ import annotations

import re
from itertools import islice

from osgeo import gdal

from ...core import Findings, InputError
from ...core.runtime.progress import Progress, silent
from ..gdal_errors import attempt
from .delimited import holds_rows, read_delimited
from .gdf2 import read_gdf2
from .table import Table
from .text_file import LEGACY, TextFile, find_text

HEADER_LINES = 60
SURVEY_WORDS = re.compile(
    r"(?<![a-z])(tmi|igrf|mag(?!nitude)|bouguer|gravity|(nt|mgal)(?![a-z])|total.field|gem systems)", re.IGNORECASE
)


class LineFile:
    """A text file, or any file of an ASEG-GDF2 set."""

    def __init__(self, path: str) -> None:
        self.records = given = find_text(path)
        self._definitions: TextFile | None = None
        ending = given.name.suffix.lower()
        if ending in (".dat", ".dfn", ".des"):
            self._definitions, records = given.sibling(".dfn"), given.sibling(".dat")
            if ending != ".dat" and not (self._definitions and records):
                raise InputError(
                    f"ASEG-GDF2 needs a .dfn and a .dat file of one name. Put both beside '{given.name.name}'."
                )
            self.records = given if ending == ".dat" else records or given
        self.is_gdf2 = self._definitions is not None
        self.name = given.name.stem
        self.files = [str(file.path) for file in (given, self.records, self._definitions) if file]

    def read(self, findings: Findings, decimal_mark: str | None = None, progress: Progress = silent) -> Table:
        """Return the file's table, and tell of what was guessed or left out."""
        if self._definitions:
            table = read_gdf2(self._definitions, self.records, findings, progress)
        else:
            table = read_delimited(self.records, decimal_mark, findings, progress)
        if self.records.encoding() == LEGACY:
            findings.notes.append(
                "The text is not UTF-8, so it is read as Western European. Only accents can be wrong."
            )
        if not table.has_header:
            findings.notes.append("The file names no columns, so they are field_1, field_2 and so on.")
        return table


def is_line_file(path: str) -> bool:
    """Return whether the file is a table of numbers, and not a grid that GDAL opens."""
    try:
        file = LineFile(path)
        return file.is_gdf2 or (holds_rows(file.records) and not _opens_as_raster(path))
    except (InputError, OSError):
        return False


def looks_like_survey(path: str) -> bool:
    """Return whether it is a line file that shows so by its ending, or by a word of geophysics above its rows."""
    if not is_line_file(path):
        return False
    file = LineFile(path)
    head = islice(file.records.lines(), HEADER_LINES)
    return file.is_gdf2 or file.records.name.suffix.lower() == ".xyz" or any(map(SURVEY_WORDS.search, head))


def _opens_as_raster(path: str) -> bool:
    return attempt(gdal.OpenEx, path, gdal.OF_RASTER) is not None
