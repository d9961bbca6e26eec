"""eqlayer:diagnostics"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from .shared import Algorithm, Given, Parameter, Report, Run, SurveyInput, core, sets, tr
from .shared.parameters.declare import advanced, grid_input, number, report

if TYPE_CHECKING:
    from ..core.interpretation.diagnostics import Diagnostics as Found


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
        page.add_map("Input", self.input.reader, self.input.reader.frame, "nT")
        page.add_map("Reduced to the pole", found.reduced, self.input.reader.frame, "nT")
        _add_spectrum(page, found)
        _add_profiles(page, found)
        _add_responses(page, found)
        page.write()


def _add_spectrum(page: Report, found: Found) -> None:
    page.add_heading(
        "Radial power spectrum",
        "Each straight part stands for sources at one depth. Wide sources seem deeper than they are.",
    )
    wavenumber = found.spectrum[0]
    curves = {
        tr("data"): found.spectrum,
        **{f"{part.depth:,.0f} m": part.line for part in found.depths},
        tr("noise"): (wavenumber[[0, -1]], [found.noise**2] * 2),
    }
    page.add_plot(
        "Power and spectral depths",
        "curve_picture",
        curves,
        yscale="log",
        xlabel=tr("Wavenumber (rad/m)"),
        ylabel="nT²",
    )


def _add_profiles(page: Report, found: Found) -> None:
    page.add_heading(
        "Average profiles",
        "Reduction should shift the profile along the meridian, and amplify the one across it. A feature across the "
        "meridian that the data do not show at all comes from the method's assumptions, or from amplified noise.",
    )
    for name, (before, after) in found.profiles.items():
        curves = {tr("before"): before, tr("after"): after}
        page.add_plot(
            f"Profile {name} the magnetic meridian", "curve_picture", curves, xlabel=tr("Distance (m)"), ylabel="nT"
        )


def _add_responses(page: Report, found: Found) -> None:
    page.add_heading("Frequency responses", "The exact filter's ridge of high gain is what turns noise into stripes.")
    limit = min(max(found.theoretical_response.max(), 6), 40)
    extent = (-found.nyquist, found.nyquist) * 2
    for caption, gains in (
        ("Theoretical filter", found.theoretical_response),
        ("Window operator", found.operator_response),
    ):
        page.add_plot(caption, "response_picture", gains, limit, extent, tr("Wavenumber {} (rad/m)"))
