"""The base of every toolbox entry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon

from ..given import Given
from ..given.command import Command
from ..given.datasets import Inputs
from ..lazy import core, packages
from ..outputs import check_destinations
from ..parameters.declare import Parameter
from ..run import Cancelled, Run
from ..text import tr
from ..wording import Wording, end_quietly

# Each group's title and icon. The toolbox sorts by title, so the numbers put the main job first.
GROUPS = {
    "pole": ("1 Reduction to the pole", "magnetic"),
    "magnetic": ("2 Other magnetic maps", "magnetic"),
    "filters": ("3 Filters and pictures", "filters"),
    "interpret": ("4 Interpretation", "interpret"),
    "prepare": ("5 Data preparation", "prepare"),
}
PLUGIN_FOLDER = Path(__file__).parents[3]
READ_HERE = ("raster", "multilayer", "source", "field")


def icon_path(name: str) -> str:
    """Return the path of one of the plugin's icons."""
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """An entry declares its parameters, reads them on the main thread, and executes on a worker.

    HELP is paragraphs of HTML, and NUMBERS holds the ids and labels of its numeric outputs.
    """

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]
    HELP: ClassVar[tuple[str, ...]]
    NUMBERS: ClassVar[Mapping[str, str]] = {}
    options: core.Options

    def declare(self) -> list[Parameter]:
        """Return the entry's parameters, in the dialog's order."""
        raise NotImplementedError

    def read(self, given: Given) -> None:
        """Check the values, and keep what `execute` needs. It also runs before the dialog starts a task."""
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        """Do the work, on a worker thread. The outputs are put in place only if it returns."""
        raise NotImplementedError

    def arguments(self, run: Run) -> dict[str, Any]:
        """Return the keyword arguments that the core's calls share, for an entry that has read its `options`."""
        return {"options": self.options, "findings": run.findings, "progress": run.progress}

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return tr(GROUPS[self.GROUP][0])

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(", ")

    def shortDescription(self) -> str:
        return tr(self.HELP[0]).partition(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        return "\n".join(map(tr, self.HELP))

    def helpUrl(self) -> str:
        # Only the zip has the manual as HTML.
        page = PLUGIN_FOLDER / "help" / f"{self.ID}.html"
        return str(QUrl.fromLocalFile(str(page if page.exists() else PLUGIN_FOLDER / "docs/algorithms.md")).toString())

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(GROUPS[self.GROUP][1])

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)
        for name, label in self.NUMBERS.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            self._read(parameters, context)
        except QgsProcessingException as error:
            return False, str(error)
        # The layers and fields have been checked above, and include files that QGIS itself would turn down.
        for definition in self.parameterDefinitions():
            name = definition.name()
            if definition.type() not in READ_HERE and not definition.checkValueIsAcceptable(
                parameters.get(name), context
            ):
                message = tr("{name} is missing or has a value that cannot be used. See its help.")
                return False, self._wording(message.format(name=name))
        return True, ""

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # An exception from here would reach the user with a traceback, so it waits for processAlgorithm.
        self._refusal: str | None = None
        try:
            self._read(parameters, context)
        except QgsProcessingException as error:
            self._refusal = str(error)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._refusal:
            raise QgsProcessingException(self._refusal)
        given, feedback = Given(self, parameters, context), feedback or QgsProcessingFeedback()
        try:
            with _in_plain_words(self._wording), ExitStack() as stack:
                run = Run(given, self._inputs, self._command, feedback, self._wording, stack)
                with run.explaining_refusals():
                    self.execute(run)
                return {**dict.fromkeys(self.NUMBERS), **run.commit()}
        except Cancelled:
            context.setLayersToLoadOnCompletion({})
            feedback.pushInfo(tr("Stopped. Nothing was written, and any earlier files are as they were."))
            if self._wording.is_in_dialog:
                end_quietly(feedback)
            return {}

    def _read(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        self._wording = Wording(self)
        with _in_plain_words(self._wording):
            given = Given(self, parameters, context)
            self.read(given)
            self._inputs, self._command = Inputs(given), Command(given)
            check_destinations(given, self._inputs)


@contextmanager
def _in_plain_words(wording: Wording) -> Iterator[None]:
    packages()
    try:
        yield
    except core.InputError as error:
        raise QgsProcessingException(wording(str(error))) from None
    except MemoryError:
        message = wording("The computer ran out of memory. Lower MEMORY_BUDGET, use method 0 or 1, or clip the grid.")
        raise QgsProcessingException(message) from None
    except OSError as error:
        message = tr("A file cannot be read or written ({error}). Check its permissions, or free some space.")
        raise QgsProcessingException(message.format(error=error)) from None
