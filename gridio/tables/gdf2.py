"""ASEG-GDF2: a .dfn file of Fortran formats, and a .dat file that should keep to their widths and often does not."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.progress import span
from ...core.text import parse_number
from ..table import Table, unique_names
from .columns import Request, counted, read_table
from .declared_crs import declared_crs
from .text_file import MAX_COLUMNS, TextFile, check_columns

DEFINITION = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
FIELD = re.compile(
    r"\s*([^:*]*?)\s*(?:\*\s*(\d+))?\s*:\s*(\d*)\s*([AIFEDGLX])(\d*)(?:\.\d*)?\s*(?:[:,](.*))?", re.IGNORECASE
)
NULL = re.compile(r"NULL\s*[=:]\s*([^,:\s]+)", re.IGNORECASE)
UNIT = re.compile(r"UNITS?\s*[=:]\s*([^,:]*)", re.IGNORECASE)
# Records of comments, of the projection and of its datum shift.
RESERVED = ("COMM", "PROJ", "TRNS")
PROJECTION_FIELD = re.compile(r"COORDSYS|DATUM|MAJ_AXIS|INVFLATT|PRIMEMER|PROJMETH|PARAM\d", re.IGNORECASE)

TYPE_CHARACTERS = 4
# Fortran fills a field with stars where the number does not fit.
NUMBER_OR_BLANK = re.compile(r"\s*([-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?|\**|NaN)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Field:
    """One cell of a record, `width` characters wide. `letter` is Fortran's: A for text, and X for a gap."""

    name: str
    letter: str
    width: int
    null: float
    unit: str


def read_gdf2(definitions: TextFile, file: TextFile, request: Request, findings: Findings) -> Table:
    """Return the table of the commonest type of record, with NaN for each field's null value."""
    by_type = _read_fields(definitions)
    kind = _commonest(by_type, file)
    records = _Records(by_type[kind], kind, [other for other in by_type if other and other != kind], definitions)
    fields = dict(zip(unique_names(field.name for field in records.fields), records.fields))
    nulls = {name: field.null for name, field in fields.items()}
    table = read_table(file, list(fields), records.of, replace(request, mark="."), nulls, findings)
    records.tell(findings)
    units = {name: field.unit for name, field in fields.items()}
    return replace(table, columns=table, units=units, crs=declared_crs(file, records.projections, findings))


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
                if line.startswith("PROJ") and not self.projections:
                    self.projections.append(line)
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


@span(0, 0)
def _read_fields(definitions: TextFile) -> dict[str, list[Field]]:
    """Return the fields of each type of record that holds data. An array gives a field for each of its items."""
    by_type: dict[str, list[Field]] = {}
    open_type = ""
    for number, line in enumerate(definitions.lines(), 1):
        if number > 2 * MAX_COLUMNS:
            check_columns(number)
        definition = DEFINITION.match(line)
        named, texts = (definition[1].upper(), definition[2].split(";")) if definition else ("", [])
        for text in texts:
            if not text.strip():
                continue
            if re.match(r"\s*END\s*DEFN", text, re.IGNORECASE):
                open_type = ""
                continue
            field = FIELD.fullmatch(text)
            # Many files name the type on its first line alone.
            if named or (open_type in RESERVED and not (field and PROJECTION_FIELD.fullmatch(field[1]))):
                open_type = named
            if open_type in RESERVED:
                continue
            if field:
                fields = by_type.setdefault(open_type, [])
                check_columns(len(fields) + (0 if field[4] in "Xx" else int(field[3] or 1)))
                fields += _items(field)
            elif ":" in text and text == texts[0]:  # Any later text may be part of a comment.
                raise InputError(
                    f"Line {number} of '{definitions.name.name}' has a format that is not understood: "
                    f"'{text.strip()[:40]}'. Write it as NAME:F10.2, NAME:I6 or NAME:A8."
                )
    if not by_type:
        raise InputError(f"'{definitions.name.name}' defines no fields. Choose the .dfn file of an ASEG-GDF2 set.")
    return by_type


def _items(field: re.Match[str]) -> list[Field]:
    name, first, count, letter, width, notes = field.groups("")
    if letter in "Xx":
        return [Field(name, "X", int(count or 1) * int(width or 1), float("nan"), "")]
    null, unit = (found[1].strip() if found else "" for found in (NULL.search(notes), UNIT.search(notes)))
    numbers = range(int(first or 1), int(first or 1) + int(count or 1))
    names = [f"{name}_{number}" for number in numbers] if first or len(numbers) > 1 else [name]
    return [Field(item, letter.upper(), int(width or 1), parse_number(null), unit) for item in names]
