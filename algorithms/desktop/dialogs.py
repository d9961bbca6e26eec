"""What is done in Processing's dialogs: files are imported as they are picked, likely columns are offered, and shading
layers are kept out of the lists.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QListView, QToolButton, QWidget

from ...api.lazy import core
from ..algorithm import require_packages
from ..display.tree import SHADING_OF, map_of
from ..wording import end_quietly, is_panel
from .opening import children_of, import_picked, layer_boxes

WATCHED = "eqlayer_watched"
OFFERED_FOR = "eqlayer_offered_for"


class Dialogs(QObject):
    def watch(self, old: QWidget | None, new: QWidget | None) -> None:
        """Look after a dialog, once the focus has moved into it."""
        panel = new
        while panel is not None and not is_panel(panel):
            panel = panel.parentWidget()
        if panel is None:
            return
        hide_shading(panel)
        is_ours = _uses_eqlayer(panel.algorithm() if hasattr(panel, "algorithm") else None)
        if not panel.property(WATCHED):
            panel.setProperty(WATCHED, True)
            # A list of several layers is made only when its button is pressed.
            for button in panel.findChildren(QToolButton):
                button.clicked.connect(lambda *_: None if sip.isdeleted(panel) else hide_shading(panel))
            if is_ours:
                panel.cancelButton().clicked.connect(partial(_cancelled, panel))
        if not is_ours:
            return
        for box in layer_boxes(panel):
            if not box.property(WATCHED):
                box.setProperty(WATCHED, True)
                box.valueChanged.connect(partial(import_picked, box))
                # The lists of fields follow the layer a moment later.
                box.valueChanged.connect(partial(QTimer.singleShot, 0, partial(_offer_columns, panel)))
                import_picked(box)
        _offer_columns(panel)


def hide_shading(panel: QWidget) -> None:
    """Take the shading layers out of a panel's lists of layers. Each is only its map again."""
    shades = [layer for layer in QgsProject.instance().mapLayers().values() if layer.customProperty(SHADING_OF)]
    for box in children_of(panel, QgsMapLayerComboBox):
        excepted, chosen = box.exceptedLayerList(), box.currentLayer()
        if chosen in shades:
            box.setLayer(map_of(chosen))
        if any(shade not in excepted for shade in shades):
            box.setExceptedLayerList([*(one for one in excepted if one not in shades), *shades])
    names = {shade.name() for shade in shades}
    for view in panel.findChildren(QListView, "mSelectionList"):
        for row in range(view.model().rowCount()):
            # A row is the layer's name and then its CRS.
            name = re.sub(r" \[[^\[]*\]$", "", str(view.model().index(row, 0).data()))
            if name in names:
                view.model().item(row).setCheckable(False)
                view.setRowHidden(row, True)


def _uses_eqlayer(algorithm: QgsProcessingAlgorithm | None) -> bool:
    if isinstance(algorithm, QgsProcessingModelAlgorithm):
        return any(step.algorithmId().startswith("eqlayer:") for step in algorithm.childAlgorithms().values())
    return algorithm is not None and algorithm.id().startswith("eqlayer:")


def _cancelled(panel: QWidget, *_: object) -> None:
    if getattr(panel, "feedback", None) is not None:
        end_quietly(panel.feedback)


def _offer_columns(panel: QWidget) -> None:
    """Fill each empty box of a field with the likeliest, once for each layer, so that the user may empty it again."""
    for box in () if sip.isdeleted(panel) else children_of(panel, QgsFieldComboBox):
        layer, role = box.layer(), re.search(r"\b(VALUE|HEIGHT|LINE)_FIELD\b", box.toolTip())
        if role and layer is not None and box.property(OFFERED_FOR) != layer.id():
            box.setProperty(OFFERED_FOR, layer.id())
            with suppress(QgsProcessingException):  # scipy is missing, which the run explains.
                require_packages()
                likely = _likely(role[1], layer)
                if likely and not box.currentField():
                    box.setField(likely[0])


def _likely(role: str, layer: QgsVectorLayer) -> list[str]:
    columns, channels, names = core.columns, core.channels, layer.fields().names()
    if role == "VALUE":
        # One field would leave out the other sensors, or the other components.
        if sensors := channels.sensors_in(names, magnetic=True):
            own = [name for sensor in sensors for name in sensor.columns]
            if len(own) > 1 or channels.instrument_of(names).name:
                return own if len(own) == 1 else []
        likely = columns.likely_values(names, magnetic=True)
        likely = likely if any(map(columns.is_magnetic, likely)) else columns.likely_values(names, magnetic=False)
        return likely if len(likely) == 1 or all(map(columns.is_magnetic, likely)) else []
    return channels.height_columns(names) if role == "HEIGHT" else columns.line_columns(names)
