"""Layers and widgets may be touched only on the main thread."""

from __future__ import annotations

import threading
from typing import Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

PATIENCE_SECONDS = 10  # The longest wait, since a script may have the main thread waiting for ours.


class _Errand(QObject):
    sent = pyqtSignal()

    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call, self.done = call, threading.Event()

    @pyqtSlot()
    def carry_out(self) -> None:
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
    errand = _Errand(call)
    errand.moveToThread(main)
    errand.sent.connect(errand.carry_out, Qt.ConnectionType.QueuedConnection)
    errand.sent.emit()
    errand.done.wait(PATIENCE_SECONDS)
