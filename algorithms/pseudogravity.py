"""eqlayer:pseudogravity"""

from __future__ import annotations

from .shared import Given, GridTransform, Parameter, Run, core, remanence, sets
from .shared.parameters.declare import number


class Pseudogravity(GridTransform):
    ID = "pseudogravity"
    TITLE = "Pseudogravity"
    RESULT = "Pseudogravity"
    TAGS = "pseudogravity, Poisson, gravity, TMI, aeromagnetic, remanence, magnetic"
    HELP = (
        "Turns a total-field anomaly into the gravity anomaly, in mGal, that its sources would give if their density "
        "followed their magnetization. It is ruled by the longest wavelengths, so the grid should reach well beyond "
        "the anomalies. The base level is arbitrary.",
        remanence.HELP,
        sets.METHOD_HELP,
    )

    def own_parameters(self) -> list[Parameter]:
        return [number("DENSITY_RATIO", "Density per magnetization (kg/m³ per A/m)", "It scales the result.", 100)]

    def read(self, given: Given) -> None:
        super().read(given)
        self.ratio = given.required("DENSITY_RATIO")

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        return core.pseudogravity(run.findings.record("density_ratio", self.ratio, "kg/m³ per A/m", "given"))
