"""The outputs of one run. All are staged before the work starts, so that one which cannot be written fails at once."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ..given import Given
from ..lazy import gridio
from ..styles import Style, style_on_load
from .destinations import TEMPORARY, staged_destination, typed
from .features import Features
from .loaded_layers import refreshed


class Outputs:
    def __init__(self, given: Given, staging: gridio.Staging, stack: ExitStack) -> None:
        self._given, self._staging, self._stack = given, staging, stack
        definitions = given.algorithm.destinationParameterDefinitions()
        self._typed = {definition.name(): typed(given, definition) for definition in definitions}
        destinations = {one.name(): staged_destination(given, one) for one in definitions if self._typed[one.name()]}
        self._staged = {name: staging.stage(one) for name, one in destinations.items() if one}
        for staged in self._staged.values():
            if staged.destination.content is gridio.Content.FEATURES:
                Features.try_format(staged, given.context)
        self._rasters: list[tuple[gridio.GridWriter, str, str]] = []
        self._databases: dict[str, Callable[[], str]] = {}
        self._looks: dict[str, tuple[str, str, Style | None]] = {}
        self._results: dict[str, Any] = {}

    def wants(self, name: str) -> bool:
        return bool(self._typed.get(name))

    @property
    def arguments(self) -> dict[str, str]:
        """What names the same outputs on a command line."""
        files = {name: staged.destination for name, staged in self._staged.items()}
        paths = {name: f"{one.path}" + f"|layername={one.layer}" * bool(one.layer) for name, one in files.items()}
        return {name: paths.get(name, text) for name, text in self._typed.items() if text}

    def raster(self, name: str, frame: gridio.Frame, what: str, unit: str) -> gridio.GridWriter:
        writer = gridio.GridWriter(self._staged[name], frame)
        self._stack.callback(writer.close)
        self._rasters.append((writer, what, unit))
        return writer

    def features(self, name: str, features: Features) -> None:
        if name in self._staged:
            features.to_file(self._staged[name], self._given.context)
        elif self._typed[name] == TEMPORARY or self._typed[name].startswith("memory:"):
            self._results[name] = features.to_sink(self._given, name)
        else:
            # A database's table is replaced as its sink opens, so that waits until nothing else can fail.
            self._databases[name] = partial(features.gathered().to_sink, self._given, name)

    def text(self, name: str, text: str) -> None:
        self._staged[name].path.write_text(text, encoding="utf-8", errors="replace")

    def present(self, name: str, title: str, unit: str, style: Style | None) -> None:
        """How the layer is named and coloured, if it is loaded."""
        self._looks[name] = title, unit, style

    def finish(self, metadata: Mapping[str, str], progress: Callable[[float], None]) -> None:
        for writer, what, unit in self._rasters:
            writer.finish(what, unit, metadata, progress)

    def commit(self) -> dict[str, Any]:
        with refreshed(self._given.context, [staged.destination for staged in self._staged.values()]):
            self._staging.commit()
        for name, staged in self._staged.items():
            self._results[name] = self._staging.source(staged.destination)
            self._load_if_asked(name, staged.destination.content)
        self._results.update({name: write() for name, write in self._databases.items()})
        for name, look in self._looks.items():
            label = self._given.algorithm.parameterDefinition(name).description()
            style_on_load(self._given.context, self._results[name], label, *look)
        return self._results

    def _load_if_asked(self, name: str, content: gridio.Content) -> None:
        value, hints = self._given.values.get(name), QgsProcessingUtils.LayerHint
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject and name in self._looks:
            label = value.destinationName or self._given.algorithm.parameterDefinition(name).description()
            hint = hints.Raster if content is gridio.Content.RASTER else hints.Vector
            details = QgsProcessingContext.LayerDetails(label, value.destinationProject, name, hint)
            self._given.context.addLayerToLoadOnCompletion(self._results[name], details)
