"""eqlayer:reducepoints"""

from __future__ import annotations

from typing import ClassVar

from .shared import Parameter, Style, core, remanence, rocks, sets
from .shared.entries.point_transform import PointTransform
from .shared.parameters import points as point_parameters
from .shared.parameters.declare import advanced, raster_output, report


class ReducePoints(PointTransform):
    ID = "reducepoints"
    TITLE = "Reduce to the pole from flight lines"
    GROUP = "pole"
    DIRECTED = True
    TAGS = "RTP, TMI, aeromagnetic, flight lines, points, drone, levelling, remanence, pole, low latitude, equator"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, **point_parameters.NUMBERS, **sets.REMANENCE_OUTPUT, **rocks.NUMBERS}
    HELP = (
        "Makes the pole map straight from a survey's readings. That is more accurate than from any grid of them.",
        "Give the points, the field that holds the readings, and either the survey date or the field's two angles. "
        "Everything else is chosen from the data and shown in the log. The result's base level is arbitrary.",
        point_parameters.LOG_HELP,
        point_parameters.HELP,
        rocks.HELP,
        remanence.HELP,
    )

    def declare(self) -> list[Parameter]:
        return [
            *point_parameters.survey("Anomaly or total field (nT)"),
            *sets.direction(),
            *remanence.parameters(),
            *point_parameters.cells(usual_surface=1),
            *advanced(*rocks.parameters(" A clearance field is added to it, whatever the magnetization values.")),
            raster_output("OUTPUT", "Reduced to the pole", "A Float32 raster, in nT."),
            raster_output("ANOMALY", "Anomaly", "Levelled, in nT, as 'Grid flight lines' gives it.", optional=True),
            raster_output("MAGNETIZATION", "Magnetization", "In A/m, as in 'Apparent magnetization'.", optional=True),
            *point_parameters.outputs(),
            *rocks.outputs(),
            *remanence.outputs(),
            *advanced(report()),
        ]

    def maps(self) -> dict[str, tuple[str, core.Transformation, Style]]:
        return {
            "OUTPUT": ("Reduced to the pole", core.reduction_to_pole(), Style.FIELD),
            "ANOMALY": ("Anomaly", core.cleaning(), Style.FIELD),
            "MAGNETIZATION": ("Magnetization", core.apparent_magnetization(), self.rocks.style),
        }
