"""eqlayer:basementdepth"""

from __future__ import annotations

from functools import partial
from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource

from ..workflows.products import Product
from .shared import Given, Parameter, Run, Style, SurveyInput, core, remanence, rocks, sets, tr, workflows
from .shared.entries.maps import MapAlgorithm, Sinks
from .shared.inputs.known_depths import KnownDepths
from .shared.parameters.declare import advanced, declare, field, grid_input, number, raster_output, report


class BasementDepth(MapAlgorithm):
    ID = "basementdepth"
    TITLE = "Depth to basement"
    GROUP = "interpret"
    TAGS = "depth, basement, basin, cover, sediment thickness, spectrum, SPI, wells, TMI, aeromagnetic"
    NUMBERS: ClassVar = {
        **sets.DIRECTION_OUTPUTS,
        **sets.FIT_OUTPUTS,
        **sets.REMANENCE_OUTPUT,
        "DEPTH_USED": "Median depth (m)",
        "LEFT_OUT_ERROR": "RMS error at the known depths, each left out (m)",
    }
    HELP = (
        "Maps the depth to the top of the magnetic rocks at every cell, from the local spectra of the pole map. It "
        "follows wedges and faulted basins, and smooths relief that is only a few tens of cells wide.",
        "Give the anomaly as measured, and either the survey date or the field's two angles. Depths are below the "
        "sensor: for the thickness of the cover, take off the flight's height above the ground. Expect an error of "
        "about a fifth. Lavas or culture above the basement count as its top.",
        "Known depths, such as wells and outcrops, pull the surface through them. The report gives the error at each "
        "when it is left out, and compares three other methods.",
    )

    def declare(self) -> list[Parameter]:
        known = declare(
            QgsProcessingParameterFeatureSource,
            "KNOWN_DEPTHS",
            "Known depths",
            "Points in any CRS, such as wells that reached the magnetic rocks, and outcrops.",
            [QgsProcessing.SourceType.TypeVectorPoint],
            optional=True,
        )
        depths = "Metres below the sensor, or below the ground if the clearance is given. Unset: the one named depth."
        clearance = "Of the flight. It is added to the known depths, so that an outcrop may be given as 0."
        return [
            *grid_input(sets.ANOMALY),
            *sets.direction(),
            *remanence.parameters(),
            known,
            field("DEPTH_FIELD", "Field of the known depths (m)", depths, "KNOWN_DEPTHS"),
            number("CLEARANCE", "Height above the ground (m)", clearance, low=0),
            *advanced(rocks.thickness()),
            *(one for one in sets.whole_grid() if one.name() not in ("DEPTH", "OUTPUT_HEIGHT")),
            raster_output("OUTPUT", "Depth to basement", "In metres below the sensor, on the input's cells."),
            raster_output("UNCERTAINTY", "Uncertainty", "One standard deviation, in metres.", optional=True),
            *advanced(raster_output("ELEVATION", "Elevation of the basement", "Needs the sensor's.", optional=True)),
            *remanence.outputs(),
            report(by_default=True),
        ]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, "ANOMALY"), sets.read_options(given)
        self.thickness = given.positive("THICKNESS")
        self.known = KnownDepths(given) if given.has("KNOWN_DEPTHS") else None
        if given.has("CLEARANCE") and not self.known:
            raise core.InputError(tr("CLEARANCE serves only KNOWN_DEPTHS. Give those too, or leave it unset."))
        self.known_bodies = remanence.read(given)

    def products(self, run: Run) -> list[Product]:
        return [
            rocks.depth_product("OUTPUT"),
            Product("UNCERTAINTY", "Uncertainty", "uncertainty", "m", Style.SMOOTH, is_always_pictured=True),
            Product(
                "ELEVATION", "Elevation of the basement", core.survey.provenance.BASEMENT_ELEVATION, "m", Style.SMOOTH
            ),
        ]

    def compute(self, run: Run, sinks: Sinks) -> None:
        if self.known:
            run.findings.notes.append(f"The known depths are those of '{self.known.field}', below {self.known.datum}.")
        target = core.RockTarget(
            core.Rocks(thickness=self.thickness, known_depths=self.known.on(self.frame) if self.known else None),
            depth=sinks["OUTPUT"],
            elevation=sinks.get("ELEVATION"),
            depth_uncertainty=sinks.get("UNCERTAINTY"),
            inspect=partial(workflows.report.basement.add_basement, self.page) if self.page.wanted else None,
        )
        core.transform_into(self.survey, [], rocks=target, **self.arguments(run))
