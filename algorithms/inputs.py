"""From QGIS's values to a tool's own: plain Python that a worker thread may keep."""

from __future__ import annotations

import datetime
import json
import math
import sys
from array import array
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsPoint,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..api import parameters as declared
from ..api.lazy import core, gridio, np
from .dialog_values import DialogValues, dataset_of
from .threads import wkt_of

FEATURES_PER_REPORT = 5000
SAMPLED_FEATURES = 200


def value_of(one: declared.Parameter, given: DialogValues) -> Any:
    """Return an input's value as the tool takes it in Python, or None where it is unset."""
    name = one.id
    if not given.has(name):
        return None
    if isinstance(one, declared.GridsIn):
        return [item.raster(name) for item in given.each(name)]
    if isinstance(one, declared.GridIn):
        return given.raster(name)
    if isinstance(one, declared.ReadingsIn):
        return _readings(given, name)
    if isinstance(one, declared.TablesIn):
        return [item.text(name) for item in given.each(name)]
    if isinstance(one, declared.FeaturesIn):
        return Features(one, given)
    if isinstance(one, declared.Column):
        # A field may be given by its alias.
        layer = given.layer(one.layer)
        index = layer.fields().lookupField(given.text(name)) if layer is not None else -1
        return layer.fields().at(index).name() if layer is not None and index >= 0 else given.text(name)
    if isinstance(one, declared.CrsIn):
        crs = given.crs(name)
        return None if crs is None else wkt_of(crs)
    if isinstance(one, declared.Extent):
        return _extent(given, name)
    if isinstance(one, declared.Flag):
        return bool(given.as_type("Boolean", name))
    if isinstance(one, declared.FileIn):
        return given.as_type("File", name)
    # By its text, since QGIS reads a number that is none as 0, which is a valid angle.
    value = given.values[name]
    return value if isinstance(value, (int, float, list, tuple, datetime.date)) else given.text(name) or None


class Features:
    """A small layer as GeoJSON, with its `crs` as WKT."""

    def __init__(self, one: declared.FeaturesIn, given: DialogValues) -> None:
        source, shapes = given.as_type("Source", one.id), f"{one.kind.lower()}s"
        if source is None:
            raise core.InputError(f"{one.id} is not a layer that QGIS can load. Choose {shapes}, or leave it unset.")
        if source.featureCount() > one.most:
            raise core.InputError(f"{one.id} has more than {one.most:,} {shapes}. Select those on the survey.")
        self.crs, features = wkt_of(source.sourceCrs()), []
        for feature in _features(source):
            shape, values = feature.geometry(), dict(zip(feature.fields().names(), feature.attributes()))
            geometry = None if shape.isEmpty() else json.loads(QgsGeometry(shape.constGet().segmentize()).asJson())
            features.append({"type": "Feature", "geometry": geometry, "properties": values})
        self.__geo_interface__ = {"type": "FeatureCollection", "features": features}


class PointLayer:
    """A survey's readings as a `gridio.Tabular`. They are read on the worker."""

    has_places = True

    def __init__(self, source: QgsProcessingFeatureSource, layer: QgsMapLayer | None) -> None:
        if source.featureCount() > core.MAX_POINTS:
            raise core.InputError(f"The layer has more than {core.MAX_POINTS:,} points. Split the survey.")
        self._source, self._wkt = source, wkt_of(source.sourceCrs())
        self.name, self.files = source.sourceName().partition(": ")[0], list[str]()
        self._text_file = dataset_of(layer)[0] if layer and layer.providerType() == "delimitedtext" else ""

    def read(self, request: gridio.Request, findings: core.Findings) -> gridio.Table:
        """Return the points with the wanted columns. Each part of a multipoint has its own row."""
        if self._text_file and gridio.has_mixed_line_ends(self._text_file):
            raise core.InputError(
                "The file mixes kinds of line ends, so QGIS sees only a part. Use 'Import flight lines'."
            )
        fields = self._source.fields()
        names = fields.names() if request.keep_all else list(request.wanted(fields.names()))
        indices = list(map(fields.lookupField, names))
        numbers = {index: array("d") for index in indices if fields.at(index).isNumeric()}
        texts: dict[int, list[str]] = {index: [] for index in indices if index not in numbers}
        places, total = array("d"), max(self._source.featureCount(), 1)
        for done, feature in enumerate(_features(self._source, QgsFeatureRequest().setSubsetOfAttributes(indices))):
            if done % FEATURES_PER_REPORT == 0:
                core.report(min(done / total, 1))
            geometry = feature.geometry()
            points = geometry.vertices() if geometry.isMultipart() else (geometry.constGet(),)
            for point in (QgsPoint(),) if geometry.isEmpty() else points:
                places.extend((point.x(), point.y(), point.z()))
                for index, column in numbers.items():
                    value = feature.attribute(index)
                    column.append(value if isinstance(value, (float, int)) else math.nan)
                for index, cells in texts.items():
                    cells.append(_text(feature.attribute(index)))
        columns = {
            name: np.array(numbers[at]) if at in numbers else np.array(texts[at], object)
            for name, at in zip(names, indices)
        }
        shapes = np.array(places).reshape(-1, 3)[:, : 3 if QgsWkbTypes.hasZ(self._source.wkbType()) else 2]
        table = gridio.Table(columns, self._wkt, "Point", shapes, names=fields.names())
        return gridio.with_numbers(table, replace(request, mark=request.mark or self._decimal_mark()), findings)

    def _decimal_mark(self) -> str | None:
        """As any field shows it. A text file whose other columns QGIS read as fractions has decimal points."""
        cells = [cell for feature in islice(_features(self._source), SAMPLED_FEATURES) for cell in feature.attributes()]
        has_fractions = self._text_file and any(isinstance(cell, float) and cell % 1 for cell in cells)
        return core.decimal_mark(cell for cell in cells if isinstance(cell, str)) or ("." if has_fractions else None)


def _features(source: QgsProcessingFeatureSource, request: QgsFeatureRequest | None = None) -> Iterable[QgsFeature]:
    return source.getFeatures(request or QgsFeatureRequest(), source.Flag.FlagSkipGeometryValidityChecks)


def _text(value: Any) -> str:
    if isinstance(value, (QDateTime, QDate, QTime)):
        value = value.toString(Qt.DateFormat.ISODateWithMs)
    elif isinstance(value, (bool, int, float)):
        value = f"{value:.17g}"
    return sys.intern(value) if isinstance(value, str) else ""


def _readings(given: DialogValues, name: str) -> PointLayer | str:
    """Return a point layer, or the path of a line file. Raise if the value is neither."""
    source, layer = None if given.names_table(name) else given.as_type("Source", name), given.layer(name)
    if source is not None and QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry:
        return PointLayer(source, layer)
    path = given.text(name) if layer is None else dataset_of(layer)[0]
    if not gridio.is_line_file(path):
        raise core.InputError(f"{name} is neither a point layer nor a line file. Choose the survey's readings.")
    return path


def _extent(given: DialogValues, name: str) -> tuple[float, float, float, float, str]:
    """Return the bounds in the CRS of INPUT, or without that layer in their own, and that CRS."""
    layer = given.layer("INPUT")
    crs = given.crs("INPUT_CRS") or (layer.crs() if layer is not None else given.as_type("ExtentCrs", name))
    box = given.as_type("Extent", name, crs)
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), wkt_of(crs)
