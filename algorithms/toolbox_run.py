"""A run in QGIS: it talks through the feedback, and its results are files and layers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ..api.lazy import gridio
from ..api.run import Run
from .command import Command
from .destinations import to_sink, typed
from .dialog_values import DialogValues
from .display.on_load import Presentation, RunName, present_on_load
from .display.rasters import RasterLook, chosen_look
from .display.warnings import announce
from .loaded_layers import refreshed
from .wording import Wording, tr


class Cancelled(Exception):
    """The user stopped the run."""


class ToolboxRun(Run):
    def __init__(
        self,
        values: Mapping[str, Any],
        given: DialogValues,
        command: Command,
        feedback: QgsProcessingFeedback,
        wording: Wording,
    ) -> None:
        super().__init__(given.algorithm.name(), given.algorithm.displayName(), values)
        self._given, self._command, self._feedback, self._wording = given, command, feedback, wording
        self.look = self.page.look = chosen_look()
        self._logged, self._percent = set[str](), 0.0

    def progress(self, fraction: float) -> None:
        if self._feedback.isCanceled():
            raise Cancelled
        if 100 * fraction >= self._percent + 0.2:
            self._percent = 100 * fraction
            self._feedback.setProgress(self._percent)

    def log(self) -> None:
        chosen = ["{}: {} ({})".format(*one) for one in self.findings.in_words(self.unit)]
        for push, lines in (
            (self._feedback.pushInfo, [*self.findings.notes, *chosen]),
            (self._feedback.pushWarning, self.findings.warnings),
        ):
            for line in lines:
                if line not in self._logged:
                    self._logged.add(line)
                    push(self.say(line))

    def say(self, message: str) -> str:
        return self._wording(message)

    def repetition(self) -> tuple[str, str]:
        outputs = {}
        for id, result in self.wanted.items():
            file = result.staged and result.staged.destination
            outputs[id] = (
                self._typed(id) if not file else f"{file.path}|layername={file.layer}" if file.layer else str(file.path)
            )
        return self._command.line(outputs), self._command.advice

    def deliver(self) -> dict[str, Any]:
        """Return the numbers, and what opens each output, by id."""
        self.write_report()
        self.log()
        warnings, context = list(map(self.say, dict.fromkeys(self.findings.warnings))), self._given.context
        shown = self._presentations(warnings)
        self.finish_files()
        files = {id: one.staged.destination for id, one in self.wanted.items() if one.staged and one.staged.files}
        with refreshed(context, [(file, shown.get(id)) for id, file in files.items()]):
            self.staging.commit()
        results = {id: gridio.package.source(file) for id, file in files.items()}
        for id, file in files.items():
            if id in shown and self._is_loaded(id):
                value, hints = self._given.values[id], QgsProcessingUtils.LayerHint
                hint = hints.Raster if file.content is gridio.Content.RASTER else hints.Vector
                details = context.LayerDetails(
                    value.destinationName or self._label(id), value.destinationProject, id, hint
                )
                context.addLayerToLoadOnCompletion(results[id], details)
        # A database's table is replaced as its sink opens, so that waits until nothing else can fail.
        results.update({id: to_sink(one.content, self._given, id) for id, one in self.made.items() if not one.staged})
        for id, presentation in shown.items():
            present_on_load(context, results[id], self._label(id), self.subject, presentation)
        self._feedback.setProgress(100)
        announce(self.title, warnings)
        return {**self.findings.outputs(), **results}

    def _presentations(self, warnings: Sequence[str]) -> dict[str, Presentation]:
        """Return how each result is named, coloured and grouped, if it is loaded."""
        name, shown = RunName(self._given.algorithm.name(), self._command.settings), {}
        for id, result in self.made.items():
            shown[id] = Presentation(self._titled(result.name, result.unit), result.style, name, warnings=warnings)
            may_be_shown = result.staged and (self._is_loaded(id) or result.staged.destination.path.exists())
            if result.style and may_be_shown and isinstance(result.content, gridio.RasterWriter):
                shown[id].look = RasterLook.of(self.written(id), self.frame, result.unit, result.style, self.look)
        loaded = [id for id in self.together if id in shown and self._is_loaded(id)]
        for rank, id in enumerate(loaded if len(loaded) > 1 else ()):
            shown[id].suite = name.id, self._titled(self.set_title), rank
        return shown

    def _titled(self, what: str, unit: str = "") -> str:
        return " ".join(filter(None, [self.subject and f"{self.subject}:", tr(what), unit and f"({unit})"]))

    def _label(self, id: str) -> str:
        return str(self._given.algorithm.parameterDefinition(id).description())

    def _typed(self, id: str) -> str:
        return typed(self._given, self._given.algorithm.parameterDefinition(id))

    def _is_loaded(self, id: str) -> bool:
        value = self._given.values.get(id)
        return isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject is not None
