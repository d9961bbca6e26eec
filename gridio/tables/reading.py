"""A line file of any kind, as a table."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Callable, Protocol

from ...core import Findings, InputError
from ...core.runtime.progress import Progress, silent
from ..bindings import gdal
from ..gdal_errors import attempt
from .angles import with_angles
from .delimited import holds_rows, read_delimited
from .dumps import dump_of, with_meanings
from .gdf2 import read_gdf2
from .limits import TooLarge
from .table import Request, Table
from .text_file import LEGACY, TextFile, find_text

TABLE_ENDINGS = (".csv", ".txt", ".xyz", ".dat", ".dfn", ".tsv", ".asc", ".gz", ".bz2", ".xz", ".zip")
HEADER_LINES = 60
WKT_POINT = re.compile(r"POINT ?Z?M? ?\([-\d(]", re.IGNORECASE)
SURVEY_WORDS = re.compile(
    r"(?<![a-z])(tmi|igrf|mag(?!nitude)|bouguer|gravity|(nt|mgal)(?![a-z])|total.field|gem systems)", re.IGNORECASE
)


class Tabular(Protocol):
    """A table that is yet to be read: a `LineFile`, or a notebook's columns. `files` are any that hold it."""

    name: str
    files: list[str]

    def read(
        self,
        findings: Findings,
        decimal_mark: str | None,
        progress: Progress,
        wanted: Callable[[Sequence[str]], Collection[str]] | None = None,
    ) -> Table:
        """Return the table, with the columns that are `wanted` of all their names."""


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
        beside = map(given.sibling, (".prj", ".met"))
        self.files = [str(file.path) for file in (given, self.records, self._definitions, *beside) if file]

    def read(
        self,
        findings: Findings,
        decimal_mark: str | None = None,
        progress: Progress = silent,
        wanted: Callable[[Sequence[str]], Collection[str]] | None = None,
    ) -> Table:
        """Return the file's table, and tell of what was guessed or left out.

        wanted: gives the columns to read, from the names of all. Unset, all are read.
        """
        dump = None if self.is_gdf2 else dump_of(self.records.head()[:HEADER_LINES])
        request = Request(decimal_mark, progress, None if dump else wanted)
        if self._definitions:
            table = read_gdf2(self._definitions, self.records, request, findings)
        else:
            table = read_delimited(self.records, request, findings)
        if self.records.encoding() == LEGACY:
            findings.notes.append(
                "The text is not UTF-8, so it is read as Western European. Only accents can be wrong."
            )
        if not table.has_header:
            findings.notes.append("The file names no columns, so they are field_1, field_2 and so on.")
        return with_angles(with_meanings(table, dump, findings) if dump else table, findings)


def is_line_file(path: str) -> bool:
    """Return whether the file is a table of numbers. Its points may lie on a lattice, but it is in no grid format."""
    try:
        file = LineFile(path)
        status = file.records.path.stat()
        version = status.st_size, status.st_mtime_ns
        return file.is_gdf2 or (_holds_rows(file.records, version) and _raster_driver(path) in ("", "XYZ"))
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
    return file.is_gdf2 or (is_named and attempt(gdal.OpenEx, path, gdal.OF_RASTER) is None)


@lru_cache(maxsize=8)
def _holds_rows(file: TextFile, version: object) -> bool:
    """A run asks several times before it starts. `version` changes whenever the file does."""
    return holds_rows(file)


def _raster_driver(path: str) -> str:
    driver = attempt(gdal.IdentifyDriverEx, path, gdal.OF_RASTER)
    return str(driver.ShortName) if driver else ""
