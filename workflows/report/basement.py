"""What a report says of a depth to basement: the known depths, some local spectra, and other methods' depths."""

from __future__ import annotations

import numpy as np

from ... import core
from ...core.rocks.maps import Basement
from ...core.runtime.progress import Progress
from .page import Report

SPECTRUM_QUANTILES = (0.1, 0.5, 0.9)  # Of the depth, at the places whose spectra are shown.


def add_basement(page: Report, basement: Basement, progress: Progress) -> None:
    """Add those sections to the page."""
    _add_known_depths(page, basement)
    _add_spectra(page, basement)
    _add_comparison(page, basement, progress)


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


def _add_comparison(page: Report, basement: Basement, progress: Progress) -> None:
    comparison = core.interpretation.depth_comparison
    pairs = comparison.compare_depths(basement, progress)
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
