"""The largest table that is read. A small archive can unpack to far more than the memory holds."""

from __future__ import annotations

from ...core import InputError

MAX_ROW_CHARACTERS = 200_000
MAX_COLUMNS = 5000  # Four spectrometers of 1,024 channels each fit.
MAX_BYTES = 4 * 10**9
MAX_KEPT_CELLS = 125_000_000  # As text and as numbers, so many take about 2 GB.
KEPT_CHARACTERS_PER_CELL = 12  # On average, at that limit.


class TooLarge(InputError):
    """The file may well be a table, but it is past a limit."""


def check_columns(count: int) -> None:
    """Raise if a table has too many columns."""
    if count > MAX_COLUMNS:
        raise TooLarge(f"The table has more than {MAX_COLUMNS:,} columns. Export only the channels that you need.")
