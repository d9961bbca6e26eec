"""eqlayer:magnetization"""

from __future__ import annotations

from typing import ClassVar

from .shared import Given, GridTransform, Parameter, Run, Style, core, gridio, remanence, sets, tr
from .shared.parameters.declare import choice, number


class Magnetization(GridTransform):
    ID = "magnetization"
    TITLE = "Apparent magnetization"
    RESULT = "Magnetization"
    REMANENT = True
    TAGS = "magnetization, susceptibility, TMI, aeromagnetic, remanence, magnetic, inversion, mapping"
    STYLE = Style.SIGNED
    DEPTH = (
        "Depth to the top of the sources (m)",
        "Below the sensor; on an uneven flight, below the lowest one nearby. Unset: chosen from the data.",
    )
    WITHOUT = ("OUTPUT_HEIGHT",)
    NUMBERS: ClassVar = {**GridTransform.NUMBERS, "FIELD_INTENSITY_USED": "Field intensity used (nT)"}
    HELP = (
        "Maps the magnetization, or the susceptibility, of bottomless vertical prisms that explain the anomaly. "
        "It is sharper than a pole map, and the half maximum of each high follows the edge of its body.",
        "Give the anomaly as measured. EqLayer's own pole map serves too; for another program's, give an "
        "inclination of 90. "
        "Values are contrasts against the background at the rim of the map, and grow with the depth assumed.",
        remanence.HELP,
        sets.METHOD_HELP,
    )

    def own_parameters(self) -> list[Parameter]:
        return [
            choice(
                "QUANTITY",
                "Quantity",
                "Susceptibility assumes induced magnetization, and needs the field intensity or the date.",
                ["Magnetization (A/m)", "Susceptibility (SI)"],
            ),
            number(
                "FIELD_INTENSITY",
                "Field intensity (nT)",
                "For susceptibility. Unset: from the IGRF.",
                low=0,
                decimals=0,
            ),
        ]

    def read(self, given: Given) -> None:
        super().read(given)
        self.susceptibility = given.choice("QUANTITY") == 1
        self.intensity, self.year = given.number("FIELD_INTENSITY"), self.input.year
        if self.susceptibility and self.intensity is not None:
            core.apparent_susceptibility(self.intensity)
        elif self.susceptibility and self.year is None:
            raise core.InputError(tr("Susceptibility needs the main field's strength. Give FIELD_INTENSITY or DATE."))

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        if not self.susceptibility:
            return core.apparent_magnetization()
        intensity = gridio.choose_field_intensity(
            self.intensity, self.year, self.input.ground, survey.shape, run.findings
        )
        return core.apparent_susceptibility(intensity)
