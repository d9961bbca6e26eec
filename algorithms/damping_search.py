"""eqlayer:dampingsearch"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing

from .shared import Algorithm, Given, Parameter, Report, Run, SurveyInput, core, sets, workflows
from .shared.parameters.declare import feature_output, grid_input, report


class DampingSearch(Algorithm):
    ID = "dampingsearch"
    TITLE = "Search for the damping"
    GROUP = "interpret"
    TAGS = "damping, lambda, regularization, correlation, RTP, aeromagnetic"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, "DAMPING_USED": "Damping used", "DEPTH_USED": "Depth used (m)"}
    HELP = (
        "Shows how the window operator and the dense layer choose their damping λ. The grid is reduced to the pole "
        "for λ from 0.00001 to 0.78, and each map is correlated with the one before (Lawal and Osazuwa).",
        "Methods 1 and 2 run this search themselves when the damping is unset. The other methods have no such λ.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANOMALY),
            *sets.direction(),
            *sets.method(
                default=1,
                without=(
                    "DAMPING",
                    "TRIM_EDGES",
                    "AMPLITUDE_INCLINATION",
                    "MEMORY_BUDGET",
                    "LINE_SPACING",
                    "LINE_HEADING",
                ),
            ),
            feature_output(
                "Damping table",
                "One row for each λ: damping, correlation with the previous map, and chosen (1 or 0).",
                QgsProcessing.SourceType.TypeVector,
            ),
            report(by_default=True),
        ]

    def read(self, given: Given) -> None:
        self.input = SurveyInput(given, "ANOMALY")
        self.method, self.options = sets.read_method(given), sets.read_options(given)
        core.check_supported(self.method, ["search"])

    def execute(self, run: Run) -> None:
        survey, page = self.input.open(run), Report(run)
        run.metadata["METHOD"] = core.METHODS[self.method].name
        curve = core.search_damping(survey, method=self.method, **self.arguments(run))
        page.write()
        run.features("OUTPUT", workflows.features.damping_table(curve), "damping search")
