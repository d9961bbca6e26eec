"""eqlayer:continuation"""

from __future__ import annotations

from .shared import Given, GridFilter, Parameter, Run, core, sets
from .shared.parameters.declare import number


class Continuation(GridFilter):
    ID = "continuation"
    TITLE = "Continue upward or downward"
    RESULT = "Continued field"
    TAGS = "continuation, upward, downward, drape, level, gravity, TMI, aeromagnetic"
    HELP = (
        "Computes a magnetic or gravity field at another height. Upward continuation smooths it; downward "
        "continuation sharpens it, as far as the noise allows, and holds only above the sources.",
        "With the sensor elevation, a draped survey is brought to a level surface, and the distance is added to that.",
        sets.METHOD_HELP,
    )

    def own_parameters(self) -> list[Parameter]:
        return [number("DISTANCE", "Distance (m)", "Positive up, negative down.", 0)]

    def read(self, given: Given) -> None:
        super().read(given)
        self.distance = given.required("DISTANCE")

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        return core.continuation(run.findings.record("distance", self.distance, "m", "given"))
