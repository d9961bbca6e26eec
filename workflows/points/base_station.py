"""The files that BASE_STATION names."""

from __future__ import annotations

from collections.abc import Iterable

from ... import core, gridio
from ..run import Run


class BaseStation:
    """`hours` are added to the clock of the `files`."""

    def __init__(self, files: Iterable[gridio.Tabular], hours: float | None) -> None:
        self._files, self._hours = list(files), hours or 0.0
        if self._hours and not self._files:
            raise core.InputError("BASE_TIME_OFFSET needs a base record. Give BASE_STATION, or leave it unset.")

    def __bool__(self) -> bool:
        return bool(self._files)

    def read(self, run: Run) -> None:
        """Read the record. Doing so before the survey is read shows a wrong file at once."""
        records, found = [], core.Findings()
        for file in self._files:
            run.staging.protect(file.files)
            table = file.read(found, None, run.check_cancelled)
            records.append(core.logs.diurnal.BaseRecord.of(table.columns, table.names, table.units, run.findings))
        run.findings.warn_all(f"In BASE_STATION: {warning}" for warning in found.warnings)
        self._record = core.logs.diurnal.BaseRecord.joined(records) if records else None

    def diurnal(self, run: Run, times: core.text.times.Times | None) -> core.logs.diurnal.Diurnal | None:
        """Return the daily variation over the survey's times, or None without a record."""
        return core.logs.diurnal.Diurnal(self._record, times, self._hours, run.findings) if self._record else None
