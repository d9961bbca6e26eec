"""The readings in the columns of a table of points, with a count of what was left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.lines.points import check_point_count
from ...core.logs import channels
from ...core.logs.channels import Sensor
from ...core.logs.instruments import instrument_of
from ...core.logs.log import Log, log_of
from ...core.survey import columns
from ...core.survey.columns import SensorHeights
from ...core.survey.no_data import Dummies
from ...core.times import Times
from ..table import Table
from .coordinates import find_column

NOTABLE_LOSS_SHARE = 0.05
MAX_LISTED_NAMES = 40
MAX_CANDIDATES = 4  # The most columns that are read on a guess, for each role.
ROLES = ("VALUE", "HEIGHT", "CLEARANCE", "LINE", "TIME")


@dataclass(eq=False)
class Channels:
    """Which columns to read. `load` sets the other attributes.

    fields: the user's column for each of the `ROLES`, or an empty text.
    sensor_height: in metres, for all the readings.
    magnetic: gravity will not do.
    """

    fields: Mapping[str, str]
    sensor_height: float | None
    magnetic: bool
    findings: Findings
    value_name: str = ""
    line_name: str = ""
    has_heights: bool = False
    heights: SensorHeights | None = None

    def wanted(self, names: Sequence[str]) -> list[str]:
        """Return the columns to read: the user's, and any that may hold the readings, elevations, times or flags."""
        fields = self.fields
        given = [_field(names, fields[role]) for role in ("VALUE", "HEIGHT", "CLEARANCE") if fields[role]]
        given += [_field(names, fields["TIME"], "column")] if fields["TIME"] else []
        # The lines of a Geosoft file are in no column until its markers have been read.
        given += filter(None, [find_column(names, fields["LINE"])])
        if not fields["VALUE"]:
            given += columns.likely_values(names, magnetic=self.magnetic)[: 2 * MAX_CANDIDATES]
            for sensor in channels.sensors_in(names, magnetic=self.magnetic):
                given += [*sensor.columns, *(name for pair in sensor.coordinates(names) for name in pair)]
        given += [*channels.height_columns(names)[:MAX_CANDIDATES], *channels.log_columns(names)]
        return list(dict.fromkeys(given))

    def load(self, table: Table, placing: Sequence[str]) -> Log:
        """Return the readings at their coordinates, from any `placing` columns. A clearance is their height."""
        names, findings = table.names, self.findings
        self.line_name = self.fields["LINE"] and _field(names, self.fields["LINE"], "column")
        sensors = self._sensors(table, placing)
        self.value_name = sensors[0].columns[0]
        measured = [name for sensor in sensors for name in sensor.columns]
        height = self._height(table, [*measured, *placing])
        for name in filter(None, (*measured, height)):
            if table[name].dtype != float:
                raise InputError(f"The field '{name}' holds no numbers. Choose another.")
        numeric = {
            name: table[name].copy()
            for name in filter(None, (*measured, height, *columns.elevations(table)))
            if table[name].dtype == float
        }
        dummies = {name: Dummies(values).mask(values) for name, values in numeric.items()}
        z = table.shapes[:, 2].copy() if table.shapes.shape[1] == 3 and self.sensor_height is None else None
        otherwise = np.full(table.length, self.sensor_height or 0.0) if z is None else z
        count = sum(map(dummies.__getitem__, measured))
        count += dummies[height] if height else Dummies(otherwise).mask(otherwise)
        if count:
            findings.warn(f"{count:,} values look like dummies, such as -99999, and are left out.")
        self.heights = SensorHeights(numeric, table.units, height, otherwise)
        self.has_heights = bool(height) or z is not None or self.sensor_height is not None
        positions = np.column_stack([table.shapes[:, :2], self.heights.used])
        lines = _line_numbers(table[self.line_name]) if self.line_name else None
        log = log_of(
            {**table, **numeric},
            names,
            sensors,
            positions,
            self._times(table, measured),
            lines,
            findings,
        )
        if height and not (self.fields["HEIGHT"] or self.fields["CLEARANCE"]):
            _bridge(log.positions[:, 2], height, findings)
        _tell_of_nulls(log.is_usable, "the height field" if height else "one level" if z is None else "Z", findings)
        return log

    def _height(self, table: Table, taken: Sequence[str]) -> str:
        """Return the column of the heights, or an empty text. Those that are `taken` hold something else."""
        clearance, height = self.fields["CLEARANCE"], self.fields["HEIGHT"]
        if clearance and height:
            self.findings.warn("HEIGHT_FIELD is ignored, because CLEARANCE_FIELD and TERRAIN give the elevations.")
        if clearance or height:
            return _field(table.names, clearance or height)
        instrument = instrument_of(table.names)
        if instrument.name:
            self.findings.notes.append(f"The columns are those of {instrument.name}.")
        if self.sensor_height is not None or np.any(np.abs(table.shapes[:, 2:]) > 0):
            return ""
        for name in channels.height_columns(table.names):
            values = table.get(name)
            if name not in taken and values is not None and values.dtype == float and np.any(np.abs(values) > 0):
                self.findings.notes.append(f"The elevations are taken from the column '{name}'.")
                return name
        return ""

    def _sensors(self, table: Table, placing: Sequence[str]) -> list[Sensor]:
        """Return the sensor that the user chose or those that the names show, or raise if they are not evident."""
        if self.fields["VALUE"]:
            return [channels.Sensor((_field(table.names, self.fields["VALUE"]),))]
        taken = {name.lower() for name in (*placing, *self.fields.values())}
        texts = [name for name, values in table.items() if values.dtype != float]
        free = [name for name in table.names if name.lower() not in taken and name not in texts]
        instrument = instrument_of(table.names)
        sensors = channels.sensors_in(free, magnetic=self.magnetic, instrument=instrument)
        used = [name for sensor in sensors for name in sensor.columns]
        if not used or not set(used) <= set(table):
            likely = columns.likely_values(free, magnetic=self.magnetic)
            message = "VALUE_FIELD is missing, and no one column clearly holds the readings. Choose from: {names}."
            raise InputError(message.format(names=_listed([*likely, *free])))
        rivals = [name for name in free if name not in used and columns.is_magnetic(name)]
        what = (
            "the column" if len(used) == 1 else f"{len(sensors)} sensors, in" if len(sensors) > 1 else "the components"
        )
        message = f"The readings are taken from {what} {', '.join(map(repr, used))}."
        if (rivals or len(sensors) > 1) and not instrument.name:
            self.findings.warn(f"{message} VALUE_FIELD chooses another, from: {_listed(rivals or used)}.")
        else:
            self.findings.notes.append(message)
        return sensors

    def _times(self, table: Table, measured: Sequence[str]) -> Times | None:
        # Readings may be called data, which is also a word for the date.
        chosen = self.fields["TIME"] and _field(table.names, self.fields["TIME"], "column")
        others = {name: values for name, values in table.items() if name not in measured or name == chosen}
        found = channels.times_in(others, table.names, table.units, chosen)
        if chosen and not found:
            message = "The field '{field}' holds no times. Give ones such as 2024-03-09T10:00:00, or seconds."
            raise InputError(message.format(field=chosen))
        if not found:
            return None
        times, names = found
        self.findings.notes.append(
            f"The times are from {' and '.join(map(repr, names))}: about {times.in_words(times.middle)}."
        )
        return times


