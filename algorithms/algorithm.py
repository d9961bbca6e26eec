"""The one `QgsProcessingAlgorithm`, which offers a declared tool."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QIcon

from ..api import parameters as declared
from ..api.lazy import core
from ..api.tool import Tool
from .command import Command
from .definitions import definition_of, in_dialog_order
from .destinations import check_destinations, staged_destination, typed
from .dialog_values import Datasets, DialogValues
from .inputs import value_of
from .toolbox_run import Cancelled, ToolboxRun
from .wording import Wording, end_quietly, tr

# Each group's title and icon. The toolbox sorts by title, so the numbers put the main job first.
GROUPS = {
    "pole": ("1 Reduction to the pole", "magnetic"),
    "magnetic": ("2 Other magnetic maps", "magnetic"),
    "filters": ("3 Filters and pictures", "filters"),
    "interpret": ("4 Interpretation", "interpret"),
    "prepare": ("5 Data preparation", "prepare"),
}
PLUGIN_FOLDER = Path(__file__).parents[1]
# Those checks of QGIS would turn down files that only EqLayer reads.
CHECKED_HERE = ("raster", "multilayer", "source", "field")


def icon_path(name: str) -> str:
    """Return the path of one of the plugin's icons."""
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """It reads the values on the main thread, and runs the tool on a worker."""

    _values: dict[str, Any]
    _command: Command
    _datasets: Datasets

    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool

    def name(self) -> str:
        return self.tool.id

    def displayName(self) -> str:
        return tr(self.tool.title)

    def groupId(self) -> str:
        return self.tool.group

    def group(self) -> str:
        return tr(GROUPS[self.tool.group][0])

    def tags(self) -> list[str]:
        return tr(self.tool.tags).split(", ")

    def shortDescription(self) -> str:
        return tr(self.tool.help[0]).partition(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        text = "\n".join(tr(paragraph).replace("\n", "<br>") for paragraph in self.tool.help)
        return re.sub(r"\*\*(.*?)\*\*", r"<b>\1</b>", text)

    def helpUrl(self) -> str:
        # Only the zip has the manual as HTML.
        page = PLUGIN_FOLDER / "help" / f"{self.tool.id}.html"
        return str(QUrl.fromLocalFile(str(page if page.exists() else PLUGIN_FOLDER / "docs/algorithms.md")).toString())

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(GROUPS[self.tool.group][1])

    def createInstance(self) -> Algorithm:
        return Algorithm(self.tool)

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in in_dialog_order(self.tool.parameters):
            self.addParameter(definition_of(parameter))
        for name, label in self.tool.numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        try:
            self._read(parameters, context)
        except QgsProcessingException as error:
            return False, str(error)
        for definition in self.parameterDefinitions():
            name = definition.name()
            if definition.type() not in CHECKED_HERE and not definition.checkValueIsAcceptable(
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
        given, feedback = DialogValues(self, parameters, context), feedback or QgsProcessingFeedback()
        try:
            with _in_plain_words(self._wording):
                # A temporary file gets its name only now. Where there is no file, QGIS's own sink takes the table.
                wanted = (one for one in self.destinationParameterDefinitions() if typed(given, one))
                values = {**self._values, **{one.name(): staged_destination(given, one) or True for one in wanted}}
                run = ToolboxRun(values, given, self._command, feedback, self._wording)
                self._datasets.protected_by(run.staging)
                return {**dict.fromkeys(self.tool.numbers), **self.tool.execute(run)}
        except Cancelled:
            context.setLayersToLoadOnCompletion({})
            feedback.pushInfo(tr("Stopped. Nothing was written, and any earlier files are as they were."))
            if self._wording.is_in_dialog:
                end_quietly(feedback)
            return {}
        finally:
            self._values = {}  # A layer's features are read from a copy of it, which holds its file open.

    def _read(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        self._wording = Wording(self)
        with _in_plain_words(self._wording):
            given, values = DialogValues(self, parameters, context), {}
            for one in in_dialog_order(self.tool.parameters):
                is_output = isinstance(one, declared.AnyOut)
                values[one.id] = typed(given, self.parameterDefinition(one.id)) if is_output else value_of(one, given)
            self._values = self.tool.checked(values)
            self._datasets, self._command = Datasets(given), Command(given)
            check_destinations(given, self._datasets)


def require_packages() -> None:
    """Import numpy, scipy and GDAL, or raise with what to install."""
    try:
        import osgeo.gdal  # noqa: F401

        from .. import core, gridio  # noqa: F401
    # A scipy that was built for another numpy fails in these other ways.
    except (ImportError, AttributeError, ValueError, OSError, RuntimeError) as error:
        message = tr(
            "EqLayer needs the Python packages numpy, scipy and GDAL, and one cannot be loaded ({error}). On Windows, "
            "add python3-scipy in the OSGeo4W Setup, and on Linux with the package manager. On macOS, some QGIS "
            "packages lack a working scipy: install another release of QGIS, or QGIS and scipy from conda-forge. "
            "Then restart QGIS."
        )
        raise QgsProcessingException(message.format(error=error)) from None


@contextmanager
def _in_plain_words(wording: Wording) -> Iterator[None]:
    require_packages()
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
