"""eqlayer:cleangrid"""

from __future__ import annotations

from .shared.display.styles import Style
from .shared.entries.base import Algorithm
from .shared.given import Given
from .shared.inputs.grid import SurveyInput
from .shared.lazy import core
from .shared.parameters import sets
from .shared.parameters.declare import Parameter, advanced, grid_input, raster_output, report
from .shared.report import Report
from .shared.run import Run


class CleanGrid(Algorithm):
    ID = "cleangrid"
    TITLE = "Clean a flown grid"
    GROUP = "prepare"
    TAGS = "decorrugation, microlevelling, levelling, stripes, despike, beads, gravity, TMI, aeromagnetic"
    NUMBERS = sets.FIT_OUTPUTS
    HELP = (
        "Gives the anomaly without levelling stripes, the beads that gridding strings along narrow bodies, spikes, "
        "and steps between merged surveys. It needs no field direction, and serves gravity too.",
        "Look at what was removed: a weak dyke that runs along one flight line cannot be told from that line's error.",
        "The other tools do the same as they fit. Give them the original grid, which still shows its lines.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANY_FIELD),
            *advanced(*sets.lines(), sets.memory_budget()),
            raster_output("OUTPUT", "Cleaned grid", "A Float32 raster on the input's cells."),
            raster_output("REMOVED", "What was removed", "The input minus the cleaned grid.", optional=True),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, directed=False), sets.read_options(given)

    def execute(self, run: Run) -> None:
        survey = self.input.open(run)
        frame, unit, cleaning = self.input.reader.frame, self.input.unit, core.cleaning()
        output, page = run.raster("OUTPUT", frame, cleaning.name, unit, Style.FIELD), Report(run)
        removed = run.raster("REMOVED", frame, "removed", unit, Style.RESIDUAL) if run.wants("REMOVED") else None
        preview = core.Preview(survey.shape, removed) if page.wanted else None
        run.metadata["METHOD"] = core.METHODS[0].name
        core.transform_into(
            survey,
            [core.Target(cleaning, output)],
            options=self.options,
            residual=preview or removed,
            findings=run.findings,
            progress=run.progress,
        )
        spacing = run.findings.chosen.get("line_spacing")
        if spacing and not spacing.value and self.options.line_spacing is None:
            run.findings.warn(
                "The grid shows no flight lines, so any stripes and beads remain. Give LINE_SPACING and LINE_HEADING, "
                "or the grid as it was before any resampling."
            )
        if preview:
            page.add_map("Input", self.input.reader, frame, unit)
            page.add_map("Cleaned grid", output.written(), frame, unit)
            page.add_map("What was removed", preview.values, frame, unit, Style.RESIDUAL)
            page.write()
