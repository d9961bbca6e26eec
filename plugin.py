"""Adds EqLayer to the Processing toolbox and to the desktop, and takes it out again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms import provider


class EqLayerPlugin:
    def __init__(self, iface: Any = None) -> None:
        self.provider: provider.Provider | None = None
        self._iface = iface
        self._desktop: Any = None

    def initProcessing(self) -> None:
        """Add the toolbox entries. qgis_process calls only this."""
        if self.provider is None:
            self.provider = provider.Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the toolbox entries and what the desktop gets beside them."""
        self.initProcessing()
        if self._iface is not None and self._desktop is None:
            from .algorithms.desktop import Desktop

            self._desktop = Desktop(self._iface)

    def unload(self) -> None:
        """Take out everything that was added."""
        if self._desktop is not None:
            self._desktop.unload()
            self._desktop = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("eqlayer")
            self.provider = None
