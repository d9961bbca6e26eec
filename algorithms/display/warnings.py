"""A run's warnings, where the user will see them: in the message bar, and on each layer that it made."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from html import escape

import qgis.utils
from qgis.core import Qgis, QgsApplication, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QTimer

from ..threads import on_main_thread
from ..wording import tr

PROPERTY = "eqlayer/warnings"
DELAY_MS = 500


def announce(title: str, warnings: Sequence[str]) -> None:
    """Show any warnings in the message bar, where they stay until they are closed."""
    if warnings and qgis.utils.iface is not None:
        first = warnings[0].partition(". ")[0].rstrip(".") + "."
        more = tr(" ({count} warnings)").format(count=len(warnings)) if len(warnings) > 1 else ""
        message = title, escape(first + more), _as_html(warnings), Qgis.MessageLevel.Warning, 0
        # A moment later, so that it lies above QGIS's own word that the task is complete.
        on_main_thread(
            partial(QTimer.singleShot, DELAY_MS, lambda: qgis.utils.iface.messageBar().pushMessage(*message))
        )


def keep_with(layer: QgsMapLayer, warnings: Sequence[str]) -> None:
    """Save the warnings with the layer. Its abstract shows in its tooltip and properties, even without the plugin."""
    text, metadata = "\n".join(warnings), layer.metadata()
    if metadata.abstract() == layer.customProperty(PROPERTY, ""):
        metadata.setAbstract(text)
        layer.setMetadata(metadata)
    layer.setCustomProperty(PROPERTY, text)


def mark_layers() -> None:
    """Put a warning sign beside each layer in the panel that has warnings."""
    view = qgis.utils.iface.layerTreeView()
    unmark_layers()
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        text = node.layer().customProperty(PROPERTY, "") if node.layer() else ""
        if text:
            from qgis.gui import QgsLayerTreeViewIndicator

            sign = QgsLayerTreeViewIndicator(view)
            sign.setObjectName(PROPERTY)
            sign.setIcon(QgsApplication.getThemeIcon("/mIconWarning.svg"))
            sign.setToolTip(_as_html(text.split("\n")))
            view.addIndicator(node, sign)


def unmark_layers() -> None:
    """Take our warning signs out of the panel."""
    view = qgis.utils.iface.layerTreeView()
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        for sign in view.indicators(node):
            if sign.objectName() == PROPERTY:
                view.removeIndicator(node, sign)
                sign.deleteLater()


def _as_html(warnings: Sequence[str]) -> str:
    return "".join(f"<p>{escape(warning)}</p>" for warning in warnings)
