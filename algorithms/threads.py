"""What must happen on the main thread: touching layers and widgets, and making CRSs.

QGIS caches each CRS with the thread that made it. Half a minute after a run its thread ends, and such a CRS still calls
itself valid, but has lost its definition.
"""

from __future__ import annotations

import threading
from collections.abc import Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

from ..api.lazy import gridio

PATIENCE_SECONDS = 10  # The longest wait, since a script may have the main thread waiting for ours.


class _MainThreadCall(QObject):
    sent = pyqtSignal()

    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call, self.done = call, threading.Event()

    @pyqtSlot()
    def make(self) -> None:
        try:
            self._call()
        finally:
            self.done.set()


def on_main_thread(call: Callable[[], None]) -> None:
    """Make the call on the main thread, and wait for it.

    It is not left to postProcessAlgorithm, which older QGIS calls on the worker for a model's steps.
    """
    main = QCoreApplication.instance().thread()
    if QThread.currentThread() == main:
        call()
        return
    waiting = _MainThreadCall(call)
    waiting.moveToThread(main)
    waiting.sent.connect(waiting.make, Qt.ConnectionType.QueuedConnection)
    waiting.sent.emit()
    waiting.done.wait(PATIENCE_SECONDS)


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    """Return the CRS as WKT, or an empty text for none."""
    if not crs.isValid():
        return ""
    wkt = crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)
    return str(wkt or gridio.wkt_of(crs.authid()))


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
