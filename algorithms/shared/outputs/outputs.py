"""The outputs of one run. All are staged before the work starts, so that one which cannot be written fails at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Callable, Union

from qgis.core import QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ....workflows.styles import Look, Style
from ..display.names import RunName
from ..display.on_load import Presentation, present_on_load
from ..display.rasters import RasterLook
from ..given import Given
from ..lazy import gridio
from .destinations import TEMPORARY, staged_destination, typed
from .features import Features
from .loaded_layers import refreshed
from .point_rows import Points

Writer = Union["gridio.GridWriter", "gridio.PictureWriter"]


class Outputs:
    def __init__(self, given: Given, staging: gridio.Staging, settings: Mapping[str, str], stack: ExitStack) -> None:
        self._given, self._staging, self._stack = given, staging, stack
        self._name = RunName(given.algorithm.name(), settings)
        definitions = given.algorithm.destinationParameterDefinitions()
        self._typed = {definition.name(): typed(given, definition) for definition in definitions}
        destinations = {one.name(): staged_destination(given, one) for one in definitions if self._typed[one.name()]}
        self._staged = {name: staging.stage(one) for name, one in destinations.items() if one}
        for staged in self._staged.values():
            if staged.destination.content is gridio.Content.FEATURES:
                Features.try_format(staged, given.context)
        self._rasters: dict[str, tuple[Writer, str, str, Mapping[str, str]]] = {}
        self._databases: dict[str, Callable[[], str]] = {}
        self._shown: dict[str, Presentation] = {}
        self._results: dict[str, Any] = {}

    def wants(self, name: str) -> bool:
        """Return whether the user asked for this output."""
        return bool(self._typed.get(name))

    @property
    def arguments(self) -> dict[str, str]:
        """What names the same outputs on a command line."""
        files = {name: staged.destination for name, staged in self._staged.items()}
        paths = {name: f"{one.path}" + f"|layername={one.layer}" * bool(one.layer) for name, one in files.items()}
        return {name: paths.get(name, text) for name, text in self._typed.items() if text}

    def raster(
        self, name: str, frame: gridio.Frame, what: str, unit: str, tags: Mapping[str, str]
    ) -> gridio.GridWriter:
        """Return the writer of a staged raster, whose band will be described as `what`. `tags` are its own."""
        writer = gridio.GridWriter(self._staged[name], frame)
        self._stack.callback(writer.close)
        self._rasters[name] = writer, what, unit, tags
        return writer

    def picture(self, name: str, frame: gridio.Frame) -> gridio.PictureWriter:
        """Return the writer of a staged picture."""
        writer = gridio.PictureWriter(self._staged[name], frame)
        self._stack.callback(writer.close)
        self._rasters[name] = writer, "", "", {}
        return writer

    def features(self, name: str, features: Features) -> None:
        """Write the features, or keep them until the commit where they go to a database."""
        if self._typed[name].partition("|")[0].lower().endswith((".csv", ".tsv")):
            features = features.safe_for_spreadsheets()
        if name in self._staged:
            features.to_file(self._staged[name], self._given.context)
        elif self._typed[name] == TEMPORARY or self._typed[name].startswith("memory:"):
            self._results[name] = features.to_sink(self._given, name)
        else:
            # A database's table is replaced as its sink opens, so that waits until nothing else can fail.
            self._databases[name] = partial(features.gathered().to_sink, self._given, name)

    def points(self, name: str, points: Points) -> None:
        """Write the points as `features` does."""
        if name in self._staged and self._staged[name].destination.driver == "GPKG":
            points.to_package(self._staged[name], self._given.context)
        else:
            self.features(name, points.features())

    def text(self, name: str, text: str) -> None:
        """Write a staged text file."""
        self._staged[name].path.write_text(text, encoding="utf-8", errors="replace")

    def present(self, name: str, title: str, style: Style | None) -> None:
        """Set how the layer is named and coloured, if it is loaded."""
        self._shown[name] = Presentation(title, style, self._name)

    def load_together(self, names: Sequence[str], title: str) -> None:
        """Have those of these outputs that are loaded form one group with this title."""
        loaded = list(filter(self._is_loaded, names))
        for rank, name in enumerate(loaded if len(loaded) > 1 else ()):
            self._shown[name].suite = self._name.id, title, rank

    def finish(
        self, metadata: Mapping[str, str], warnings: Sequence[str], wish: Look, progress: Callable[[float], None]
    ) -> None:
        """Complete the rasters with their metadata and warnings, and choose the look of those that will be loaded."""
        metadata = {**metadata, **gridio.warning_tags(warnings)}
        for shown in self._shown.values():
            shown.warnings = warnings
        for name, (writer, what, unit, tags) in self._rasters.items():
            shown = self._shown[name]
            may_be_shown = self._is_loaded(name) or self._staged[name].destination.path.exists()
            if shown.style and isinstance(writer, gridio.GridWriter) and may_be_shown:
                shown.look = RasterLook.of(writer.written(), writer.frame, unit, shown.style, wish, progress)
            writer.finish(what, unit, {**metadata, **tags}, progress)

    def commit(self, subject: str) -> dict[str, Any]:
        """Put all outputs in place, and return by name what opens each. `subject` is the input's name."""
        replaced = [(staged.destination, self._shown.get(name)) for name, staged in self._staged.items()]
        with refreshed(self._given.context, replaced):
            self._staging.commit()
        for name, staged in self._staged.items():
            self._results[name] = self._staging.source(staged.destination)
            self._load_if_asked(name, staged.destination.content)
        self._results.update({name: write() for name, write in self._databases.items()})
        for name, shown in self._shown.items():
            label = self._given.algorithm.parameterDefinition(name).description()
            present_on_load(self._given.context, self._results[name], label, subject, shown)
        return self._results

    def _is_loaded(self, name: str) -> bool:
        value = self._given.values.get(name)
        return isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject is not None

    def _load_if_asked(self, name: str, content: gridio.Content) -> None:
        if self._is_loaded(name) and name in self._shown:
            value, hints = self._given.values[name], QgsProcessingUtils.LayerHint
            label = value.destinationName or self._given.algorithm.parameterDefinition(name).description()
            hint = hints.Raster if content is gridio.Content.RASTER else hints.Vector
            details = QgsProcessingContext.LayerDetails(label, value.destinationProject, name, hint)
            self._given.context.addLayerToLoadOnCompletion(self._results[name], details)
