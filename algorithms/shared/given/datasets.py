"""The files and tables that a run reads, whichever parameter names them."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..lazy import gridio
from .values import LAYER_KINDS, Given


class Inputs:
    """Gathered on the main thread, and kept as plain values."""

    def __init__(self, given: Given) -> None:
        self.tables: set[tuple[str, ...]] = set()
        self._datasets: list[tuple[str, list[str] | None]] = []
        for definition in given.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            for item in given.each(name):
                layer = item.layer(name)
                if layer is not None:
                    self._add(layer, given.context.project() or QgsProject.instance())
                elif kind in ("file", *LAYER_KINDS) and item.has(name):
                    self._datasets.append((item.text(name), []))

    def protected_by(self, staging: gridio.Staging) -> gridio.Staging:
        """Return the staging, once it has been told to refuse any output that would overwrite these inputs."""
        for name, layers in self._datasets:
            staging.protect([name], layers)
        return staging

    def _add(self, layer: QgsMapLayer, project: QgsProject) -> None:
        name, table = dataset_of(layer)
        is_vector = isinstance(layer, QgsVectorLayer)
        if name:
            self._datasets.append((name, [table] if table else None if is_vector else []))
        elif QgsDataSourceUri(layer.source()).table():
            self.tables.add(table_of(layer.source()))
        for other in _drawn_on(layer, project) if is_vector else ():
            self._add(other, project)


def dataset_of(layer: QgsMapLayer) -> tuple[str, str]:
    """Return the name by which GDAL or the system knows the layer's data, and its table there. Either may be empty."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    name = "".join(parts[key] for key in ("vsiPrefix", "path", "vsiSuffix") if isinstance(parts.get(key), str))
    table = parts.get("layerName")
    return name, table if isinstance(table, str) else ""


def table_of(uri: str) -> tuple[str, ...]:
    """Return what identifies a database's table, whichever way its address is written."""
    database = QgsDataSourceUri(uri)
    return database.service(), database.host(), database.database(), database.schema() or "public", database.table()


def _drawn_on(layer: QgsVectorLayer, project: QgsProject) -> Iterator[QgsMapLayer]:
    """The layers that are joined to this one, or that a virtual layer queries."""
    others = [join.joinLayer() for join in layer.vectorJoins()]
    if layer.providerType() == "virtual":
        others += [project.mapLayer(dependency.layerId()) for dependency in layer.dataProvider().dependencies()]
        sources = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
        others += [QgsVectorLayer(one.source(), "", one.provider()) for one in sources if not one.isReferenced()]
    yield from (other for other in others if other is not None)
