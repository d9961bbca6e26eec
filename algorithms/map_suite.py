"""eqlayer:mapsuite"""

from __future__ import annotations

from typing import ClassVar

from .shared import Given, Parameter, Run, Style, SurveyInput, core, remanence, rocks, sets
from .shared.entries.maps import MapAlgorithm, Product, Sinks
from .shared.parameters.declare import advanced, grid_input, raster_output, report

DENSITY_RATIO = 100
# In the order of the group that they load as: each one's label, help and style.
MAPS = {
    "OUTPUT": ("Reduced to the pole", "In nT.", Style.FIELD),
    "MAGNETIZATION": ("Magnetization", "In A/m, as in 'Apparent magnetization'.", Style.SIGNED),
    "VERTICAL_DERIVATIVE": ("Vertical derivative", "Of the pole map, in nT/m.", Style.DERIVATIVE),
    "TILT": ("Tilt angle", "Of the pole map, in degrees.", Style.TILT),
    "HORIZONTAL_GRADIENT": ("Horizontal gradient", "Of the pole map, in nT/m.", Style.FIELD),
    "TOTAL_GRADIENT": ("Total gradient", "Of the pole map, in nT/m.", Style.FIELD),
    "PSEUDOGRAVITY": ("Pseudogravity", f"In mGal, for {DENSITY_RATIO} kg/m³ per A/m.", Style.FIELD),
}


class MapSuite(MapAlgorithm):
    ID = "mapsuite"
    TITLE = "Standard set of maps"
    GROUP = "pole"
    SUITE = "standard maps"
    TAGS = "suite, RTP, 1VD, tilt, analytic signal, gradient, pseudogravity, TMI, aeromagnetic, remanence"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, **sets.WHOLE_GRID_OUTPUTS, **sets.STRAY_OUTPUT, **rocks.NUMBERS}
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
                raster_output(name, label, note, optional=name != "OUTPUT", by_default=True)
                for name, (label, note, _) in MAPS.items()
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
        self._fields = {
            "OUTPUT": core.reduction_to_pole(),
            "MAGNETIZATION": core.apparent_magnetization(),
            "PSEUDOGRAVITY": core.pseudogravity(DENSITY_RATIO),
        }
        self._edges = dict(zip(("TILT", "TOTAL_GRADIENT", "HORIZONTAL_GRADIENT"), core.EDGE_MAPS))
        self._edges["VERTICAL_DERIVATIVE"] = core.VERTICAL_DERIVATIVE
        units = {name: (self._fields.get(name) or self._edges[name]).unit_for("nT") for name in MAPS}
        maps = [
            Product(name, label, label.lower(), units[name], self.rocks.style if name == "MAGNETIZATION" else style)
            for name, (label, _, style) in MAPS.items()
        ]
        return maps + self.rocks.products

    def compute(self, run: Run, sinks: Sinks) -> None:
        of_rocks = self.rocks.target(run, self.frame, sinks)
        targets = [core.Target(field, sinks[name]) for name, field in self._fields.items() if name in sinks]
        edge_maps = {kind: sinks[name] for name, kind in self._edges.items() if name in sinks}
        core.map_suite_into(self.survey, targets, edge_maps, rocks=of_rocks, **self.arguments(run))
