"""Every reading at its corrected position: corrected = value - diurnal - main field - level."""

from __future__ import annotations

import numpy as np

from ... import core, gridio
from ..report import Report
from ..report.readings import add_readings
from ..run import Run
from .readings import Readings

CORRECTED_SHARE = 0.45  # Of the progress until the readings are corrected.
CORRECTIONS = ("corrected", "diurnal", "main_field", "level")


def corrected_points(run: Run, readings: Readings, share: float) -> tuple[np.ndarray, dict[str, np.ndarray], str]:
    """Return the sensors' places, their columns and their CRS, and write any report. Progress goes up to `share`."""
    page, residuals = Report(run), core.Residuals()
    readings.correct(run, CORRECTED_SHARE * share)
    run.log()
    if readings.prepared:
        progress = core.span(run.progress, CORRECTED_SHARE * share, share)
        cells = core.lines.mesh.cells_around(readings.prepared.points, readings.prepared.spacing / 4)
        core.lines.mapping.fit_points(readings.prepared, cells, core.Options(), residuals, run.findings, progress)
    add_readings(page, readings.corrected, readings.diurnal, residuals)
    page.write()
    return _places(readings), _columns(readings, run), readings.points.wkt


def _places(readings: Readings) -> np.ndarray:
    """Return each sensor's x and y in the input's CRS, and its z if that is known."""
    log, true, places = readings.corrected.log, readings.corrected.places, readings.coordinates
    moved, up = np.isfinite(true) & (true != log.places), log.positions[:, 2]
    places[moved] = readings.chart.as_given(np.column_stack([true.real, true.imag])[moved])
    return np.column_stack([places, up]) if readings.points.has_heights or up.any() else places


def _columns(readings: Readings, run: Run) -> dict[str, np.ndarray]:
    """Return the input's own columns, and then the corrections."""
    corrected, points = readings.corrected, readings.points
    log, main_field, level = corrected.log, readings.main_field(), corrected.level
    own = {name: values[log.row] for name, values in points.own.items()}
    added = {"sensor": log.sensor + 1.0} if log.sensors > 1 and "sensor" not in own else {}
    if np.any(own[points.value_name] != log.values, where=np.isfinite(log.values)):
        added["value"] = log.values
    added |= zip(
        CORRECTIONS, (log.values - corrected.diurnal - main_field - level, corrected.diurnal, main_field, level)
    )
    found, reasons = corrected.line, np.array([reason or np.nan for reason in core.logs.log.CODES], object)
    added["line"] = own[points.line_name] if points.line_name else np.where(found < 0, np.nan, found + 1)
    added["set_aside"] = reasons[corrected.set_aside]
    own = {name: values for name, values in own.items() if values is not added["line"] or name.lower() != "line"}
    names = gridio.unique_names([*added, *own])[len(added) :]
    for old, new in zip(own, names):
        run.findings.notes += [f"The input's column '{old}' is kept as '{new}'."] * (old != new)
    return {**dict(zip(names, own.values())), **added}
