"""Features to a file, which is staged like a raster, or to any other sink that QGIS offers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QVariant

from .given import Given
from .lazy import core, gridio
from .text import tr

Rows = Iterable[tuple["QgsGeometry | None", Sequence[Any]]]
TYPES = {float: QVariant.Double, int: QVariant.Int, str: QVariant.String}
FEATURES_AT_ONCE = 2000


def write_features(
    given: Given,
    name: str,
    columns: Mapping[str, type],
    rows: Rows,
    geometry_type: Any,
    wkt: str,
    staging: gridio.Staging,
) -> str:
    """Returns the destination. NaN is written as null."""
    fields, crs = QgsFields(), QgsCoordinateReferenceSystem.fromWkt(wkt)
    for column, kind in columns.items():
        fields.append(QgsField(column, TYPES[kind]))
    features, typed = _features(fields, list(columns.values()), rows), given.destination(name)
    driver = QgsVectorFileWriter.driverForExtension(Path(typed).suffix) if Path(typed).suffix else ""
    if driver and not re.match(r"\w{2,}:", typed):
        destination = given.as_type("OutputLayer", name)
        path, options = str(staging.stage(destination)), _options(driver, columns)
        sink = QgsVectorFileWriter.create(path, fields, geometry_type, crs, given.context.transformContext(), options)
        failed = bool(sink.hasError())
    else:
        if typed != "TEMPORARY_OUTPUT" and not typed.startswith("memory:"):
            # Such a sink replaces what was there as it opens, so nothing may fail or cancel after that.
            features = iter(list(features))
        sink, destination = given.as_type("Sink", name, fields, geometry_type, crs)
        failed = sink is None
    try:
        while not failed and (batch := list(islice(features, FEATURES_AT_ONCE))):
            failed = not sink.addFeatures(batch)
        if failed or not sink.flushBuffer():
            raise core.InputError(tr("{name} cannot be written. Choose another file or folder.").format(name=name))
    finally:
        del sink  # This closes the file.
    return str(destination)


def _options(driver: str, columns: Iterable[str]) -> QgsVectorFileWriter.SaveVectorOptions:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = driver, "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
    layer_options = QgsVectorFileWriter.defaultLayerOptions(driver)
    if driver == "GPKG" and "fid" in map(str.lower, columns):
        # To a surveyor that is the fiducial, and to a GeoPackage its key.
        layer_options = [option for option in layer_options if not option.startswith("FID=")] + ["FID=feature_id"]
    options.layerOptions = layer_options
    return options


def _features(fields: QgsFields, kinds: list[type], rows: Rows) -> Iterator[QgsFeature]:
    for geometry, values in rows:
        feature = QgsFeature(fields)
        # QGIS rejects numpy's scalars.
        feature.setAttributes([kind(value) if value == value else None for kind, value in zip(kinds, values)])
        if geometry is not None:
            feature.setGeometry(geometry)
        yield feature
