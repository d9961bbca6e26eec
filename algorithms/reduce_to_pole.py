"""eqlayer:reducetopole"""

from __future__ import annotations

from .shared import GridTransform, Parameter, Run, core, remanence, sets
from .shared.parameters.declare import advanced, raster_output


class ReduceToPole(GridTransform):
    ID = "reducetopole"
    TITLE = "Reduce to the pole"
    GROUP = "pole"
    RESULT = "Reduced to the pole"
    TAGS = "RTP, TMI, aeromagnetic, remanence, magnetic, reduction, pole, low latitude, equator, equivalent layer"
    HELP = (
        "Turns a total-field anomaly into the one that the same rocks would give at the magnetic pole, so that "
        "highs lie over their sources. It stays stable at the magnetic equator.",
        "Give the raster, and either the survey date or the field's two angles. Everything else is chosen from the "
        "data and shown in the log. The result's base level is arbitrary.",
        remanence.HELP,
        sets.METHOD_HELP,
    )

    def more_outputs(self) -> list[Parameter]:
        return advanced(
            sets.residual(),
            raster_output(
                "UNCERTAINTY",
                "Uncertainty",
                "One standard deviation in nT, including what the data cannot see. Methods 0 and 5.",
                optional=True,
            ),
        )

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        return core.reduction_to_pole()
