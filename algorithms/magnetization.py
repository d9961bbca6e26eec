"""eqlayer:magnetization"""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ..workflows.products import Product
from .shared import Given, GridTransform, Parameter, Run, core, gridio, remanence, rocks, sets, tr
from .shared.entries.maps import Sinks
from .shared.parameters.declare import advanced, choice, number


class Magnetization(GridTransform):
    ID = "magnetization"
    TITLE = "Apparent magnetization"
    RESULT = "Magnetization"
    TAGS = "magnetization, susceptibility, TMI, aeromagnetic, remanence, magnetic, inversion, mapping"
    DEPTH = (
        "Depth to the top of the sources (m)",
        "Below the sensor; on an uneven flight, below the lowest one nearby. Unset: from the data.",
    )
    WITHOUT = ("OUTPUT_HEIGHT",)
    NUMBERS: ClassVar = {**GridTransform.NUMBERS, "FIELD_INTENSITY_USED": "Field intensity used (nT)", **rocks.NUMBERS}
    HELP = (
        "Maps the magnetization, or the susceptibility, of the rocks that explain the anomaly. "
        "It is sharper than a pole map, and the half maximum of each high follows the edge of its body.",
        "Give the anomaly as measured. EqLayer's own pole map serves too; for another program's, give an "
        "inclination of 90.",
        rocks.HELP,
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
            *rocks.parameters(),
        ]

    def more_outputs(self) -> list[Parameter]:
        return [*advanced(sets.residual()), *rocks.outputs()]

    def read(self, given: Given) -> None:
        super().read(given)
        self.rocks = rocks.RockInput(given, "OUTPUT")
        core.check_supported(self.method, ["rocks"] * self.rocks.is_wanted)
        self.susceptibility = given.choice("QUANTITY") == 1
        self.intensity, self.year = given.number("FIELD_INTENSITY"), self.input.year
        if self.susceptibility and self.intensity is not None:
            core.apparent_susceptibility(self.intensity)
        elif self.susceptibility and self.year is None:
            raise core.InputError(tr("Susceptibility needs the main field's strength. Give FIELD_INTENSITY or DATE."))

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        if not self.susceptibility:
            return core.apparent_magnetization()
        self.intensity = gridio.choose_field_intensity(
            self.intensity, self.year, self.input.ground, survey.shape, run.findings
        )
        return core.apparent_susceptibility(self.intensity)

    def products(self, run: Run) -> list[Product]:
        result, *others = super().products(run)
        tops = [replace(top, is_always_pictured=True) for top in self.rocks.products]
        return [replace(result, style=self.rocks.style), *tops, *others]

    def compute(self, run: Run, sinks: Sinks) -> None:
        target = self.rocks.target(run, self.frame, sinks, self.intensity if self.susceptibility else None)
        if target is None:
            super().compute(run, sinks)
        else:
            core.transform_into(
                self.survey, [], method=self.method, rocks=target, residual=sinks.get("RESIDUAL"), **self.arguments(run)
            )
