"""What a report says of remanent bodies, lineaments, a depth to basement and a survey's diagnostics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..lazy import core, gridio, np
from .page import Report

if TYPE_CHECKING:
    from ...core.maps.diagnostics import Diagnostics
    from ...core.rocks.maps import Basement
    from ...core.storage import Readable


ROSE_NOTE = (
    "Each petal is the length of all the lines that run within 5° of its direction, from true north. Near the "
    "magnetic equator, contacts along the magnetic meridian give almost no anomaly, so they are under-counted: a gap "
    "there is no evidence that there are none."
)

SPECTRUM_QUANTILES = (0.1, 0.5, 0.9)  # Of the depth, at the places whose spectra are shown.


def add_roses(page: Report, contacts: Sequence[core.Contact], pieces: Sequence[np.ndarray]) -> None:
    """Add a rose of the contacts' `pieces` for each height."""
    page.add_heading("Directions", ROSE_NOTE)
    rows = []
    for height in sorted({one.height for one in contacts}):
        lines = [steps for one, steps in zip(contacts, pieces) if one.height == height]
        rose = core.rose(lines) / 1000
        page.add_plot(f"{height:g} m above the survey", "rose_picture", rose)
        rows.append((f"{height:g}", f"{len(lines):,}", f"{rose.sum():,.1f}", 180 * rose.argmax() // len(rose)))
    page.add_table(("Height (m)", "Lines", "Length (km)", "Longest petal (°)"), rows)


def add_bodies(
    page: Report, bodies: Sequence[tuple[Any, Sequence[Any]]], result: Readable, frame: gridio.Frame, unit: str
) -> None:
    """Add the bodies, each with its polygon and its values: outlined on the `result`, and as a table."""
    if not bodies:
        page.add_heading("Remanent bodies", "No body is clearly magnetized in another direction.")
        return
    page.add_heading(
        "Remanent bodies",
        "Angles are in degrees. Eight times in ten, a direction is within twice its error. The chance "
        "is that of a direction other than the field's. Only a remanent body is reduced in its own direction.",
    )
    outlines = [[np.column_stack(frame.centres(*ring)) for ring in rings] for rings, _ in bodies]
    page.add_map("The bodies on the result", result, frame, unit, outlines=outlines)
    angles = ("Inclination", "Declination", "Error", "Angle from the field")
    header = ("Body", *angles, "Strength (A/m)", "Area (km²)", "Chance", "Status")
    page.add_table(header, (_as_text(*values) for _, values in bodies))


def add_basement(page: Report, basement: Basement) -> None:
    """Add the known depths, some local spectra, and other methods' depths."""
    _add_known_depths(page, basement)
    _add_spectra(page, basement)
    _add_comparison(page, basement)


def add_diagnostics(page: Report, found: Diagnostics) -> None:
    """Add the survey's spectrum, its average profiles, and the filters' responses."""
    _add_spectrum(page, found)
    _add_profiles(page, found)
    _add_responses(page, found)


def _as_text(*values: Any) -> tuple[str, ...]:
    number, *angles, strength, area, chance, status = values
    sizes = f"{strength:.2g}", f"{area / 1e6:.3g}", f"{chance:.2f}"
    return str(number), *(f"{angle:.0f}" for angle in angles), *sizes, status


def _add_known_depths(page: Report, basement: Basement) -> None:
    pulled = basement.pulled
    if pulled is None:
        return
    page.add_heading(
        "Known depths",
        "In metres below the sensor. The map passes through each. The error with one left out is what to expect "
        "between them.",
    )
    rows = (
        (
            basement.pole.grid.place(row, column),
            f"{depth:.0f}",
            f"{unaided:.0f}",
            f"{without:.0f}",
            f"{without - depth:+.0f}",
        )
        for (row, column, depth), unaided, without in zip(pulled.known, pulled.unaided, pulled.left_out)
    )
    page.add_table(("Place", "Known", "From the anomalies alone", "With this one left out", "Error, left out"), rows)


def _add_spectra(page: Report, basement: Basement) -> None:
    sample, step = core.thinned(basement.top)
    spectra = {}
    for depth in np.nanquantile(sample, SPECTRUM_QUANTILES):
        # The middle one of the cells at about that depth, since the first would lie on the rim.
        near = np.argwhere(np.abs(sample - depth) <= np.nanmin(np.abs(sample - depth)) + 0.02 * depth)
        row, column = step * near[len(near) // 2]
        found, wavenumbers, powers, fitted = basement.found.spectrum_at(row, column)
        spectra[f"{found:,.0f} m, at {basement.pole.grid.place(row, column)}"] = 1000 * wavenumbers, powers, fitted
    page.add_heading(
        "Local spectra",
        "The pole map's power around a shallow, a middling and a deep place, with the rocks' own spectrum divided "
        "out. Each line has the slope of the depth that was found there. Waves lost in the noise are left out.",
    )
    page.add_plot("Local spectra and their slopes", "slopes_picture", spectra, "Wavenumber (radians/km)", "ln(power)")


def _add_comparison(page: Report, basement: Basement) -> None:
    comparison = core.depth_comparison
    pairs = comparison.compare_depths(basement)
    page.add_heading(
        "Other methods",
        "Each was run on the same pole map with its usual settings, and gives depths only at its own solutions. A "
        "ratio is its depth over this map's. Contacts and source parameter imaging assume wide, thick bodies, and "
        f"come out shallow over others. Up to {comparison.MAX_SIDE_CELLS} cells a side are compared.",
    )
    rows = []
    for name, (ours, theirs) in pairs.items():
        low, middle, high = np.quantile(theirs / ours, (1 / 6, 1 / 2, 5 / 6)) if len(ours) else [np.nan] * 3
        figures = (f"{np.median(theirs):,.0f}", f"{middle:.2f}", f"{low:.2f} to {high:.2f}") if len(ours) else ("",) * 3
        rows.append((name, f"{len(ours):,}", *figures))
    page.add_table(("Method", "Solutions", "Median depth (m)", "Median ratio", "Two thirds of the ratios"), rows)
    page.add_plot("Their depths against this map's", "scatter_picture", pairs, "This map (m)", "Other method (m)")


def _add_spectrum(page: Report, found: Diagnostics) -> None:
    page.add_heading(
        "Radial power spectrum",
        "Each straight part stands for sources at one depth. Wide sources seem deeper than they are.",
    )
    wavenumber = found.spectrum[0]
    curves = {
        "data": found.spectrum,
        **{f"{part.depth:,.0f} m": part.line for part in found.depths},
        "noise": (wavenumber[[0, -1]], [found.noise**2] * 2),
    }
    page.add_plot(
        "Power and spectral depths",
        "curve_picture",
        curves,
        yscale="log",
        xlabel="Wavenumber (rad/m)",
        ylabel="nT²",
    )


def _add_profiles(page: Report, found: Diagnostics) -> None:
    page.add_heading(
        "Average profiles",
        "Reduction should shift the profile along the meridian, and amplify the one across it. A feature across the "
        "meridian that the data do not show at all comes from the method's assumptions, or from amplified noise.",
    )
    for name, (before, after) in found.profiles.items():
        curves = {"before": before, "after": after}
        page.add_plot(
            f"Profile {name} the magnetic meridian", "curve_picture", curves, xlabel="Distance (m)", ylabel="nT"
        )


def _add_responses(page: Report, found: Diagnostics) -> None:
    page.add_heading("Frequency responses", "The exact filter's ridge of high gain is what turns noise into stripes.")
    limit = min(max(found.theoretical_response.max(), 6), 40)
    extent = (-found.nyquist, found.nyquist) * 2
    for caption, gains in (
        ("Theoretical filter", found.theoretical_response),
        ("Window operator", found.operator_response),
    ):
        page.add_plot(caption, "response_picture", gains, limit, extent, "Wavenumber {} (rad/m)")
