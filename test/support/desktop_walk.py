"""Runs inside desktop QGIS for test_desktop.py, and writes what it sees to seen.json in the folder of its inputs."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
import qgis.utils
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QListView,
    QMessageBox,
    QPushButton,
    QTextEdit,
    QToolButton,
)
from qgis.utils import iface

FOLDER, PROJECT = Path(os.environ["EQLAYER_FOLDER"]), QgsProject.instance()
ANGLES = {"INCLINATION": 5, "DECLINATION": -20}
seen = {"errors": []}


def until(happened, seconds=60):
    end = time.monotonic() + seconds
    while not happened() and time.monotonic() < end:
        QgsApplication.processEvents()
        time.sleep(0.02)
    return happened()


def settle():
    until(lambda: not QgsApplication.taskManager().countActiveTasks())
    until(lambda: False, 0.3)


def names():
    return [node.name() for node in PROJECT.layerTreeRoot().children()]


def shown():
    return [layer.name() for layer in PROJECT.layerTreeRoot().checkedLayers()]


def signs():
    nodes, view = PROJECT.layerTreeRoot().findLayers(), iface.layerTreeView()
    return [sign.toolTip() for node in nodes for sign in view.indicators(node) if sign.objectName()]


def drop(name):
    data, window = QMimeData(), iface.mainWindow()
    data.setUrls([QUrl.fromLocalFile(str(FOLDER / name))])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    count = PROJECT.count()
    QgsApplication.sendEvent(window, QDragEnterEvent(QPoint(400, 300), *how))
    QgsApplication.sendEvent(window, QDropEvent(QPointF(400, 300), *how))
    until(lambda: PROJECT.count() > count)
    settle()
    return iface.activeLayer()


def dialog_of(algorithm, **parameters):
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.show()
    dialog.activateWindow()
    dialog.runButton().setFocus()
    settle()
    return dialog


def pick(dialog, name):
    from eqlayer.algorithms.desktop.opening import layer_boxes

    box = next(box for box in layer_boxes(dialog) if "TERRAIN" not in box.toolTip())
    box.setValue(str(FOLDER / name), processing.tools.dataobjects.createContext())
    return until(box.currentLayer, 20)


def press_run(dialog):
    dialog.runButton().click()
    settle()
    results = dialog.results()
    dialog.close()
    return results


def focus_another_plugins_dialog():
    dialog = QDialog(iface.mainWindow())
    dialog.runButton = QPushButton("Run", dialog)
    dialog.show()
    dialog.activateWindow()
    dialog.runButton.setFocus()
    focused = until(dialog.runButton.hasFocus, 5)
    dialog.close()
    return focused


def mistakes(survey):
    dialog = dialog_of("eqlayer:reducetopole")
    layers = sip.cast(dialog.mainWidget().wrappers["INPUT"].wrappedWidget().findChild(QComboBox), QgsMapLayerComboBox)
    seen["listed"] = sorted(layers.layer(row).name() for row in range(layers.count()))
    seen["help"] = dialog.algorithm().helpUrl()
    seen["help exists"] = Path(QUrl(seen["help"]).toLocalFile()).is_file()
    layers.setLayer(survey)
    press_run(dialog)
    seen["refusal"] = seen["errors"].pop()

    dialog = dialog_of("eqlayer:mergegrids")
    field = dialog.mainWidget().wrappers["LAYERS"].wrappedWidget()
    field.findChild(QToolButton).click()
    view = dialog.findChild(QListView, "mSelectionList")
    settle()
    rows = [view.model().index(row, 0).data() for row in range(view.model().rowCount()) if not view.isRowHidden(row)]
    seen["listed for a merge"] = sorted(row.rpartition(" [")[0] for row in rows)
    dialog.close()

    dialog = dialog_of("eqlayer:reducetopole", INPUT=survey, UNCERTAINTY="TEMPORARY_OUTPUT", **ANGLES)
    dialog.runButton().click()
    dialog.cancelButton().click()
    settle()
    seen["cancelled"] = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()


def walk():
    seen["other plugin"] = focus_another_plugins_dialog()
    grid = drop("grid.grd")
    seen["dropped grid"] = [grid.name(), grid.width(), grid.renderer().type()]
    seen["dropped lines"] = drop("lines.xyz").geometryType() == 0 and iface.activeLayer().featureCount()
    seen["dropped table"] = drop("towns.csv").source().endswith("towns.csv")
    PROJECT.clear()

    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(Path(qgis.utils.pluginDirectory("eqlayer"), "models", "anomaly_to_outlines.model3")))
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))
    dialog = dialog_of(model, **ANGLES)
    pick(dialog, "grid.grd")
    seen["model"] = sorted(name for name in press_run(dialog) if ":" in name)
    seen["model layers"] = sorted(name for name in names() if name != "grid: imported")
    dialog = dialog_of("eqlayer:gridpoints")
    seen["picked fields"] = pick(dialog, "lines.xyz").fields().names()
    settle()
    wrappers = dialog.mainWidget().wrappers
    seen["offered"] = [wrappers[f"{role}_FIELD"].parameterValue() or "" for role in ("VALUE", "HEIGHT", "LINE")]
    dialog.close()
    PROJECT.clear()

    iface.messageBar().clearWidgets()
    survey = PROJECT.addMapLayer(QgsRasterLayer(str(FOLDER / "survey.tif"), "survey"))
    press_run(dialog_of("eqlayer:reducetopole", INPUT=survey, METHOD=4, **ANGLES))
    pole = iface.activeLayer()
    seen["bar"] = until(lambda: [item.text() for item in iface.messageBar().items() if "unstable" in item.text()], 5)
    seen["signs"] = signs()
    mistakes(survey)
    for _ in range(2):
        press_run(dialog_of("eqlayer:mapsuite", INPUT=survey, **ANGLES))
    seen["suites"] = [names(), shown()]
    iface.addRasterLayer(str(FOLDER / "survey.tif"), "added by hand")
    settle()
    seen["added"] = [names()[0], shown()[0]]

    group = PROJECT.layerTreeRoot().findLayer(pole).parent()
    PROJECT.layerTreeRoot().findLayer(pole).setItemVisibilityChecked(False)
    seen["unticked"] = [node.itemVisibilityChecked() for node in group.children()]
    before, name = [names(), shown()], pole.name()
    PROJECT.write(str(FOLDER / "project.qgz"))
    PROJECT.clear()
    PROJECT.read(str(FOLDER / "project.qgz"))
    settle()
    seen["reopened"] = [[names(), shown()] == before, sum("unstable" in sign for sign in signs())]
    count = PROJECT.count()
    PROJECT.removeMapLayer(PROJECT.layerTreeRoot().findGroups()[-1].findLayers()[1].layer())
    settle()
    seen["removed"] = [count - PROJECT.count(), name in names()]
    qgis.utils.unloadPlugin("eqlayer")
    seen["signs after unloading"] = signs()
    seen["modules after unloading"] = [name for name in sys.modules if name.split(".")[0] == "eqlayer"]


def main():
    sys.excepthook = lambda *failure: seen["errors"].append("".join(traceback.format_exception(*failure)))
    # A box would wait for a click.
    QMessageBox.warning = lambda parent, title, text, *_: seen["errors"].append(text)
    try:
        walk()
    except Exception:
        sys.excepthook(*sys.exc_info())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(200, main)
