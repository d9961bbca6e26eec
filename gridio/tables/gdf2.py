"""ASEG-GDF2: a .dfn file defines the fields of the records in a .dat file, by Fortran's formats."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from ...core import Findings, InputError, parse_number
from ...core.runtime.progress import Progress, span
from .table import Table, typed_columns, unique_names
from .text_file import TextFile

DEFINITION = re.compile(r"\s*DEFN.*?RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
FIELD = re.compile(r"\s*([^:]+?)\s*:\s*(\d*)\s*([AIFEDL])(\d+)(?:\.\d+)?\s*(?:[:,](.*))?", re.IGNORECASE)
NULL = re.compile(r"NULL\s*=\s*([^,:\s]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Field:
    name: str
    width: int
    null: float


def read_gdf2(definitions: TextFile, records: TextFile, findings: Findings, progress: Progress) -> Table:
    """Return the table of the records, with NaN for each field's null value."""
    by_kind = _fields(definitions)
    if not by_kind:
        raise InputError(f"'{definitions.name.name}' defines no fields. Choose the .dfn file of an ASEG-GDF2 set.")
    kind = max(by_kind, key=lambda kind: len(by_kind[kind]))
    fields, others = by_kind[kind], tuple({"COMM", "PROJ", "TRNS", *by_kind} - {kind, ""})
    names = unique_names(field.name for field in fields)
    lines = (line for line in records.lines(span(progress, 0, 0.7)) if line.strip() and not line.startswith(others))
    nulls = {name: field.null for name, field in zip(names, fields)}
    columns = typed_columns(names, _rows(lines, fields, kind), ".", findings, span(progress, 0.7, 1), nulls)
    columns.pop("RT", None)
    return Table(columns, True, "")


def _fields(definitions: TextFile) -> dict[str, list[Field]]:
    """By the kind of record. An array gives a field for each of its items."""
    by_kind: dict[str, list[Field]] = {}
    for definition in filter(None, map(DEFINITION.match, definitions.lines())):
        for field in filter(None, map(FIELD.fullmatch, definition[2].split(";"))):
            name, count, null = field[1], int(field[2] or 1), NULL.search(field[5] or "")
            items = [name] if count == 1 else [f"{name}_{number}" for number in range(1, count + 1)]
            found = [Field(item, int(field[4]), parse_number(null[1] if null else None)) for item in items]
            by_kind.setdefault(definition[1].upper(), []).extend(found)
    by_kind.pop("COMM", None)
    return by_kind


def _rows(lines: Iterable[str], fields: list[Field], kind: str) -> Iterator[list[str]]:
    """Many files do not keep to their widths, so blanks decide wherever they give the right count."""
    edges = [0, *accumulate(field.width for field in fields)]
    for line in lines:
        if kind and fields[0].name.upper() != "RT":
            line = line.removeprefix(kind)
        cells = line.split("," if line.count(",") == len(fields) - 1 else None)
        if cells[len(fields) :] == ["*"]:
            cells.pop()
        yield cells if len(cells) == len(fields) else [line[start:stop] for start, stop in zip(edges, edges[1:])]
