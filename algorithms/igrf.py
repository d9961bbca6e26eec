"""eqlayer:igrf"""

from __future__ import annotations

from typing import ClassVar

from .shared import Algorithm, Given, Parameter, Run, Style, core, gridio, sets, tr
from .shared.crs import wkt_of
from .shared.parameters.declare import extent, number, raster, raster_output

MAX_CELLS = 10**9
ELEMENTS = (
    ("OUTPUT", "intensity", "nT"),
    ("OUTPUT_INCLINATION", "inclination", "°"),
    ("OUTPUT_DECLINATION", "declination", "°"),
)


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
        size = given.positive("CELL_SIZE")
        step = max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / 200
        self.frame = (
            gridio.frame_with_cells(bounds, size, wkt) if size else gridio.Frame.covering(bounds, (step, step), wkt)
        )
        if self.frame.shape[0] * self.frame.shape[1] > MAX_CELLS:
            raise core.InputError(tr("That is more than a billion cells. Give a larger cell size."))

    def execute(self, run: Run) -> None:
        reader = run.open(self.source) if self.source else None
        frame = reader.frame if reader else self.frame
        field = gridio.MainField(run.ground(frame), self.year, self.height)
        for (_, element, unit), value in zip(ELEMENTS, field.at_centre()):
            run.findings.record(element.replace("intensity", "field_intensity"), value, unit, "IGRF-14 at the centre")
        run.metadata["HEIGHT"] = f"{self.height:g}"
        run.use_date(self.year)
        outputs = {
            index: run.raster(name, frame, f"IGRF {element}", unit, Style.SMOOTH)
            for index, (name, element, unit) in enumerate(ELEMENTS)
            if name == "OUTPUT" or run.wants(name)
        }
        for box in core.each_block(frame.shape, run.progress):
            elements = field.elements(box)
            blank = 0 * reader[box] if reader else 0
            for index, output in outputs.items():
                output[box] = elements[index] + blank
