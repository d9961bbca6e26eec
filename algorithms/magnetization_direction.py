"""eqlayer:magnetizationdirection"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsCoordinateReferenceSystem

from .shared import Algorithm, Given, Parameter, Run, SurveyInput, core, sets
from .shared.parameters.declare import extent, grid_input


class MagnetizationDirection(Algorithm):
    ID = "magnetizationdirection"
    TITLE = "Estimate the magnetization direction"
    GROUP = "interpret"
    TAGS = "remanence, magnetization direction, inclination, declination, RTP, TMI, aeromagnetic"
    NUMBERS: ClassVar = {
        "MAG_INCLINATION": "Magnetization inclination (°)",
        "MAG_DECLINATION": "Magnetization declination (°)",
        "DIRECTION_SPREAD": "Uncertainty of the direction (°)",
        "RELATIVE_MISFIT": "RMS misfit of that direction over the anomaly's RMS",
        **sets.DIRECTION_OUTPUTS,
    }
    HELP = (
        "Estimates the total magnetization direction of one anomaly, remanence included, from the anomaly and its "
        "pole field. Eight times in ten, the truth is within twice the uncertainty.",
        "Draw the extent around one compact anomaly, with both its lobes and some margin. The log warns where the "
        "angles are poorly determined. For many bodies, ask 'Reduce to the pole' for its layer of remanent bodies.",
    )

    def declare(self) -> list[Parameter]:
        around = extent("Around one anomaly. Unset: the strongest in the raster.")
        return [*grid_input(sets.ANOMALY), *sets.direction(remanence=False), around]

    def read(self, given: Given) -> None:
        self.input = SurveyInput(given, "ANOMALY")
        layer = given.layer("INPUT")
        crs = given.crs("INPUT_CRS") or (layer.crs() if layer else QgsCoordinateReferenceSystem())
        self.bounds = given.bounds("EXTENT", crs)

    def execute(self, run: Run) -> None:
        survey = self.input.open(run, self.bounds)
        core.estimate_magnetization_direction(survey, findings=run.findings, progress=run.progress)
