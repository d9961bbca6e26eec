"""Geosoft grids and line files, which QGIS cannot open, are imported when they are dropped or picked."""

from __future__ import annotations

import os
from html import escape
from typing import Any, Callable

import qgis.gui
import qgis.utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMapLayer,
    QgsMapLayerProxyModel,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.gui import QgsCustomDropHandler, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...api.lazy import gridio
from ..algorithm import require_packages
from ..wording import tr

GRID = "eqlayer:importgeosoft"
LINES = "eqlayer:importlines"
# Other files are passed over unread, so that dropping them does not load numpy.
ENDINGS = (".grd", ".xyz", ".csv", ".txt", ".tsv", ".dat", ".dfn", ".gz", ".bz2", ".xz")
_running: list[_Import] = []


class _Import(QgsProcessingFeedback):
    """In the background, to a temporary file that loads like any result."""

    def __init__(self, algorithm: str, path: str, then: Callable[[QgsMapLayer], None] | None = None) -> None:
        super().__init__()
        self.path, self._then, self._error = path, then, ""
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(algorithm)
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        name = os.path.basename(path).partition(".")[0] + (".tif" if algorithm == GRID else ".gpkg")
        output = QgsProcessingOutputLayerDefinition(
            QgsProcessingUtils.generateTempFilename(name), QgsProject.instance()
        )
        self._task = QgsProcessingAlgRunnerTask(self._algorithm, {"INPUT": path, "OUTPUT": output}, self._context, self)
        self._task.executed.connect(self._load)
        _running.append(self)
        QgsApplication.taskManager().addTask(self._task)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self._error = self._error or error

    def _load(self, succeeded: bool, results: dict[str, Any]) -> None:
        from processing.gui.Postprocessing import handleAlgorithmResults

        bar, name = qgis.utils.iface.messageBar(), escape(os.path.basename(self.path))
        if succeeded and results:
            handleAlgorithmResults(self._algorithm, self._context, self)
            note = tr("Imported as a temporary layer. To keep it, export it, or run '{entry}'.")
            bar.pushMessage(name, note.format(entry=self._algorithm.displayName()), Qgis.MessageLevel.Info, 8)
            if self._then:
                self._then(QgsProcessingUtils.mapLayerFromString(results["OUTPUT"], self._context))
        elif self._error:
            advice = tr("'{entry}' in the Processing toolbox has the options.").format(
                entry=self._algorithm.displayName()
            )
            bar.pushMessage(name, escape(f"{self._error} {advice}"), Qgis.MessageLevel.Critical, 0)
        _running.remove(self)


def importer_for(path: str, *, any_table: bool) -> str | None:
    """Return the id of the entry that imports this file, or None.

    A table that shows no sign of being a survey is left to QGIS, unless `any_table` is set.
    """
    if not (path.lower().endswith(ENDINGS) and os.path.isfile(path)):
        return None
    try:
        require_packages()
        if gridio.is_geosoft(path):
            return GRID
        return LINES if (gridio.is_line_file if any_table else gridio.looks_like_survey)(path) else None
    except QgsProcessingException:  # scipy is missing, which the toolbox explains.
        return None


class DropHandler(QgsCustomDropHandler):
    def handleFileDrop(self, file: str) -> bool:
        algorithm = importer_for(file, any_table=False)
        if algorithm:
            _Import(algorithm, file)
        return algorithm is not None


def children_of(panel: QWidget, kind: type) -> list[QWidget]:
    """Return a panel's widgets of this class. PyQt knows those that QGIS made only as plain ones, so they are cast."""
    return [sip.cast(one, kind) for one in panel.findChildren(QWidget) if one.inherits(kind.__name__)]


def layer_boxes(dialog: QWidget) -> list[QWidget]:
    """Return the dialog's boxes for choosing a layer."""
    kind = getattr(qgis.gui, "QgsProcessingMapLayerComboBox", None)  # It is no stable part of QGIS's API.
    return children_of(dialog, kind) if kind else []


def import_picked(box: QWidget) -> None:
    """Give the box the imported layer in place of a file that QGIS cannot open.

    QGIS checks a model's inputs, and lists a file's fields, before any code of ours runs.
    """
    path = box.value()
    layers = sip.cast(box.findChild(QComboBox), QgsMapLayerComboBox)
    algorithm = importer_for(path, any_table=True) if isinstance(path, str) else None
    # A table that is picked as a grid is read as one by the run.
    takes_grids = bool(layers.filters() & QgsMapLayerProxyModel.Filter.RasterLayer)
    if algorithm and takes_grids == (algorithm == GRID) and not any(one.path == path for one in _running):
        # A cast box does not learn that its dialog has gone.
        is_open = [True]
        box.destroyed.connect(lambda: is_open.clear())

        def choose(layer: QgsMapLayer) -> None:
            if is_open and box.value() == path:
                # Left in the list, the path would come up again, and be imported again, when the layer is removed.
                layers.setAdditionalItems([])
                box.setLayer(layer)

        _Import(algorithm, path, choose)
