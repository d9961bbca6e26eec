"""What the plugin adds to desktop QGIS beside the toolbox. qgis_process never imports it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer

from ..display.tree import follow_colours, remove_lone_shading, step_out
from ..display.warnings import mark_layers, unmark_layers
from ..wording import open_panels
from .dialogs import Dialogs, hide_shading
from .opening import DropHandler


class Desktop(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._drops, self._dialogs = iface, DropHandler(), Dialogs(self)
        self._new: list[str] = []
        # The panel is tidied once QGIS has finished changing it.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._tidy)
        project = QgsProject.instance()
        self._connections = [
            (project.legendLayersAdded, self._added),
            (project.layerTreeRoot().addedChildren, self._changed),
            (project.layerTreeRoot().removedChildren, self._changed),
            (project.layerTreeRoot().visibilityChanged, follow_colours),
            (project.readProject, self._opened),
            (QgsApplication.instance().focusChanged, self._dialogs.watch),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        iface.registerCustomDropHandler(self._drops)
        self._tidy()

    def unload(self) -> None:
        """Take out everything that was added."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._soon.stop()
        self._iface.unregisterCustomDropHandler(self._drops)
        unmark_layers()

    def _added(self, layers: list[QgsMapLayer]) -> None:
        self._new += [layer.id() for layer in layers]
        self._changed()

    def _opened(self, *_: object) -> None:
        """A saved project's layers are where the user left them."""
        self._new = []
        self._changed()

    def _changed(self, *_: object) -> None:
        self._soon.start(0)

    def _tidy(self) -> None:
        new, self._new = self._new, []
        for layer in map(QgsProject.instance().mapLayer, new):
            if layer is not None:
                step_out(layer, QgsProject.instance())
        remove_lone_shading(QgsProject.instance().layerTreeRoot())
        mark_layers()
        for panel in open_panels():
            hide_shading(panel)
