"""Delimited and space-aligned text. Geosoft's XYZ is such text, with comments and with markers between its lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.survey.columns import coordinate_pairs
from ...core.text import is_number
from ..table import Table, unique_names
from .columns import Request, counted, read_table
from .declared_crs import declared_crs
from .layout import COMMENT_MARKS, Layout, cells_of, count_cells, find_header, names_on, units_under
from .text_file import TextFile, check_columns

LEAST_LIKENESS = 0.6  # Of a first row that lacks some cells. One that has all needs only some likeness.
# A spreadsheet's #N/A or #VALUE! starts no comment.
COMMENT = re.compile(rf"\s*(?!#(N/[AD]|[A-Z/0]+[!?]))[{COMMENT_MARKS}]")
MARKER = re.compile(
    r'[\s"]*(line|tie|trend|random|base|test|special)[\s,;"]*([a-z]{0,2}-?\d[\w.:-]*)[\s,;"]*', re.IGNORECASE
)
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|soma|suma|summe|mean|average|m[eé]dia|count|min(imum)?|max(imum)?)\b", re.IGNORECASE
)
DECLARED_DUMMY = re.compile(r"\bdummy\b[\s/#=:]*(-?\d[\d.]*(e[-+]?\d+)?)", re.IGNORECASE)


def holds_rows(file: TextFile) -> bool:
    """Return whether the first lines of the text hold rows of numbers."""
    return _layout_of(file.head())[0] is not None


def read_delimited(file: TextFile, request: Request, findings: Findings) -> Table:
    """Return the file's table, and tell of every line with numbers that is not in it."""
    head = file.head()
    layout, named = _layout_of(head)
    if layout is None:
        raise InputError(
            f"'{file.name.name}' holds no rows of numbers. Export the readings as CSV or XYZ, with one in each row."
        )
    if layout.separator == "\t" and not any(names_on(line, layout) for line in _above(head, named, layout)):
        # Runs of tabs may only align the columns.
        by_blanks = Layout.of(_content(head[named:]), [None]) or layout
        layout = by_blanks if any(names_on(line, by_blanks) for line in _above(head, named, layout)) else layout
    above = _above(head, named, layout)
    header, layout = find_header([line for line in above if not MARKER.fullmatch(line)], layout, findings)
    names, rows, title = unique_names(header or [""] * layout.width), _Rows(layout, named, len(above)), "\n".join(above)
    nulls: dict[str, float] = {}
    if (dummy := DECLARED_DUMMY.search(title)) and is_number(dummy[1]):
        nulls = dict.fromkeys(names, float(dummy[1]))
        findings.notes.append(f"The file declares {dummy[1]} as its dummy, and such cells are left empty.")
    columns = read_table(file, names, rows.of, request, nulls, findings)
    for name, own in zip(names[::-1], (header or [""] * layout.width)[::-1]):
        if own or name not in columns or columns[name].dtype != float or not np.isnan(columns[name]).all():
            break
        del columns[names.pop()]  # A separator at the end of every row.
    units = units_under(above, names, layout)
    if rows.markers:
        names.append("line_marker" if "line" in map(str.lower, names) else "line")
        columns[names[-1]] = rows.lines()
    rows.tell(findings)
    return Table(
        columns, declared_crs(file, (), findings), names=names, units=units, title=title, has_header=bool(header)
    )


def _content(lines: list[str]) -> list[str]:
    return [line for line in lines if not COMMENT.match(line) and not MARKER.fullmatch(line)]


def _layout_of(head: list[str]) -> tuple[Layout | None, int]:
    """Return the layout, and the number of the line that names the coordinates or 0. Only what follows that counts."""
    for number, line in enumerate(head, 1):
        names = re.split(r"[\t;|,]" if re.search(r"[\t;|,]", line) else r"\s+", line.strip(f" {COMMENT_MARKS}"))
        if not any(map(is_number, names)) and coordinate_pairs(names):
            layout = Layout.of(_content(head[number:]))
            above = (cells_of(line, layout.separator) for line in _content(head[: number - 1])) if layout else ()
            # It may be a repeat of the header, in a file that lost the first.
            if layout and sum(len(cells) == layout.width and layout.is_row(cells) for cells in above) < number / 2 + 3:
                return layout, number
            break
    return Layout.of(_content(head)), 0


