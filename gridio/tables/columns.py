"""From the rows of a text file to its table: they are gathered as text, and then typed column by column."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.lines.points import MAX_POINTS
from ...core.logs.channels import time_columns
from ...core.progress import cancellable, report, span
from ...core.text import decimal_mark
from ...core.times import are_stamps
from ..table import SAMPLED_ROWS, Table, typed_column
from .text_file import KEPT_CHARACTERS_PER_CELL, MAX_KEPT_CELLS, TextFile, TooLarge, check_columns

READ_SHARE = 0.7  # Of the progress. The rest is for typing the columns.


@dataclass(frozen=True)
class Request:
    """How a table is to be read.

    mark: the decimal mark, where the user gave it.
    wanted: gives the columns that are needed, from the names of all. Unset, all are.
    keep_all: read the others too.
    labels: a column of names, which stays as it is stored where the source knows types.
    """

    mark: str | None = None
    wanted: Callable[[Sequence[str]], Collection[str]] = list
    keep_all: bool = False
    labels: str = ""
    max_rows: int = MAX_POINTS
    max_cells: int = MAX_KEPT_CELLS


def counted(numbers: Sequence[int]) -> str:
    """Return the start of a message on the lines with these numbers."""
    return f"{len(numbers):,} of the file's lines, from line {numbers[0]:,} on,"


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
    wanted = set(names if request.keep_all else request.wanted(names))
    # One string for many cells takes a tenth of the memory.
    packed: dict[int, list[str]] = {index: [] for index, name in enumerate(names) if name in wanted}
    _check_length(file, len(packed), request)
    rows, mark, count = rows_of(file.lines()), request.mark, 0
    size, most = 0, KEPT_CHARACTERS_PER_CELL * request.max_cells
    with span(0, READ_SHARE):
        while chunk := list(islice(rows, SAMPLED_ROWS)):
            if not count:
                mark = mark or decimal_mark({cell for row in chunk for cell in row})
            count += len(chunk)
            for index, pieces in packed.items():
                pieces.append("\n".join([row[index] for row in chunk]))
                size += len(pieces[-1])
            if size > most:
                raise TooLarge(
                    f"The columns to read hold more than {most / 1e9:.3g} GB of text. Export fewer channels."
                )
    if not count:
        raise InputError("The file holds no rows of numbers. Choose a table of readings, with one in each row.")
    columns = {}
    for done, (index, pieces) in enumerate(packed.items()):
        report(READ_SHARE + (1 - READ_SHARE) * done / len(packed))
        name, values = names[index], _plain_numbers(pieces, mark)
        if values is None and time_columns([name]):
            values = _stamps(pieces)
        if values is None:
            values = typed_column(name, _cells(pieces), mark, findings)
        columns[name] = values
        pieces.clear()
        if name in nulls and values.dtype == float:
            values[values == nulls[name]] = np.nan
    return Table(columns, names=names)


def _check_length(file: TextFile, columns: int, request: Request) -> None:
    most = min(request.max_rows, request.max_cells // max(columns, 1))
    if not file.is_longer(most + 1):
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


def _cells(pieces: list[str]) -> list[str]:
    """Equal cells of a piece share one string, which saves memory."""
    cells: list[str] = []
    for piece in cancellable(pieces):
        own: dict[str, str] = {}
        cells += [own.setdefault(cell, cell) for cell in map(str.strip, piece.split("\n"))]
    return cells
