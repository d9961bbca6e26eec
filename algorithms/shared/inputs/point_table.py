"""The positions, values and lines of survey points, with a count of what was left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..given import Given
from ..lazy import core, gridio
from ..run import Run
from ..text import tr

if TYPE_CHECKING:
    import numpy as np

NOTABLE_LOSS_SHARE = 0.05
MAX_LISTED_NAMES = 40
MAX_CANDIDATES = 4  # The most columns that are read on a guess, for each role.


@dataclass(frozen=True, eq=False)
class Columns:
    """What a layer or a file holds. The `named` columns are floats with NaN for no value, or strings.

    z: the points' own elevations, if they have any.
    placing: the names of the columns behind x and y.
    unplaced: the number of features that had no position, and are in no column.
    """

    x: np.ndarray
    y: np.ndarray
    wkt: str
    named: Mapping[str, np.ndarray]
    names: Sequence[str]
    units: Mapping[str, str] = field(default_factory=dict)
    z: np.ndarray | None = None
    placing: Sequence[str] = ()
    unplaced: int = 0


class PointInput:
    """Survey points, and the user's choice of their fields. The other attributes are set once they are loaded."""

    name: str
    wkt: str
    value_name: str
    has_heights: bool
    heights: core.survey.sensor_heights.SensorHeights

    def __init__(self, given: Given, *, magnetic: bool) -> None:
        self._value, self._height, self._line = (given.text(f"{one}_FIELD") for one in ("VALUE", "HEIGHT", "LINE"))
        self._constant, self._magnetic = given.number("SENSOR_HEIGHT"), magnetic

    def read(self, run: Run, share: float) -> Columns:
        """Return the points with their `wanted` columns. Progress goes up to `share`."""
        raise NotImplementedError

    def wanted(self, names: Sequence[str]) -> list[str]:
        """Return the columns to read: the user's, any that may hold the readings, and any that may be elevations."""
        given = [_field(names, name) for name in (self._value, self._height) if name]
        # The lines of a Geosoft file are in no column until its markers have been read.
        given += filter(None, [gridio.find_column(names, self._line)])
        values = [] if self._value else core.survey.columns.likely_values(names, magnetic=self._magnetic)
        elevations = core.survey.columns.elevations(names)[:MAX_CANDIDATES]
        return list(dict.fromkeys([*given, *values[: 2 * MAX_CANDIDATES], *elevations]))

    def load(self, run: Run, share: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Return rows of x, y, height and value, and a number for each row's line or None.

        Progress goes up to `share`.
        """
        import numpy as np

        columns = self.read(run, share)
        height = self._height and _field(columns.names, self._height)
        line = self._line and _field(columns.names, self._line, "column")
        self.wkt = columns.wkt
        self.value_name = _field(columns.names, self._value) if self._value else self._evident(columns, run)
        numeric = {name: values for name, values in columns.named.items() if values.dtype == float and name != line}
        for name in filter(None, (self.value_name, height)):
            if columns.named[name].dtype != float:
                raise core.InputError(tr("The field '{field}' holds no numbers. Choose another.").format(field=name))
            numeric[name] = columns.named[name]
        dummies = {name: gridio.Dummies(values).mask(values) for name, values in numeric.items()}
        z = columns.z if self._constant is None else None
        otherwise = np.full(len(columns.x), self._constant or 0.0) if z is None else z
        count = dummies[self.value_name] + (dummies[height] if height else gridio.Dummies(otherwise).mask(otherwise))
        if count:
            run.findings.warn(f"{count:,} values look like dummies, such as -99999, and are left out.")
        self.heights = core.survey.sensor_heights.SensorHeights(numeric, columns.units, height, otherwise)
        self.has_heights = bool(height) or z is not None or self._constant is not None
        table = np.column_stack([columns.x, columns.y, self.heights.used, numeric[self.value_name]])
        usable = _usable(table, "the height field" if height else "one level" if z is None else "Z", columns, run)
        return table[usable], _line_numbers(columns.named[line])[usable] if line else None

    def _evident(self, columns: Columns, run: Run) -> str:
        """Return the one column that holds the readings, or raise if that is not evident."""
        taken = {name.lower() for name in (*columns.placing, self._height, self._line)}
        texts = [name for name, values in columns.named.items() if values.dtype != float]
        free = [name for name in columns.names if name.lower() not in taken and name not in texts]
        likely = core.survey.columns.likely_values(free, magnetic=self._magnetic)
        if len(likely) != 1 or likely[0] not in columns.named:
            message = tr("VALUE_FIELD is missing, and no one column clearly holds the readings. Choose from: {names}.")
            raise core.InputError(message.format(names=_listed([*likely, *free])))
        rivals = [name for name in free if name != likely[0] and core.survey.columns.is_magnetic(name)]
        message = f"The readings are taken from the column '{likely[0]}'."
        if rivals:
            run.findings.warn(f"{message} VALUE_FIELD chooses another, from: {_listed(rivals)}.")
        else:
            run.findings.notes.append(message)
        return likely[0]


def _field(names: Sequence[str], name: str, what: str = "column of numbers") -> str:
    found = gridio.find_column(names, name)
    if not found:
        message = tr("The points have no {what} '{field}'. Choose one of: {names}.")
        raise core.InputError(message.format(what=tr(what), field=name, names=_listed(names)))
    return str(found)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(list(dict.fromkeys(names))[:MAX_LISTED_NAMES])


def _line_numbers(labels: np.ndarray) -> np.ndarray:
    """A whole number for each label, and -1 where there is none."""
    import numpy as np

    is_named = labels == labels if labels.dtype == float else labels != ""
    return np.where(is_named, np.unique(labels, return_inverse=True)[1], -1)


def _usable(table: np.ndarray, heights_from: str, columns: Columns, run: Run) -> np.ndarray:
    """Return a mask of the rows that hold no null, and tell how many do."""
    import numpy as np

    usable = np.isfinite(table).all(axis=1)
    core.check_point_count(int(usable.sum()))
    lost = (~usable).sum() + columns.unplaced
    run.findings.notes += [
        f"Read {usable.sum():,} points, with heights from {heights_from}.",
        f"{lost:,} points with a null or unreadable value, height or position were left out.",
    ]
    if usable.mean() < 1 - NOTABLE_LOSS_SHARE:
        run.findings.warn(f"{1 - usable.mean():.0%} of the points lack a readable value or height. Check the fields.")
    return usable
