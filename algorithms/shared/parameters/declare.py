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
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..text import tr


def declare(kind: type, name: str, label: str, help_text: str, *arguments: Any, **options: Any) -> Parameter:
    parameter = kind(name, tr(label), *arguments, **options)
    parameter.setHelp(tr(help_text))
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return list(parameters)


def added_later(parameter: Parameter) -> Parameter:
    """For one with a default that joins a released entry: the modeler calls a saved step invalid for lacking it."""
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
    """Without a default it may stay unset, unless it is `required`."""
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
    return declare(QgsProcessingParameterEnum, name, label, help_text, list(map(tr, options)), defaultValue=default)


def flag(name: str, label: str, help_text: str) -> Parameter:
    return declare(QgsProcessingParameterBoolean, name, label, help_text, defaultValue=False)


def text(name: str, label: str, help_text: str, *, optional: bool = True) -> Parameter:
    return declare(QgsProcessingParameterString, name, label, help_text, optional=optional)


def raster(name: str, label: str, help_text: str, *, optional: bool = False) -> Parameter:
    return declare(QgsProcessingParameterRasterLayer, name, label, help_text, optional=optional)


def raster_output(
    name: str, label: str, help_text: str, *, optional: bool = False, by_default: bool = False
) -> Parameter:
    kind = QgsProcessingParameterRasterDestination
    return declare(kind, name, label, help_text, optional=optional, createByDefault=by_default or not optional)


def feature_output(label: str, help_text: str, kind: Any, *, name: str = "OUTPUT", optional: bool = False) -> Parameter:
    usual = (
        {"optional": True, "createByDefault": False} if optional else {"defaultValue": QgsProcessing.TEMPORARY_OUTPUT}
    )
    return declare(QgsProcessingParameterFeatureSink, name, label, help_text, kind, **usual)


def grid_input(label: str, help_text: str = "A grid in any CRS. No-data cells stay no-data.") -> list[Parameter]:
    band = declare(QgsProcessingParameterBand, "BAND", "Band", "The band that holds the values.", 1, "INPUT", True)
    return [raster("INPUT", label, help_text), *advanced(band, input_crs())]


def input_crs() -> Parameter:
    note = "Assigned, not warped to. Unset: the layer's."
    return declare(QgsProcessingParameterCrs, "INPUT_CRS", "CRS of the input", note, optional=True)


def report(*, optional: bool = True, by_default: bool = False) -> Parameter:
    return declare(
        QgsProcessingParameterFileDestination,
        "REPORT",
        "Report",
        "One HTML page with the maps, the values chosen and why, the warnings, and the command that repeats the run.",
        tr("HTML files (*.html)"),
        optional=optional,
        createByDefault=by_default or not optional,
    )
