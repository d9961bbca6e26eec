"""eqlayer:mapsuite"""

from __future__ import annotations

from typing import ClassVar

from ..workflows.products import DENSITY_RATIO, STANDARD_MAPS, Product, standard_maps_into, standard_products
from .shared import Given, Parameter, Run, SurveyInput, remanence, rocks, sets
from .shared.entries.maps import MapAlgorithm, Sinks
from .shared.parameters.declare import advanced, grid_input, raster_output, report

NOTES = {
    "OUTPUT": "In nT.",
    "MAGNETIZATION": "In A/m, as in 'Apparent magnetization'.",
    "PSEUDOGRAVITY": f"In mGal, for {DENSITY_RATIO} kg/m³ per A/m.",
    "TILT": "Of the pole map, in degrees.",
}


class MapSuite(MapAlgorithm):
    ID = "mapsuite"
    TITLE = "Standard set of maps"
    GROUP = "pole"
    SUITE = "standard maps"
    TAGS = "suite, RTP, 1VD, tilt, analytic signal, gradient, pseudogravity, TMI, aeromagnetic, remanence"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, **sets.WHOLE_GRID_OUTPUTS, **sets.REMANENCE_OUTPUT, **rocks.NUMBERS}
    HELP = (
        "Makes the pole map and six maps that follow from it, all from one fit. They load as a group in which one "
        "shows at a time.",
        "Give the raster, and either the survey date or the field's two angles. The derivatives come straight from "
        "the layer of sources, so they carry less noise than those of a finished map.",
        rocks.HELP,
        remanence.HELP,
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANOMALY),
            *sets.direction(),
            *remanence.parameters(),
            *advanced(*rocks.parameters()),
            *sets.whole_grid(),
            *(
                raster_output(
                    name,
                    label,
                    NOTES.get(name, "Of the pole map, in nT/m."),
                    optional=name != "OUTPUT",
                    by_default=True,
                )
                for name, (label, _) in STANDARD_MAPS.items()
            ),
            *rocks.outputs(),
            *remanence.outputs(),
            report(by_default=True),
        ]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, "ANOMALY"), sets.read_options(given)
        self.rocks = rocks.RockInput(given, "MAGNETIZATION")
        self.known_bodies = remanence.read(given)

    def products(self, run: Run) -> list[Product]:
        return standard_products(self.rocks.is_wanted) + self.rocks.products

    def compute(self, run: Run, sinks: Sinks) -> None:
        of_rocks = self.rocks.target(run, self.frame, sinks)
        standard_maps_into(self.survey, sinks, of_rocks, **self.arguments(run))
