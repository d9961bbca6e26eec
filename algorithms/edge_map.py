"""eqlayer:edgemap"""

from __future__ import annotations

from typing import ClassVar

from ..workflows.products import Product
from .shared import Given, Parameter, Run, Style, SurveyInput, core, sets
from .shared.entries.maps import MapAlgorithm, Sinks
from .shared.parameters.declare import advanced, choice, grid_input, number, raster_output, report

KINDS = ("Tilt angle", "Total gradient", "Horizontal gradient", "Automatic gain control")


class EdgeMap(MapAlgorithm):
    ID = "edgemap"
    TITLE = "Edge map"
    GROUP = "filters"
    TAGS = "edges, tilt, TDR, AGC, analytic signal, total gradient, horizontal gradient, gravity, RTP, aeromagnetic"
    NUMBERS: ClassVar = {**sets.METHOD_OUTPUTS, "GAIN_WINDOW_USED": "Window of the gain control (m)"}
    HELP = (
        "Shows the edges of the sources of a pole map or a gravity map. The <b>tilt angle</b>, in degrees, is 0 over "
        "an edge and shows weak and strong bodies alike. The <b>horizontal gradient</b> peaks over edges. The "
        "<b>total gradient</b> (analytic signal) peaks over sources, and depends least on their magnetization. "
        "<b>Automatic gain control</b> divides the vertical derivative by its local RMS, so that faint trends show.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Pole map (nT) or gravity (mGal)"),
            choice("KIND", "Kind", "The help panel compares them.", KINDS),
            *advanced(number("GAIN_WINDOW", "Window of the gain control (m)", "Unset: 25 cells.", low=0)),
            *advanced(*sets.method(without=("AMPLITUDE_INCLINATION",))),
            raster_output("OUTPUT", "Edge map", "A Float32 raster on the input's cells."),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.kind, self.window = core.EDGE_MAPS[given.choice("KIND")], given.positive("GAIN_WINDOW")
        self.input = SurveyInput(given, self.kind.need.name)
        self.method, self.options = sets.read_method(given), sets.read_options(given)

    def products(self, run: Run) -> list[Product]:
        style = Style.TILT if self.kind.is_angle else Style.DERIVATIVE if self.kind.has_gain_control else Style.FIELD
        return [Product("OUTPUT", "Edge map", self.kind.name, self.kind.unit_for(self.input.unit), style)]

    def compute(self, run: Run, sinks: Sinks) -> None:
        sink, settings = sinks["OUTPUT"], self.arguments(run)
        core.edge_map_into(self.survey, self.kind, sink, gain_window=self.window, method=self.method, **settings)
