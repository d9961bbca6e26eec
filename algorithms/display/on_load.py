"""What is done to a result's layer once QGIS has loaded it, and names that tell one run from another."""

from __future__ import annotations

import itertools
import json
import secrets
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import qgis.utils
from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...api.styles import Style
from ..wording import tr
from . import tree
from .rasters import RasterLook
from .vectors import symbolize
from .warnings import PROPERTY, keep_with, mark_layers

# On a result: its name without any suffix, the settings of its run as JSON, and that run's id.
TITLE = "eqlayer/title"
SETTINGS = "eqlayer/settings"
RUN = "eqlayer/run"
ENTRY = ""  # The key of the entry's id among the settings.
MAX_NAMED_SETTINGS = 2


class RunName:
    """What is added to the titles of one run's layers, where an earlier run has taken them.

    settings: what the user gave, in words, by each parameter's label.
    """

    def __init__(self, entry: str, settings: Mapping[str, str]) -> None:
        self.id, self.titles, self._settings = secrets.token_hex(8), set[str](), {ENTRY: entry, **settings}
        self.sources: set[str] = set()
        self._suffix: str | None = None

    def give_to(self, layer: QgsMapLayer, title: str, project: QgsProject) -> str:
        """Name one of the run's layers, and return the suffix that all of them get."""
        if self._suffix is None:
            self._suffix = self._first_free([one for one in project.mapLayers().values() if self._is_rival(one)])
        layer.setName(title + self._suffix)
        for key, value in ((TITLE, title), (SETTINGS, json.dumps(self._settings)), (RUN, self.id)):
            layer.setCustomProperty(key, value)
        return self._suffix

    def _is_rival(self, other: QgsMapLayer) -> bool:
        """A layer of a file that this run wrote is its own, whichever run first loaded it."""
        is_result = other.customProperty(TITLE) or other.customProperty(tree.PLACED)
        is_own = not self.sources.isdisjoint((other.source(), other.id()))
        return bool(is_result) and not is_own and other.customProperty(TITLE, other.name()) in self.titles

    def _first_free(self, rivals: list[QgsMapLayer]) -> str:
        if not rivals:
            return ""
        # Against the earliest run of the same entry.
        earlier = (json.loads(rival.customProperty(SETTINGS, "{}")) for rival in sorted(rivals, key=_name_length))
        theirs = next((one for one in earlier if one.get(ENTRY) == self._settings[ENTRY]), self._settings)
        changes = [words for label, words in self._settings.items() if theirs.get(label) != words]
        changes += [tr("{label} unset").format(label=label) for label in theirs if label not in self._settings]
        del changes[MAX_NAMED_SETTINGS:]
        taken = {rival.name()[len(rival.customProperty(TITLE, rival.name())) :] for rival in rivals}
        numbered = ([*changes, tr("run {number}").format(number=number)] for number in itertools.count(2))
        suffixes = (f" [{', '.join(words)}]" for words in itertools.chain([changes], numbered) if words)
        return next(suffix for suffix in suffixes if suffix not in taken)


def _name_length(layer: QgsMapLayer) -> int:
    return len(layer.name())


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
