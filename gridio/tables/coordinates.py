"""Which two columns are the coordinates: by their names, or else by their values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core import Findings, InputError
from .table import Table

# Each kind's word for x and for y, as whole words or parts of a name, and whether it means degrees.
_SHORT = r"(?<![a-z])(utm|mga|coord|pos|gps)?({})(utm|coord|pos)?(?![a-z])"
AXIS_WORDS = (
    (r"eastings?|rechtswert|leste|abscissa", r"northings?|hochwert|norte|ordenada", False),
    (_SHORT.format("x|e|east|este?"), _SHORT.format("y|n|north|norte|nord"), False),
    (r"(longitude?|lange|long?|lng)(?![a-z])", r"(latitude?|breite|lat)(?![a-z])", True),
)
# A component of the field is no coordinate.
COMPONENT = re.compile(r"mag|flux|grad|acc|vel|(?<![a-z])(nt|b|h|d)(?![a-z])")
MAX_SPAN_DEGREES = 20.0  # Columns without names pass for degrees only if they span less.
MAX_STEP_DEGREES = 0.02  # They must also move in smaller steps.
EASTING_RANGE_METRES = (1e5, 1e6)
NORTHING_RANGE_METRES = (1e5, 1.1e7)


@dataclass(frozen=True)
class Coordinates:
    x: str
    y: str
    in_degrees: bool


def choose_coordinates(table: Table, x: str, y: str, in_degrees: bool | None, findings: Findings) -> Coordinates:
    """Return the two columns that hold the coordinates.

    x, y: the user's columns, by name or number, or empty.
    in_degrees: whether the user's CRS needs degrees. None where there is no CRS.
    """
    if x or y:
        x, y = (_column(table, name, parameter) for name, parameter in ((x, "X_FIELD"), (y, "Y_FIELD")))
        named = any(pair.in_degrees and pair.x == x for pair in named_coordinates(table))
        pair = Coordinates(x, y, _within_degrees(table, x, y) and (named or _move_like_degrees(table, x, y)))
    else:
        pairs = list(named_coordinates(table)) or list(_by_value(table, in_degrees, findings))
        if not pairs:
            raise _ask(table, "No two columns look like coordinates.")
        # Degrees need no CRS of the user's.
        pair = min(pairs, key=lambda pair: pair.in_degrees != (in_degrees is not False))
        findings.notes.append(f"The coordinates are taken from the columns '{pair.x}' and '{pair.y}'.")
    if in_degrees and not _within_degrees(table, pair.x, pair.y):
        raise InputError(f"The CRS is in degrees, but '{pair.x}' and '{pair.y}' are not. Choose their projected CRS.")
    if in_degrees is False and pair.in_degrees:
        raise InputError(
            f"'{pair.x}' and '{pair.y}' are degrees, but the CRS is projected. Choose a geographic one, or none."
        )
    return pair


def _ask(table: Table, cause: str) -> InputError:
    shown = [f"{name} ({_middle(values):.9g})" for name, values in table.numeric.items()]
    return InputError(f"{cause} Give X_FIELD and Y_FIELD, from: {', '.join(shown[:30])}.")


def _column(table: Table, name: str, parameter: str) -> str:
    """By its name in any case, or by its number from 1."""
    numbers = {str(number): own for number, own in enumerate(table.columns, 1)}
    found = {**numbers, **{own.lower(): own for own in table.columns}}.get(name.lower())
    if found not in table.numeric:
        raise _ask(table, f"The file has no column of numbers '{name}'." if name else f"{parameter} is missing.")
    return str(found)


def named_coordinates(table: Table) -> Iterator[Coordinates]:
    """Yield the pairs of columns whose names differ only in the word for the axis. The plainest come first."""
    plain = {
        name: re.sub("[^a-z0-9]+", " ", unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode())
        for name, values in table.numeric.items()
        if table.has_header and not np.isnan(values).all()
    }
    pairs = []
    for x_word, y_word, in_degrees in AXIS_WORDS:
        xs, ys = (
            {re.sub(word, "", text).strip(): name for name, text in plain.items() if re.search(word, text)}
            for word in (x_word, y_word)
        )
        pairs += [
            (len(rest), xs[rest], ys[rest], in_degrees) for rest in xs if rest in ys and not COMPONENT.search(rest)
        ]
    for _, x, y, in_degrees in sorted(pairs, key=lambda pair: pair[0]):
        if not in_degrees or _within_degrees(table, x, y):
            yield Coordinates(x, y, in_degrees)


def _by_value(table: Table, in_degrees: bool | None, findings: Findings) -> Iterator[Coordinates]:
    columns = {name: values for name, values in table.numeric.items() if not np.isnan(values).all()}
    neighbours = list(zip(columns, list(columns)[1:]))
    mapped = [
        (x, y)
        for pair in neighbours
        for x, y in [sorted(pair, key=lambda name: _middle(columns[name]) >= EASTING_RANGE_METRES[1])]
        if EASTING_RANGE_METRES[0] < _middle(columns[x]) < EASTING_RANGE_METRES[1]
        and NORTHING_RANGE_METRES[0] < _middle(columns[y]) < NORTHING_RANGE_METRES[1]
    ]
    # A clock or a line number can pass for an easting, but it never turns back.
    mapped = [pair for pair in mapped if not any(map(_only_rises, (columns[name] for name in pair)))] or mapped
    angles = [
        pair
        for pair in neighbours
        if (_within_degrees(table, *pair) or _within_degrees(table, *pair[::-1])) and _move_like_degrees(table, *pair)
    ]
    if len(mapped) > 1 or len(angles) > 1:
        raise _ask(table, "Several columns look like coordinates.")
    for x, y in mapped:
        yield Coordinates(x, y, False)
    for pair in angles if in_degrees is not False or not mapped else ():
        yield Coordinates(*_longitude_first(table, pair, mapped), True)
    if not mapped and not angles and not table.has_header and len(table.columns) == len(columns) == 3:
        findings.warn("The columns have no names, so the first two are taken for x and y.")
        yield Coordinates(*neighbours[0], False)


def _longitude_first(table: Table, pair: tuple[str, str], mapped: list[tuple[str, str]]) -> tuple[str, str]:
    first, second = pair
    if not _within_degrees(table, first, second) or "gem systems" in table.title.lower():
        return second, first
    if not _within_degrees(table, second, first):
        return pair
    for x, _ in mapped:
        series = np.array([table.columns[name] for name in (x, first, second)])
        series = series[:, np.isfinite(series).all(axis=0)]
        east, one, other = np.sign(series - np.median(series, axis=1, keepdims=True))
        return pair if east @ one >= east @ other else (second, first)
    raise _ask(table, f"'{first}' and '{second}' look like degrees, but either may be the longitude.")


def _middle(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def _only_rises(values: np.ndarray) -> bool:
    return bool(np.all(np.diff(values[np.isfinite(values)]) >= 0))


def _within_degrees(table: Table, x: str, y: str) -> bool:
    return abs(_middle(table.columns[x])) <= 360 and abs(_middle(table.columns[y])) <= 90


def _move_like_degrees(table: Table, *names: str) -> bool:
    known = [values[np.isfinite(values)] for values in (table.columns[name] for name in names)]
    if min(map(len, known)) < 2:
        return False
    spans = [np.ptp(np.quantile(values, (0.02, 0.98))) for values in known]
    fine = all(np.any(np.abs(values * 1000 - np.rint(values * 1000)) > 1e-4) for values in known)
    steps = [np.median(np.abs(np.diff(values))) for values in known]
    return bool(
        fine
        and max(spans) < MAX_SPAN_DEGREES
        and max(steps) < max(MAX_STEP_DEGREES, 0.5 * max(spans) * (max(spans) < 2))
    )
