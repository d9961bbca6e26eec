"""Runs inside desktop QGIS, started by screenshots.py: install the zip, then work the dialogs."""

from __future__ import annotations

import os
import time
import traceback
from pathlib import Path
from typing import Any

import processing
import pyplugin_installer
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface

PICTURES = Path(os.environ["EQLAYER_PICTURES"])
FIELD: dict[str, Any] = {"INCLINATION": 5, "DECLINATION": -20}


def pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QgsApplication.processEvents()
        time.sleep(0.02)


def save(widget: Any, name: str) -> None:
    pause(1.5)
    widget.grab().save(str(PICTURES / name), quality=88 if name.endswith(".jpg") else -1)


def run_dialog(algorithm: str, picture: str = "", **parameters: Any) -> Any:
    """Press Run, and return the layer that loads."""
    dialog = processing.createAlgorithmDialog(f"eqlayer:{algorithm}", {**parameters})
    dialog.resize(940, 680)
    dialog.show()
    if picture:
        save(dialog, picture)
    dialog.runButton().click()
    while not dialog.results():
        pause(0.2)
    pause(0.5)
    dialog.close()
    return iface.activeLayer()


def walk() -> None:
    pyplugin_installer.instance().installFromZipFile(os.environ["EQLAYER_ZIP"])
    window = iface.mainWindow()
    window.resize(1400, 860)
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [310], Qt.Orientation.Horizontal)
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.searchBox.setText("aeromagnetic")
    anomaly = run_dialog("synthetic", NOISE=1, SEED=3, **FIELD)
    run_dialog("reducetopole", "dialog.png", INPUT=anomaly, **FIELD)
    iface.messageBar().clearWidgets()
    save(window, "pole-map.jpg")
    run_dialog("outlines", INPUT=run_dialog("magnetization", INPUT=anomaly, **FIELD))
    run_dialog("euler", INPUT=anomaly, STRUCTURAL_INDEX=1)
    iface.messageBar().clearWidgets()
    save(window, "outlines.jpg")
    for node in QgsProject.instance().layerTreeRoot().children():
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    run_dialog("lineaments", INPUT=run_dialog("mapsuite", INPUT=anomaly, **FIELD))
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.isVisible() and "Results" not in dock.windowTitle())
    iface.messageBar().clearWidgets()
    save(window, "lineaments.jpg")


def main() -> None:
    try:
        walk()
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(1000, main)
