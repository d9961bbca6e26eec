"""eqlayer:lineaments"""

from __future__ import annotations

import re

from qgis.core import QgsProcessing

from .shared import ContactAlgorithm, Given, Parameter, Report, Run, Style, core, tr, workflows
from .shared.parameters.declare import feature_output, grid_input, report, text


class Lineaments(ContactAlgorithm):
    ID = "lineaments"
    TITLE = "Lineaments"
    TAGS = (
        "lineaments, worms, rose diagram, multiscale edges, ridges, horizontal gradient, contacts, faults, gravity, "
        "aeromagnetic"
    )
    HELP = (
        "Traces the ridges of the horizontal gradient of a pole map or a gravity map, at several heights. Such lines "
        "are also called worms.",
        "Over a vertical contact, the lines of all heights coincide. Over a dipping one they move down the dip, and "
        "those that last to a great height belong to large, deep structures. Around a narrow body they move outward.",
        "The report has a rose diagram for each height, weighted by length.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Pole map (nT) or gravity (mGal)"),
            text("HEIGHTS", "Heights above the survey (m)", "Such as 0 200 500. Unset: 0, 2, 5 and 10 cells."),
            *self.settings(),
            feature_output(
                "Lineaments",
                "With height in m, strength as the mean gradient in the map's unit per m, and azimuth from 0° up to "
                "180° east of true north.",
                QgsProcessing.SourceType.TypeVectorLine,
            ),
            report(),
        ]

    def read(self, given: Given) -> None:
        super().read(given)
        value = given.values.get("HEIGHTS")
        typed = " ".join(map(str, value)) if isinstance(value, (list, tuple)) else given.text("HEIGHTS")
        # 0,100,200 is a list, but 1,000 could be one too, and 12,5 a fraction.
        words = re.findall(r"[^\s;,\[\]]+", typed.replace("m", " "))
        is_ambiguous = re.search(r",0\d", typed) or (re.search(r"\d,\d", typed) and re.search(r"\d[\s;]+\d", typed))
        self.heights = list(map(core.parse_number, words)) or None
        if is_ambiguous or not all(height >= 0 for height in self.heights or ()):
            message = tr("HEIGHTS is '{text}'. Give metres from 0 up, between spaces, such as 0 250.5 1000.")
            raise core.InputError(message.format(text=typed))

    def execute(self, run: Run) -> None:
        contacts, frame = self.contacts(run, self.heights), self.input.reader.frame
        pieces = core.interpretation.strike.pieces(contacts, self.survey)
        lines = workflows.features.lineament_lines(run, contacts, pieces).placed(frame.centres)
        run.features("OUTPUT", lines, "lineaments", frame.wkt, Style.LINEAMENTS)
        workflows.report.interpretation.write_roses(Report(run), contacts, pieces)
