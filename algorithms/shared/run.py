"""One run of an entry: its inputs, its log, and outputs that appear only if all goes well."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingFeedback

from .display.styles import Preference, Style
from .display.warnings import announce
from .given import Given
from .given.command import Command
from .given.datasets import Inputs
from .lazy import core, gridio
from .outputs import Features, Outputs, Rows
from .outputs.point_rows import Points
from .text import tr
from .wording import Wording

if TYPE_CHECKING:
    pass


class Cancelled(Exception):
    """The user stopped the run."""


def polygon(rings: Iterable[Any]) -> QgsGeometry:
    """Return a polygon from rings that are arrays of (x, y), the outer one first."""
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*point) for point in ring.tolist()] for ring in rings])


class Run:
    """What an entry works with while it executes. `stack` clears up after it, however it ends."""

    def __init__(
        self,
        given: Given,
        inputs: Inputs,
        command: Command,
        feedback: QgsProcessingFeedback,
        wording: Wording,
        stack: ExitStack,
    ) -> None:
        self.given, self.command, self._feedback, self._stack = given, command, feedback, stack
        self.findings, self.wish, self.say = core.Findings(), Preference.current(), wording
        self.staging = inputs.protected_by(stack.enter_context(gridio.Staging()))
        self.outputs = Outputs(given, self.staging, command.settings, stack)
        self.metadata: dict[str, str] = {"ALGORITHM": f"eqlayer:{given.algorithm.name()}"}
        # What the outputs are made from, and the unit of its values.
        self.provenance, self.unit = core.survey.provenance.Provenance(), ""
        self.subject, self._misplaced = "", list[str]()
        self._readers: list[gridio.GridReader] = []
        self._logged: set[str] = set()
        self._percent = 0.0

    def progress(self, fraction: float) -> None:
        """Move the bar to this fraction, or raise `Cancelled` if the user has stopped the run."""
        if self._feedback.isCanceled():
            raise Cancelled
        if 100 * fraction >= self._percent + 0.2:
            self._percent = 100 * fraction
            self._feedback.setProgress(self._percent)

    def check_cancelled(self, _: float = 0.0) -> None:
        """Raise `Cancelled` if the user has stopped the run. It serves as a `Progress` that never moves the bar."""
        self.progress(0)

    def open(self, source: gridio.RasterSource, *, is_subject: bool = True) -> gridio.GridReader:
        """Return a reader of the raster, which no output may then overwrite.

        The first one opened names the outputs, if it `is_subject`.
        """
        reader = gridio.GridReader(source, self.check_cancelled)
        self.findings.notes += reader.notes
        self._stack.callback(reader.close)
        self.staging.protect(reader.files)
        self._readers.append(reader)
        if is_subject and len(self._readers) == 1:
            self.provenance, self.unit = reader.provenance, reader.unit
            # A temporary file is named after its parameter.
            is_unnamed = source.name.startswith("OUTPUT") or source.name in ("ANOMALY", "MAGNETIZATION", "POLE")
            self.subject = (is_unnamed and self.provenance.survey) or source.name.partition(": ")[0]
        return reader

    def ground(self, frame: gridio.Frame) -> gridio.Ground:
        """Return where the frame lies on the Earth, and warn if it has no CRS or seems misplaced in it."""
        ground = gridio.Ground(frame)
        self.warn_of_place(ground.warnings)
        return ground

    def warn_of_place(self, warnings: Sequence[str]) -> None:
        """Add warnings of the input's coordinates. A refusal repeats them, since they are its likeliest cause."""
        self.findings.warn_all(warnings)
        self._misplaced += warnings

    @contextmanager
    def explaining_refusals(self) -> Iterator[None]:
        """Within it, a refusal comes after what has been found so far."""
        try:
            yield
        except core.InputError as error:
            self.log()
            hints = [hint for hint in self._misplaced if hint not in str(error)]
            raise core.InputError(" ".join([str(error), *hints])) from None

    def in_words(self, choice: core.findings.Choice) -> str:
        """Return a value with its unit."""
        unit = choice.unit.replace(core.findings.DATA_UNIT, self.unit) if self.unit else choice.unit
        return f"{choice.value:.6g} {unit}".rstrip()

    def use_date(self, year: float) -> None:
        """Log the survey's date as a decimal year, and record it in the outputs."""
        self.findings.notes.append(f"The survey's date is {year:.2f}.")
        self.provenance = replace(self.provenance, directions=replace(self.provenance.directions, year=year))

    def wants(self, name: str) -> bool:
        """Return whether the user asked for this output."""
        return self.outputs.wants(name)

    def raster(self, name: str, frame: gridio.Frame, what: str, unit: str, style: Style) -> gridio.GridWriter:
        """Return the writer of a raster output. `what` and `unit` go into its layer's title and its file."""
        self.outputs.present(name, self._title(what, unit), style)
        record = replace(self.provenance, survey=self.subject).tags(what)
        return self.outputs.raster(name, frame, what, unit, {key.upper(): str(one) for key, one in record.items()})

    def picture(self, name: str, frame: gridio.Frame, what: str) -> gridio.PictureWriter:
        """Return the writer of an output in colour."""
        self.outputs.present(name, self._title(what, ""), None)
        return self.outputs.picture(name, frame)

    def load_together(self, names: Sequence[str], what: str) -> None:
        """Have these outputs load as one group, in this order."""
        self.outputs.load_together(names, self._title(what, ""))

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
        """Write a vector output. Each of the `rows` is a geometry and its values for the `columns`."""

        def watched() -> Rows:
            for row in rows:
                self.check_cancelled()
                yield row

        self.outputs.present(name, self._title(what, ""), style)
        self.outputs.features(name, Features(columns, watched(), geometry_type, wkt))

    def points(self, name: str, points: Points, what: str) -> None:
        """Write a table as a point layer."""
        self.outputs.present(name, self._title(what, ""), None)
        self.outputs.points(name, points)

    def log(self) -> None:
        """Pass on what has been found since the last call."""
        for reader in self._readers:
            for message in reader.warnings:
                self.findings.warn(message)
        chosen = [
            f"{name.replace('_', ' ').capitalize()}: {self.in_words(choice)} ({choice.reason})"
            for name, choice in self.findings.chosen.items()
        ]
        for push, lines in (
            (self._feedback.pushInfo, [*self.findings.notes, *chosen]),
            (self._feedback.pushWarning, self.findings.warnings),
        ):
            for line in lines:
                if line not in self._logged:
                    self._logged.add(line)
                    push(self.say(line))

    def commit(self) -> dict[str, Any]:
        """Log what is left, put all outputs in place, and return the entry's results by name."""
        self.log()
        numbers = self.findings.outputs()
        metadata = {**self.metadata, **{name: f"{value:.10g}" for name, value in numbers.items()}}
        warnings = list(map(self.say, dict.fromkeys(self.findings.warnings)))
        self.outputs.finish(metadata, warnings, self.wish, self.check_cancelled)
        for reader in self._readers:
            reader.close()
        results = self.outputs.commit(self.subject)
        self._feedback.setProgress(100)
        announce(self.given.algorithm.displayName(), warnings)
        return {**numbers, **results}

    def _title(self, what: str, unit: str) -> str:
        return " ".join(
            filter(None, [f"{self.subject}:" if self.subject else "", tr(what), f"({unit})" if unit else ""])
        )
