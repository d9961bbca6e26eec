"""Messages in the user's language and terms. They name parameters by their ids, which a dialog does not show."""

from __future__ import annotations

import re

import qgis.utils
from qgis.core import QgsProcessingAlgorithm, QgsProcessingFeedback, QgsProcessingParameterDefinition
from qgis.PyQt.QtCore import QCoreApplication, QThread
from qgis.PyQt.QtWidgets import QApplication, QWidget

# An algorithm's panel is a dialog up to QGIS 4.0, and later a widget inside a container.
PANEL_CLASSES = ("QgsProcessingAlgorithmDialogBase", "QgsProcessingAlgorithmWidgetBase")
# Text in quotes, and a list of columns, is the user's own. CRS is a word as well as an id.
TERM = re.compile(
    r"(?<!\w)'[^']*'(?!\w)|\b(?:one of|from|among): .*|\b(?!CRS\b)(?P<name>[A-Z][A-Z_]+)\b(?:=(?P<option>\d))?"
    r"|\b(?P<method>[Mm]ethods?) (?P<numbers>\d(?: (?:or|and) \d)*)\b"
)


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return str(QCoreApplication.translate("EqLayer", text))


def is_panel(widget: QWidget) -> bool:
    """Return whether the widget is an algorithm's panel. Only its class tells it from another plugin's dialog."""
    return any(map(widget.inherits, PANEL_CLASSES))


def open_panels() -> list[QWidget]:
    """Return the algorithms' panels that are on the screen. Call it on the main thread."""
    return [widget for widget in QApplication.allWidgets() if is_panel(widget) and widget.isVisible()]


def short_label(definition: QgsProcessingParameterDefinition) -> str:
    """Return a parameter's label without its unit."""
    return re.sub(r" \(.*", "", definition.description())


class Wording:
    """Translates a message. In a dialog, it names parameters and their options by their labels."""

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        # A model's steps start on a worker, which may not look at widgets.
        is_on_main = QThread.currentThread() == QCoreApplication.instance().thread()
        self.is_in_dialog = bool(open_panels()) if is_on_main else qgis.utils.iface is not None
        self._labels: dict[str, tuple[str, list[str]]] = {}
        # A message may point to another entry's parameter.
        others = algorithm.provider().algorithms() if algorithm.provider() else []
        for entry in (algorithm, *others) if self.is_in_dialog else ():
            for one in entry.parameterDefinitions():
                self._labels.setdefault(one.name(), (short_label(one), one.options() if one.type() == "enum" else []))

    def __call__(self, message: str) -> str:
        return TERM.sub(self._labelled, tr(message)) if self.is_in_dialog else tr(message)

    def _labelled(self, term: re.Match[str]) -> str:
        label, options = self._labels.get("METHOD" if term["method"] else term["name"], ("", []))

        def option(number: str) -> str:
            return f"'{options[int(number)]}'" if int(number) < len(options) else number

        if not label:
            return term[0]
        if term["method"]:
            return term["method"] + " " + re.sub(r"\d", lambda number: option(number[0]), term["numbers"])
        link = "to" if term.string[: term.start()].lower().endswith("set ") else "set to"
        return f"'{label}'" + (f" {link} {option(term['option'])}" if term["option"] else "")


def end_quietly(feedback: QgsProcessingFeedback) -> None:
    """Keep a dialog from logging a cancelled run as a failure, which it does to every task that does not finish."""
    feedback.reportError = lambda *_: feedback.pushInfo(tr("The run was cancelled."))
