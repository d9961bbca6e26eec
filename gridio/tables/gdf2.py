"""ASEG-GDF2's .dat file: records that should keep to the widths of their fields, and often do not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate

from ...core import Findings, InputError
from .declared_crs import declared_crs
from .gdf2_fields import RESERVED, Field, read_fields
from .table import Request, Table, counted, read_table, unique_names
from .text_file import TextFile

TYPE_CHARACTERS = 4
# Fortran fills a field with stars where the number does not fit.
NUMBER_OR_BLANK = re.compile(r"\s*([-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?|\**|NaN)\s*", re.IGNORECASE)


def read_gdf2(definitions: TextFile, file: TextFile, request: Request, findings: Findings) -> Table:
    """Return the table of the commonest type of record, with NaN for each field's null value."""
    by_type = read_fields(definitions)
    kind = _commonest(by_type, file)
    records = _Records(by_type[kind], kind, [other for other in by_type if other and other != kind], definitions)
    fields = dict(zip(unique_names(field.name for field in records.fields), records.fields))
    nulls = {name: field.null for name, field in fields.items()}
    table = read_table(file, list(fields), records.of, replace(request, mark="."), nulls, findings)
    records.tell(findings)
    units = {name: field.unit for name, field in fields.items()}
    return replace(table, units=units, wkt=declared_crs(file, records.projections, findings))


def _commonest(by_type: dict[str, list[Field]], file: TextFile) -> str:
    """Of records that do not name their type, the type is the unnamed one, or else that with the most fields."""
    unnamed = "" if "" in by_type else max(by_type, key=lambda kind: len(by_type[kind]))
    lines = (line for line in file.head() if line.strip() and not line.startswith(RESERVED))
    counts = Counter(next((kind for kind in by_type if kind and line.startswith(kind)), unnamed) for line in lines)
    return max(counts, key=counts.__getitem__, default=unnamed)


class _Records:
    """Splits the records of one type into cells, and keeps the numbers of the lines that it leaves out."""

    def __init__(self, fields: list[Field], kind: str, others: list[str], definitions: TextFile) -> None:
        self._kind, self._others, self._definitions = kind or "DATA", tuple(others), definitions.name.name
        self._type_width = fields[0].width if fields[0].name.upper() == "RT" else 0
        fields = fields[bool(self._type_width) :]
        edges = [0, *accumulate(field.width for field in fields)]
        self._slices = [slice(*ends) for field, *ends in zip(fields, edges, edges[1:]) if field.letter != "X"]
        self.fields = [field for field in fields if field.letter != "X"]
        self._numeric = [index for index, field in enumerate(self.fields) if field.letter not in "AL"]
        self._has_text = len(self._numeric) < len(self.fields)
        self.projections: list[str] = []
        self._of_other_types: list[int] = []
        self._unmatched: list[int] = []
        self._words, self._is_ever_whole = 0, False

    def of(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """Yield the cells of each record. Raise if most do not match their definition."""
        count = 0
        for number, line in enumerate(lines, 1):
            if line.startswith(RESERVED) or not line.strip():
                self.projections += [line] * (line.startswith("PROJ") and not self.projections)
            elif line.startswith(self._others):
                self._of_other_types.append(number)
            elif cells := self._cells(line):
                count += 1
                yield cells
            else:
                self._words = self._words or len(line.split())
                self._unmatched.append(number)
                if len(self._unmatched) > count + 1000:
                    break
        if len(self._unmatched) > count:
            raise InputError(
                f"The rows do not match '{self._definitions}'. It defines {len(self.fields):,} fields, but line "
                f"{self._unmatched[0]:,} has {self._words:,} cells, and does not keep to their widths. Mend the "
                "definition, or move it away to read the rows without names."
            )

    def tell(self, findings: Findings) -> None:
        """Warn of the lines that were left out."""
        if self._of_other_types:
            findings.warn(f"{counted(self._of_other_types)} are records of another type, and are left out.")
        if self._unmatched:
            findings.warn(f"{counted(self._unmatched)} do not match '{self._definitions}', and are left out.")
        if not self._is_ever_whole:
            findings.warn(
                f"No row reaches the last field of '{self._definitions}', '{self.fields[-1].name}'. If it lists a "
                "field that the rows lack, the later columns have the wrong names."
            )

    def _cells(self, line: str) -> list[str] | None:
        """Separators decide wherever they give the right count, and otherwise the widths."""
        count, is_typed = len(self.fields), line.startswith(self._kind)
        body = line[len(self._kind) :] if is_typed else line
        for separator in ("\t", ",", None):
            if separator is None or separator in body:
                cells = body.split(separator)
                if len(cells) > count and not cells[0].strip():
                    del cells[0]
                while len(cells) > count and cells[-1].strip() in ("", "*"):
                    cells.pop()
                # The count can be right by chance, as where a text with a blank in it makes up for an empty cell.
                is_trusted = separator or (self._is_ever_whole and not self._has_text)
                if len(cells) == count and (is_trusted or self._holds_numbers(cells)):
                    self._is_ever_whole = True
                    return cells
        # The type is often declared and left out, or written and not declared.
        widths = (self._type_width or TYPE_CHARACTERS,) if is_typed else dict.fromkeys((self._type_width, 0))
        for start in widths:
            if (is_typed or not line[:start].strip()) and (sliced := self._by_widths(line[start:].rstrip())):
                return sliced
        cells = body.split(None, count - 1)
        if self.fields[-1].letter == "A" and len(cells) >= count - 1 and self._holds_numbers([*cells, ""]):
            self._is_ever_whole = True
            return [*cells, ""][:count]
        return None

    def _by_widths(self, line: str) -> list[str] | None:
        cells, end = [line[part] for part in self._slices], len(line)
        is_cut = any(self._slices[index].start < end < self._slices[index].stop for index in self._numeric)
        if line[self._slices[-1].stop :].strip(" *") or is_cut or not self._holds_numbers(cells):
            return None
        self._is_ever_whole |= end > self._slices[-1].start or self.fields[-1].letter == "A"
        return cells

    def _holds_numbers(self, cells: list[str]) -> bool:
        return all(NUMBER_OR_BLANK.fullmatch(cells[index]) for index in self._numeric)
