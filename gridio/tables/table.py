"""A table of readings: gathered as text, and then typed column by column."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Callable

import numpy as np

from ...core import MAX_POINTS, Findings, InputError
from ...core.logs.channels import time_columns
from ...core.runtime.progress import Progress, cancel_check, reporting, silent, span
from ...core.text.numbers import decimal_mark, parse_column
from ...core.text.times import are_stamps
from .limits import KEPT_CHARACTERS_PER_CELL, MAX_KEPT_CELLS, TooLarge, check_columns
from .text_file import TextFile

SAMPLED_ROWS = 500
# What people and programs write for no value.
BLANKS = frozenset(["", "*", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"])
NUMERIC_SHARE = 0.9  # A share of its entries, which must be numbers in a column of numbers.


@dataclass(frozen=True, eq=False)
class Table:
    """Each column that was read is an array of floats with NaN for no value, or of strings. Times are in bytes.

    names: of all the file's columns, read or not.
    title: the text above the rows.
    units, wkt: the columns' units by name, and the CRS, as far as the file declares them.
    """

    columns: dict[str, np.ndarray]
    names: Sequence[str]
    has_header: bool = True
    title: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    wkt: str = ""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def numeric(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in self.columns.items() if values.dtype == float}


@dataclass(frozen=True)
class Request:
    """How a table is to be read.

    mark: the decimal mark, where the user gave it.
    wanted: gives the columns to read, from the names of all. Unset, all are read.
    """

    mark: str | None = None
    progress: Progress = silent
    wanted: Callable[[Sequence[str]], Collection[str]] | None = None
    max_rows: int = MAX_POINTS
    max_cells: int = MAX_KEPT_CELLS


def counted(numbers: Sequence[int]) -> str:
    """Return the start of a message on the lines with these numbers."""
    return f"{len(numbers):,} of the file's lines, from line {numbers[0]:,} on,"


def unique_names(names: Iterable[str]) -> list[str]:
    """Return a distinct name for each column. Layers tell no upper case from lower, and need a name for every field."""
    found: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        name = stem = " ".join(name.split()) or f"field_{number}"
        copy = 1
        while name.lower() in found:
            copy += 1
            name = f"{stem}_{copy}"
        found[name.lower()] = name
    return list(found.values())


def read_table(
    file: TextFile,
    names: Sequence[str],
    rows_of: Callable[[Iterable[str]], Iterator[Sequence[str]]],
    request: Request,
    nulls: Mapping[str, float],
    findings: Findings,
) -> Table:
    """Return the wanted columns of the rows that `rows_of` makes of the file's lines. Raise at once past a limit.

    nulls: the value that stands for none, by column.
    """
    check_columns(len(names))
    wanted = set(names if request.wanted is None else request.wanted(names))
    # One string for many cells takes a tenth of the memory.
    packed: dict[int, list[str]] = {index: [] for index, name in enumerate(names) if name in wanted}
    _check_length(file, len(packed), request)
    rows, mark, count = rows_of(file.lines(span(request.progress, 0, 0.7))), request.mark, 0
    size, most = 0, KEPT_CHARACTERS_PER_CELL * request.max_cells
    while chunk := list(islice(rows, SAMPLED_ROWS)):
        if not count:
            mark = mark or decimal_mark({cell for row in chunk for cell in row})
        count += len(chunk)
        for index, pieces in packed.items():
            pieces.append("\n".join([row[index] for row in chunk]))
            size += len(pieces[-1])
        if size > most:
            raise TooLarge(f"The columns to read hold more than {most / 10**9:.3g} GB of text. Export fewer channels.")
    if not count:
        raise InputError("The file holds no rows of numbers. Choose a table of readings, with one in each row.")
    columns = {}
    for done, (index, pieces) in enumerate(packed.items()):
        request.progress(0.7 + 0.3 * done / len(packed))
        name, values = names[index], _plain_numbers(pieces, mark)
        if values is None and time_columns([name]):
            values = _stamps(pieces)
        if values is None:
            values = typed_column(name, _cells(pieces, cancel_check(request.progress, 0.7)), mark, findings)
        columns[name] = values
        pieces.clear()
        if name in nulls and values.dtype == float:
            values[values == nulls[name]] = np.nan
    return Table(columns, names)


def _check_length(file: TextFile, columns: int, request: Request) -> None:
    most = min(request.max_rows, request.max_cells // max(columns, 1))
    if not file.is_longer(most + 1, lambda _: request.progress(0)):
        return
    if most == request.max_rows:
        raise TooLarge(f"The file has more than {most:,} rows. Split the survey.")
    raise TooLarge(
        f"The table has more than {request.max_cells:,} cells. Export fewer channels, or give the file's path to "
        "'Reduce to the pole from flight lines' or 'Grid flight lines', which read only the columns that they need."
    )


def _plain_numbers(pieces: list[str], mark: str | None) -> np.ndarray | None:
    """The usual column is read piece by piece, which saves memory. None for any other."""
    if mark == "," or any("_" in piece for piece in pieces):
        return None
    try:
        numbers = np.concatenate([np.array([cell or "nan" for cell in piece.split("\n")], float) for piece in pieces])
    except ValueError:
        return None
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _stamps(pieces: list[str]) -> np.ndarray | None:
    """A column of dates or clock times as bytes, which take a quarter of the memory of strings. None for any other."""
    if not (are_stamps(pieces[0].split("\n")) and all(map(str.isascii, pieces))):
        return None
    return np.concatenate([np.array([cell.strip() for cell in piece.encode().split(b"\n")]) for piece in pieces])


def _cells(pieces: list[str], progress: Progress) -> list[str]:
    """Equal cells of a piece share one string, which saves memory."""
    cells: list[str] = []
    for piece in reporting(pieces, progress):
        own: dict[str, str] = {}
        cells += [own.setdefault(cell, cell) for cell in map(str.strip, piece.split("\n"))]
    return cells


def typed_column(name: str, texts: list[str], mark: str | None, findings: Findings) -> np.ndarray:
    """Return a column of texts as floats if nearly all are numbers, and else as it is."""
    numbers = parse_column(texts, mark)
    if numbers is None:
        example = next(text for text in texts if "," in text).strip()
        raise InputError(
            f"In the column '{name}', the comma of '{example}' may mark decimals or thousands. Choose DECIMAL_MARK."
        )
    missing = np.flatnonzero(np.isnan(numbers))
    words = [
        word for word in (texts[index].strip() for index in missing) if word.lower() not in BLANKS and word.strip("*")
    ]
    if len(words) > (1 - NUMERIC_SHARE) * (len(texts) - len(missing) + len(words)):
        return np.array(texts, object)
    if words:
        findings.warn(
            f"The column '{name}' has {len(words):,} entries such as '{words[0][:30]}', which are left empty."
        )
    row = next((index for index, text in enumerate(texts[:SAMPLED_ROWS]) if "," in text), None)
    if row is not None:
        findings.notes.append(f"In the column '{name}', '{texts[row].strip()}' is read as {numbers[row]:.12g}.")
    return numbers


def as_text(values: np.ndarray) -> np.ndarray:
    """Return a column with strings in place of any bytes."""
    return values.astype(str).astype(object) if values.dtype.kind == "S" else values
