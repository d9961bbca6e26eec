"""eqlayer:bandpass"""

from __future__ import annotations

from ..workflows.products import Product
from .shared import Given, Parameter, Run, core, gridio, sets
from .shared.entries.maps import MapAlgorithm, MapArea, Sinks
from .shared.parameters.declare import advanced, grid_input, number, raster_output, report


class BandPass(MapAlgorithm):
    ID = "bandpass"
    TITLE = "Band-pass filter"
    GROUP = "filters"
    TAGS = "low-pass, high-pass, band-pass, Butterworth, wavelength, regional, residual, gravity, aeromagnetic"
    HELP = (
        "Keeps a range of wavelengths of any grid. Give the shortest for a low-pass, the longest for a high-pass, or "
        "both.",
        "Half of the amplitude passes at each limit, and 98 % at an octave inside it. A low-pass and a high-pass "
        "at one wavelength add up to the input. The grid is continued smoothly beyond its edges and gaps, so they do "
        "not ring; within half a wavelength of them the result is less certain.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANY_FIELD),
            number("SHORTEST", "Shortest wavelength kept (m)", "Unset: all short ones are kept.", low=0, decimals=1),
            number("LONGEST", "Longest wavelength kept (m)", "Unset: all long ones are kept.", low=0, decimals=1),
            *advanced(sets.memory_budget()),
            raster_output("OUTPUT", "Filtered grid", "A Float32 raster on the input's cells."),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.source, self.options = given.raster(), sets.read_options(given)
        self.band = core.Band(given.number("SHORTEST"), given.number("LONGEST"))

    def open(self, run: Run) -> MapArea:
        run.metadata["METHOD"] = f"Butterworth filter, {self.band.name}"
        reader = run.open(self.source)
        self.area = MapArea(run.ground(reader.frame), reader, reader.unit)
        return self.area

    def products(self, run: Run) -> list[Product]:
        return [Product("OUTPUT", "Filtered grid", self.band.name, self.area.input_unit or "")]

    def compute(self, run: Run, sinks: Sinks) -> None:
        survey = gridio.survey_on(self.area.ground, self.area.values)
        core.band_pass_into(survey, self.band, sinks["OUTPUT"], **self.arguments(run))
