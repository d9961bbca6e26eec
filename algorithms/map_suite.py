"""eqlayer:mapsuite"""

from __future__ import annotations

from typing import ClassVar

from .shared.display.styles import Style
from .shared.entries import remanence
from .shared.entries.base import Algorithm
from .shared.given import Given
from .shared.inputs.grid import SurveyInput
from .shared.lazy import core
from .shared.parameters import sets
from .shared.parameters.declare import Parameter, grid_input, raster_output, report
from .shared.report import Report
from .shared.run import Run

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


class MapSuite(Algorithm):
    ID = "mapsuite"
    TITLE = "Standard set of maps"
    GROUP = "pole"
    TAGS = "suite, RTP, 1VD, tilt, analytic signal, gradient, pseudogravity, TMI, aeromagnetic, remanence"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, **sets.WHOLE_GRID_OUTPUTS, **sets.STRAY_OUTPUT}
    HELP = (
        "Makes the pole map and six maps that follow from it, all from one fit. They load as a group in which one "
        "shows at a time.",
        "Give the raster, and either the survey date or the field's two angles. The derivatives come straight from "
        "the layer of sources, so they carry less noise than those of a finished map.",
        remanence.HELP,
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANOMALY),
            *sets.direction(),
            remanence.option(),
            *sets.whole_grid(),
            *(
                raster_output(name, label, note, optional=name != "OUTPUT", by_default=True)
                for name, (label, note, _) in MAPS.items()
            ),
            *remanence.outputs(),
            report(by_default=True),
        ]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, directed=True), sets.read_options(given)
        remanence.check(given)

    def execute(self, run: Run) -> None:
        survey = self.input.open(run)
        tilt, total, horizontal = core.EDGE_MAPS[:3]
        fields = {
            "OUTPUT": core.reduction_to_pole(),
            "MAGNETIZATION": core.apparent_magnetization(),
            "PSEUDOGRAVITY": core.pseudogravity(DENSITY_RATIO),
        }
        edges = {
            "VERTICAL_DERIVATIVE": core.VERTICAL_DERIVATIVE,
            "TILT": tilt,
            "HORIZONTAL_GRADIENT": horizontal,
            "TOTAL_GRADIENT": total,
        }
        frame, page = self.input.reader.frame, Report(run)
        units = {name: (fields.get(name) or edges[name]).unit_for("nT") for name in MAPS if run.wants(name)}
        rasters = {
            name: run.raster(name, frame, MAPS[name][0].lower(), unit, MAPS[name][2]) for name, unit in units.items()
        }
        run.load_together(list(rasters), "standard maps")
        bodies = remanence.Bodies(run, survey, self.input.ground)
        run.metadata["METHOD"] = core.METHODS[0].name
        run.log()
        core.map_suite_into(
            survey,
            [core.Target(fields[name], raster) for name, raster in rasters.items() if name in fields],
            {edges[name]: raster for name, raster in rasters.items() if name in edges},
            options=self.options,
            findings=run.findings,
            progress=run.progress,
        )
        bodies.write_directions()
        if page.wanted:
            page.add_map("Input", self.input.reader, frame, "nT")
            for name, raster in rasters.items():
                page.add_map(MAPS[name][0], raster.written(), frame, units[name], MAPS[name][2])
            if self.options.remanence:
                bodies.add_to(page, rasters["OUTPUT"].written(), "nT")
            page.write()
        bodies.write_polygons()
