"""Layers that show a file which a run replaces. Left alone, they keep its old pixels, features and statistics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProcessingContext, QgsProject, QgsRasterLayer, QgsVectorLayer

from ..api.lazy import core, gridio
from .dialog_values import dataset_of
from .display.on_load import Presentation
from .threads import on_main_thread
from .wording import tr

# A file that a run writes, and how it is shown.
Shown = tuple["gridio.Destination", Optional[Presentation]]


def refuse_unsaved_edits(context: QgsProcessingContext, destination: gridio.Destination) -> None:
    """Raise if the output would replace a layer that is being edited."""
    for layer in _showing(_project_layers(context), destination):
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            message = tr("The layer '{layer}' is being edited. Save or discard the edits, or choose another output.")
            raise core.InputError(message.format(layer=layer.name()))


@contextmanager
def refreshed(context: QgsProcessingContext, outputs: Sequence[Shown]) -> Iterator[None]:
    """Reopen the layers that show these files, once the files have been replaced within this context."""
    replaced = [output for output in outputs if output[0].path.exists()]
    # A model keeps the layers that its steps have read, and they belong to the thread that runs it.
    own = _Showing(lambda: context.temporaryLayerStore().mapLayers().values(), replaced)
    shown = _Showing(lambda: _project_layers(context), replaced)
    any_loaded = bool(replaced) and any(project.count() for project in _projects(context))
    own.settle()
    if any_loaded:
        on_main_thread(shown.settle)
    yield
    own.reopen()
    if any_loaded:
        on_main_thread(shown.reopen)


class _Showing:
    def __init__(self, layers: Callable[[], Iterable[QgsMapLayer]], replaced: Sequence[Shown]) -> None:
        self._layers, self._replaced = layers, replaced
        self._found: dict[str, Shown] = {}

    def settle(self) -> None:
        """GDAL saves a raster's statistics as it closes the file, and they must go out with the old one."""
        for destination, shown in self._replaced:
            for layer in _showing(self._layers(), destination):
                self._found[layer.id()] = destination, shown
                if isinstance(layer, QgsRasterLayer):
                    layer.reload()

    def reopen(self) -> None:
        for layer in self._layers():
            if layer.id() in self._found:
                destination, shown = self._found[layer.id()]
                _reopen(layer, destination)
                if shown:
                    shown.refresh(layer)


def _reopen(layer: QgsMapLayer, destination: gridio.Destination) -> None:
    source, (name, table) = layer.source(), dataset_of(layer)
    is_the_file = layer.providerType() == "ogr" and gridio.same_file(Path(name), destination.path)
    if is_the_file and destination.takes_layers and not table:
        # Unnamed, it was the file's first layer, and may now be its last.
        subset = layer.subsetString()
        source = gridio.package.source(destination) + (f"|subset={subset}" if subset else "")
    layer.reload()
    # Only a new provider has the new extent, CRS, fields and statistics. The layer keeps its style.
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    layer.triggerRepaint()


def _showing(layers: Iterable[QgsMapLayer], destination: gridio.Destination) -> Iterator[QgsMapLayer]:
    for layer in layers:
        name, table = dataset_of(layer)
        if name and any(gridio.same_file(file, destination.path) for file in gridio.real_files(name)):
            content = gridio.Content.RASTER if isinstance(layer, QgsRasterLayer) else gridio.Content.FEATURES
            if gridio.package.is_replaced(destination, content, table):
                yield layer


def _projects(context: QgsProcessingContext) -> list[QgsProject]:
    return list(dict.fromkeys(filter(None, [context.project(), QgsProject.instance()])))


def _project_layers(context: QgsProcessingContext) -> list[QgsMapLayer]:
    return [layer for project in _projects(context) for layer in project.mapLayers().values()]
