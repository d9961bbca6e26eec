"""One run of an entry: its inputs, its log, and outputs that appear only if all goes well."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingFeedback, QgsWkbTypes

from ...workflows import run as shared_run
from ...workflows.styles import Style
from .display.styles import chosen_look
from .display.warnings import announce
from .given import Given
from .given.command import Command
from .given.datasets import Inputs
from .lazy import gridio
from .outputs import Features, Outputs, Rows
from .outputs.features import geometry
from .outputs.point_rows import Points
from .text import tr
from .wording import Wording

if TYPE_CHECKING:
    from ...workflows.features import Shapes


class Cancelled(Exception):
    """The user stopped the run."""


class Run(shared_run.Run):
    """What an entry works with while it executes. `stack` clears up after it, however it ends."""

    def __init__(
        self,
        given: Given,
        inputs: Inputs,
        command: Command,
        feedback: QgsProcessingFeedback,
        wording: Wording,
        stack: ExitStack,
    ) -> None:
        super().__init__(given.algorithm.displayName(), stack)
        self.given, self._command, self._feedback = given, command, feedback
        self.wish, self._wording = chosen_look(), wording
        self.outputs = Outputs(given, inputs.protected_by(self.staging), command.settings, stack)
        self.metadata["ALGORITHM"] = f"eqlayer:{given.algorithm.name()}"
        self._logged: set[str] = set()
        self._percent = 0.0

    def progress(self, fraction: float) -> None:
        """Move the bar to this fraction, or raise `Cancelled` if the user has stopped the run."""
        if self._feedback.isCanceled():
            raise Cancelled
        if 100 * fraction >= self._percent + 0.2:
            self._percent = 100 * fraction
            self._feedback.setProgress(self._percent)

    def say(self, message: str) -> str:
        return self._wording(message)

    def wants(self, name: str) -> bool:
        return self.outputs.wants(name)

    def write_report(self, html: str) -> None:
        self.outputs.text("REPORT", html)

    def repetition(self) -> tuple[str, str]:
        return self._command.line(self.outputs.arguments), self._command.advice

    def raster(self, name: str, frame: gridio.Frame, what: str, unit: str, style: Style) -> gridio.GridWriter:
        """Return the writer of a raster output. `what` and `unit` go into its layer's title and its file."""
        self.outputs.present(name, self._title(what, unit), style)
        record = replace(self.provenance, survey=self.subject).tags(what)
        return self.outputs.raster(name, frame, what, unit, {key.upper(): str(one) for key, one in record.items()})

    def picture(self, name: str, frame: gridio.Frame, what: str) -> gridio.PictureWriter:
        """Return the writer of an output in colour."""
        self.outputs.present(name, self._title(what, ""), None)
        return self.outputs.picture(name, frame)

    def load_together(self, names: Sequence[str], what: str) -> None:
        """Have these outputs load as one group, in this order."""
        self.outputs.load_together(names, self._title(what, ""))

    def features(self, name: str, shapes: Shapes, what: str, wkt: str = "", style: Style | None = None) -> None:
        """Write a vector output. The shapes are in the coordinates of the CRS `wkt`."""

        def rows() -> Rows:
            for shape, values in shapes.rows:
                self.check_cancelled()
                yield geometry(shapes.kind, shape), values

        self.outputs.present(name, self._title(what, ""), style)
        kind = getattr(QgsWkbTypes.Type, shapes.kind or "NoGeometry")
        self.outputs.features(name, Features(shapes.columns, rows(), kind, wkt))

    def points(self, name: str, points: Points, what: str) -> None:
        """Write a table as a point layer."""
        self.outputs.present(name, self._title(what, ""), None)
        self.outputs.points(name, points)

    def log(self) -> None:
        """Pass on what has been found since the last call."""
        super().log()
        chosen = [
            f"{name.replace('_', ' ').capitalize()}: {self.in_words(choice)} ({choice.reason})"
            for name, choice in self.findings.chosen.items()
        ]
        for push, lines in (
            (self._feedback.pushInfo, [*self.findings.notes, *chosen]),
            (self._feedback.pushWarning, self.findings.warnings),
        ):
            for line in lines:
                if line not in self._logged:
                    self._logged.add(line)
                    push(self.say(line))

    def commit(self) -> dict[str, Any]:
        """Log what is left, put all outputs in place, and return the entry's results by name."""
        self.log()
        numbers = self.findings.outputs()
        metadata = {**self.metadata, **{name: f"{value:.10g}" for name, value in numbers.items()}}
        warnings = list(map(self.say, dict.fromkeys(self.findings.warnings)))
        self.outputs.finish(metadata, warnings, self.wish, self.check_cancelled)
        self.close_inputs()
        results = self.outputs.commit(self.subject)
        self._feedback.setProgress(100)
        announce(self.title, warnings)
        return {**numbers, **results}

    def _title(self, what: str, unit: str) -> str:
        return " ".join(
            filter(None, [f"{self.subject}:" if self.subject else "", tr(what), f"({unit})" if unit else ""])
        )
