"""The names of a table's columns, from the lines above its rows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...core import Findings, InputError
from ...core.survey.columns import COUNTER, coordinate_pairs, plain
from ...core.text.angles import SIGNS
from ...core.text.numbers import is_number
from .coordinates import are_map_coordinates
from .layout import COMMENT_MARKS, WORD, Layout, cells_of

UNITS = re.compile(
    r"[(\[]?(m|metres?|meters?|ft|feet|km|nt|gammas?|mgal|deg\w*|°|s|sec\w*|-+|=+|_+|\*+|)[)\]]?", re.IGNORECASE
)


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
