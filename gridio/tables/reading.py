"""A line file of any kind, as a table."""

from __future__ import annotations

from ...core import Findings, InputError
from ...core.runtime.progress import Progress, silent
from .delimited import read_delimited
from .gdf2 import read_gdf2
from .table import Table
from .text_file import LEGACY, TextFile, find_text


class LineFile:
    """A text file, or any file of an ASEG-GDF2 set."""

    def __init__(self, path: str) -> None:
        self._records = given = find_text(path)
        self._definitions: TextFile | None = None
        ending = given.name.suffix.lower()
        if ending in (".dat", ".dfn", ".des"):
            self._definitions, records = given.sibling(".dfn"), given.sibling(".dat")
            if ending != ".dat" and not (self._definitions and records):
                raise InputError(
                    f"ASEG-GDF2 needs a .dfn and a .dat file of one name. Put both beside '{given.name.name}'."
                )
            self._records = given if ending == ".dat" else records or given
        self.name = given.name.stem
        self.files = [str(file.path) for file in (given, self._records, self._definitions) if file]

    def read(self, findings: Findings, decimal_mark: str | None = None, progress: Progress = silent) -> Table:
        if self._definitions:
            table = read_gdf2(self._definitions, self._records, findings, progress)
        else:
            table = read_delimited(self._records, decimal_mark, findings, progress)
        if self._records.encoding() == LEGACY:
            findings.notes.append(
                "The text is not UTF-8, so it is read as Western European. Only accents can be wrong."
            )
        if not table.has_header:
            findings.notes.append("The file names no columns, so they are field_1, field_2 and so on.")
        return table
