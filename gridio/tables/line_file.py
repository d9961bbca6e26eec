"""A line file of any kind, as a table."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.logs.instruments import DUMPS, Dump
from ..backend import attempt, library
from ..table import Table
from .angles import with_angles
from .columns import Request
from .delimited import holds_rows, read_delimited
from .gdf2 import read_gdf2
from .text_file import TextFile, TooLarge, find_text

TABLE_ENDINGS = (".csv", ".txt", ".xyz", ".dat", ".dfn", ".tsv", ".asc", ".gz", ".bz2", ".xz", ".zip")
HEADER_LINES = 60
WKT_POINT = re.compile(r"POINT ?Z?M? ?\([-\d(]", re.IGNORECASE)
SURVEY_WORDS = re.compile(
    r"(?<![a-z])(tmi|igrf|mag(?!nitude)|bouguer|gravity|(nt|mgal)(?![a-z])|total.field|gem systems)", re.IGNORECASE
)


class LineFile:
    """A text file, or any file of an ASEG-GDF2 set."""

    has_places = False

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
        beside = map(given.sibling, (".prj", ".met"))
        self.files = [str(file.path) for file in (given, self.records, self._definitions, *beside) if file]

    def read(self, request: Request, findings: Findings) -> Table:
        """Return the file's table, and tell of what was guessed or left out."""
        head = "\n".join(self.records.head()[:HEADER_LINES])
        # An instrument's dump has its date above the rows, and may have no names for its columns.
        dump = None if self.is_gdf2 else next((dump for dump in DUMPS if dump.date_in(head)), None)
        request = replace(request, keep_all=True) if dump else request
        if self._definitions:
            table = read_gdf2(self._definitions, self.records, request, findings)
        else:
            table = read_delimited(self.records, request, findings)
        texts = [table.names, *(values.tolist() for values in table.values() if values.dtype == object)]
        if any("\ufffd" in "".join(column) for column in texts):
            findings.warn(
                "The file is not Unicode text, so accented letters are read as \ufffd. Its numbers are whole. "
                "To keep the letters, save it as UTF-8."
            )
        if not table.has_header:
            findings.notes.append("The file names no columns, so they are field_1, field_2 and so on.")
        return with_angles(_with_meanings(table, dump, findings) if dump else table, findings)


def is_line_file(path: str) -> bool:
    """Return whether the file is a table of numbers. Its points may lie on a lattice, but it is in no grid format."""
    try:
        file = LineFile(path)
        status = file.records.path.stat()
        version = status.st_size, status.st_mtime_ns
        return file.is_gdf2 or (
            attempt(library.raster_driver, path) in (None, "XYZ") and _holds_rows(file.records, version)
        )
    except TooLarge:
        return True  # Reading it tells the user of the limit.
    except (InputError, OSError):
        return False


def is_bare_table(path: str) -> bool:
    """Return whether the file is a line file by its ending and its rows, with no geometry that GDAL would read."""
    if not (path.lower().endswith(TABLE_ENDINGS) and is_line_file(path)):
        return False
    records = LineFile(path).records
    try:
        return not (records.sibling(".csvt") or any(map(WKT_POINT.search, records.head()[:HEADER_LINES])))
    except TooLarge:
        return True


def looks_like_survey(path: str) -> bool:
    """Return whether it is a line file that shows so by its ending, or by a word of geophysics above its rows.

    A text that QGIS opens as a grid is left to it.
    """
    if not is_line_file(path):
        return False
    file = LineFile(path)
    try:
        is_named = file.records.name.suffix.lower() == ".xyz"
        is_named = is_named or any(map(SURVEY_WORDS.search, file.records.head()[:HEADER_LINES]))
    except TooLarge:
        return True
    return file.is_gdf2 or (is_named and attempt(library.RasterFile.open, path) is None)


@lru_cache(maxsize=8)
def _holds_rows(file: TextFile, version: object) -> bool:
    """A run asks several times before it starts. `version` changes whenever the file does."""
    return holds_rows(file)


def _with_meanings(table: Table, dump: Dump, findings: Findings) -> Table:
    """Return the table with a column of its date, and with a named copy of each column that the format explains."""
    names = () if table.has_header else dump.names.get(len(table.names), ())
    added = {name: table[own].copy() for own, name in zip(table.names, names) if name}
    if (date := dump.date_in(table.title)) and "date" not in map(str.lower, table.names):
        added["date"] = np.full(table.length, date, object)
    if added:
        findings.notes.append(f"By the file's format, these columns are added: {', '.join(added)}.")
    return replace(table, columns={**table, **added}, names=[*table.names, *added])
