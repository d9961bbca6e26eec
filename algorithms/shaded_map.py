"""eqlayer:shadedmap"""

from __future__ import annotations

from dataclasses import replace

from .shared import Algorithm, Given, Parameter, Run, Style, core
from .shared.display.styles import chosen_look
from .shared.lazy import display
from .shared.parameters.declare import choice, grid_input, number, raster_output

RAMPS = ("As in the Processing setting", "Rainbow", "Viridis", "Grey", "Blue to red, with 0 in the middle")


class ShadedMap(Algorithm):
    ID = "shadedmap"
    TITLE = "Sun-shaded colour picture"
    GROUP = "filters"
    TAGS = "shaded relief, sun shading, hillshade, histogram equalization, colour, RGB, GeoTIFF, export, aeromagnetic"
    HELP = (
        "Draws any grid in equalized colour with sun shading, as a GeoTIFF for other programs and for print. It is "
        "the picture in which results load.",
        "It holds colours, not values. The log and the file's metadata give the value of each colour. Features that "
        "strike towards the sun show least.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Grid"),
            number("AZIMUTH", "Sun azimuth (°)", "East of true north.", 45, low=-360, high=360, decimals=0),
            number("ELEVATION", "Sun elevation (°)", "Above the horizon.", 45, low=1, high=90, decimals=0),
            choice("RAMP", "Colours", "The setting is under Options > Processing > Providers.", RAMPS),
            raster_output("OUTPUT", "Picture", "Red, green, blue and opacity on the input's cells, as a .tif file."),
        ]

    def read(self, given: Given) -> None:
        self.source, ramp = given.raster(), given.choice("RAMP")
        self.sun = display.Sun(given.required("AZIMUTH"), given.required("ELEVATION"))
        self.style, self.wish = Style.SIGNED if ramp == 4 else Style.FIELD, chosen_look()
        if ramp:
            self.wish = replace(self.wish, ramp="rainbow" if ramp == 4 else RAMPS[ramp].lower())

    def execute(self, run: Run) -> None:
        reader = run.open(self.source)
        output = run.picture("OUTPUT", reader.frame, "shaded picture")
        values = core.WithoutFill(reader, run.check_cancelled)
        core.require_values(values)
        stretch = self.wish.stretch(self.style, core.thinned(values, core.span(run.progress, 0, 0.1))[0])
        cell = run.ground(reader.frame).cell(*reader.frame.middle)
        display.picture_into(values, stretch, cell, self.sun, output, core.span(run.progress, 0.1, 1))
        legend = ", ".join(
            f"{value:.10g} #{bytes(colour).hex()}" for value, colour in zip(stretch.values, stretch.colours)
        )
        run.metadata.update(
            LEGEND=legend, UNIT=reader.unit, AZIMUTH=f"{self.sun.azimuth:g}", ELEVATION=f"{self.sun.elevation:g}"
        )
        run.findings.notes.append(f"The colours: {legend}.")
        run.findings.warn_all(values.warnings)
