"""eqlayer:diagnostics"""

from __future__ import annotations

from typing import ClassVar

from .shared import Algorithm, Given, Parameter, Report, Run, SurveyInput, core, sets, workflows
from .shared.parameters.declare import advanced, grid_input, number, report


class Diagnostics(Algorithm):
    ID = "diagnostics"
    TITLE = "Survey diagnostics"
    GROUP = "interpret"
    TAGS = "spectrum, spectral depth, noise, quality control, profiles, frequency response, RTP, TMI, aeromagnetic"
    NUMBERS: ClassVar = {
        **sets.DIRECTION_OUTPUTS,
        "NOISE_USED": "Noise level found (nT)",
        "SHALLOW_DEPTH": "Shallow spectral depth (m)",
        "INTERMEDIATE_DEPTH": "Intermediate spectral depth (m)",
        "DEEP_DEPTH": "Deep spectral depth (m)",
        "THEORETICAL_PEAK": "Greatest gain of the Fourier filter (dB)",
        "OPERATOR_PEAK": "Greatest gain of the window operator (dB)",
        **sets.LINE_OUTPUTS,
    }
    HELP = (
        "Writes a report on a survey and on its reduction to the pole. It holds the radial power spectrum with "
        "depths from its slopes, the noise level, average profiles along and across the magnetic meridian before and "
        "after reduction, and the window operator's frequency response beside the exact filter's.",
    )

    def declare(self) -> list[Parameter]:
        damping = number(
            "DAMPING",
            "Damping of the window operator",
            "The λ whose response is shown. Unset: searched.",
            low=0,
            decimals=8,
        )
        return [*grid_input(sets.ANOMALY), *sets.direction(), *advanced(damping, *sets.lines()), report(optional=False)]

    def read(self, given: Given) -> None:
        self.input, self.damping = SurveyInput(given, "ANOMALY"), given.number("DAMPING")
        self.options = sets.read_lines(given)

    def execute(self, run: Run) -> None:
        survey, page = self.input.open(run), Report(run)
        found = core.diagnose(survey, damping=self.damping, **self.arguments(run))
        workflows.report.diagnostics.write_diagnostics(page, found, self.input.reader, self.input.reader.frame)
