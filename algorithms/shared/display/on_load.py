"""What is done to a result's layer once QGIS has loaded it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import qgis.utils
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)

from . import tree
from .rasters import RasterLook
from .styles import Style
from .vectors import symbolize
from .warnings import keep_with, mark_layers


@dataclass
class Presentation:
    """`suite` is the id of a group of results, its title, and this one's place in it."""

    title: str
    style: Style | None
    look: RasterLook | None = None
    warnings: Sequence[str] = ()
    suite: tuple[str, str, int] | None = None


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation) -> None:
        super().__init__()
        self._shown = presentation

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        shown, project, name, layer = self._shown, layer.project(), layer.name(), tree.map_of(layer)
        layer.setName(name)
        if shown.look:
            shown.look.colour(layer)
        elif shown.style and isinstance(layer, QgsVectorLayer):
            symbolize(layer, shown.style)
        keep_with(layer, shown.warnings)
        if project is not None and project.layerTreeRoot().findLayer(layer) is not None:
            tree.step_out(layer, project)
            layer.setCustomProperty(tree.PLACED, True)
            if not isinstance(layer, QgsVectorLayer):
                tree.set_shading(layer, shown.look.shading(layer) if shown.look else None, project)
            first = tree.join_suite(layer, project, *shown.suite) if shown.suite else layer
            # QGIS folds a legend of this length.
            project.layerTreeRoot().findLayer(layer).setExpanded(not (shown.suite and shown.suite[2]))
            if qgis.utils.iface is not None:
                mark_layers()
                qgis.utils.iface.setActiveLayer(first)
        layer.triggerRepaint()


# A post-processor that Python no longer refers to silently does nothing.
_presenters: deque[_Presenter] = deque(maxlen=10_000)


def present_on_load(context: QgsProcessingContext, source: str, label: str, presentation: Presentation) -> None:
    """Have the layer presented when QGIS loads it. The title replaces the parameter's `label`; a model's name stays."""
    if context.willLoadLayerOnCompletion(source):
        details = context.layerToLoadOnCompletionDetails(source)
        if details.name in ("", label):
            details.name, details.forceName = presentation.title, True
        _presenters.append(_Presenter(presentation))
        details.setPostProcessor(_presenters[-1])
