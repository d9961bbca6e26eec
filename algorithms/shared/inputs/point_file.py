"""Survey points straight from a line file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..given import Given
from ..lazy import core, gridio
from ..run import Run
from ..text import tr
from .line_file import LineSource
from .point_table import PointInput, usable_points

if TYPE_CHECKING:
    import numpy as np


class FileInput(PointInput):
    def __init__(self, given: Given, path: str) -> None:
        self._source = LineSource(gridio.LineFile(path), given.crs("INPUT_CRS"))
        self._fields = [given.text(name) for name in ("VALUE_FIELD", "HEIGHT_FIELD", "LINE_FIELD")]
        self._constant = given.number("SENSOR_HEIGHT")
        self.name, self.has_heights = self._source.file.name, bool(self._fields[1]) or self._constant is not None

    def load(self, run: Run, share: float) -> tuple[np.ndarray, np.ndarray | None]:
        import numpy as np

        columns, x, y, self.wkt = self._source.read(run, share)
        named, (value, height, line) = {name.lower(): one for name, one in columns.items()}, self._fields
        for field in (value, *filter(None, (height, line))):
            if field.lower() not in named or (field != line and named[field.lower()].dtype != float):
                message = tr(
                    "The file has no column of numbers '{field}'. Give VALUE_FIELD and any others from: {names}."
                )
                raise core.InputError(message.format(field=field, names=", ".join(columns)))
        heights = named[height.lower()] if height else np.full(len(x), self._constant or 0.0)
        lines = None
        if line:
            labels = named[line.lower()]
            lines = np.where(
                (labels == labels) & (labels.astype(object) != ""), np.unique(labels, return_inverse=True)[1], -1
            )
        table = np.column_stack([x, y, heights, named[value.lower()]])
        return usable_points(run, table, lines, "the height field" if height else "one level")
