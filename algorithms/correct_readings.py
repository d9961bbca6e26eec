"""eqlayer:correctreadings"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from qgis.core import QgsProcessing

from .shared import Algorithm, Given, Parameter, Run, core, gridio
from .shared.inputs.points import ReadingsInput
from .shared.outputs.point_rows import Points
from .shared.parameters import points as point_parameters
from .shared.parameters.declare import advanced, feature_output, report, text
from .shared.report import Report
from .shared.report.readings import add_readings

if TYPE_CHECKING:
    import numpy as np

CORRECTED_SHARE = 0.25
LEVELLED_SHARE = 0.55
CORRECTIONS = ("corrected", "diurnal", "main_field", "level")


class CorrectReadings(Algorithm):
    ID = "correctreadings"
    TITLE = "Correct raw readings"
    GROUP = "prepare"
    TAGS = "drone, UAV, walking, log, diurnal, base station, lag, aeromagnetic, MagArrow, MagDrone, GSM-19, G-858"
    NUMBERS: ClassVar = point_parameters.READING_NUMBERS
    HELP = (
        "Corrects a drone's or a walking magnetometer's own log, and gives each correction in a column. "
        "'Reduce to the pole from flight lines' and 'Grid flight lines' do the same on their way to a map.",
        "<b>corrected</b> is the value less <b>diurnal</b>, <b>main_field</b> and <b>level</b>. Every reading is kept, "
        "at the sensor's own position. Use those whose <b>set_aside</b> is null.",
        point_parameters.LOG_HELP,
    )

    def declare(self) -> list[Parameter]:
        note = "With it, a total field has the IGRF removed. Unset: the readings' own."
        return [
            *point_parameters.survey("Value field (nT)"),
            text("DATE", "Survey date (year-month-day)", note),
            *advanced(point_parameters.terrain()),
            feature_output(
                "Corrected readings",
                "In the input's order and CRS, with its columns. Each sensor of a row has its own point.",
                QgsProcessing.SourceType.TypeVectorPoint,
            ),
            report(),
        ]

    def read(self, given: Given) -> None:
        self.readings = ReadingsInput(given, magnetic=False, needs_date=True, must_map=False)

    def execute(self, run: Run) -> None:
        readings, page, residuals = self.readings, Report(run), core.Residuals()
        readings.correct(run, CORRECTED_SHARE)
        run.log()
        if readings.prepared:
            progress = core.span(run.progress, CORRECTED_SHARE, LEVELLED_SHARE)
            residuals = core.gridding.validation.level_points(readings.prepared, run.findings, progress)
        add_readings(page, readings.corrected, readings.diurnal, residuals)
        page.write()
        columns, progress = self._columns(run, residuals), core.span(run.progress, LEVELLED_SHARE, 1)
        points = Points(self._places(), columns, readings.points.wkt, progress, CORRECTIONS)
        run.points("OUTPUT", points, "corrected readings")

    def _places(self) -> np.ndarray:
        """Return each sensor's x and y in the input's CRS, and its z if that is known."""
        import numpy as np

        readings, shift = self.readings, self.readings.corrected.shift
        places, (east, north, up) = readings.coordinates, readings.corrected.log.positions.T
        moved = (shift != 0) & np.isfinite(east)
        places[moved] = readings.chart.as_given(np.column_stack([east + shift.real, north + shift.imag])[moved])
        return np.column_stack([places, up]) if readings.points.has_heights else places

    def _columns(self, run: Run, residuals: core.Residuals) -> dict[str, np.ndarray]:
        """Return the input's own columns, and then the corrections."""
        import numpy as np

        readings, corrected, points = self.readings, self.readings.corrected, self.readings.points
        log, main_field, level = corrected.log, readings.main_field(), corrected.levels(residuals)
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
