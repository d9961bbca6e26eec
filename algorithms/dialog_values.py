"""The values that QGIS holds for an algorithm's parameters. They are read on the main thread."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..api.lazy import core, gridio
from .display.tree import map_of
from .threads import assigned_crs, wkt_of

LAYER_KINDS = {"raster": "RasterLayer", "multilayer": "RasterLayer", "source": "VectorLayer"}


class DialogValues:
    """The values by each parameter's id, whether they are from a dialog, a model or a script."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context

    def as_type(self, kind: str, name: str, *arguments: Any) -> Any:
        """Return what QGIS's own `parameterAs<kind>` gives."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context, *arguments)

    def has(self, name: str) -> bool:
        """Return whether the parameter is set."""
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            # The batch dialog wraps even an output that was left empty.
            return value.sink.staticValue() != ""
        null = value is None or (type(value).__name__ == "QVariant" and value.isNull())
        return not null and not (isinstance(value, str) and not value)

    def text(self, name: str) -> str:
        """Return the value as text, which is empty where it is unset."""
        return str(self.as_type("String", name) or "").strip()

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        """Return the CRS or None, and raise if it is not known."""
        crs = self.as_type("Crs", name) if self.has(name) else None
        if crs is not None and not crs.isValid():
            if isinstance(self.values[name], QgsCoordinateReferenceSystem):
                return None  # The dialog's "no CRS".
            raise core.InputError(f"The {name} is not known. Give one such as EPSG:32722, or leave it unset.")
        return crs

    def each(self, name: str) -> list[DialogValues]:
        """Return these values once for each item where this parameter takes a list, and otherwise just once."""
        if self.algorithm.parameterDefinition(name).type() != "multilayer":
            return [self]
        # A model gives a list of lists, and a batch row one text.
        waiting, items = [self.values.get(name)], []
        while waiting:
            item = waiting.pop(0)
            if isinstance(item, str) and ";" in item and not os.path.exists(item):
                item = item.split(";")
            if isinstance(item, (list, tuple)):
                waiting[:0] = item
            else:
                items.append(DialogValues(self.algorithm, {**self.values, name: item}, self.context))
        return [item for item in items if item.has(name)]

    def names_table(self, name: str) -> bool:
        """Return whether the parameter is the path of a text table. QGIS would read all of it, and find no points."""
        value = self.values.get(name)
        return isinstance(value, str) and os.path.isfile(value) and gridio.is_bare_table(value)

    def layer(self, name: str) -> QgsMapLayer | None:
        """Return the layer. None unless the parameter is one for a layer, and QGIS can load what it names."""
        definition = self.algorithm.parameterDefinition(name)
        kind = LAYER_KINDS.get(definition.type())
        takes_files = definition.type() == "multilayer" and definition.layerType() == QgsProcessing.SourceType.TypeFile
        if takes_files or (kind == "VectorLayer" and self.names_table(name)):
            return None
        value = self.values.get(name)
        values = {name: value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value}
        layer = (
            DialogValues(self.algorithm, values, self.context).as_type(kind, name) if kind and self.has(name) else None
        )
        return map_of(layer) if layer is not None and layer.isValid() else None

    def raster(self, name: str) -> gridio.RasterSource:
        """Return the raster's file, with what its layer overrides."""
        layer = self.layer(name) or self.as_type("RasterLayer", name)
        if layer is None or not layer.isValid():
            path = layer.source() if layer is not None else self.text(name)
            if not path or "://" in path:
                raise core.InputError(f"{name} is not a raster that QGIS can load. Choose a grid file.")
            return gridio.RasterSource(path)
        if layer.providerType() != "gdal":
            raise core.InputError(gridio.WEB_LAYER)
        path, provider = layer.source().split("|option:")[0], layer.dataProvider()
        band = int(self.as_type("Int", "BAND")) if name == "INPUT" and self.has("BAND") else 1
        ranges = tuple(
            (-math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max())
            for span in provider.userNoDataValues(band)
        )
        crs = assigned_crs(layer)
        declared = provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band)
        return gridio.RasterSource(path, layer.name(), wkt_of(crs) if crs else "", ranges, declared)


class Datasets:
    """The files and the tables that a run reads, whichever parameter names them."""

    def __init__(self, given: DialogValues) -> None:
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
