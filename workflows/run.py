"""One run, in the toolbox or in a notebook: its inputs, what it has found, and the staging of its outputs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from .styles import Look

if TYPE_CHECKING:
    from .. import core, gridio


class Run(ABC):
    """`stack` clears up after the run, however it ends.

    title: of the tool, for the report.
    subject: the input's name.
    provenance, unit: what the outputs are made from, and the unit of its values.
    metadata: texts that its raster files record.
    """

    def __init__(self, title: str, stack: ExitStack) -> None:
        from .. import core, gridio

        self.title, self._stack, self.wish = title, stack, Look()
        self.findings, self.staging = core.Findings(), stack.enter_context(gridio.Staging())
        self.metadata: dict[str, str] = {}
        self.provenance, self.unit = core.survey.provenance.Provenance(), ""
        self.subject, self._misplaced = "", list[str]()
        self._readers: list[gridio.GridReader] = []

    @abstractmethod
    def progress(self, fraction: float) -> None:
        """Report the fraction that is done, or raise if the user has stopped the run."""

    @abstractmethod
    def wants(self, name: str) -> bool:
        """Return whether the user asked for this output."""

    @abstractmethod
    def write_report(self, html: str) -> None:
        """Write the staged REPORT."""

    def repetition(self) -> tuple[str, str]:
        """Return the command that repeats the run, if there is one, and any advice on its use."""
        return "", ""

    def say(self, message: str) -> str:
        """Return a message in the user's terms."""
        return message

    def check_cancelled(self, _: float = 0.0) -> None:
        """Raise if the user has stopped the run. It serves as a `Progress` that never moves the bar."""
        self.progress(0)

    def open(self, source: gridio.RasterSource, *, is_subject: bool = True) -> gridio.GridReader:
        """Return a reader of the raster, which no output may then overwrite.

        The first one opened names the outputs, if it `is_subject`.
        """
        from .. import gridio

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
        from .. import gridio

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
        from .. import core

        try:
            yield
        except core.InputError as error:
            self.log()
            hints = [hint for hint in self._misplaced if hint not in str(error)]
            raise type(error)(" ".join([str(error), *hints])) from None

    def in_words(self, choice: core.findings.Choice) -> str:
        """Return a value with its unit."""
        from ..core.findings import DATA_UNIT

        unit = choice.unit.replace(DATA_UNIT, self.unit) if self.unit else choice.unit
        return f"{choice.value:.6g} {unit}".rstrip()

    def use_date(self, year: float) -> None:
        """Log the survey's date as a decimal year, and record it in the outputs."""
        self.findings.notes.append(f"The survey's date is {year:.2f}.")
        self.provenance = replace(self.provenance, directions=replace(self.provenance.directions, year=year))

    def log(self) -> None:
        """Bring the findings up to date with what the readers have met."""
        for reader in self._readers:
            self.findings.warn_all(reader.warnings)

    def close_inputs(self) -> None:
        """Let go of the rasters, before any file is replaced."""
        for reader in self._readers:
            reader.close()
