"""A declared parameter as QGIS defines it, for the dialog, the modeler and the command line."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..api import parameters as declared
from .wording import tr

SOURCE_TYPES = {
    "": QgsProcessing.SourceType.TypeVector,
    "Point": QgsProcessing.SourceType.TypeVectorPoint,
    "LineString": QgsProcessing.SourceType.TypeVectorLine,
    "Polygon": QgsProcessing.SourceType.TypeVectorPolygon,
}


def in_dialog_order(parameters: Iterable[declared.Parameter]) -> list[declared.Parameter]:
    """Return those that have a widget: the inputs, and then the outputs with the main one and its checks first."""

    def rank(one: declared.Parameter) -> tuple[bool, ...]:
        is_output = isinstance(one, declared.AnyOut)
        is_extra = isinstance(one, declared.AnyOut) and not (one.by_default or one.id in ("RESIDUAL", "UNCERTAINTY"))
        return is_output, one.id == "REPORT", one.advanced, one.id == "METHOD", not one.required, is_extra

    return sorted((one for one in parameters if type(one) is not declared.Parameter), key=rank)


def definition_of(one: declared.Parameter) -> QgsProcessingParameterDefinition:
    """Return the parameter's definition.

    One with a default is optional too. The modeler would otherwise call a saved step invalid for omitting it.
    """
    kind, more = _output_class(one) if isinstance(one, declared.AnyOut) else _input_class(one)
    definition = kind(one.id, tr(one.label), **{"defaultValue": one.default, "optional": not one.required, **more})
    definition.setHelp(tr(one.help))
    if one.advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    if kind is QgsProcessingParameterNumber and isinstance(one, declared.Number):
        definition.setMinimum(0 if one.positive else max(one.low, definition.minimum()))
        definition.setMaximum(min(one.high, definition.maximum()))
        definition.setMetadata({} if one.whole else {"widget_wrapper": {"decimals": one.decimals}})
    return definition


def _input_class(one: declared.Parameter) -> tuple[type, dict[str, Any]]:
    if isinstance(one, declared.BandIn):
        return QgsProcessingParameterBand, {"parentLayerParameterName": "INPUT"}
    if isinstance(one, declared.Number):
        kinds = QgsProcessingParameterNumber.Type
        return QgsProcessingParameterNumber, {"type": kinds.Integer if one.whole else kinds.Double}
    if isinstance(one, declared.Choice):
        labels, index = list(map(tr, one.options.values())), list(one.options).index(one.default)
        return QgsProcessingParameterEnum, {"options": labels, "defaultValue": index}
    if isinstance(one, declared.Column):
        return QgsProcessingParameterField, {"parentLayerParameterName": one.layer}
    if isinstance(one, declared.FileIn):
        return QgsProcessingParameterFile, {"fileFilter": f"{tr(one.label)} ({one.patterns});;{tr('All files')} (*.*)"}
    if isinstance(one, (declared.ReadingsIn, declared.FeaturesIn)):
        return QgsProcessingParameterFeatureSource, {"types": [SOURCE_TYPES[getattr(one, "kind", "Point")]]}
    if isinstance(one, declared.TablesIn):
        return QgsProcessingParameterMultipleLayers, {"layerType": QgsProcessing.SourceType.TypeFile}
    if isinstance(one, declared.GridsIn):
        return QgsProcessingParameterMultipleLayers, {"layerType": QgsProcessing.SourceType.TypeRaster}
    plain = {
        declared.GridIn: QgsProcessingParameterRasterLayer,
        declared.Flag: QgsProcessingParameterBoolean,
        declared.Text: QgsProcessingParameterString,
        declared.CrsIn: QgsProcessingParameterCrs,
        declared.Extent: QgsProcessingParameterExtent,
    }
    return next(kind for own, kind in plain.items() if isinstance(one, own)), {}


def _output_class(one: declared.AnyOut) -> tuple[type, dict[str, Any]]:
    more: dict[str, Any] = {"createByDefault": one.required or one.by_default}
    if isinstance(one, declared.TableOut):
        more["defaultValue"] = QgsProcessing.TEMPORARY_OUTPUT if one.required else None
        return QgsProcessingParameterFeatureSink, {"type": SOURCE_TYPES[one.kind], **more}
    if isinstance(one, declared.FileOut):
        return QgsProcessingParameterFileDestination, {
            "fileFilter": f"{one.ending.upper()} files (*.{one.ending})",
            **more,
        }
    return QgsProcessingParameterRasterDestination, more
