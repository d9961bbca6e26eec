"""Which two columns are the coordinates: by their names, or else by their values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.geometry import place_name
from ...core.survey.columns import coordinate_pairs
from ..crs import read_crs, with_epsg_code, wkt_of
from ..globe import Globe
from ..table import Table
from .angles import EAST, NORTH

MAX_SPAN_DEGREES = 20.0  # Columns without names pass for degrees only if they span less.
MAX_STEP_DEGREES = 0.02  # They must also move in smaller steps.
MAX_COLUMNS_BY_VALUE = 40  # Of a wider table, coordinates without known names are sought among the first.
MAX_DISAGREEMENT_DEGREES = 1.0  # Neighbouring zones lie 6° apart.
EASTING_RANGE_METRES = (1e5, 1e6)
NORTHING_RANGE_METRES = (1e5, 1.1e7)


@dataclass(frozen=True)
class Coordinates:
    """`is_guessed`: the names would suit metres, and only the values look like degrees."""

    x: str
    y: str
    in_degrees: bool
    is_guessed: bool = False


def possible_coordinates(names: Sequence[str], x: str, y: str) -> set[str]:
    """Return the columns that `choose_coordinates` may need, from the names of all and the user's `x` and `y`."""
    pairs = coordinate_pairs(names)
    named = {name for pair in pairs for name in pair[:2]} or set(names[:MAX_COLUMNS_BY_VALUE])
    # An angle may go on in further columns, which then have no names, and end in one of letters.
    for index in (index for index, name in enumerate(names) if re.search("lat|lon", name.lower())):
        named.update(names[index : index + 2], (one for one in names[index : index + 4] if one.startswith("field_")))
    return named | {find_column(names, x), find_column(names, y)}


def find_column(names: Sequence[str], name: str) -> str:
    """Return the column with this name in any case, or with this number from 1. Else return an empty text."""
    numbers = {str(number): own for number, own in enumerate(names, 1)}
    return {**numbers, **{own.lower(): own for own in names}}.get(name.lower(), "")


def are_map_coordinates(x: float, y: float) -> bool:
    """Return whether two numbers have the sizes of a UTM easting and northing."""
    return all(low < value < high for value, (low, high) in ((x, EASTING_RANGE_METRES), (y, NORTHING_RANGE_METRES)))


def choose_coordinates(table: Table, x: str, y: str, in_degrees: bool | None, findings: Findings) -> Coordinates:
    """Return the two columns that hold the coordinates.

    x, y: the user's columns, by name or number, or empty.
    in_degrees: whether the user's CRS needs degrees. None where there is no CRS.
    """
    if x or y:
        x, y = (_column(table, name, parameter) for name, parameter in ((x, "X_FIELD"), (y, "Y_FIELD")))
        named = any(degrees and {x, y} == {*pair} for *pair, degrees in coordinate_pairs(table.names))
        pair = Coordinates(x, y, _within_degrees(table, x, y) and (named or _move_like_degrees(table, x, y)))
    else:
        pairs = list(named_coordinates(table)) or list(_by_value(table, in_degrees, findings))
        if not pairs:
            raise _ask(table, "No two columns look like coordinates.")
        # Degrees need no CRS.
        wants_degrees = not read_crs(table.crs).is_projected if in_degrees is None else in_degrees
        pair = min(pairs, key=lambda pair: pair.in_degrees != wants_degrees)
        findings.notes.append(f"The coordinates are taken from the columns '{pair.x}' and '{pair.y}'.")
    if pair.is_guessed and in_degrees is False:
        return replace(pair, in_degrees=False)
    if pair.is_guessed and in_degrees is None:
        findings.warn(f"'{pair.x}' and '{pair.y}' look like degrees, and are taken as such. If not, give their CRS.")
    if in_degrees and not _within_degrees(table, pair.x, pair.y):
        raise InputError(f"The CRS is in degrees, but '{pair.x}' and '{pair.y}' are not. Choose their projected CRS.")
    if in_degrees is False and pair.in_degrees:
        raise InputError(
            f"'{pair.x}' and '{pair.y}' are degrees, but the CRS is projected. Choose a geographic one, or none."
        )
    return pair


def crs_of(table: Table, pair: Coordinates, findings: Findings) -> str:
    """Return the WKT of these coordinates where the user gave no CRS, or an empty text. Tell where it is from."""
    declared = read_crs(table.crs)
    if pair.in_degrees and declared.is_projected:
        declared = read_crs(with_epsg_code(declared.geographic))
    if table.crs and pair.in_degrees == declared.is_geographic:
        findings.notes.append(f"The CRS comes with the file: {declared.name}.")
        return declared.wkt
    if table.crs and _within_degrees(table, pair.x, pair.y):  # Degrees that were rounded do not look like any.
        return table.crs
    if pair.in_degrees:
        findings.notes.append("The degrees are taken as WGS 84. Another datum can shift them by 200 m: give its CRS.")
        return wkt_of(4326)
    findings.warn("The points have no CRS, so they cannot be laid on a map, nor a date be used. Give the CRS.")
    return ""


