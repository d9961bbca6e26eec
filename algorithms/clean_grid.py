"""eqlayer:cleangrid"""

from __future__ import annotations

from ..workflows.products import Product
from .shared import Given, Parameter, Run, Style, SurveyInput, core, sets
from .shared.entries.maps import MapAlgorithm, Sinks
from .shared.parameters.declare import advanced, grid_input, raster_output, report


class CleanGrid(MapAlgorithm):
    ID = "cleangrid"
    TITLE = "Clean a flown grid"
    GROUP = "prepare"
    TAGS = "decorrugation, microlevelling, levelling, stripes, despike, gravity, TMI, aeromagnetic"
    NUMBERS = sets.FIT_OUTPUTS
    HELP = (
        "Gives the anomaly without levelling stripes, noise, spikes, and steps between merged surveys. "
        "It needs no field direction, and serves gravity too.",
        "Look at what was removed: a weak dyke that runs along one flight line cannot be told from that line's error.",
        "The other tools do the same as they fit. Give them the original grid, which still shows its lines.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANY_FIELD),
            *advanced(*sets.lines(), sets.memory_budget()),
            raster_output("OUTPUT", "Cleaned grid", "A Float32 raster on the input's cells."),
            raster_output("REMOVED", "What was removed", "The input minus the cleaned grid.", optional=True),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, "FIELD"), sets.read_options(given)

    def products(self, run: Run) -> list[Product]:
        return [
            Product("OUTPUT", "Cleaned grid", core.cleaning().name, self.input.unit),
            Product("REMOVED", "What was removed", "removed", self.input.unit, Style.RESIDUAL, is_always_pictured=True),
        ]

    def compute(self, run: Run, sinks: Sinks) -> None:
        core.run.map_into(
            self.survey, core.cleaning(), sinks["OUTPUT"], residual=sinks.get("REMOVED"), **self.arguments(run)
        )
