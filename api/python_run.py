"""A run in Python: its warnings are issued, and its results come back as arrays, xarray grids, tables and paths."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .lazy import gridio
from .parameters import MapOut, TableOut
from .run import Product, Run
from .styles import Style

PACKAGE = __name__.rpartition(".")[0]


class EqLayerWarning(UserWarning):
    """Something that bears on whether a map can be trusted. The toolbox shows the same text in its log."""


@dataclass(frozen=True, eq=False)
class MapFile:
    """A file that was written, with the `attrs` of its run. It can be used wherever a path can."""

    path: Path
    attrs: dict[str, Any]

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


class PythonRun(Run):
    def progress(self, fraction: float) -> None:
        if self.values.get("PROGRESS"):
            self.values["PROGRESS"](fraction)

    def deliver(self) -> Any:
        """Return the only result, a tuple of a set, maps and tables in that order, or without any the `attrs`."""
        self.write_report()
        self.finish_files()
        self.issue_warnings()  # Before any file is replaced, since a warning may be set to raise.
        self.staging.commit()
        attrs = {
            **({"method": self.metadata["METHOD"]} if "METHOD" in self.metadata else {}),
            **{name: choice.value for name, choice in self.findings.chosen.items()},
            "algorithm": self.metadata["ALGORITHM"],
            "notes": "\n".join(self.findings.notes),
            "warnings": "\n".join(self.findings.warnings),
            **self.attrs,
        }
        if self.together and not hasattr(self.original, "dims"):
            self.original = None
        made = sorted(self.made, key=lambda id: isinstance(self.made[id].declared, TableOut))
        results = {id: self._in_users_form(self.made[id], attrs) for id in made}
        in_set = {key: results.pop(id) for id, key in self.together.items() if id in made and not self.made[id].staged}
        delivered = [*([gridio.require_xarray().Dataset(in_set, attrs=attrs)] if in_set else []), *results.values()]
        return tuple(delivered) if len(delivered) > 1 else next(iter(delivered), attrs)

    def issue_warnings(self) -> None:
        """Issue the run's warnings at the line of the user's call."""
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(PACKAGE):
            frame, level = frame.f_back, level + 1
        for message in self.findings.warnings:
            warnings.warn(message, EqLayerWarning, stacklevel=level)

    def _in_users_form(self, result: Product, attrs: dict[str, Any]) -> Any:
        if isinstance(result.declared, MapOut):
            own = {"long_name": result.name, "units": result.unit, "style": (result.style or Style.FIELD).name.lower()}
            attrs = {**own, **self.record_of(result), **attrs}
        if result.staged:
            return MapFile(Path(result.staged.destination.name), attrs)
        if isinstance(result.content, gridio.Table):
            return self._table(result.content, result.axes, attrs)
        if self.original is None:
            grid = gridio.data_array(result.content, self.frame, attrs)
            return grid.rename(self.subject) if result.name == "imported" else grid
        return gridio.in_form_of(self.original, result.content, attrs)

    def _table(self, table: gridio.Table, axes: Sequence[str], attrs: dict[str, Any]) -> Any:
        """A DataFrame has no shapes, so points get columns of their coordinates."""
        columns = {name: gridio.as_text(values) for name, values in table.items()}
        columns.update(zip(axes, table.shapes.T) if table.kind == "Point" else ())
        if not hasattr(self.original, "iloc"):
            return replace(table, columns=columns, attrs=attrs)
        frame = sys.modules["pandas"].DataFrame(columns)
        frame.attrs = {**attrs, "crs": table.crs}
        return frame
