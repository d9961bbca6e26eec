"""What a report says of a survey's readings: their path, their corrections, and what the fit leaves of them."""

from __future__ import annotations

from ..lazy import core, np
from .page import Report

SHOWN_POINTS = 20_000
BASE_MARGIN_SHARE = 0.15  # The base record is shown for this much of the survey's time before and after it.


def add_readings(
    page: Report, corrected: core.Corrected, diurnal: core.Diurnal | None, residuals: core.Residuals
) -> None:
    """Add those sections to the page, if it is wanted."""
    if not page.wanted:
        return
    page.add_heading("The readings", "Places are in metres from the middle of the survey.")
    _add_path(page, corrected)
    if corrected.prepared and residuals.checked.size:
        some = core.evenly(len(residuals.checked), SHOWN_POINTS)
        places = corrected.prepared.points.positions[residuals.checked[some], :2]
        page.add_plot("Residual along the lines", "residuals_picture", places, residuals.misfits[some])
    if diurnal:
        _add_base(page, diurnal)
    if search := corrected.search:
        used = [corrected.lag], [float(search.misfits[abs(search.tried - corrected.lag).argmin()])]
        curves = {"between neighbouring lines": (search.tried, search.misfits), "used": used}
        page.add_plot("The lag", "curve_picture", curves, xlabel="Lag (m)", ylabel="Misfit, over that with no lag")
    _add_profiles(page, corrected, residuals)


def _some(which: np.ndarray) -> np.ndarray:
    return which[core.evenly(len(which), SHOWN_POINTS)]


def _add_path(page: Report, corrected: core.Corrected) -> None:
    groups = {"kept": np.flatnonzero(corrected.set_aside == 0), **corrected.reasons()}
    places = {
        f"{reason} ({len(which):,})": corrected.log.positions[_some(which), :2]
        for reason, which in groups.items()
        # A wild position would shrink the survey to a dot.
        if len(which) and reason != "position"
    }
    page.add_plot("The path, and what was set aside", "path_picture", places)


def _add_base(page: Report, diurnal: core.Diurnal) -> None:
    flown = _some(np.sort(diurnal.times.seconds[np.isfinite(diurnal.times.seconds)]))
    base, margin = diurnal.record.times.seconds + diurnal.shift, BASE_MARGIN_SHARE * np.ptp(flown)
    first, last = np.searchsorted(base, (flown[0] - margin, flown[-1] + margin))
    base = _some(base[max(first - 1, 0) : last + 1])
    # No line is drawn over a gap in either.
    flown = np.where(np.diff(flown, prepend=flown[0]) > margin / 10, np.nan, flown)
    curves = {
        label: ((seconds - np.nanmin(flown)) / 60, diurnal.at(seconds))
        for label, seconds in (("base record", base), ("during the survey", flown))
    }
    xlabel = f"Minutes after {diurnal.times.in_words(np.nanmin(flown))}"
    page.add_plot("The base record", "curve_picture", curves, xlabel=xlabel, ylabel="Diurnal (nT)")


def _add_profiles(page: Report, corrected: core.Corrected, residuals: core.Residuals) -> None:
    """Add the worst fitted line, a typical one, and the one with most set aside. Without lines, add all readings."""
    log, line, is_kept, prepared = corrected.log, corrected.line, corrected.set_aside == 0, corrected.prepared
    level = np.median(log.values[is_kept])
    observed = log.values - level
    after = np.where(is_kept, observed - corrected.diurnal - corrected.level, np.nan)
    ylabel = f"Value less {level:,.6g}"
    if not (prepared and len(prepared.tracks)):
        rows, out = _some(np.arange(len(log))), _some(np.flatnonzero(~is_kept))
        curves = {"observed": (rows, np.where(is_kept, observed, np.nan)[rows]), "corrected": (rows, after[rows])}
        page.add_plot("Profile of all readings", "profile_picture", curves, (out, observed[out]), "Reading", ylabel)
        return
    tracks, points = prepared.tracks, prepared.points.take(residuals.checked)
    of_points, fitted = tracks.line[residuals.checked], points.values - level - residuals.misfits
    misfits = np.sqrt(_per_line(of_points, residuals.misfits**2, len(tracks)))
    lost = _per_line(line, ~is_kept, len(tracks))
    shown = {np.argsort(misfits)[len(tracks) // 2]: "a typical one"}
    shown |= {lost.argmax(): "the one with most set aside"} if lost.any() else {}
    shown |= {misfits.argmax(): "the one that is fitted worst"}
    logged, true = log.places, corrected.places
    for number, why in reversed(shown.items()):
        # Sensors at several heights would zigzag, so only the highest is drawn.
        own, near = np.flatnonzero(line == number), np.flatnonzero((of_points == number) & (points.drops == 0))
        own = own[log.sensor[own] == log.sensor[own[np.nan_to_num(log.positions[own, 2], nan=-np.inf).argmax()]]]
        kept, out = _some(own[is_kept[own]]), _some(own[~is_kept[own]])
        curves = {
            label: (tracks.along(places[which], number), values[which])
            for label, places, values, which in (
                ("observed", logged, observed, kept),
                ("corrected", true, after, kept),
                ("fitted", points.places, fitted, near),
            )
        }
        caption = f"Profile of line {number + 1}, {why}, with an RMS misfit of {misfits[number]:.3g}"
        marks = tracks.along(logged[out], number), observed[out]
        page.add_plot(caption, "profile_picture", curves, marks, "Along the line (m)", ylabel)


def _per_line(line: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return the mean of the values on each of `count` lines."""
    return np.bincount(line + 1, values, count + 1)[1:] / np.maximum(np.bincount(line + 1, None, count + 1)[1:], 1)