def _above(head: list[str], named: int, layout: Layout) -> list[str]:
    """Return the lines above the first row, which follows line `named`. A title or settings may hold numbers too."""
    for index, line in enumerate(head[named:], named):
        cells = cells_of(line, layout.separator)
        cells = cells if "".join(cells[layout.width :]).strip() else cells[: layout.width]
        numbers, words = count_cells(cells)
        if COMMENT.match(line) or not layout.is_row(cells) or (words > layout.words and len(cells) != layout.width):
            continue
        likeness = layout.likeness((len(cells) < layout.width and layout.filled(line, cells)) or cells)
        is_full = len(cells) == layout.width and numbers + words >= layout.numbers + layout.words
        if likeness > (0 if is_full else LEAST_LIKENESS):
            return head[:index]
    return head[:named]


class _Rows:
    """Sorts lines into rows, markers and the rest, and keeps the numbers of the odd ones."""

    def __init__(self, layout: Layout, named: int, start: int) -> None:
        """`named` and `start` are the counts of the lines up to the header, and above the first row."""
        self._layout, self._named, self._start, self._count = layout, named, start, 0
        self._numeric = [index for index in range(layout.width) if np.isfinite(layout.middle(index))]
        self.markers: list[tuple[int, str, str]] = []
        more = f"have more than {layout.width} cells"
        self._odd: dict[str, tuple[list[int], str]] = {
            "above": ([], "hold numbers, but stand above the readings and are unlike them. They are left out."),
            "commented": ([], "look like readings, but are marked as comments, and are left out."),
            "other": ([], "hold no reading, and are left out: totals, headers or remarks."),
            "shifted": ([], f"{more}, and are left out. Mend them."),
            "long": ([], f"{more}. The further cells are left out."),
            "short": ([], f"have fewer than {layout.width} cells. The last are left empty."),
        }

    def of(self, lines: Iterable[str]) -> Iterator[list[str]]:
        """Yield the cells of each row."""
        layout = self._layout
        for number, line in enumerate(lines, 1):
            first = line.lstrip(' \t",;|')[:1]
            if not first:
                continue
            if first.isalpha() and (marker := MARKER.fullmatch(line)):
                self.markers.append((self._count, marker[1].capitalize(), marker[2]))
                continue
            cells, oddness = cells_of(line, layout.separator), ""
            if first in COMMENT_MARKS and COMMENT.match(line.lstrip('"')):
                cells = cells_of(line.lstrip(f" {COMMENT_MARKS}"), layout.separator)
                is_reading = number > self._start and len(cells) == layout.width and layout.is_row(cells)
                cells, oddness = [], "commented" if is_reading else ""
            elif number <= self._start:
                numbers, words = count_cells(cells)
                is_like_a_row = numbers and (words <= layout.words or 0 < self._named < number)
                cells, oddness = [], "above" if is_like_a_row else ""
            elif len(cells) != layout.width or first.isalpha():
                cells, oddness = self._mended(line, cells)
            if oddness:
                self._odd[oddness][0].append(number)
            if cells:
                self._count += 1
                yield cells

    def _mended(self, line: str, cells: list[str]) -> tuple[list[str], str]:
        """Return an unusual line's cells, or none, and what is odd about it."""
        layout, width = self._layout, self._layout.width
        check_columns(len(cells))
        if len(cells) > width and not "".join(cells[width:]).strip():
            cells = cells[:width]
        if not layout.is_row(cells[:width]) or SUMMARY.match(line.lstrip(' \t",;|')):
            return [], "other"
        if len(cells) > width:
            return ([], "shifted") if self._is_shifted(cells) else (cells[:width], "long")
        filled = cells if len(cells) == width else layout.filled(line, cells)
        return (filled, "") if filled else (cells + [""] * (width - len(cells)), "short")

    def _is_shifted(self, cells: list[str]) -> bool:
        """Whether a separator within a text or a number has pushed a long row's cells out of their columns."""
        layout = self._layout
        if count_cells([cells[index] for index in self._numeric])[1]:
            return True
        may_split_numbers = layout.separator in (",", None) and is_number(cells[layout.width])
        return may_split_numbers and any(
            re.fullmatch(r"\s*-?\d+", whole) and re.match(r"\d", rest) and "." in usual
            for whole, rest, usual in zip(cells, cells[1:], layout.sample[0] if layout.sample else ())
        )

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
        """Warn of the lines that were left out, or were long or short."""
        for numbers, what in self._odd.values():
            if numbers:
                findings.warn(f"{counted(numbers)} {what}")
