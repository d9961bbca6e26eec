"""CRSs between QGIS and WKT.

QGIS caches each CRS with the thread that made it. Half a minute after a run its thread ends, and such a CRS still calls
itself valid, but has lost its definition.
"""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer

from .lazy import gridio
from .main_thread import on_main_thread


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    """Return the CRS as WKT, or an empty text for none."""
    if not crs.isValid():
        return ""
    wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
    return str(wkt or gridio.spatial_reference(crs.authid()).ExportToWkt())


def crs_from(wkt: str) -> QgsCoordinateReferenceSystem:
    """Return the CRS of this WKT. It is made on the main thread, which lasts."""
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
    """Return the layer's CRS where that is not its file's, and otherwise None."""
    return layer.crs() if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs() else None
