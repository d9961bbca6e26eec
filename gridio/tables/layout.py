"""How a table is laid out, from its first lines: what separates its cells, what they hold, and their names."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.survey.columns import COUNTER, coordinate_pairs, plain
from ...core.text import SIGNS, is_angle, is_number, parse_number
from ...core.times import is_stamp
from ..table import BLANKS
from .coordinates import are_map_coordinates
from .text_file import check_columns

# None stands for runs of blanks. Of separators that serve equally well, the earlier wins.
SEPARATORS = ("\t", ";", "|", ",", None)
COMMENT_MARKS = "/#%!"
# A quoted text, an angle with blanks in it, or anything else between blanks.
WORD = re.compile(r""""[^"]*"|\S*[°º\ufffd](?: \d+['′](?: [\d.]+["″])?(?: ?[NSEW]\b)?|\S*)|\S+""")
LAYOUT_ROWS = 200
COMPARED_COLUMNS = 50

UNITS = re.compile(
    r"[(\[]?(m|metres?|meters?|ft|feet|km|nt|gammas?|mgal|deg\w*|°|s|sec\w*|-+|=+|_+|\*+|)[)\]]?", re.IGNORECASE
)


def cells_of(line: str, separator: str | None) -> list[str]:
    """Return the cells of one line, without their quotes. A separator of None means runs of blanks."""
    if '"' not in line and (separator or line.isascii()):
        return line.split(separator)
    if separator is None:
        return [word.strip('"') for word in WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def count_cells(cells: Sequence[str]) -> tuple[int, int]:
    """Return how many of the cells are numbers, angles or times, and how many are words."""
    filled = [cell for cell in cells if cell.strip(" *").lower() not in BLANKS]
    numbers = sum(is_number(cell) or is_angle(cell) or is_stamp(cell) for cell in filled)
    return numbers, len(filled) - numbers


@dataclass(frozen=True)
class Layout:
    """A usual row has `width` cells, of which so many are `numbers` and `words`, and the rest are empty.

    sample: the cells of some rows of that width.
    centres: the columns' places, in a text whose blanks align them.
    """

    separator: str | None
    width: int
    numbers: int
    words: int
    sample: Sequence[list[str]] = ()
    centres: tuple[float, ...] = ()

    @classmethod
    def of(cls, lines: Sequence[str], separators: Sequence[str | None] = SEPARATORS) -> Layout | None:
        """Return the layout of these lines, which are not comments. None where no separator gives rows of numbers."""
        best, most = None, 0.0
        for separator in separators:
            rows = [cells_of(line, separator) for line in lines]
            check_columns(len(rows[len(rows) // 2]) if rows and separator else 0)
            shapes = Counter((len(cells), *count_cells(cells)) for cells in rows if len(cells) > 1)
            shapes = Counter({shape: count for shape, count in shapes.items() if shape[1] >= 2})
            if shapes:
                (width, numbers, words), _ = shapes.most_common(1)[0]
                score = sum(count for shape, count in shapes.items() if shape[0] == width) * numbers / (numbers + words)
                # Blanks and commas occur within cells too, so they must do clearly better.
                if score > most * (2 if best and best.separator != "," else 1):
                    best, most = cls(separator, width, numbers, words), score
        if best is None:
            return None
        check_columns(best.width)
        best = best._aligned(lines) if best.separator is None else best
        full = [cells for cells in (cells_of(line, best.separator) for line in lines) if len(cells) == best.width]
        return replace(best, sample=list(filter(best.is_row, full[:LAYOUT_ROWS])))

    def _aligned(self, lines: Sequence[str]) -> Layout:
        """Blanks leave no trace of an empty cell, so the fullest rows that are common give the width."""
        rows = [line for line in lines if self.is_row(cells_of(line, None))]
        spans = [[word.span() for word in WORD.finditer(row)] for row in rows]
        counts = Counter(map(len, spans))
        width = max(count for count in counts if counts[count] >= 0.1 * len(rows) or count == self.width)
        full = np.array([row for row in spans if len(row) == width])
        starts, ends = np.quantile(full[..., 0], 0.02, axis=0), np.quantile(full[..., 1], 0.98, axis=0)
        is_padded = any("  " in row for row in rows) and (ends[:-1] <= starts[1:]).all()
        return replace(self, width=width, centres=tuple(full.mean(axis=(0, 2)).tolist()) if is_padded else ())

    def is_row(self, cells: Sequence[str]) -> bool:
        """Return whether enough of the cells are numbers. A row whose channels are empty has few, and few words."""
        numbers, words = count_cells(cells)
        return numbers >= 2 and (numbers >= self.numbers / 2 or words <= self.words)

    def middle(self, column: int) -> float:
        """Return the median of a column's numbers in the sample, or NaN."""
        numbers = self._numbers(column)
        return float(np.median(numbers)) if numbers.size else np.nan

    def likeness(self, cells: Sequence[str]) -> float:
        """Return the share of these numbers that are of the size which their columns have in the sample."""
        alike = []
        for column, value in enumerate(map(parse_number, cells[:COMPARED_COLUMNS])):
            numbers = self._numbers(column)
            if numbers.size and np.isfinite(value):
                low, middle, high = np.quantile(numbers, (0.1, 0.5, 0.9))
                alike.append(abs(value - middle) <= 10 * (high - low) + 0.1 * abs(middle))
        return float(np.mean(alike)) if alike else 1.0

    def filled(self, line: str, cells: list[str]) -> list[str] | None:
        """Return a short row with empty cells where it lacks some, or None where nothing shows which."""
        if self.separator is not None:
            return cells + [""] * (self.width - len(cells))
        if not self.centres:
            return None
        places = [np.abs(np.subtract(self.centres, sum(word.span()) / 2)).argmin() for word in WORD.finditer(line)]
        by_place = dict(zip(places, cells))
        return [by_place.get(index, "") for index in range(self.width)] if len(by_place) == len(cells) else None

    def _numbers(self, column: int) -> np.ndarray:
        numbers = np.array([parse_number(row[column]) for row in self.sample if column < len(row)])
        return numbers[np.isfinite(numbers)]


