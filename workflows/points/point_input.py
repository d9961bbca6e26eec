"""The readings in the columns of a layer or of files, with a count of what was left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ... import core, gridio
from ...core.logs.channels import Sensor
from ...core.logs.log import Log
from ...core.survey.dummies import Dummies
from ...core.text.times import Times
from ..run import Run
from .columns import Columns

NOTABLE_LOSS_SHARE = 0.05
MAX_LISTED_NAMES = 40
MAX_CANDIDATES = 4  # The most columns that are read on a guess, for each role.
ROLES = ("VALUE", "HEIGHT", "CLEARANCE", "LINE", "TIME")


@dataclass(frozen=True)
class Channels:
    """Which columns to read.

    fields: the user's column for each of the `ROLES`, or an empty text.
    sensor_height: in metres, for all the readings.
    magnetic: gravity will not do.
    keep_all: read every column, and keep them as the input's `own`.
    """

    fields: Mapping[str, str]
    sensor_height: float | None
    magnetic: bool
    keep_all: bool


class PointInput:
    """Survey points of any origin. The attributes but for the `name` are set once they are loaded."""

    name: str
    wkt: str
    value_name: str
    has_heights: bool
    heights: core.survey.sensor_heights.SensorHeights
    own: dict[str, np.ndarray]
    line_name: str
    may_have_date = True

    def __init__(self, channels: Channels) -> None:
        self._fields, self._constant = channels.fields, channels.sensor_height
        self._magnetic, self._keep_all = channels.magnetic, channels.keep_all

    def names(self, role: str) -> bool:
        """Return whether the user chose a column for one of the `ROLES`."""
        return bool(self._fields[role])

    def read(self, run: Run, share: float) -> Columns:
        """Return the points with their `wanted` columns. Progress goes up to `share`."""
        raise NotImplementedError

    def wanted(self, names: Sequence[str]) -> list[str]:
        """Return the columns to read: the user's, and any that may hold the readings, elevations, times or flags."""
        fields, channels = self._fields, core.logs.channels
        given = [_field(names, fields[role]) for role in ("VALUE", "HEIGHT", "CLEARANCE") if fields[role]]
        given += [_field(names, fields["TIME"], "column")] if fields["TIME"] else []
        # The lines of a Geosoft file are in no column until its markers have been read.
        given += filter(None, [gridio.find_column(names, fields["LINE"])])
        if not fields["VALUE"]:
            given += core.survey.columns.likely_values(names, magnetic=self._magnetic)[: 2 * MAX_CANDIDATES]
            for sensor in channels.sensors_in(names, magnetic=self._magnetic):
                given += [*sensor.columns, *(name for pair in sensor.coordinates(names) for name in pair)]
        given += [*channels.height_columns(names)[:MAX_CANDIDATES], *channels.log_columns(names)]
        return list(names if self._keep_all else dict.fromkeys(given))

    def load(self, run: Run, columns: Columns) -> Log:
        """Return the readings in the columns, at their coordinates in the CRS `wkt`. A clearance is their height."""
        names, findings = columns.names, run.findings
        self.wkt, self.line_name = columns.wkt, self._fields["LINE"] and _field(names, self._fields["LINE"], "column")
        self.own = {**columns.named, **columns.as_stored} if self._keep_all else {}
        sensors = self._sensors(columns, run)
        self.value_name = sensors[0].columns[0]
        measured = [name for sensor in sensors for name in sensor.columns]
        height = self._height(columns, [*measured, *columns.placing], run)
        for name in filter(None, (*measured, height)):
            if columns.named[name].dtype != float:
                raise core.InputError(f"The field '{name}' holds no numbers. Choose another.")
        table = dict(columns.named)
        numeric = {
            name: table[name].copy() if self._keep_all else table[name]
            for name in filter(None, (*measured, height, *core.survey.columns.elevations(table)))
            if table[name].dtype == float
        }
        dummies = {name: Dummies(values).mask(values) for name, values in numeric.items()}
        z = columns.z if self._constant is None else None
        otherwise = np.full(len(columns.x), self._constant or 0.0) if z is None else z
        count = sum(map(dummies.__getitem__, measured))
        count += dummies[height] if height else Dummies(otherwise).mask(otherwise)
        if count:
            findings.warn(f"{count:,} values look like dummies, such as -99999, and are left out.")
        self.heights = core.survey.sensor_heights.SensorHeights(numeric, columns.units, height, otherwise)
        self.has_heights = bool(height) or z is not None or self._constant is not None
        positions = np.column_stack([columns.x, columns.y, self.heights.used])
        lines = _line_numbers(table[self.line_name]) if self.line_name else None
        log = core.logs.log.log_of(
            {**table, **numeric},
            names,
            sensors,
            positions,
            self._times(columns, measured, run),
            lines,
            findings,
            run.check_cancelled,
        )
        if height and not (self._fields["HEIGHT"] or self._fields["CLEARANCE"]):
            _bridge(log.positions[:, 2], height, run)
        _tell_of_nulls(log.is_usable, "the height field" if height else "one level" if z is None else "Z", run)
        return log

    def _height(self, columns: Columns, taken: Sequence[str], run: Run) -> str:
        """Return the column of the heights, or an empty text. Those that are `taken` hold something else."""
        clearance, height = self._fields["CLEARANCE"], self._fields["HEIGHT"]
        if clearance and height:
            run.findings.warn("HEIGHT_FIELD is ignored, because CLEARANCE_FIELD and TERRAIN give the elevations.")
        if clearance or height:
            return _field(columns.names, clearance or height)
        instrument = core.logs.instruments.instrument_of(columns.names)
        run.findings.notes += [f"The columns are those of {instrument.name}."] * bool(instrument.name)
        if self._constant is not None or (columns.z is not None and np.any(np.abs(columns.z) > 0)):
            return ""
        for name in core.logs.channels.height_columns(columns.names):
            values = columns.named.get(name)
            if name not in taken and values is not None and values.dtype == float and np.any(np.abs(values) > 0):
                run.findings.notes.append(f"The elevations are taken from the column '{name}'.")
                return name
        return ""

    def _sensors(self, columns: Columns, run: Run) -> list[Sensor]:
        """Return the sensor that the user chose or those that the names show, or raise if they are not evident."""
        channels = core.logs.channels
        if self._fields["VALUE"]:
            return [channels.Sensor((_field(columns.names, self._fields["VALUE"]),))]
        taken = {name.lower() for name in (*columns.placing, *self._fields.values())}
        texts = [name for name, values in columns.named.items() if values.dtype != float]
        free = [name for name in columns.names if name.lower() not in taken and name not in texts]
        instrument = core.logs.instruments.instrument_of(columns.names)
        sensors = channels.sensors_in(free, magnetic=self._magnetic, instrument=instrument)
        used = [name for sensor in sensors for name in sensor.columns]
        if not used or not set(used) <= set(columns.named):
            likely = core.survey.columns.likely_values(free, magnetic=self._magnetic)
            message = "VALUE_FIELD is missing, and no one column clearly holds the readings. Choose from: {names}."
            raise core.InputError(message.format(names=_listed([*likely, *free])))
        rivals = [name for name in free if name not in used and core.survey.columns.is_magnetic(name)]
        what = (
            "the column" if len(used) == 1 else f"{len(sensors)} sensors, in" if len(sensors) > 1 else "the components"
        )
        message = f"The readings are taken from {what} {', '.join(map(repr, used))}."
        if (rivals or len(sensors) > 1) and not instrument.name:
            run.findings.warn(f"{message} VALUE_FIELD chooses another, from: {_listed(rivals or used)}.")
        else:
            run.findings.notes.append(message)
        return sensors

    def _times(self, columns: Columns, measured: Sequence[str], run: Run) -> Times | None:
        # Readings may be called data, which is also a word for the date.
        table = {name: values for name, values in columns.named.items() if name not in measured}
        chosen = self._fields["TIME"] and _field(columns.names, self._fields["TIME"], "column")
        table |= {chosen: columns.named[chosen]} if chosen else {}
        found = core.logs.channels.times_in(table, columns.names, columns.units, chosen, run.check_cancelled)
        if chosen and not found:
            message = "The field '{field}' holds no times. Give ones such as 2024-03-09T10:00:00, or seconds."
            raise core.InputError(message.format(field=chosen))
        if not found:
            return None
        times, names = found
        run.findings.notes.append(
            f"The times are from {' and '.join(map(repr, names))}: about {times.in_words(times.middle)}."
        )
        return times


