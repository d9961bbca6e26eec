"""What the user gave for an output, as the file and the layer that it means, or as a sink of QGIS's own."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
    QgsProperty,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..api.lazy import core, gridio
from .dialog_values import Datasets, DialogValues, table_of
from .loaded_layers import refuse_unsaved_edits
from .threads import crs_from
from .wording import tr

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
if Qgis.versionInt() >= 33800:
    TYPES = {float: QMetaType.Type.Double, int: QMetaType.Type.Int, str: QMetaType.Type.QString}
else:
    TYPES = {float: QVariant.Double, int: QVariant.Int, str: QVariant.String}
ROWS_AT_ONCE = 2000
# One letter before a colon is a drive.
PROVIDER = re.compile(r"(\w{2,}):(?://)?(.*)", re.DOTALL)


def typed(given: DialogValues, definition: QgsProcessingParameterDefinition) -> str:
    """Return the output's name as it was given, or an empty text if it is not wanted.

    QGIS's own readers would create the output, or mark it for loading.
    """
    value = given.values.get(definition.name())
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(given.context.expressionContext())[0]
    text = os.fspath(value) if isinstance(value, (str, os.PathLike)) else ""
    return text or ("" if definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional else TEMPORARY)


def staged_destination(given: DialogValues, definition: QgsProcessingParameterDefinition) -> gridio.Destination | None:
    """Return the output's file. None where QGIS itself writes: to memory, to a database, or at the end of a layer."""
    text, value = typed(given, definition), given.values.get(definition.name())
    details = value if isinstance(value, QgsProcessingOutputLayerDefinition) else QgsProcessingOutputLayerDefinition()
    if definition.type() == "sink":
        provider, file = _vector_file(text, details)
        is_plain = file is not None and provider == "ogr" and (not file.layer or file.takes_layers)
        return file if is_plain and not details.useRemapping() else None
    if text == TEMPORARY:
        text = QgsProcessingParameters.parameterAsOutputLayer(definition, text, given.context)
    name = text if Path(text).suffix or os.path.isdir(text) else f"{text}.{definition.defaultFileExtension()}"
    if definition.type() == "fileDestination":
        return gridio.Destination(name, gridio.Content.TEXT)
    # From QGIS 4 on, the dialog also passes the format that was picked.
    return gridio.Destination(name, gridio.Content.RASTER, driver=getattr(details, "format", str)())


def check_destinations(given: DialogValues, inputs: Datasets) -> None:
    """Raise for any output that can be refused without writing anything."""
    staging = inputs.protected_by(gridio.Staging())
    for definition in given.algorithm.destinationParameterDefinitions():
        text = typed(given, definition)
        if text in ("", TEMPORARY):
            continue
        destination = staged_destination(given, definition)
        if destination is None:
            destination = _vector_file(text, QgsProcessingOutputLayerDefinition())[1]
        if destination is None:
            provider = PROVIDER.fullmatch(text)
            if provider and table_of(provider[2]) in inputs.tables:
                raise core.InputError(tr("The output would overwrite the input table. Choose another name."))
            continue
        if destination.content is gridio.Content.RASTER:
            gridio.is_geotiff(destination)  # It raises for a format that cannot serve.
        if not os.access(destination.path.parent, os.W_OK):
            message = tr("The folder '{folder}' does not exist or cannot be written to. Choose another folder.")
            raise core.InputError(message.format(folder=destination.path.parent))
        staging.refuse_input(destination)
        refuse_unsaved_edits(given.context, destination)


def to_sink(table: gridio.Table, given: DialogValues, name: str) -> str:
    """Write a table to the parameter's own sink, and return the name by which QGIS opens the layer."""
    fields, kinds = QgsFields(), list(map(table.type_of, table))
    for column, kind in zip(table, kinds):
        fields.append(QgsField(column, TYPES[kind]))
    has_z = table.kind == "Point" and table.shapes.shape[1] == 3
    shape = getattr(QgsWkbTypes.Type, "PointZ" if has_z else table.kind or "NoGeometry")
    sink, destination = given.as_type("Sink", name, fields, shape, crs_from(table.crs))
    feature, is_written = QgsFeature(fields), sink is not None
    for start in core.cancellable(range(0, table.length if is_written else 0, ROWS_AT_ONCE)):
        part = slice(start, start + ROWS_AT_ONCE)
        rows = zip(*(gridio.as_text(values[part]).tolist() for values in table.values()))
        for values, binary in zip(rows, gridio.well_known_binary(table, part)):
            feature.setAttributes([kind(value) if value == value else None for kind, value in zip(kinds, values)])
            geometry = QgsGeometry()
            if binary:
                geometry.fromWkb(binary)
            feature.setGeometry(geometry)
            is_written &= sink.addFeature(feature)
    if not (is_written and sink.flushBuffer()):
        raise core.InputError(f"{name} cannot be written. Choose another table or a file.")
    layer = None if table.crs else given.context.getMapLayer(destination)
    if layer is not None:  # QGIS gives a layer in memory WGS 84 where it has no CRS.
        layer.setCrs(QgsCoordinateReferenceSystem())
    return str(destination)


def _vector_file(text: str, details: QgsProcessingOutputLayerDefinition) -> tuple[str, gridio.Destination | None]:
    """The provider, and the file if there is one. As in QGIS, a name with no known ending means a GeoPackage."""
    match = PROVIDER.fullmatch(text)
    provider, uri = match.groups() if match else ("ogr", text)
    if text == TEMPORARY or provider not in ("ogr", "spatialite"):
        return provider, None
    database = QgsDataSourceUri(uri) if "dbname=" in uri else QgsDataSourceUri()
    name, _, layer = uri.partition("|layername=")
    if database.database():
        name, layer = database.database(), database.table()
    driver = QgsVectorFileWriter.driverForExtension(Path(name).suffix) if Path(name).suffix else ""
    if not driver and provider == "ogr":
        name = f"{name}.gpkg"
    layer = layer or str(details.createOptions.get("layerName") or "")
    return provider, gridio.Destination(name, gridio.Content.FEATURES, layer)