def names_on(line: str, layout: Layout) -> list[str] | None:
    """Return the line's names if it has one for each column, or None. It may be a comment."""
    for index, names in enumerate(_splits(line, layout)):
        fits = len(names) == layout.width or (len(names) > layout.width and layout.separator and not index)
        words = [name for name in names if not (UNITS.fullmatch(name) or is_number(name))]
        if fits and len(words) >= max(2, layout.numbers / 2) and sum(map(is_number, names)) <= len(names) / 3:
            return names
    return None


def find_header(above: Sequence[str], layout: Layout, findings: Findings) -> tuple[list[str] | None, Layout]:
    """Return the names on the last line that has them, or None, and the layout with one column for each name."""
    for line in reversed(above):
        if names := names_on(line, layout):
            return names, replace(layout, width=len(names))
    # A line with another count of names is a header only if it names the coordinates, or all the cells that are filled.
    filled = 1 + max((index for row in layout.sample for index, cell in enumerate(row) if cell.strip()), default=0)
    for line in reversed(above):
        names = next(_splits(line, layout))
        if any(map(is_number, names)) or all(map(UNITS.fullmatch, names)):
            continue
        if filled <= len(names) < layout.width:
            return names + [""] * (layout.width - len(names)), layout
        if not coordinate_pairs(names):
            continue
        if len(names) > layout.width and layout.centres:
            centres = tuple(sum(word.span()) / 2 for word in WORD.finditer(line) if word[0].strip(COMMENT_MARKS))
            if len(centres) == len(names) and abs(centres[-1] - layout.centres[-1]) < len(line):
                return names, replace(layout, width=len(names), centres=centres)
        elif len(names) < layout.width and (padded := _padded(names, layout, findings)):
            return padded, layout
    return None, layout


def units_under(above: Sequence[str], names: Sequence[str], layout: Layout) -> dict[str, str]:
    """Return each column's unit by its name, where a line above the rows holds only units."""
    for line in above:
        cells = [cell.strip() for cell in cells_of(line.strip(" ").lstrip(COMMENT_MARKS), layout.separator)]
        if len(cells) == len(names) and all(map(UNITS.fullmatch, cells)) and any(map(plain, cells)):
            return dict(zip(names, cells))
    return {}


def _splits(line: str, layout: Layout) -> Iterator[list[str]]:
    """A header need not be separated as its rows are."""
    text = line.strip(" ").lstrip(COMMENT_MARKS).removesuffix(" |")  # IAGA-2002 frames its header so.
    joined = re.sub(r"\s+([(\[])", r"_\1", text)
    for split in (
        cells_of(text, layout.separator),
        re.split(r"\s{2,}|\t", text.strip()),
        cells_of(joined, None),
        text.split(","),
    ):
        names = [name.strip(" \t\"'").replace("_(", " (") for name in split]
        while names and len(names) != layout.width and not names[-1]:
            names.pop()
        yield names


def _padded(names: list[str], layout: Layout, findings: Findings) -> list[str] | None:
    """Return too few names with an empty one for each column that they leave out. None where that cannot be told."""
    columns, surplus = list(zip(*layout.sample)), layout.width - len(names)
    if len(split := _split_off(columns)) == surplus:
        waiting = iter(names)
        return ["" if index in split else next(waiting) for index in range(layout.width)]
    cells = [cell for column in columns for cell in column]
    if layout.separator is None and not all(map(is_number, cells)):
        return None  # A text may hold blanks.
    if layout.separator == "," and all(re.fullmatch(r"\s*-?\d+\s*", cell) for cell in cells):
        raise InputError(
            f"The rows have {layout.width} cells under {len(names)} names, so commas seem to mark decimals as well. "
            "Save the table with semicolons between its cells."
        )
    x, y = map(names.index, coordinate_pairs(names)[0][:2])
    on_map = [are_map_coordinates(layout.middle(x + shift), layout.middle(y + shift)) for shift in (0, surplus)]
    # R writes each row's number under no name.
    is_counted = surplus == 1 and columns[0][:3] == ("1", "2", "3") and not COUNTER.search(plain(names[0]))
    are_first = not on_map[0] and (on_map[1] or is_counted)
    findings.warn(
        f"The rows have {layout.width} cells under {len(names)} names. The {'first' if are_first else 'last'} "
        "columns are taken for the unnamed ones: check that."
    )
    return [""] * surplus + names if are_first else names + [""] * surplus


def _split_off(columns: list[tuple[str, ...]]) -> set[int]:
    """Return the columns that belong to the one before: a date's time, and an angle's minutes, seconds and letter."""

    def holding(pattern: str) -> list[int]:
        cell = re.compile(rf"\s*{pattern}\s*")
        return [index for index, cells in enumerate(columns) if all(map(cell.fullmatch, cells))]

    letters, dates = holding(f"[{''.join(SIGNS)}]"), holding(r"\d+[-/.]\w+[-/.]\d+")
    parts = letters[1] - letters[0] - 1 if len(letters) == 2 and letters[1] - letters[0] <= 4 else 1
    times = {index for index in holding(r"\d+:\d\d.*") if index - 1 in dates}
    return times | {letter - back for letter in letters for back in range(parts)}
