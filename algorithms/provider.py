"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..api.tool import TOOLS
from .algorithm import Algorithm, icon_path
from .display.rasters import add_setting, remove_setting

# GDAL's driver for each ending that the dialog offers first. QGIS's own list lacks those that GDAL can only copy to.
RASTER_FORMATS = {
    "tif": "GTiff",
    "tiff": "GTiff",
    "ers": "ERS",
    "grd": "GS7BG",
    "nc": "netCDF",
    "asc": "AAIGrid",
    "xyz": "XYZ",
}


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "eqlayer"

    def name(self) -> str:
        return "EqLayer"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("eqlayer")

    def load(self) -> bool:
        add_setting(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        remove_setting()

    def loadAlgorithms(self) -> None:
        for tool in TOOLS.values():
            self.addAlgorithm(Algorithm(tool))

    def defaultRasterFileExtension(self) -> str:
        return "tif"

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(dict.fromkeys([*RASTER_FORMATS, *super().supportedOutputRasterLayerExtensions()]))

    def defaultRasterFileFormat(self) -> str:
        """QGIS 4 asks this and the next in place of the two above."""
        return "GTiff"

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        ours = [(driver, ending) for ending, driver in RASTER_FORMATS.items()]
        return list(dict.fromkeys([*ours, *super().supportedOutputRasterLayerFormatAndExtensions()]))
