"""A table of readings: gathered as text, and then typed column by column."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...core import MAX_POINTS, Findings, InputError
from ...core.runtime.progress import Progress
from ...core.text.numbers import decimal_mark, parse_column

ROWS_AT_ONCE = 20_000
SAMPLED_ROWS = 500
# What people and programs write for no value.
BLANKS = frozenset(["", "*", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf"])
NUMERIC_SHARE = 0.9  # A share of its entries, which must be numbers in a column of numbers.


@dataclass(frozen=True, eq=False)
class Table:
    """Each column is an array of floats with NaN for no value, or of strings. `title` is the text above the rows."""

    columns: dict[str, np.ndarray]
    has_header: bool
    title: str

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def numeric(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in self.columns.items() if values.dtype == float}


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


def typed_columns(
    names: Sequence[str],
    rows: Iterable[Sequence[str]],
    mark: str | None,
    findings: Findings,
    progress: Progress,
    nulls: Mapping[str, float] | None = None,
    limit: int = MAX_POINTS,
) -> dict[str, np.ndarray]:
    """Return each column by its name, as floats with NaN for no value, or as strings.

    mark: the decimal mark, where the user gave it.
    nulls: the value that stands for none, by column.
    """
    # One string for many cells takes a tenth of the memory.
    packed: list[list[str]] = [[] for _ in names]
    rows, count = iter(rows), 0
    while chunk := list(islice(rows, ROWS_AT_ONCE)):
        if not count:
            mark = mark or decimal_mark(cell for row in chunk[:SAMPLED_ROWS] for cell in row)
        count += len(chunk)
        if count > limit:
            raise InputError(f"The file has more than {limit:,} rows. Split the survey.")
        for pieces, cells in zip(packed, zip(*chunk)):
            pieces.append("\n".join(cells))
    if not count:
        raise InputError("The file holds no rows of numbers. Choose a table of readings, with one in each row.")
    columns = {}
    for index, (name, pieces) in enumerate(zip(names, packed)):
        progress(index / len(names))
        columns[name] = values = _typed(name, "\n".join(pieces).split("\n"), mark, findings)
        pieces.clear()
        if nulls and name in nulls and values.dtype == float:
            values[values == nulls[name]] = np.nan
    return columns


def _typed(name: str, texts: list[str], mark: str | None, findings: Findings) -> np.ndarray:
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
        return np.array([text.strip() for text in texts], object)
    if words:
        findings.warn(
            f"The column '{name}' has {len(words):,} entries such as '{words[0][:30]}', which are left empty."
        )
    row = next((index for index, text in enumerate(texts[:SAMPLED_ROWS]) if "," in text), None)
    if row is not None:
        findings.notes.append(f"In the column '{name}', '{texts[row].strip()}' is read as {numbers[row]:.12g}.")
    return numbers
