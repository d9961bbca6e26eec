"""The plugin's one translation context."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    """Return the text in the user's language."""
    return str(QCoreApplication.translate("EqLayer", text))