def check_against_degrees(table: Table, pair: Coordinates, wkt: str) -> list[str]:
    """Return a warning if the CRS puts projected coordinates elsewhere than the table's own degrees do."""
    globe = None if pair.in_degrees else Globe.of(wkt)
    for x, y, in_degrees in coordinate_pairs(table.numeric) if globe else ():
        if globe and in_degrees and _within_degrees(table, x, y):
            found = globe.to_degrees(_middle(table[pair.x]), _middle(table[pair.y]))
            stated = _middle(table[x]), _middle(table[y])
            apart = np.abs((np.nan_to_num(np.subtract(found, stated), posinf=180, neginf=180) + 180) % 360 - 180)
            message = (
                f"In {globe.crs.name}, '{pair.x}' and '{pair.y}' do not lie at {place_name(*stated)}, where '{x}' and "
                f"'{y}' put the survey. Check the CRS's zone and hemisphere, or leave it unset."
            )
            return [message] if apart.max() > MAX_DISAGREEMENT_DEGREES else []
    return []


def _ask(table: Table, cause: str) -> InputError:
    shown = [f"{name} ({_middle(values):.9g})" for name, values in table.numeric.items()]
    return InputError(f"{cause} Give X_FIELD and Y_FIELD, from: {', '.join(shown[:30])}.")


def _column(table: Table, name: str, parameter: str) -> str:
    found = find_column(table.names, name)
    if found not in table.numeric:
        raise _ask(table, f"The file has no column of numbers '{name}'." if name else f"{parameter} is missing.")
    return found


def named_coordinates(table: Table) -> Iterator[Coordinates]:
    """Yield the pairs of columns that their names or their hemisphere letters show. The plainest come first."""
    filled = [name for name, values in table.numeric.items() if not np.isnan(values).all()]
    lettered = zip(*([name for name in filled if table.units.get(name) == axis] for axis in (EAST, NORTH)))
    for x, y, in_degrees in [*((x, y, True) for x, y in lettered), *coordinate_pairs(filled)]:
        if _within_degrees(table, x, y):
            in_degrees = in_degrees or table.units.get(x, "").lower().startswith("deg")
            is_guessed = not in_degrees and _move_like_degrees(table, x, y)
            yield Coordinates(x, y, in_degrees or is_guessed, is_guessed)
        elif in_degrees and _within_degrees(table, y, x):
            raise InputError(
                f"'{x}' and '{y}' seem swapped, since the latitude is past 90°. Give X_FIELD and Y_FIELD the other "
                "way round."
            )
        elif not in_degrees:
            yield Coordinates(x, y, False)


def _by_value(table: Table, in_degrees: bool | None, findings: Findings) -> Iterator[Coordinates]:
    columns = {name: values for name, values in table.numeric.items() if not np.isnan(values).all()}
    neighbours = list(zip(columns, list(columns)[1:]))
    mapped = [
        (x, y)
        for pair in neighbours
        for x, y in [sorted(pair, key=lambda name: _middle(columns[name]) >= EASTING_RANGE_METRES[1])]
        if are_map_coordinates(_middle(columns[x]), _middle(columns[y]))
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
    if not mapped and not angles and not table.has_header and len(table.names) == len(columns) == 3:
        findings.warn("The columns have no names, so the first two are taken for x and y.")
        yield Coordinates(*neighbours[0], False)


def _longitude_first(table: Table, pair: tuple[str, str], mapped: list[tuple[str, str]]) -> tuple[str, str]:
    first, second = pair
    if not _within_degrees(table, first, second) or "gem systems" in table.title.lower():
        return second, first
    if not _within_degrees(table, second, first):
        return pair
    for x, _ in mapped:
        series = np.array([table[name] for name in (x, first, second)])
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
    return abs(_middle(table[x])) <= 360 and abs(_middle(table[y])) <= 90


def _move_like_degrees(table: Table, *names: str) -> bool:
    known = [values[np.isfinite(values)] for values in (table[name] for name in names)]
    if min(map(len, known)) < 2:
        return False
    spans = [np.ptp(np.quantile(values, (0.02, 0.98))) for values in known]
    fine = all(np.any(np.abs(values * 1000 - np.rint(values * 1000)) > 1e-4) for values in known)
    steps = [np.median(np.abs(np.diff(values))) for values in known]
    # Few readings over a small area may take large steps.
    longest = max(MAX_STEP_DEGREES, max(spans) / 2) if max(spans) < 2 else MAX_STEP_DEGREES
    return bool(fine and max(spans) < MAX_SPAN_DEGREES and max(steps) < longest)
