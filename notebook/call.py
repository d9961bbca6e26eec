"""One call in a notebook: what it opens, what it tells, and files that appear only if all goes well."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .. import gridio
from ..core import InputError
from ..core.runtime.progress import Progress
from ..workflows.run import Run

PACKAGE = __name__.rpartition(".")[0]


class EqLayerWarning(UserWarning):
    """Something that bears on whether a map can be trusted. The toolbox shows the same text in its log."""


class Call(Run):
    """`wanted` holds the outputs that were asked for, by the toolbox's names."""

    def __init__(self, title: str, stack: ExitStack, progress: Progress, report: Any) -> None:
        super().__init__(title, stack)
        self._progress, self._done = progress, 0.0
        self.wanted: set[str] = set()
        self._texts: dict[str, Path] = {}
        if report:
            self.stage_text("REPORT", path_of(report, "the report", "report.html"))

    def progress(self, fraction: float) -> None:
        self._done = max(self._done, fraction)
        self._progress(self._done)

    def wants(self, name: str) -> bool:
        return name in self.wanted

    def stage_text(self, name: str, path: str) -> None:
        """Ask for the output of this name, as a text file."""
        self.wanted.add(name)
        self._texts[name] = self.staging.stage(gridio.Destination(path, gridio.Content.TEXT)).path

    def write_text(self, name: str, text: str) -> None:
        """Write a staged text file."""
        self._texts[name].write_text(text, encoding="utf-8", errors="replace")

    def write_report(self, html: str) -> None:
        self.write_text("REPORT", html)

    def writer(self, path: str, frame: gridio.Frame) -> gridio.GridWriter:
        """Return the writer of a staged raster."""
        writer = gridio.GridWriter(self.staging.stage(gridio.Destination(path, gridio.Content.RASTER)), frame)
        self._stack.callback(writer.close)
        return writer

    def attrs(self) -> dict[str, Any]:
        """Return what the call has found, as its results record it."""
        self.log()
        return {
            **({"method": self.metadata["METHOD"]} if "METHOD" in self.metadata else {}),
            **{name: choice.value for name, choice in self.findings.chosen.items()},
            "notes": "\n".join(self.findings.notes),
            "warnings": "\n".join(self.findings.warnings),
        }


@contextmanager
def calling(title: str, progress: Progress, report: Any = None) -> Iterator[Call]:
    """Yield a call. If it ends well, issue its warnings and put its files in place."""
    with ExitStack() as stack:
        call = Call(title, stack, progress, report)
        with call.explaining_refusals():
            yield call
        call.log()
        # Before any file is replaced, since a warning may be set to raise.
        for message in call.findings.warnings:
            warnings.warn(message, EqLayerWarning, stacklevel=_users_level())
        call.close_inputs()
        call.staging.commit()


def is_path(value: Any) -> bool:
    """Return whether the value names a file."""
    return isinstance(value, (str, os.PathLike))


def path_of(value: Any, what: str, example: str = "pole.tif") -> str:
    """Return the value as a path, or raise if it is none."""
    if not is_path(value):
        raise InputError(f"Give a file's path for {what}, such as '{example}'.")
    return os.path.expanduser(os.fspath(value))


def name_of(value: Any) -> str:
    """Return what a file or an xarray grid is called, or an empty text."""
    return Path(value).stem if is_path(value) else str(getattr(value, "name", None) or "")


def _users_level() -> int:
    """Return the `stacklevel` of the first frame outside this package, for the function that calls this."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((PACKAGE, "contextlib")):
        frame, level = frame.f_back, level + 1
    return level
