"""A line file's table, with its coordinates and their CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ... import core, gridio
from ...core.runtime.progress import Progress
from ..run import Run
from .columns import Columns
from .point_input import Channels, PointInput


@dataclass(frozen=True, eq=False)
class LineSource:
    """A file, and what the user said of how to read it. Each text is empty where it is left to the file."""

    file: gridio.Tabular
    wkt: str
    x_field: str
    y_field: str
    decimal_mark: str | None

    def read(self, run: Run, progress: Progress, wanted: Callable[[Sequence[str]], list[str]] = list) -> Columns:
        """Return the points, with the columns that are `wanted` of all their names."""

        def needed(names: Sequence[str]) -> set[str]:
            return {*wanted(names), *gridio.possible_coordinates(names, self.x_field, self.y_field)}

        findings = run.findings
        run.staging.protect(self.file.files)
        table = self.file.read(findings, self.decimal_mark, progress, needed)
        in_degrees = bool(gridio.spatial_reference(self.wkt).IsGeographic()) if self.wkt else None
        pair = gridio.choose_coordinates(table, self.x_field, self.y_field, in_degrees, findings)
        wkt = self.wkt or gridio.crs_of(table, pair, findings)
        x, y = table.columns[pair.x], table.columns[pair.y]
        run.warn_of_place(gridio.check_against_degrees(table, pair, wkt))
        return Columns(x, y, wkt, table.columns, table.names, table.units, placing=(pair.x, pair.y))


class FileInput(PointInput):
    def __init__(self, source: LineSource, channels: Channels) -> None:
        super().__init__(channels)
        self._source, self.name = source, source.file.name

    def read(self, run: Run, share: float) -> Columns:
        return self._source.read(run, core.span(run.progress, 0, share), self.wanted)


def imported_points(run: Run, source: LineSource, progress: Progress) -> tuple[np.ndarray, dict[str, np.ndarray], str]:
    """Return the x and y of the file's rows that have a place, all the columns of those rows, and the CRS."""
    run.subject, findings = source.file.name, run.findings
    table = source.read(run, progress)
    places = np.column_stack([table.x, table.y, np.zeros(len(table.x))])
    if between := core.logs.fixes.with_fixes(places, None, None):
        findings.notes.append(f"{between:,} rows lie between GPS fixes, and are placed by interpolating by row.")
    findings.warn_all(gridio.check_points(places[:, 0], places[:, 1], table.wkt))
    placed = np.isfinite(places).all(axis=1)
    if not placed.all():
        findings.warn(f"{np.count_nonzero(~placed):,} rows have no coordinates, and are left out.")
    findings.measure("points", placed.sum(), "", "rows with coordinates")
    run.log()
    columns = {name: values if placed.all() else values[placed] for name, values in table.named.items()}
    return places[placed, :2], columns, table.wkt
