"""Columns of longitudes and latitudes that are not plain signed numbers: with letters, or in minutes and seconds."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...core.findings import Findings
from ...core.survey.columns import coordinate_pairs, plain
from ...core.text import SIGNS, is_angle, parse_angle
from ..table import BLANKS, NUMERIC_SHARE, SAMPLED_ROWS, Table

EAST = "degrees_east"
NORTH = "degrees_north"
LETTERS = {EAST: set("EWLO"), NORTH: set("NS")}
PART_NAMES = (r"d|deg\w*|graus?", r"m|min\w*", r"s|se[cg]\w*")
# Its axis, the columns of its degrees and of any minutes and seconds, and its signs.
Angle = tuple[str, list[str], np.ndarray]


def with_angles(table: Table, findings: Findings) -> Table:
    """Return the table with such columns as signed degrees. Where letters show their axes, the `units` say so."""
    columns, units = dict(table), dict(table.units)
    pairs = coordinate_pairs(table.names)
    named = {name for pair in pairs for name in pair[:2]}
    in_metres = {name for x, y, in_degrees in pairs if not in_degrees for name in (x, y)}
    for name, texts in table.items():
        if texts.dtype != object or not _holds_angles(texts, name in named):
            continue
        numbers, letters = zip(*map(parse_angle, texts))
        columns[name], known = np.array(numbers), np.isfinite(numbers)
        units[name] = next((axis for axis, own in LETTERS.items() if own & set(letters)), "degrees")
        first = int(known.argmax())
        findings.notes.append(f"In the column '{name}', '{texts[first]}' is read as {numbers[first]:.10g}.")
        if "O" in letters:
            findings.warn(f"In the column '{name}', the letter O is taken for west. If it is east, write E.")
    for axis, parts, signs in _by_letters(columns) or _by_names(columns):
        size = sum(np.abs(columns[name]) / 60**power for power, name in enumerate(parts))
        columns[parts[0]], units[parts[0]] = size * signs, axis
        usual, sources = np.nanmedian(columns[parts[0]]), ", ".join(f"'{name}'" for name in parts)
        findings.notes.append(f"The angle in {sources} is read as signed degrees, near {usual:.6g}.")
    angles = [name for name in columns if units.get(name) in LETTERS]
    if any(np.nanmax(np.abs(columns[name])) > (360 if units[name] == EAST else 90) for name in angles):
        if in_metres.isdisjoint(angles) and all(_may_hold_minutes(columns[name]) for name in angles):
            for name in angles:
                degrees = np.trunc(columns[name] / 100)
                columns[name] = degrees + (columns[name] - 100 * degrees) / 60
                findings.notes.append(f"The column '{name}' is read as a GPS writes it: degrees, and then minutes.")
        else:  # Eastings and northings carry such letters too.
            units = {name: unit for name, unit in units.items() if name not in angles}
    return replace(table, columns=columns, units=units)


def _holds_angles(texts: np.ndarray, is_coordinate: bool) -> bool:
    """Without a letter or a degree sign, only the column's name tells an angle from a time of day."""
    sample = [text for text in texts[:: 1 + len(texts) // SAMPLED_ROWS] if text.lower() not in BLANKS]
    angles = [
        np.isfinite(value) and (is_coordinate or (is_angle(text) and (letter in tuple("NSEW") or not text.isascii())))
        for text, (value, letter) in zip(sample, map(parse_angle, sample))
    ]
    return bool(angles) and np.mean(angles) >= NUMERIC_SHARE


def _by_letters(columns: dict[str, np.ndarray]) -> list[Angle]:
    """Angles that end in a column of letters. Both axes need one, since a line's heading is N or S too."""
    names, ends = list(columns), {}
    for index, values in enumerate(columns.values()):
        letters = set(values) - {""} if values.dtype == object else set()
        ends.update({axis: index for axis, own in LETTERS.items() if letters and letters <= own})
    if len(ends) < 2:
        return []
    between = abs(ends[EAST] - ends[NORTH]) - 1
    for count in (between, 1) if between <= 3 else (1,):
        parts = {axis: names[end - count : end] for axis, end in ends.items()}
        if all(own and _are_parts([columns[name] for name in own]) for own in parts.values()):
            signs = {axis: [SIGNS.get(letter, np.nan) for letter in columns[names[end]]] for axis, end in ends.items()}
            return [(axis, parts[axis], np.array(signs[axis])) for axis in ends]
    return []


def _by_names(columns: dict[str, np.ndarray]) -> list[Angle]:
    """Angles whose names give their parts, as in lat_deg and lat_min, or their hemisphere, as in Latitude (S)."""
    found: list[Angle] = []
    for axis, word in ((EAST, "lon"), (NORTH, "lat")):
        named = [name for name, values in columns.items() if word in name.lower() and values.dtype == float]
        ends = {plain(name).split()[-1]: name for name in named}
        parts = [name for part in PART_NAMES for end, name in ends.items() if re.fullmatch(part, end)]
        letters = [end for end in ends if end.upper() in LETTERS[axis]]
        if len(parts) > 1 and _are_parts([columns[name] for name in parts]):
            found.append((axis, parts, np.copysign(1, columns[parts[0]])))
        elif len(letters) == 1 and not (columns[ends[letters[0]]] < 0).any():
            found.append((axis, [ends[letters[0]]], np.array(SIGNS[letters[0].upper()])))
    return found if len(found) == 2 else []


def _are_parts(parts: list[np.ndarray]) -> bool:
    """Whether these are degrees with a fraction, or whole ones followed by minutes and any seconds."""
    if any(part.dtype != float for part in parts):
        return False
    are_whole = not any(np.nansum(part % 1) for part in parts[:-1])
    are_sixtieths = not any((np.abs(part) > 60).any() for part in parts[1:])
    return are_whole and are_sixtieths and bool(len(parts) > 1 or np.nansum(parts[0] % 1))


def _may_hold_minutes(values: np.ndarray) -> bool:
    """NMEA writes 51°30' as 5130.0."""
    sizes = np.abs(values[np.isfinite(values)])
    return bool(sizes.max() <= 18_000 and (sizes % 100).max() < 60)
