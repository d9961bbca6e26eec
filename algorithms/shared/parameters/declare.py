"""Short ways to declare a parameter. Each takes its id, its label and its help."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..text import tr


def declare(kind: type, name: str, label: str, help_text: str, *arguments: Any, **options: Any) -> Parameter:
    """Return a parameter of this QGIS class, translated. Further arguments go to the class."""
    parameter = kind(name, tr(label), *arguments, **options)
    parameter.setHelp(tr(help_text))
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    """Return the parameters, moved under Advanced."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def added_later(parameter: Parameter) -> Parameter:
    """Return the parameter made optional. One with a default that joins a released entry needs this.

    The modeler would otherwise call a saved step invalid for lacking it.
    """
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagOptional)
    return parameter


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    *,
    low: float | None = None,
    high: float | None = None,
    required: bool = False,
    whole: bool = False,
    decimals: int = 3,
) -> Parameter:
    """Return a number from `low` to `high`. Without a default it may stay unset, unless it is `required`."""
    kinds = QgsProcessingParameterNumber.Type
    kind = kinds.Integer if whole else kinds.Double
    optional = default is None and not required
    parameter = declare(QgsProcessingParameterNumber, name, label, help_text, kind, default, optional)
    if low is not None:
        parameter.setMinimum(low)
    if high is not None:
        parameter.setMaximum(high)
    if not whole:
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def choice(name: str, label: str, help_text: str, options: Sequence[str], default: int = 0) -> Parameter:
    """Return a list of options, whose value is an index."""
    return declare(QgsProcessingParameterEnum, name, label, help_text, list(map(tr, options)), defaultValue=default)


def flag(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    """Return a box to tick."""
    return declare(QgsProcessingParameterBoolean, name, label, help_text, defaultValue=default)


def files(name: str, label: str, help_text: str) -> Parameter:
    """Return an optional list of files."""
    kind = QgsProcessing.SourceType.TypeFile
    return declare(QgsProcessingParameterMultipleLayers, name, label, help_text, kind, optional=True)


def text(name: str, label: str, help_text: str) -> Parameter:
    """Return an optional line of text."""
    return declare(QgsProcessingParameterString, name, label, help_text, optional=True)


def crs(name: str, label: str, help_text: str) -> Parameter:
    """Return an optional CRS."""
    return declare(QgsProcessingParameterCrs, name, label, help_text, optional=True)


def extent(help_text: str) -> Parameter:
    """Return the optional EXTENT."""
    return declare(QgsProcessingParameterExtent, "EXTENT", "Extent", help_text, optional=True)


def field(name: str, label: str, help_text: str, layer: str = "INPUT") -> Parameter:
    """Return a layer's field. It is optional, since a required one starts at the first column: usually the easting."""
    return declare(QgsProcessingParameterField, name, label, help_text, parentLayerParameterName=layer, optional=True)


def raster(name: str, label: str, help_text: str, *, optional: bool = False) -> Parameter:
    """Return an input raster."""
    return declare(QgsProcessingParameterRasterLayer, name, label, help_text, optional=optional)


def raster_output(
    name: str, label: str, help_text: str, *, optional: bool = False, by_default: bool = False
) -> Parameter:
    """Return an output raster. An optional one is made only on request, unless it is on `by_default`."""
    kind = QgsProcessingParameterRasterDestination
    return declare(kind, name, label, help_text, optional=optional, createByDefault=by_default or not optional)


def feature_output(label: str, help_text: str, kind: Any, *, name: str = "OUTPUT", optional: bool = False) -> Parameter:
    """Return an output of features with this kind of geometry."""
    usual = (
        {"optional": True, "createByDefault": False} if optional else {"defaultValue": QgsProcessing.TEMPORARY_OUTPUT}
    )
    return declare(QgsProcessingParameterFeatureSink, name, label, help_text, kind, **usual)


def table_output(name: str, label: str, help_text: str) -> Parameter:
    """Return a CSV file that is written on request."""
    kind, endings = QgsProcessingParameterFileDestination, tr("CSV files (*.csv)")
    return declare(kind, name, label, help_text, endings, optional=True, createByDefault=False)


def grid_input(label: str, help_text: str = "A grid in any CRS. No-data cells stay no-data.") -> list[Parameter]:
    """Return INPUT, with its BAND and INPUT_CRS."""
    band = declare(QgsProcessingParameterBand, "BAND", "Band", "The band that holds the values.", 1, "INPUT", True)
    return [raster("INPUT", label, help_text), *advanced(band, input_crs())]


def input_crs() -> Parameter:
    """Return INPUT_CRS."""
    return crs("INPUT_CRS", "CRS of the input", "Assigned, not warped to. Unset: the layer's.")


def report(*, optional: bool = True, by_default: bool = False) -> Parameter:
    """Return REPORT."""
    return declare(
        QgsProcessingParameterFileDestination,
        "REPORT",
        "Report",
        "One HTML page with the maps, the values chosen and why, the warnings, and the command that repeats the run.",
        tr("HTML files (*.html)"),
        optional=optional,
        createByDefault=by_default or not optional,
    )
