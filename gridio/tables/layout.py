"""How a table is laid out, from its first lines: what separates the cells, how many there are, and what they hold."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.text.angles import is_angle
from ...core.text.numbers import is_number, parse_number
from ...core.text.times import is_stamp
from .limits import check_columns
from .table import BLANKS

# None stands for runs of blanks. Of separators that serve equally well, the earlier wins.
SEPARATORS = ("\t", ";", "|", ",", None)
COMMENT_MARKS = "/#%!"
# A quoted text, an angle with blanks in it, or anything else between blanks.
WORD = re.compile(r""""[^"]*"|\S*[°º](?: \d+['′](?: [\d.]+["″])?(?: ?[NSEW]\b)?|\S*)|\S+""")
SAMPLED_ROWS = 200
COMPARED_COLUMNS = 50


def cells_of(line: str, separator: str | None) -> list[str]:
    """Return the cells of one line, without their quotes. A separator of None means runs of blanks."""
    if '"' not in line and (separator or "°" not in line):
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
        return replace(best, sample=list(filter(best.is_row, full[:SAMPLED_ROWS])))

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
