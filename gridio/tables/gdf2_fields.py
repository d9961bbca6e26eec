"""ASEG-GDF2's .dfn file, which defines the fields of each type of record by Fortran's formats."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...core import InputError, parse_number
from .limits import MAX_COLUMNS, check_columns
from .text_file import TextFile

DEFINITION = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
FIELD = re.compile(
    r"\s*([^:*]*?)\s*(?:\*\s*(\d+))?\s*:\s*(\d*)\s*([AIFEDGLX])(\d*)(?:\.\d*)?\s*(?:[:,](.*))?", re.IGNORECASE
)
NULL = re.compile(r"NULL\s*[=:]\s*([^,:\s]+)", re.IGNORECASE)
UNIT = re.compile(r"UNITS?\s*[=:]\s*([^,:]*)", re.IGNORECASE)
# Records of comments, of the projection and of its datum shift.
RESERVED = ("COMM", "PROJ", "TRNS")
PROJECTION_FIELD = re.compile(r"COORDSYS|DATUM|MAJ_AXIS|INVFLATT|PRIMEMER|PROJMETH|PARAM\d", re.IGNORECASE)


@dataclass(frozen=True)
class Field:
    """One cell of a record, `width` characters wide. `letter` is Fortran's: A for text, and X for a gap."""

    name: str
    letter: str
    width: int
    null: float
    unit: str


def read_fields(definitions: TextFile) -> dict[str, list[Field]]:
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
                check_columns(len(fields) + int(field[3] or 1) * (field[4] not in "Xx"))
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