def _field(names: Sequence[str], name: str, what: str = "column of numbers") -> str:
    found = find_column(names, name)
    if not found:
        message = "The points have no {what} '{field}'. Choose one of: {names}."
        raise InputError(message.format(what=what, field=name, names=_listed(names)))
    return str(found)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(list(dict.fromkeys(names))[:MAX_LISTED_NAMES])


def _line_numbers(labels: np.ndarray) -> np.ndarray:
    """A whole number for each label, and -1 where there is none."""
    labels = labels if labels.dtype == float else labels.astype(str)
    is_named = labels == labels if labels.dtype == float else labels != ""
    return np.where(is_named, np.unique(labels, return_inverse=True)[1], -1).astype(np.int32)


def _bridge(heights: np.ndarray, name: str, findings: Findings) -> None:
    """Fill the gaps in elevations that the user did not ask for, so that using them loses no reading."""
    is_known = np.isfinite(heights)
    if is_known.any() and not is_known.all():
        heights[:] = np.interp(np.arange(len(heights)), np.flatnonzero(is_known), heights[is_known])
        findings.warn(
            f"{np.count_nonzero(~is_known):,} readings have no '{name}', and take it from the rows beside them."
        )


def _tell_of_nulls(usable: np.ndarray, heights_from: str, findings: Findings) -> None:
    if not usable.any():
        check_point_count(0)
    findings.notes.append(f"Read {usable.sum():,} points, with heights from {heights_from}.")
    if not usable.all():
        findings.notes.append(
            f"{(~usable).sum():,} points with a null or unreadable value, height or position were left out."
        )
    if usable.mean() < 1 - NOTABLE_LOSS_SHARE:
        findings.warn(f"{1 - usable.mean():.0%} of the points lack a readable value or height. Check the fields.")
