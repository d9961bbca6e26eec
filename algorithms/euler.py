"""eqlayer:euler"""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessing

from .shared import Algorithm, Given, Parameter, Run, Style, SurveyInput, core, sets, workflows
from .shared.parameters.declare import advanced, feature_output, grid_input, number


class Euler(Algorithm):
    ID = "euler"
    TITLE = "Euler deconvolution"
    GROUP = "interpret"
    TAGS = "Euler, deconvolution, depth, structural index, gravity, TMI, aeromagnetic"
    NUMBERS = sets.FIT_OUTPUTS
    HELP = (
        "Estimates the positions and depths of sources in a moving window. It needs no field direction, and serves "
        "gravity too. Solutions away from strong curvature, or with a large depth error, are dropped.",
        "Magnetic structural indices: 0 contact, 1 dyke or sill, 2 pipe, 3 sphere. For gravity, each is one less. "
        "Too large an index gives too great a depth. An estimated index is noisier than a known one.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANY_FIELD),
            number("STRUCTURAL_INDEX", "Structural index", "Unset: estimated in each window.", low=-1, high=4),
            number(
                "WINDOW_SIZE",
                "Window size (cells)",
                "At least twice the depth of interest.",
                11,
                low=3,
                high=101,
                whole=True,
            ),
            *advanced(
                number("DEPTH_TOLERANCE", "Greatest depth error (%)", "Of the depth, as a standard error.", 10, low=0),
                sets.memory_budget(),
                *sets.lines(),
            ),
            feature_output(
                "Euler solutions",
                "With depth and depth_error in metres below the surface on which the grid lies, index and base_level.",
                QgsProcessing.SourceType.TypeVectorPoint,
            ),
        ]

    def read(self, given: Given) -> None:
        self.input = SurveyInput(given, "FIELD")
        self.options = replace(sets.read_lines(given), memory_budget_mb=given.required("MEMORY_BUDGET"))
        tolerance = given.required("DEPTH_TOLERANCE") / 100
        self.settings = core.EulerSettings(given.number("STRUCTURAL_INDEX"), given.integer("WINDOW_SIZE"), tolerance)

    def execute(self, run: Run) -> None:
        survey = self.input.open(run)
        found = core.euler_solutions(survey, self.settings, **self.arguments(run))
        frame, what = self.input.reader.frame, f"Euler solutions, below {self.input.reader.surface}"
        points = workflows.features.euler_points(found).placed(frame.centres)
        run.features("OUTPUT", points, what, frame.wkt, Style.DEPTH_POINTS)
