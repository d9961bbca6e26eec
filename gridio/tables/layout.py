"""How a table is laid out, from its first lines: what separates the cells, how many there are, and their names."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.text.numbers import is_number

# None stands for runs of blanks. Of separators that serve equally well, the earlier wins.
SEPARATORS = ("\t", ";", "|", ",", None)
COMMENT_MARKS = "/#%!"
UNITS = re.compile(
    r"[(\[]?(m|metres?|meters?|ft|km|nt|gammas?|mgal|deg\w*|°|s|sec\w*|-+|=+|_+|\*+|)[)\]]?", re.IGNORECASE
)
_WORD = re.compile(r'"[^"]*"|\S+')


def cells_of(line: str, separator: str | None) -> list[str]:
    """Return the cells of one line, without their quotes. A separator of None means runs of blanks."""
    if '"' not in line:
        return line.split(separator)
    if separator is None:
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def count_numbers(cells: Sequence[str]) -> int:
    """Return how many of the cells are numbers."""
    return sum(map(is_number, cells))


@dataclass(frozen=True)
class Layout:
    """`numbers` is how many a usual row has. `centres` are the columns' places in a text whose blanks align them."""

    separator: str | None
    width: int
    numbers: int
    centres: tuple[float, ...] = ()

    @classmethod
    def of(cls, lines: Sequence[str]) -> Layout | None:
        """Return the layout of these lines, which are not comments. None where no separator gives rows of numbers."""
        best, most = None, 0.0
        for separator in SEPARATORS:
            rows = [(len(cells), count_numbers(cells)) for cells in (cells_of(line, separator) for line in lines)]
            shapes = Counter(shape for shape in rows if shape[1] >= 2)
            if shapes:
                (width, numbers), _ = shapes.most_common(1)[0]
                score = sum(count for shape, count in shapes.items() if shape[0] == width) * numbers / width
                # Blanks and commas occur within cells too, so they must do clearly better.
                if score > most * (2 if best and best.separator != "," else 1):
                    best, most = cls(separator, width, numbers), score
        return best._aligned(lines) if best and best.separator is None else best

    def _aligned(self, lines: Sequence[str]) -> Layout:
        """Blanks leave no trace of an empty cell, so the fullest rows that are common give the width."""
        rows = [line for line in lines if self.is_row(cells_of(line, None))]
        spans = [[word.span() for word in _WORD.finditer(row)] for row in rows]
        counts = Counter(map(len, spans))
        width = max(count for count in counts if counts[count] >= 0.1 * len(rows) or count == self.width)
        full = np.array([row for row in spans if len(row) == width])
        starts, ends = np.quantile(full[..., 0], 0.02, axis=0), np.quantile(full[..., 1], 0.98, axis=0)
        is_padded = any("  " in row for row in rows) and (ends[:-1] <= starts[1:]).all()
        return Layout(None, width, self.numbers, tuple(full.mean(axis=(0, 2)).tolist()) if is_padded else ())

    def is_row(self, cells: Sequence[str]) -> bool:
        """Return whether enough of the cells are numbers."""
        return count_numbers(cells) >= max(2, self.numbers / 2)

    def filled(self, line: str, cells: list[str]) -> list[str]:
        """Return a short row with empty cells where it lacks some. Where nothing shows which, they are its last."""
        if self.centres:
            places = [np.abs(np.subtract(self.centres, sum(word.span()) / 2)).argmin() for word in _WORD.finditer(line)]
            if len(set(places)) == len(cells):
                by_place = dict(zip(places, cells))
                return [by_place.get(index, "") for index in range(self.width)]
        return cells + [""] * (self.width - len(cells))

    def header(self, lines: Sequence[str]) -> list[str] | None:
        """Return the names on the last line that has one for each column, or None. It may be a comment, above units."""
        for line in reversed(lines):
            text = line.strip(" ").lstrip(COMMENT_MARKS)
            joined = re.sub(r"\s+([(\[])", r"_\1", text)
            splits = [
                cells_of(text, self.separator),
                re.split(r"\s{2,}|\t", text.strip()),
                cells_of(joined, None),
                text.split(","),
            ]
            for index, split in enumerate(splits):
                names = [name.strip(" \t\"'").replace("_(", " (") for name in split]
                while len(names) > self.width and not names[-1]:
                    names.pop()
                fits = len(names) == self.width or (len(names) > self.width and self.separator and not index)
                words = [name for name in names if not (UNITS.fullmatch(name) or is_number(name))]
                if fits and len(words) >= max(2, self.numbers / 2) and count_numbers(names) <= len(names) / 3:
                    return names
        return None
