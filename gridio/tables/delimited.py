"""Delimited and space-aligned text. Geosoft's XYZ is such text, with comments and with markers between its lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ...core import MAX_POINTS, Findings, InputError
from ...core.runtime.progress import Progress, span
from ...core.text.numbers import is_number
from .layout import COMMENT_MARKS, Layout, cells_of
from .table import Table, typed_columns, unique_names
from .text_file import TextFile

SAMPLED_LINES = 2000
MARKER = re.compile(
    r'[\s"]*(line|tie|trend|random|base|test|special)[\s,;"]*([a-z]{0,2}-?\d[\w.:-]*)[\s,;"]*', re.IGNORECASE
)
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|soma|suma|summe|mean|average|m[eé]dia|count|min(imum)?|max(imum)?)\b", re.IGNORECASE
)
DECLARED_DUMMY = re.compile(r"\bdummy\b[\s/#=:]*(-?\d[\d.]*(e[-+]?\d+)?)", re.IGNORECASE)


def holds_rows(file: TextFile) -> bool:
    """Return whether the first lines of the text hold rows of numbers."""
    return _layout_of(list(islice(file.lines(), SAMPLED_LINES))) is not None


def read_delimited(
    file: TextFile, mark: str | None, findings: Findings, progress: Progress, limit: int = MAX_POINTS
) -> Table:
    """Return the file's table, of at most `limit` rows. `mark` is the decimal mark, where the user gave it."""
    lines = file.lines(span(progress, 0, 0.7))
    head = list(islice(lines, SAMPLED_LINES))
    layout = _layout_of(head)
    if layout is None:
        raise InputError(
            f"'{file.name.name}' holds no rows of numbers. Choose a table of readings, with one in each row."
        )
    start = next(index for index, line in enumerate(head) if _starts_the_rows(line, layout))
    above = [line for line in head[:start] if not MARKER.fullmatch(line)]
    header, title = layout.header(above), "\n".join(above)
    if header:
        layout = Layout(layout.separator, len(header), layout.numbers, layout.centres)
    names, rows = unique_names(header or [""] * layout.width), _Rows(layout, start)
    dummy = DECLARED_DUMMY.search(title)
    nulls = dict.fromkeys(names, float(dummy[1])) if dummy and is_number(dummy[1]) else {}
    findings.notes += (
        [f"The file declares {dummy[1]} as its dummy, and such cells are left empty."] if dummy and nulls else []
    )
    columns = typed_columns(
        names, rows.of(chain(head, lines)), mark, findings, lambda done: progress(0.7 + 0.3 * done), nulls, limit
    )
    for name, own in zip(names[::-1], (header or [""] * layout.width)[::-1]):
        if own or columns[name].dtype != float or not np.isnan(columns[name]).all():
            break
        del columns[name]  # A separator at the end of every row.
    if rows.markers:
        columns["line_marker" if "line" in map(str.lower, columns) else "line"] = rows.lines()
    rows.tell(findings)
    return Table(columns, header is not None, title)


def _layout_of(head: list[str]) -> Layout | None:
    return Layout.of([line for line in head if not _is_comment(line) and not MARKER.fullmatch(line)])


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in COMMENT_MARKS


def _starts_the_rows(line: str, layout: Layout) -> bool:
    """A title may hold numbers too, but then it has other cells than a row, or mostly words."""
    cells = cells_of(line, layout.separator)
    words = sum(bool(cell.strip(" *")) and not is_number(cell) for cell in cells)
    is_alike = len(cells) == layout.width or words <= layout.width - layout.numbers
    return not _is_comment(line) and layout.is_row(cells) and is_alike


class _Rows:
    """Sorts lines into rows, markers and the rest, and keeps the numbers of the odd ones."""

    def __init__(self, layout: Layout, start: int) -> None:
        self._layout, self._start, self._count = layout, start, 0
        self.markers: list[tuple[int, str, str]] = []
        self._other: list[int] = []
        self._long: list[int] = []
        self._short: list[int] = []

    def of(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """Yield the cells of each row."""
        layout = self._layout
        for number, line in enumerate(lines, 1):
            first = line.lstrip(' \t",;|')[:1]
            if first in COMMENT_MARKS:
                continue
            if first.isalpha() and (marker := MARKER.fullmatch(line)):
                self.markers.append((self._count, marker[1].capitalize(), marker[2]))
                continue
            if number <= self._start:
                continue
            cells = cells_of(line, layout.separator)
            while len(cells) > layout.width and not cells[-1].strip():
                cells.pop()
            is_usual = len(cells) == layout.width and not first.isalpha()
            if not is_usual and (not layout.is_row(cells) or SUMMARY.match(line.lstrip(' \t",;|'))):
                self._other.append(number)
            elif len(cells) > layout.width:
                self._long.append(number)
            else:
                if len(cells) < layout.width:
                    self._short += [number] * (layout.separator is None and not layout.centres)
                    cells = layout.filled(line, cells)
                self._count += 1
                yield cells

    def lines(self) -> np.ndarray:
        """Each row's line: its number, or its name where a line and a tie share a number."""
        starts, kinds, names = zip(*self.markers)
        labels = (
            np.array([np.nan, *map(float, names)])
            if all(re.fullmatch(r"\d+(\.\d+)?", name) for name in names)
            else None
        )
        if labels is None or len(set(labels[1:].tolist())) < len(set(zip(kinds, names))):
            clash = len(set(names)) < len(set(zip(kinds, names)))
            labels = np.array(["", *(f"{kind} {name}" if clash else name for kind, name in zip(kinds, names))], object)
        return np.repeat(labels, np.diff([0, *starts, self._count]))

    def tell(self, findings: Findings) -> None:
        """Warn of the lines that were left out or were short."""

        def counted(numbers: list[int]) -> str:
            return f"{len(numbers):,} of the file's lines, from line {numbers[0]:,} on,"

        if self._other:
            findings.warn(f"{counted(self._other)} hold no reading, and are left out: totals, headers or remarks.")
        if self._long:
            findings.warn(
                f"{counted(self._long)} have more than {self._layout.width} cells, and are left out. Mend them."
            )
        if self._short:
            findings.warn(
                f"{counted(self._short)} have fewer than {self._layout.width} cells. The last are left empty."
            )