def _field(names: Sequence[str], name: str, what: str = "column of numbers") -> str:
    found = gridio.find_column(names, name)
    if not found:
        message = "The points have no {what} '{field}'. Choose one of: {names}."
        raise core.InputError(message.format(what=(what), field=name, names=_listed(names)))
    return str(found)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(list(dict.fromkeys(names))[:MAX_LISTED_NAMES])


def _line_numbers(labels: np.ndarray) -> np.ndarray:
    """A whole number for each label, and -1 where there is none."""
    labels = labels if labels.dtype == float else labels.astype(str)
    is_named = labels == labels if labels.dtype == float else labels != ""
    return np.where(is_named, np.unique(labels, return_inverse=True)[1], -1).astype(np.int32)


def _bridge(heights: np.ndarray, name: str, run: Run) -> None:
    """Fill the gaps in elevations that the user did not ask for, so that using them loses no reading."""
    is_known = np.isfinite(heights)
    if is_known.any() and not is_known.all():
        heights[:] = np.interp(np.arange(len(heights)), np.flatnonzero(is_known), heights[is_known])
        run.findings.warn(
            f"{np.count_nonzero(~is_known):,} readings have no '{name}', and take it from the rows beside them."
        )


def _tell_of_nulls(usable: np.ndarray, heights_from: str, run: Run) -> None:
    if not usable.any():
        core.check_point_count(0)
    run.findings.notes += [
        f"Read {usable.sum():,} points, with heights from {heights_from}.",
        f"{(~usable).sum():,} points with a null or unreadable value, height or position were left out.",
    ]
    if usable.mean() < 1 - NOTABLE_LOSS_SHARE:
        run.findings.warn(f"{1 - usable.mean():.0%} of the points lack a readable value or height. Check the fields.")
