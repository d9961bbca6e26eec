"""CRSs between QGIS and WKT.

QGIS caches each CRS with the thread that made it. Half a minute after a run its thread ends, and such a CRS still calls
itself valid, but has lost its definition.
"""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer

from .lazy import gridio
from .main_thread import on_main_thread


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    if not crs.isValid():
        return ""
    wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
    return str(wkt or gridio.spatial_reference(crs.authid()).ExportToWkt())


def crs_from(wkt: str) -> QgsCoordinateReferenceSystem:
    """Made on the main thread, which lasts."""
    made = []

    def make() -> None:
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt)
        if crs.isValid() and not crs.toWkt():
            QgsCoordinateReferenceSystem.invalidateCache()
            crs = QgsCoordinateReferenceSystem.fromWkt(wkt)
        made.append(crs)

    if wkt:
        on_main_thread(make)
    if not made:
        make()
    return made[0]


def assigned_crs(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem | None:
    """The layer's CRS, where it is not that of its file."""
    return layer.crs() if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs() else None
