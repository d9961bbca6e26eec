"""Correct a log, and set aside what is no part of the survey.

    corrected = value - diurnal - main field - level,    at the logged position - lag x the direction of travel

The main field needs a place on the Earth, and the lines' levels need the fit, so both come afterwards.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..gridding.labels import is_middle
from ..gridding.points import Points, check_point_count
from ..gridding.preparation import REASONS, PreparedPoints
from ..gridding.residuals import Residuals
from ..gridding.screening import dropouts, wild_positions
from ..gridding.spacing import line_spacing
from ..runtime.progress import Progress, cancel_check, reporting, silent, span
from ..survey.readings import NO_LINE
from .diurnal import Diurnal
from .lines import Lines
from .log import CODES, NO_VALUE, Log
from .means import along_track
from .neighbours import LagSearch
from .sensors import sensor_levels


@dataclass(frozen=True, eq=False)
class Corrected:
    """A log, and what was found of it.

    diurnal, set_aside, mean: for each reading, its daily variation, its code, and its mean along the track.
    shifts: from each mean's logged position to the sensor's, in metres, as east + i north.
    offsets: each mean's level, from its sensor and its heading.
    prepared, point: what is to be fitted, and each mean's index in that or -1. None unless it can make a map.
    """

    log: Log
    diurnal: np.ndarray
    set_aside: np.ndarray
    mean: np.ndarray
    shifts: np.ndarray
    offsets: np.ndarray
    point: np.ndarray
    prepared: PreparedPoints | None
    lag: float
    search: LagSearch | None

    @property
    def shift(self) -> np.ndarray:
        """That of each reading."""
        return self.shifts[self.mean]

    @property
    def line(self) -> np.ndarray:
        """Each reading's line among the prepared ones, or NO_LINE."""
        return np.append(self.prepared.tracks.line if self.prepared else (), NO_LINE).astype(int)[self.point][self.mean]

    def levels(self, residuals: Residuals) -> np.ndarray:
        """Return each reading's level, with that of its line from a fit to the prepared points."""
        return (self.offsets + np.append(residuals.levels, 0)[self.point])[self.mean]

    def reasons(self) -> dict[str, np.ndarray]:
        """Return the indices of the readings that are set aside, by reason. Those without a value do not count."""
        return {reason: np.flatnonzero(self.set_aside == CODES[reason]) for reason in REASONS}


def correct_log(
    log: Log,
    diurnal: Diurnal | None = None,
    *,
    lag: float | None = None,
    screening: bool = True,
    must_map: bool = True,
    findings: Findings,
    progress: Progress = silent,
) -> Corrected:
    """Return the corrections of a log whose positions are in metres on the ground.

    lag: the metres by which a logged position is ahead of the sensor. Unset: found.
    screening: without it, no reading is set aside.
    must_map: refuse readings that are too few for a map, or lie on one line. Otherwise, correct what can be.
    """
    set_aside = _screened(log, span(progress, 0, 0.15)) if screening else np.zeros(len(log), np.int8)
    set_aside[~log.is_usable] = CODES[NO_VALUE]
    spacing = _spacing(log, set_aside, must_map, findings, cancel_check(progress, 0.15))
    progress(0.25)
    daily = diurnal.at(log.clock) if diurnal and log.clock is not None else np.broadcast_to(0.0, len(log))
    means, mean = along_track(log, daily, set_aside, spacing, screening, span(progress, 0.3, 0.55))
    if len(means) < np.count_nonzero(set_aside == 0):
        findings.notes.append(f"The log is averaged down along its track, to {len(means):,} points.")
    sensor = log.sensor[means.first]
    levels = sensor_levels(means.values, sensor, log.row[means.first])
    if log.sensors > 1:
        findings.notes.append(
            f"The sensors' levels are {', '.join(f'{one:+.3g}' for one in levels)}, and are taken off."
        )
    offsets = levels[sensor]
    if spacing:
        values = means.values - means.diurnal - offsets
        lines = Lines(log, means, values, spacing, screening, findings, span(progress, 0.55, 0.95))
        set_aside = np.where(set_aside == 0, lines.set_aside[mean], set_aside)
        lag, search = lines.choose_lag(lag, findings)
        shifts, headings = -lag * lines.directions, lines.heading_errors(lag, findings)
        findings.warn_all(lines.doubt_of_base(diurnal, lag) if diurnal else [])
        prepared, point, offsets = lines.prepared(shifts, headings), lines.point, offsets + headings
        if log.is_unplaced:
            shifts += 1j * lines.directions * lines.to_the_left(findings)[sensor]
    else:
        lag = findings.choose("lag", lag, 0, "m", "there are no lines to compare")
        shifts, point, prepared, search = -lag * means.track.directions(abs(lag)), np.full(len(means), -1), None, None
    return Corrected(log, daily, set_aside, mean, shifts, offsets, point, prepared, lag, search)


def _screened(log: Log, progress: Progress) -> np.ndarray:
    """The codes of what is set aside before anything is known of the survey's lines."""
    codes, is_usable = np.zeros(len(log), np.int8), log.is_usable
    for sensor in reporting(range(log.sensors), progress):
        own = np.flatnonzero(is_usable & (log.sensor == sensor))
        if own.size:
            codes[own[dropouts(log.values[own])]] = CODES["value"]
            codes[own[wild_positions(log.positions[own, :2])]] = CODES["position"]
    codes[log.is_flagged] = CODES["flag"]
    return codes


def _spacing(log: Log, set_aside: np.ndarray, must_map: bool, findings: Findings, progress: Progress) -> float | None:
    """The metres between the lines of one sensor, or None where the readings cannot make a map."""
    is_sound = set_aside == 0
    if not is_sound.any():
        raise InputError("Every reading is flagged as bad or is wild. Check the fields, or switch SCREENING off.")
    is_sound[is_sound] = is_middle(log.sensor[is_sound])
    try:
        check_point_count(np.count_nonzero(is_sound))
        return line_spacing(Points(log.positions[is_sound], log.values[is_sound]), progress)
    except InputError:
        if must_map:
            raise
        findings.warn("The readings cannot make a map, so no lines are found or levelled.")
        return None
