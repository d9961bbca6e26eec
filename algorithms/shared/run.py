"""One run of an entry: its inputs, its log, and outputs that appear only if all goes well."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeedback,
)

from .given import Given
from .lazy import core, gridio
from .styles import Style, style_on_load
from .text import tr
from .vector_output import Rows, write_features


class Cancelled(Exception):
    """The user stopped the run."""


def polygon(rings: Iterable[Any]) -> QgsGeometry:
    """From arrays of (x, y), the outer one first."""
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*point) for point in ring.tolist()] for ring in rings])


class Run(ExitStack):
    def __init__(self, given: Given, feedback: QgsProcessingFeedback) -> None:
        super().__init__()
        self.given, self._feedback = given, feedback
        self.findings = core.Findings()
        self.staging = self.enter_context(gridio.Staging())
        self.metadata: dict[str, str] = {"ALGORITHM": f"eqlayer:{given.algorithm.name()}"}
        self.subject = ""
        self.results: dict[str, Any] = {}
        self._readers: list[gridio.GridReader] = []
        self._rasters: list[tuple[gridio.GridWriter, str, str]] = []
        self._logged: set[str] = set()
        self._percent = 0.0

    def progress(self, fraction: float) -> None:
        if self._feedback.isCanceled():
            raise Cancelled
        if 100 * fraction >= self._percent + 0.2:
            self._percent = 100 * fraction
            self._feedback.setProgress(self._percent)

    def open(self, source: gridio.RasterSource) -> gridio.GridReader:
        """The first raster opened names the outputs. Open all inputs before creating any output."""
        reader = gridio.GridReader(source)
        self.callback(reader.close)
        self.staging.protect(reader.files)
        self._readers.append(reader)
        self.subject = self.subject or source.name.partition(": ")[0]
        return reader

    def ground(self, frame: gridio.Frame) -> gridio.Ground:
        ground = gridio.Ground(frame)
        self.findings.warnings += ground.warnings
        return ground

    def wants(self, name: str) -> bool:
        return self.given.has(name)

    def raster(self, name: str, frame: gridio.Frame, what: str, unit: str, style: Style) -> gridio.GridWriter:
        destination = self.given.as_type("OutputLayer", name)
        writer = gridio.GridWriter(destination, frame, self.staging)
        self.callback(writer.close)
        self._rasters.append((writer, what, unit))
        self.results[name] = destination
        self._name_and_style(name, what, unit, style)
        return writer

    def text_file(self, name: str) -> Any:
        """The path to write to, or None where the output is not wanted."""
        if not self.wants(name):
            return None
        self.results[name] = self.given.as_type("FileOutput", name)
        return self.staging.stage(self.results[name])

    def check_features(self, name: str) -> None:
        self.staging.refuse_input(Path(self.given.destination(name)))

    def features(
        self,
        name: str,
        columns: Mapping[str, type],
        rows: Rows,
        *,
        geometry_type: Any,
        wkt: str,
        what: str,
        style: Style | None = None,
    ) -> None:
        """Call this last: only files are staged, and a database's table is replaced at once."""
        self.check_features(name)

        def watched() -> Rows:
            for row in rows:
                self.progress(0)
                yield row

        self.results[name] = write_features(self.given, name, columns, watched(), geometry_type, wkt, self.staging)
        self._name_and_style(name, what, "", style)

    def log(self) -> None:
        """Pass on what has been found since the last call."""
        for reader in self._readers:
            for message in reader.warnings:
                self.findings.warn(message)
        chosen = [
            f"{name.replace('_', ' ').capitalize()}: {choice.value:.6g} {choice.unit}".rstrip() + f" ({choice.reason})"
            for name, choice in self.findings.chosen.items()
        ]
        for push, lines in (
            (self._feedback.pushInfo, [*self.findings.notes, *chosen]),
            (self._feedback.pushWarning, self.findings.warnings),
        ):
            for line in lines:
                if line not in self._logged:
                    self._logged.add(line)
                    push(tr(line))

    def commit(self) -> dict[str, Any]:
        self.log()
        # What was chosen is returned as NAME_USED; what was measured is declared under its own name.
        declared = self.given.algorithm.outputDefinition
        numbers = {
            name.upper() if declared(name.upper()) else f"{name.upper()}_USED": choice.value
            for name, choice in self.findings.chosen.items()
        }
        metadata = {**self.metadata, **{name: f"{value:.10g}" for name, value in numbers.items()}}
        for writer, what, unit in self._rasters:
            writer.finish(what, unit, metadata, lambda _: self.progress(0))
        for reader in self._readers:
            reader.close()
        self.staging.commit()
        self._feedback.setProgress(100)
        return {**numbers, **self.results}

    def _name_and_style(self, name: str, what: str, unit: str, style: Style | None) -> None:
        title = " ".join(
            filter(None, [f"{self.subject}:" if self.subject else "", tr(what), f"({unit})" if unit else ""])
        )
        label = self.given.algorithm.parameterDefinition(name).description()
        style_on_load(self.given.context, self.results[name], label, title, unit, style)
