"""What the user gave for an output, as the file and the layer that it means."""

from __future__ import annotations

import os
import re
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameters,
    QgsProperty,
    QgsVectorFileWriter,
)

from ..given import Given
from ..given.datasets import Inputs, table_of
from ..lazy import core, gridio
from ..parameters.declare import Parameter
from ..text import tr
from .loaded_layers import refuse_unsaved_edits

TEMPORARY = QgsProcessing.TEMPORARY_OUTPUT
# One letter before a colon is a drive.
PROVIDER = re.compile(r"(\w{2,}):(?://)?(.*)", re.DOTALL)


def typed(given: Given, definition: Parameter) -> str:
    """Return the output's name as it was given, or an empty text if it is not wanted.

    QGIS's own readers would create the output, or mark it for loading.
    """
    value = given.values.get(definition.name())
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(given.context.expressionContext())[0]
    text = os.fspath(value) if isinstance(value, (str, os.PathLike)) else ""
    return text or ("" if definition.flags() & Parameter.Flag.FlagOptional else TEMPORARY)


def staged_destination(given: Given, definition: Parameter) -> gridio.Destination | None:
    """Return the output's file. None where QGIS itself writes: to memory, to a database, or at the end of a layer."""
    text, value = typed(given, definition), given.values.get(definition.name())
    details = value if isinstance(value, QgsProcessingOutputLayerDefinition) else QgsProcessingOutputLayerDefinition()
    if definition.type() == "sink":
        provider, file = _vector_file(text, details)
        is_plain = file is not None and provider == "ogr" and (not file.layer or gridio.takes_layers(file))
        return file if is_plain and not details.useRemapping() else None
    if text == TEMPORARY:
        text = QgsProcessingParameters.parameterAsOutputLayer(definition, text, given.context)
    name = text if Path(text).suffix or os.path.isdir(text) else f"{text}.{definition.defaultFileExtension()}"
    if definition.type() == "fileDestination":
        return gridio.Destination(name, gridio.Content.TEXT)
    # From QGIS 4 on, the dialog also passes the format that was picked.
    return gridio.Destination(name, gridio.Content.RASTER, driver=getattr(details, "format", str)())


def check_destinations(given: Given, inputs: Inputs) -> None:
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
            gridio.driver_for(destination.name, destination.driver)
        if not os.access(destination.path.parent, os.W_OK):
            message = tr("The folder '{folder}' does not exist or cannot be written to. Choose another folder.")
            raise core.InputError(message.format(folder=destination.path.parent))
        staging.refuse_input(destination)
        refuse_unsaved_edits(given.context, destination)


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
    if name.lower().endswith(".mif"):
        driver = "MapInfo MIF"
    if not driver and provider == "ogr":
        name, driver = f"{name}.gpkg", "GPKG"
    layer = layer or str(details.createOptions.get("layerName") or "")
    return provider, gridio.Destination(name, gridio.Content.FEATURES, layer, driver)
