"""Columns of longitudes and latitudes that are not plain signed numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Findings
from ...core.survey.columns import coordinate_pairs
from ...core.text.angles import SIGNS, is_angle, parse_angle
from .table import BLANKS, NUMERIC_SHARE, SAMPLED_ROWS, Table

EAST = "degrees_east"
NORTH = "degrees_north"
LETTERS = {EAST: set("EWLO"), NORTH: set("NS")}


def with_angles(table: Table, findings: Findings) -> Table:
    """Return the table with such columns as signed degrees. Where letters show their axes, the `units` say so."""
    columns, units = dict(table.columns), dict(table.units)
    pairs = coordinate_pairs(table.names)
    named = {name for pair in pairs for name in pair[:2]}
    in_metres = {name for x, y, in_degrees in pairs if not in_degrees for name in (x, y)}
    for name, texts in table.columns.items():
        if texts.dtype == float or not _holds_angles(texts, name in named):
            continue
        numbers, letters = zip(*map(parse_angle, texts))
        columns[name], known = np.array(numbers), np.isfinite(numbers)
        units[name] = next((axis for axis, own in LETTERS.items() if own & set(letters)), "degrees")
        first = int(known.argmax())
        findings.notes.append(f"In the column '{name}', '{texts[first]}' is read as {numbers[first]:.10g}.")
        if "O" in letters:
            findings.warn(f"In the column '{name}', the letter O is taken for west. If it is east, write E.")
    _sign_by_letters(columns, units, findings)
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
        np.isfinite(value) and (is_coordinate or (is_angle(text) and (letter in tuple("NSEW") or "°" in text)))
        for text, (value, letter) in zip(sample, map(parse_angle, sample))
    ]
    return bool(angles) and np.mean(angles) >= NUMERIC_SHARE


def _sign_by_letters(columns: dict[str, np.ndarray], units: dict[str, str], findings: Findings) -> None:
    """Apply letters that follow in columns of their own. Both axes need one, since a line's heading is N or S too."""
    found = {}
    for name, after in zip(columns, list(columns)[1:]):
        if columns[name].dtype == float and columns[after].dtype != float and np.nansum(columns[name] % 1):
            letters = set(columns[after]) - {""}
            found.update({axis: (name, after) for axis, own in LETTERS.items() if letters and letters <= own})
    for axis, (name, after) in found.items() if len(found) == 2 else ():
        signs = np.array([SIGNS.get(letter, np.nan) for letter in columns[after]])
        columns[name], units[name] = np.abs(columns[name]) * signs, axis
        findings.notes.append(f"The column '{name}' takes its sign from the letters in '{after}'.")


def _may_hold_minutes(values: np.ndarray) -> bool:
    """NMEA writes 51°30' as 5130.0."""
    sizes = np.abs(values[np.isfinite(values)])
    return bool(sizes.max() <= 18_000 and (sizes % 100).max() < 60)
