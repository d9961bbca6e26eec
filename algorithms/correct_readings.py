"""eqlayer:correctreadings"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing

from .shared import Algorithm, Given, Parameter, Run, core, workflows
from .shared.inputs.points import read_readings
from .shared.outputs.point_rows import Points
from .shared.parameters import points as point_parameters
from .shared.parameters.declare import advanced, feature_output, report, text

LEVELLED_SHARE = 0.55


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
        self.readings = read_readings(given, magnetic=False, needs_date=True, must_map=False)

    def execute(self, run: Run) -> None:
        found = workflows.points.corrected_points(run, self.readings, LEVELLED_SHARE)
        points = Points(*found, core.span(run.progress, LEVELLED_SHARE, 1), workflows.points.CORRECTIONS)
        run.points("OUTPUT", points, "corrected readings")
