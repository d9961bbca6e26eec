"""The report on a survey and on its reduction to the pole."""

from __future__ import annotations

from ... import gridio
from ...core.interpretation.diagnostics import Diagnostics
from ...core.runtime.storage import Readable
from .page import Report


def write_diagnostics(page: Report, found: Diagnostics, values: Readable, frame: gridio.Frame) -> None:
    """Write the whole page, for the survey of these `values`."""
    page.add_map("Input", values, frame, "nT")
    page.add_map("Reduced to the pole", found.reduced, frame, "nT")
    _add_spectrum(page, found)
    _add_profiles(page, found)
    _add_responses(page, found)
    page.write()


def _add_spectrum(page: Report, found: Diagnostics) -> None:
    page.add_heading(
        "Radial power spectrum",
        "Each straight part stands for sources at one depth. Wide sources seem deeper than they are.",
    )
    wavenumber = found.spectrum[0]
    curves = {
        ("data"): found.spectrum,
        **{f"{part.depth:,.0f} m": part.line for part in found.depths},
        ("noise"): (wavenumber[[0, -1]], [found.noise**2] * 2),
    }
    page.add_plot(
        "Power and spectral depths",
        "curve_picture",
        curves,
        yscale="log",
        xlabel=("Wavenumber (rad/m)"),
        ylabel="nT²",
    )


def _add_profiles(page: Report, found: Diagnostics) -> None:
    page.add_heading(
        "Average profiles",
        "Reduction should shift the profile along the meridian, and amplify the one across it. A feature across the "
        "meridian that the data do not show at all comes from the method's assumptions, or from amplified noise.",
    )
    for name, (before, after) in found.profiles.items():
        curves = {("before"): before, ("after"): after}
        page.add_plot(
            f"Profile {name} the magnetic meridian", "curve_picture", curves, xlabel=("Distance (m)"), ylabel="nT"
        )


def _add_responses(page: Report, found: Diagnostics) -> None:
    page.add_heading("Frequency responses", "The exact filter's ridge of high gain is what turns noise into stripes.")
    limit = min(max(found.theoretical_response.max(), 6), 40)
    extent = (-found.nyquist, found.nyquist) * 2
    for caption, gains in (
        ("Theoretical filter", found.theoretical_response),
        ("Window operator", found.operator_response),
    ):
        page.add_plot(caption, "response_picture", gains, limit, extent, ("Wavenumber {} (rad/m)"))
