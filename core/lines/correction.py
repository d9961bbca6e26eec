"""Correct a log, and set aside what is no part of the survey.

    corrected = value - diurnal - main field - level,    at the logged position - lag x the direction of travel

The main field needs a place on the Earth, so it is taken off afterwards.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from ..blas import single_threaded_blas
from ..errors import InputError
from ..findings import Findings
from ..logs.diurnal import Diurnal
from ..logs.log import CODES, NO_VALUE, REASONS, Log, sensor_levels
from ..logs.track import Track, wild_positions
from ..progress import Progress, interruptible, nth_span, report, span, takes_progress
from ..survey.intake import MAIN_FIELD_NT
from .gridding import with_trusted_heights
from .levelling import LagSearch
from .line_errors import LineErrors
from .lines import NO_LINE, PreparedPoints, Tracks, find_lines
from .points import Points, check_point_count, line_spacing
from .thinning import WILD_METRES, Means, along_track


@dataclass(frozen=True, eq=False)
class Corrected:
    """A log, and what was found of it.

    diurnal, set_aside, mean: for each reading, its daily variation, its code, and its mean along the track.
    shifts: from each mean's logged position to the sensor's, in metres, as east + i north.
    levels, lines: each mean's error from its sensor, its heading and its line, and that line among the prepared ones.
    prepared: what is to be gridded. None unless it can make a map.
    """

    log: Log
    diurnal: np.ndarray
    set_aside: np.ndarray
    mean: np.ndarray
    shifts: np.ndarray
    levels: np.ndarray
    lines: np.ndarray
    lag: float
    prepared: PreparedPoints | None = None
    search: LagSearch | None = None

    @property
    def places(self) -> np.ndarray:
        """Where each reading was taken, as east + i north."""
        return self.log.places + self.shifts[self.mean]

    @property
    def level(self) -> np.ndarray:
        """That of each reading. One without a sound position has none."""
        return np.where(self.log.is_placed(self.set_aside), self.levels[self.mean], np.nan)

    @property
    def line(self) -> np.ndarray:
        """That of each reading, or NO_LINE."""
        return np.where(self.log.is_placed(self.set_aside), self.lines[self.mean], NO_LINE)

    def reasons(self) -> dict[str, np.ndarray]:
        """Return the indices of the readings that are set aside, by reason. Those without a value do not count."""
        return {reason: np.flatnonzero(self.set_aside == CODES[reason]) for reason in REASONS}

    def tell_of_set_aside(self, findings: Findings, shown_in: str) -> None:
        """Tell how many readings were set aside for each reason, and where they are shown."""
        counts = {REASONS[reason]: len(which) for reason, which in self.reasons().items() if len(which)}
        findings.measure("points_set_aside", sum(counts.values()), "", "wild, or no part of the survey")
        if counts:
            listed = ", ".join(f"{count:,} {words}" for words, count in counts.items())
            findings.warn(f"Points were set aside: {listed}. The {shown_in} shows them.")


@takes_progress
def prepare_points(
    positions: np.ndarray,
    values: np.ndarray,
    *,
    lines: np.ndarray | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> PreparedPoints:
    """Set wild points aside, find the lines and their spacing, and correct the lines' errors.

    Args:
        positions: Rows of (easting, northing, upward), in metres. A lag can be found if they are in order of travel.
        values: One for each row, in nT or mGal.
        lines: For each row, a whole number that names its line, or -1. Unset: found from the positions.
        findings: Takes what was found, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The points for `transform_points`, with their `spacing` and what was `set_aside`.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> north, east = np.meshgrid(np.arange(0, 3000, 50), np.arange(0, 3000, 200))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 50_000 + np.sin(positions[:, 1] / 300)
    >>> values[100] = 0
    >>> prepared = core.prepare_points(positions, values)
    >>> round(prepared.spacing), prepared.set_aside["value"].tolist()
    (200, [100])
    """
    findings = findings or Findings()
    positions, values = (np.ma.filled(np.ma.asarray(array, float), np.nan) for array in (positions, values))
    check_point_count(len(values))
    if not (np.isfinite(positions[:, 2]).all() and np.isfinite(values).all()):
        raise InputError("Some points have no position or no value. Leave them out.")
    nothing, labels = np.zeros(len(values), np.int8), None if lines is None else np.asarray(lines)
    log = Log(positions, values, np.arange(len(values)), nothing, nothing > 0, lines=labels)
    corrected = correct_log(log, findings=findings)
    corrected.set_aside[~log.is_usable] = CODES["position"]
    corrected.tell_of_set_aside(findings, "attribute `set_aside`")
    return replace(cast(PreparedPoints, corrected.prepared), set_aside=corrected.reasons())


@single_threaded_blas()
def correct_log(
    log: Log,
    diurnal: Diurnal | None = None,
    *,
    lag: float | None = None,
    screening: bool = True,
    must_map: bool = True,
    findings: Findings,
) -> Corrected:
    """Return the corrections of a log whose positions are in metres on the ground.

    lag: the metres by which a logged position is ahead of the sensor. Unset: found.
    screening: without it, no reading is set aside.
    must_map: refuse readings that are too few for a map, or lie on one line. Otherwise, correct what can be.
    """
    set_aside = np.where(log.is_usable, np.where(log.is_flagged & screening, CODES["flag"], 0), CODES[NO_VALUE]).astype(
        np.int8
    )
    screening = screening and not log.is_corrected
    if log.is_corrected:
        findings.notes.append("These are corrected readings, so they are not corrected or screened again.")
    if screening:
        with span(0, 0.15):
            _mark_lost_signals(log, set_aside)
    if set_aside.all():
        raise InputError("Every reading is flagged as bad or is wild. Check the fields, or switch SCREENING off.")
    middle = np.unique(log.sensor[set_aside == 0])
    middle = middle[(len(middle) - 1) // 2]
    own = (set_aside == 0) & (log.sensor == middle)
    with span(0.15, 0.2):
        swath = interruptible(partial(_spacing, log.positions[own], must_map, findings))
    daily = diurnal.at(log.clock) if diurnal and log.clock is not None else np.broadcast_to(0.0, len(log))
    with span(0.2, 0.5):
        means, mean = along_track(log, daily, set_aside, swath, screening)
    if len(means) < np.count_nonzero(set_aside == 0):
        findings.notes.append(f"The log is averaged down along its track, to {len(means):,} points.")
    sensor, row = log.sensor[means.first], log.row[means.first]
    with span(0.5, 0.6):
        lines, codes, directions = interruptible(partial(_segments, log, means, sensor == middle, swath, lag))
    if screening:
        set_aside = np.where(set_aside == 0, codes[mean], set_aside)
    kept = _distinct(means, np.flatnonzero(np.bincount(mean[set_aside == 0])), findings)
    values = means.values - means.diurnal
    levels, heights = (
        sensor_levels(one[kept], sensor[kept], row[kept], log.sensors) for one in (values, means.positions[:, 2])
    )
    if log.is_corrected:
        levels[:] = 0
    elif log.sensors > 1:
        findings.notes.append(
            f"The sensors' levels are {', '.join(f'{one:+.3g}' for one in levels)}, and are taken off."
        )
    if not swath:
        lag = findings.choose("lag", lag, 0, "m", "there are no lines to compare")
        return Corrected(log, daily, set_aside, mean, -lag * directions, levels[sensor], lines, lag)

    points = Points(means.positions, values - levels[sensor], (heights.max() - heights)[sensor]).take(kept)
    check_point_count(len(points))
    if screening and codes.any():
        with span(0.6, 0.7):
            swath = interruptible(partial(line_spacing, points.positions[sensor[kept] == middle]))
    # Sensors close together count as one line, and those that fill the ground between two passes count as several.
    spacing = swath / max(round(swath / line_spacing(points.positions)), 1) if log.sensors > 1 else swath
    findings.measure("line_spacing", spacing, "m", "the typical gap between the points")
    tracks = Tracks.of(points.places, lines[kept], swath)
    _tell_of_lines(tracks, log.lines is not None, findings)
    report(0.7)
    if lag and not directions.any():
        findings.warn("LAG is ignored, because the rows are in no order of travel. Give TIME_FIELD.")
    if len(tracks) and not log.is_corrected:
        find = partial(LineErrors, points, tracks, directions[kept], sensor[kept], swath, lag, findings)
        with span(0.7, 0.85):
            errors = interruptible(find)
        if diurnal:
            errors.check_base(diurnal, diurnal.times.seconds[means.first[kept]], means.diurnal[kept], findings)
        # Where the turns have been cut out, a contractor has also corrected the lag.
        if errors.search and not errors.search.is_settled and lag is None and (codes == CODES["turn"]).any():
            findings.warn(
                "The lag cannot be found, because neighbouring lines differ too much. If the map is jagged, give LAG."
            )
        lag, search, of_lines, left = (
            errors.lag,
            errors.search,
            errors.levels,
            np.resize(errors.to_the_left, log.sensors),
        )
    else:
        lag, search = findings.choose("lag", lag, 0, "m", "none is sought"), None
        of_lines, left = np.zeros(len(points)), np.zeros(log.sensors)
    shifts = -lag * directions
    points = points.moved(shifts[kept], -of_lines)
    if log.is_unplaced and left.any():
        # The grid takes the sensors' mean at their one logged position, so only the corrected readings move.
        shifts = shifts + 1j * directions * left[sensor]
        metres = ", ".join(f"{one:+.2f}" for one in left)
        findings.notes.append(f"By their readings, the sensors lie {metres} m to the left of the logged position.")
    numbers = np.full(lines.max() + 2, NO_LINE)
    numbers[lines[kept]] = tracks.line
    levels = levels[sensor] + np.interp(np.arange(len(means)), kept, of_lines)
    with span(0.85, 1):
        prepared = with_trusted_heights(PreparedPoints(points, tracks, spacing, {}), findings)
    return Corrected(log, daily, set_aside, mean, shifts, levels, numbers[lines], lag, prepared, search)


def _mark_lost_signals(log: Log, set_aside: np.ndarray) -> None:
    """Give their codes to the wild positions, and to the zeros that a sensor or a GPS logs when it has no signal."""
    for reason, column, least in (
        ("value", log.values, MAIN_FIELD_NT),
        ("altitude", log.positions[:, 2], WILD_METRES),
    ):
        is_zero = column == 0
        if is_zero.any() and np.nanmedian(column) > least:
            set_aside[is_zero & (set_aside == 0)] = CODES[reason]
    places = log.places
    for sensor in range(log.sensors):
        own = np.flatnonzero(np.isfinite(places) & (log.sensor == sensor))
        if own.size:
            with nth_span(sensor, log.sensors):
                is_wild = interruptible(partial(wild_positions, places[own]))
            set_aside[own[is_wild]] = CODES["position"]


def _spacing(positions: np.ndarray, must_map: bool, findings: Findings) -> float | None:
    """Return the metres between the lines of one sensor, or None where its readings cannot make a map."""
    try:
        check_point_count(len(positions))
        return line_spacing(positions)
    except InputError:
        if must_map:
            raise
        findings.warn("The readings cannot make a map, so no lines are found or levelled.")
        return None


def _segments(
    log: Log, means: Means, is_followed: np.ndarray, spacing: float | None, lag: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each mean's line, its code, and its direction of travel. All sensors take those of the one followed."""
    track, rows = Track.of(means.positions[is_followed, :2] @ [1, 1j], spacing), log.row[means.first]
    lines, codes = np.full(len(track), NO_LINE), np.zeros(len(track), np.int8)
    if spacing:
        lines, codes = find_lines(track, None if log.lines is None else log.lines[means.first[is_followed]], spacing)
    order = np.argsort(rows[is_followed])
    nearest = order[np.rint(np.interp(rows, rows[is_followed][order], np.arange(len(order)))).astype(int)]
    return lines[nearest], codes[nearest], track.directions(spacing / 2 if spacing else abs(lag or 0))[nearest]


def _tell_of_lines(tracks: Tracks, are_named: bool, findings: Findings) -> None:
    if len(tracks):
        source = "are named in the line field" if are_named else "were found from the points"
        ties = f"; {np.count_nonzero(tracks.is_tie):,} are tie lines" if tracks.is_tie.any() else ""
        findings.notes.append(f"{len(tracks):,} lines {source}{ties}.")
    elif are_named:
        findings.warn("The line field names no lines of any length, so nothing is levelled. Choose another, or none.")
    else:
        findings.notes.append("The points lie on no lines, so nothing is levelled.")


def _distinct(means: Means, kept: np.ndarray, findings: Findings) -> np.ndarray:
    """Return the indices of the `kept` means, without those that repeat another in place and value."""
    keys = means.positions[kept] @ [1, 1j, np.e] + np.pi * 1j * means.values[kept]
    distinct = kept[np.sort(np.unique(keys, return_index=True)[1])]
    if len(distinct) < len(kept):
        findings.notes.append(f"{len(kept) - len(distinct):,} duplicate points were left out.")
    return distinct
