"""The `qgis_process` line that repeats a run."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..api.lazy import gridio
from .dialog_values import LAYER_KINDS, DialogValues
from .threads import assigned_crs, wkt_of
from .wording import short_label, tr


class Command:
    """Made on the main thread, where the layers are. `omissions` says what a command line cannot carry.

    settings: what the user gave, in words, by each parameter's label.
    """

    def __init__(self, given: DialogValues) -> None:
        self._algorithm = f"eqlayer:{given.algorithm.name()}"
        self._arguments: list[tuple[str, str]] = []
        self.omissions: list[str] = []
        self.settings: dict[str, str] = {}
        for definition in given.algorithm.parameterDefinitions():
            name, label = definition.name(), short_label(definition).lower()
            for item in given.each(name):
                layer = item.layer(name)
                if layer is not None:
                    self._add_layer(item, name, layer)
                    self.settings[label] = tr("from {layer}").format(layer=layer.name())
                elif item.has(name) and not definition.isDestination():
                    text = _text(item, definition)
                    if text != str(definition.defaultValue()).lower():
                        self._arguments.append((name, text))
                        self.settings[label] = _in_words(definition, label, text)

    def line(self, outputs: Mapping[str, str]) -> str:
        """Return the command, quoted for this system's shell. `outputs` holds each output's path by its name."""
        arguments = (f"{name}={text}" for name, text in (*self._arguments, *outputs.items()))
        words = [_program(), "run", self._algorithm, "--", *arguments]
        return " ".join(map(_quoted_for_cmd if _on_windows() else shlex.quote, words))

    @property
    def advice(self) -> str:
        shell = tr("Paste it into the Command Prompt or the OSGeo4W Shell, not into PowerShell.")
        return " ".join([shell, *self.omissions] if _on_windows() else self.omissions)

    def _add_layer(self, given: DialogValues, name: str, layer: QgsMapLayer) -> None:
        provider, source = layer.providerType(), layer.publicSource()
        if provider in ("gdal", "ogr"):
            self._arguments.append((name, os.path.abspath(source) if os.path.exists(source) else source))
        else:
            self._arguments.append((name, f"{provider}://{source}"))
        crs = assigned_crs(layer)
        if crs and name == "INPUT" and not given.crs("INPUT_CRS"):
            self._arguments.append(("INPUT_CRS", _crs_text(crs)))
        value, is_vector = given.values.get(name), isinstance(layer, QgsVectorLayer)
        lacking = {
            "its CRS": crs and name != "INPUT",
            "its no-data values": isinstance(layer, QgsRasterLayer) and _overrides_no_data(given.raster(name)),
            "its points, which are only in memory": provider == "memory",
            "its joins and unsaved edits": is_vector and (layer.vectorJoins() or layer.isModified()),
            "which features were chosen": isinstance(value, QgsProcessingFeatureSourceDefinition)
            and (value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")),
        }
        message = tr("Of the layer '{layer}', the command cannot carry {what}. Export the layer, and use that file.")
        self.omissions += [message.format(layer=layer.name(), what=tr(what)) for what, so in lacking.items() if so]


def _overrides_no_data(source: gridio.RasterSource) -> bool:
    return bool(source.no_data_ranges) or not source.use_declared_no_data


def _text(given: DialogValues, definition: QgsProcessingParameterDefinition) -> str:
    name, kind = definition.name(), definition.type()
    if kind == "crs":
        return _crs_text(given.as_type("Crs", name))
    if kind == "extent" and not isinstance(given.values[name], str):
        return str(definition.valueAsPythonString(given.values[name], given.context)).strip("'")
    text = given.text(name) or str(given.values[name])
    return os.path.abspath(text) if kind in ("file", *LAYER_KINDS) and os.path.exists(text) else text


def _in_words(definition: QgsProcessingParameterDefinition, label: str, text: str) -> str:
    if definition.type() == "enum" and text.isdigit() and int(text) < len(definition.options()):
        return str(definition.options()[int(text)])
    return f"{label} {Path(text).name if os.path.exists(text) else text.removesuffix('.0')[:30]}"


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    # A USER code means something only in one profile.
    return str(crs.authid()) if crs.authid() and not crs.authid().startswith("USER") else f"WKT:{wkt_of(crs)}"


def _on_windows() -> bool:
    return sys.platform == "win32"


def _program() -> str:
    """This installation's own. The one on the path may belong to another QGIS."""
    if _on_windows():
        # Under OSGeo4W's root, apps/qgis-ltr is started by bin/qgis_process-qgis-ltr.bat.
        package = PureWindowsPath(QgsApplication.prefixPath())
        return str(package.parent.parent / "bin" / f"qgis_process-{package.name}.bat")
    folder, prefix = Path(QgsApplication.applicationDirPath()), Path(QgsApplication.prefixPath())
    own = ":".join(map(str, (folder, folder / "bin") if sys.platform == "darwin" else (prefix / "bin", folder)))
    # Debian 12's wrapper passes an option that its own program rejects.
    found = (shutil.which(name, path=own) for name in ("qgis_process.bin", "qgis_process"))
    return next(filter(None, found), "qgis_process")


def _quoted_for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w=:./\\-]+", word):
        return word
    # A doubled quote keeps cmd's count of them even. Backslashes are doubled where a quote follows.
    return '"{}"'.format(re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""'))
