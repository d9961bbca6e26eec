"""eqlayer:igrf"""

from __future__ import annotations

from typing import ClassVar

from .shared import Algorithm, Given, Parameter, Run, Style, core, sets, tr, workflows
from .shared.crs import wkt_of
from .shared.parameters.declare import extent, number, raster, raster_output

OUTPUTS = {"intensity": "OUTPUT", "inclination": "OUTPUT_INCLINATION", "declination": "OUTPUT_DECLINATION"}


class Igrf(Algorithm):
    ID = "igrf"
    TITLE = "Main field (IGRF)"
    GROUP = "prepare"
    TAGS = "IGRF, main field, reference field, inclination, declination, intensity, TMI, aeromagnetic"
    NUMBERS: ClassVar = {**sets.DIRECTION_OUTPUTS, "FIELD_INTENSITY_USED": "Intensity at the centre (nT)"}
    HELP = (
        "Maps the intensity, inclination and declination of the International Geomagnetic Reference Field (IGRF-14). "
        "It covers a raster's cells or an extent, and returns the values at the centre as numbers.",
    )

    def declare(self) -> list[Parameter]:
        return [
            raster("INPUT", "Raster to match", "The results take its cells and its no-data.", optional=True),
            extent("Used where no raster is given."),
            number("CELL_SIZE", "Cell size (m)", "For an extent. Unset: 200 cells along its longer side.", low=0),
            sets.date(),
            sets.height_above_sea(),
            raster_output("OUTPUT", "Intensity", "In nT."),
            raster_output("OUTPUT_INCLINATION", "Inclination", "In degrees, positive down.", optional=True),
            raster_output("OUTPUT_DECLINATION", "Declination", "In degrees east of true north.", optional=True),
        ]

    def read(self, given: Given) -> None:
        self.source = given.optional_raster("INPUT")
        self.year, self.height = sets.read_required_year(given, self.source), given.required("HEIGHT")
        if self.source:
            return
        crs = given.as_type("ExtentCrs", "EXTENT")
        bounds, wkt = given.bounds("EXTENT", crs), wkt_of(crs)
        if bounds is None:
            raise core.InputError(tr("The area is missing. Give a raster or an extent."))
        if not wkt:
            raise core.InputError(tr("The extent has no CRS. Add one, as in -52,-48,-6,-2 [EPSG:4326]."))
        self.frame = workflows.regional.frame_over(bounds, wkt, given.positive("CELL_SIZE"))

    def execute(self, run: Run) -> None:
        reader, regional = run.open(self.source) if self.source else None, workflows.regional
        frame = reader.frame if reader else self.frame
        field = regional.main_field(run, frame, self.year, self.height)
        sinks = {
            element: run.raster(name, frame, f"IGRF {element}", regional.ELEMENTS[element], Style.SMOOTH)
            for element, name in OUTPUTS.items()
            if name == "OUTPUT" or run.wants(name)
        }
        regional.write_elements(run, field, reader, sinks)
