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
    QgsRasterLayer,
    QgsVectorLayer,
)

from ....workflows.styles import Style
from . import tree
from .names import RUN, RunName
from .rasters import RasterLook
from .vectors import symbolize
from .warnings import PROPERTY, keep_with, mark_layers


@dataclass
class Presentation:
    """`suite` is the id of a group of results, its title, and this one's place in it."""

    title: str
    style: Style | None
    run: RunName
    look: RasterLook | None = None
    warnings: Sequence[str] = ()
    suite: tuple[str, str, int] | None = None

    def refresh(self, layer: QgsMapLayer) -> None:
        """Bring up to date a layer whose file the run has replaced. Colours that the user chose stay."""
        if self.look and isinstance(layer, QgsRasterLayer):
            self.look.refresh(layer, is_shading=bool(layer.customProperty(tree.SHADING_OF)))
        if layer.customProperty(PROPERTY) is not None:
            keep_with(layer, self.warnings)


class _Presenter(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, presentation: Presentation) -> None:
        super().__init__()
        self._shown = presentation

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        shown, project, name, layer = self._shown, layer.project(), layer.name(), tree.map_of(layer)
        layer.setName(name)
        suffix = "" if project is None else shown.run.give_to(layer, name, project)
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
            first = layer
            if shown.suite:
                suite, title, rank = shown.suite
                first = tree.join_suite(layer, project, suite, title + suffix, rank)
            own = [one for one in project.mapLayers().values() if one.customProperty(RUN) == shown.run.id]
            tree.raise_features(own, project)
            # QGIS folds a legend of this length.
            project.layerTreeRoot().findLayer(layer).setExpanded(not (shown.suite and shown.suite[2]))
            if qgis.utils.iface is not None:
                mark_layers()
                qgis.utils.iface.setActiveLayer(first)
        layer.triggerRepaint()


# A post-processor that Python no longer refers to silently does nothing.
_presenters: deque[_Presenter] = deque(maxlen=10_000)


def present_on_load(
    context: QgsProcessingContext, source: str, label: str, subject: str, presentation: Presentation
) -> None:
    """Have the layer presented when QGIS loads it.

    The title replaces the parameter's `label`. A name of the user's stays, and a model's follows the `subject`.
    """
    if context.willLoadLayerOnCompletion(source):
        details = context.layerToLoadOnCompletionDetails(source)
        if details.name in ("", label):
            details.name, details.forceName = presentation.title, True
        elif subject and context.expressionContext().hasVariable("model_name"):
            details.name, details.forceName = f"{subject}: {details.name}", True
        presentation.run.titles.add(details.name)
        presentation.run.sources.add(source)
        _presenters.append(_Presenter(presentation))
        details.setPostProcessor(_presenters[-1])
