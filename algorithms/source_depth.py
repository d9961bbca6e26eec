"""eqlayer:sourcedepth"""

from __future__ import annotations

from qgis.core import QgsProcessing

from .shared import ContactAlgorithm, Parameter, Run, Style, workflows
from .shared.parameters.declare import feature_output, grid_input


class SourceDepth(ContactAlgorithm):
    ID = "sourcedepth"
    TITLE = "Depth along contacts"
    NEED = "POLE"
    TAGS = "depth, tilt-depth, local wavenumber, SPI, source parameter imaging, contacts, basement, RTP, aeromagnetic"
    HELP = (
        "Estimates the depth to the top of each steep contact on a pole map. The tilt angle turns from -45° to 45° "
        "over twice that depth (Salem and others 2007).",
        "It assumes wide, thick bodies. A sheet as thick as it is deep comes out a third too shallow, and a thin dyke "
        "gets no points: use 'Euler deconvolution' for those. Nothing shallower than about a cell can be told apart.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Pole map (nT)"),
            *self.settings(),
            feature_output(
                "Depths",
                "About one point for each cell: depth and depth_error in m, strength per m, and the contact's number.",
                QgsProcessing.SourceType.TypeVectorPoint,
            ),
        ]

    def execute(self, run: Run) -> None:
        contacts, frame = self.contacts(run, [0]), self.input.reader.frame
        points = workflows.features.depth_points(run, contacts).placed(frame.centres)
        what = f"depths of contacts, below {self.input.reader.surface}"
        run.features("OUTPUT", points, what, frame.wkt, Style.DEPTH_POINTS)
