"""A line file's table, with its coordinates and their CRS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable

from ..given import Given
from ..lazy import core, gridio
from ..run import Run
from .point_table import Columns, PointInput

if TYPE_CHECKING:
    from ....core.runtime.progress import Progress


class LineSource:
    """A file, and what the user said of how to read it. `crs` is the name of the parameter that assigns its CRS."""

    def __init__(self, given: Given, path: str, crs: str) -> None:
        self.file, self._wkt = gridio.LineFile(path), given.wkt(crs)
        self._x, self._y, self._mark = given.text("X_FIELD"), given.text("Y_FIELD"), decimal_mark(given)

    def read(self, run: Run, progress: Progress, wanted: Callable[[Sequence[str]], list[str]] = list) -> Columns:
        """Return the points, with the columns that are `wanted` of all their names."""

        def needed(names: Sequence[str]) -> set[str]:
            return {*wanted(names), *gridio.possible_coordinates(names, self._x, self._y)}

        findings = run.findings
        run.staging.protect(self.file.files)
        table = self.file.read(findings, self._mark, progress, needed)
        in_degrees = bool(gridio.spatial_reference(self._wkt).IsGeographic()) if self._wkt else None
        pair = gridio.choose_coordinates(table, self._x, self._y, in_degrees, findings)
        wkt = self._wkt or gridio.crs_of(table, pair, findings)
        x, y = table.columns[pair.x], table.columns[pair.y]
        run.warn_of_place(gridio.check_against_degrees(table, pair, wkt))
        return Columns(x, y, wkt, table.columns, table.names, table.units, placing=(pair.x, pair.y))


class FileInput(PointInput):
    def __init__(self, given: Given, path: str, *, magnetic: bool, keep_all: bool) -> None:
        super().__init__(given, magnetic=magnetic, keep_all=keep_all)
        self._source = LineSource(given, path, "INPUT_CRS")
        self.name = self._source.file.name

    def read(self, run: Run, share: float) -> Columns:
        return self._source.read(run, core.span(run.progress, 0, share), self.wanted)


def decimal_mark(given: Given) -> str | None:
    """Return the mark that DECIMAL_MARK chooses, or None."""
    return (None, ".", ",")[given.choice("DECIMAL_MARK") if given.has("DECIMAL_MARK") else 0]
