"""Adds EqLayer to the Processing toolbox, and takes it out again."""

from __future__ import annotations

from qgis.core import QgsApplication

from .algorithms import provider


class EqLayerPlugin:
    def __init__(self) -> None:
        self.provider: provider.Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = provider.Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("eqlayer")
            self.provider = None
