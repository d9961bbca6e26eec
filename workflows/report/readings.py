"""What a report says of a survey's readings: their path, their corrections, and what the fit leaves of them."""

from __future__ import annotations

import numpy as np

from ... import core
from ...core.logs.correction import Corrected
from ...core.logs.diurnal import Diurnal
from .page import Report

SHOWN_POINTS = 20_000
SHOWN_LINES = 3
BASE_MARGIN_SHARE = 0.15  # The base record is shown for this much of the survey's time before and after it.


def add_readings(page: Report, corrected: Corrected, diurnal: Diurnal | None, residuals: core.Residuals) -> None:
    """Add those sections to the page, if it is wanted."""
    if not page.wanted:
        return
    page.add_heading("The readings", "Places are in metres from the middle of the survey.")
    _add_path(page, corrected)
    if corrected.prepared and residuals.checked.size:
        places = corrected.prepared.points.positions[residuals.checked, :2]
        page.add_plot("Residual along the lines", "residuals_picture", places, residuals.misfits)
    if diurnal:
        _add_base(page, diurnal)
    if search := corrected.search:
        used = [corrected.lag], [float(search.misfits[abs(search.tried - corrected.lag).argmin()])]
        curves = {("between neighbouring lines"): (search.tried, search.misfits), ("used"): used}
        page.add_plot("The lag", "curve_picture", curves, xlabel=("Lag (m)"), ylabel=("Misfit, over that with no lag"))
    _add_profiles(page, corrected, residuals)


def _some(which: np.ndarray) -> np.ndarray:
    return which[core.gridding.points.evenly(len(which), SHOWN_POINTS)]


def _add_path(page: Report, corrected: Corrected) -> None:
    groups = {"kept": np.flatnonzero(corrected.set_aside == 0), **corrected.reasons()}
    places = {
        f"{(reason)} ({len(which):,})": corrected.log.positions[_some(which), :2]
        for reason, which in groups.items()
        # A wild position would shrink the survey to a dot.
        if len(which) and reason != "position"
    }
    page.add_plot("The path, and what was set aside", "path_picture", places)


def _add_base(page: Report, diurnal: Diurnal) -> None:
    flown = _some(np.sort(diurnal.times.seconds[np.isfinite(diurnal.times.seconds)]))
    base, margin = diurnal.record.times.seconds + diurnal.shift, BASE_MARGIN_SHARE * np.ptp(flown)
    first, last = np.searchsorted(base, (flown[0] - margin, flown[-1] + margin))
    base = _some(base[max(first - 1, 0) : last + 1])
    # No line is drawn over a gap in either.
    flown = np.where(np.diff(flown, prepend=flown[0]) > margin / 10, np.nan, flown)
    curves = {
        (label): ((seconds - np.nanmin(flown)) / 60, diurnal.at(seconds))
        for label, seconds in (("base record", base), ("during the survey", flown))
    }
    xlabel = f"Minutes after {diurnal.times.in_words(np.nanmin(flown))}"
    page.add_plot("The base record", "curve_picture", curves, xlabel=xlabel, ylabel=("Diurnal (nT)"))


def _add_profiles(page: Report, corrected: Corrected, residuals: core.Residuals) -> None:
    """Neighbouring lines in the middle of the survey. Without lines, all the readings in their order."""
    log, line, is_kept = corrected.log, corrected.line, corrected.set_aside == 0
    base_level = np.median(log.values[is_kept])
    before = log.values - base_level
    after = np.where(is_kept, before - corrected.diurnal - corrected.levels(residuals), np.nan)
    tracks = corrected.prepared.tracks if corrected.prepared else None
    if tracks:
        numbers = np.flatnonzero(~tracks.is_tie[:-1])
        numbers = numbers[np.argsort((tracks.centres[numbers] / tracks.heading).imag)][:: log.sensors]
        shown = {
            (f"line {one + 1}"): _some(np.flatnonzero(line == one))
            for one in numbers[len(numbers) // 2 :][:SHOWN_LINES]
        }
        logged = log.positions[:, 0] + 1j * log.positions[:, 1]
        places, xlabel = (
            [((logged + shift) / tracks.heading).real for shift in (0, corrected.shift)],
            "Along the lines (m)",
        )
    else:
        shown, places, xlabel = {("readings"): _some(np.arange(len(log)))}, [np.arange(len(log))] * 2, "Reading"
    for caption, along, values in zip(("Profiles as logged", "Profiles after correction"), places, (before, after)):
        ordered = {label: which[np.argsort(along[which])] for label, which in shown.items()}
        curves = {label: (along[which], values[which]) for label, which in ordered.items()}
        ylabel = f"Value less {base_level:,.6g}"
        page.add_plot(caption, "curve_picture", curves, xlabel=(xlabel), ylabel=ylabel)
