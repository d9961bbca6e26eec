"""eqlayer:gridpoints"""

from __future__ import annotations

from typing import ClassVar

from .shared import Parameter, Style, core
from .shared.entries.point_transform import PointTransform
from .shared.parameters import points as point_parameters
from .shared.parameters.declare import advanced, raster_output, report, text


class GridPoints(PointTransform):
    ID = "gridpoints"
    TITLE = "Grid flight lines"
    GROUP = "prepare"
    DIRECTED = False
    TAGS = "gridding, interpolation, flight lines, points, levelling, equivalent sources, gravity, TMI, aeromagnetic"
    NUMBERS: ClassVar = {**point_parameters.NUMBERS, "VALIDATION_ERROR": "RMS error on held-out pieces of line"}
    HELP = (
        "Fits the equivalent layer to flight lines, ground surveys or scattered stations, and gives their field as a "
        "grid. It needs no field direction, and serves gravity too. For a pole map, "
        "'Reduce to the pole from flight lines' takes the same readings.",
        point_parameters.LOG_HELP,
        point_parameters.HELP,
    )

    def declare(self) -> list[Parameter]:
        return [
            *point_parameters.survey("Value field (nT or mGal)"),
            *point_parameters.cells(usual_surface=0),
            *advanced(
                text("DATE", "Survey date (year-month-day)", "With it, a total field has the IGRF removed."),
                point_parameters.terrain(),
            ),
            raster_output("OUTPUT", "Grid", "A Float32 raster, in the values' unit."),
            *point_parameters.outputs(),
            *advanced(report()),
        ]

    def maps(self) -> dict[str, tuple[str, core.Transformation, Style]]:
        return {"OUTPUT": ("Grid", core.cleaning(), Style.FIELD)}
