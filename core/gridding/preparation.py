"""Look survey points over: what is set aside, how far apart the lines are, and which line each point is on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..runtime.progress import Progress, cancel_check, interruptible, silent, span
from .labels import Labels, is_middle, tracks_of
from .points import Bins, Points, check_point_count
from .screening import wild_heights_and_values, wild_positions
from .spacing import line_spacing
from .tracks import Tracks

DUPLICATE_METRES = 0.01
WILD = ("position", "altitude", "value")
# Why a point may be set aside, and the words for that after a count. All but the WILD ones need a log.
REASONS = {
    **{what: f"for a wild {what}" for what in WILD},
    "flag": "for the instrument's own flag",
    "lock": "in runs of wild values, as from a loss of lock",
    "standing": "while standing or taking off",
    "turn": "in turns",
    "transit": "in transit",
}


@dataclass(frozen=True, eq=False)
class PreparedPoints:
    """Survey points that are ready to be fitted. Make it with `prepare_points`.

    `spacing` is the metres between the lines. `set_aside` holds the indices of the wild points among those given,
    under "position", "altitude" and "value".
    """

    points: Points
    tracks: Tracks
    spacing: float
    set_aside: dict[str, np.ndarray]

    def take(self, which: np.ndarray) -> PreparedPoints:
        """Return the part of the survey that a mask or an array of indices picks."""
        return replace(self, points=self.points.take(which), tracks=replace(self.tracks, line=self.tracks.line[which]))


def prepare_points(
    positions: np.ndarray,
    values: np.ndarray,
    *,
    lines: np.ndarray | None = None,
    findings: Findings | None = None,
    progress: Progress = silent,
) -> PreparedPoints:
    """Set wild points aside, and find the lines and their spacing.

    Args:
        positions: Rows of (easting, northing, upward), in metres.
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
    given = Points(*(np.ma.filled(np.ma.asarray(array, float), np.nan) for array in (positions, values)))
    check_point_count(len(given))
    if not (np.isfinite(given.positions[:, 2]).all() and np.isfinite(given.values).all()):
        raise InputError("Some points have no position or no value. Leave them out.")
    nothing = np.zeros(len(given), np.int8)
    labels = Labels(None if lines is None else np.asarray(lines), nothing, nothing)
    prepared = sort_points(given, labels, True, findings, progress)[0]
    tell_of_set_aside(prepared.set_aside, findings)
    return prepared


def sort_points(
    given: Points, labels: Labels, screening: bool, findings: Findings, progress: Progress
) -> tuple[PreparedPoints, np.ndarray]:
    """Return what `prepare_points` does, and the index in it of each point given, or -1.

    screening: without it, no point is wild.
    """
    places = given.positions[:, :2]
    misplaced = wild_positions(places) if screening else ~np.isfinite(places).all(axis=1)
    placed = np.flatnonzero(~misplaced)
    check_point_count(len(placed))
    progress(0.1)
    twins = Bins(*(given.positions[placed].T / DUPLICATE_METRES + 0.5), np.unique(given.values[placed], False, True)[1])
    findings.notes.append(f"{len(placed) - len(twins):,} duplicate points were left out.")
    check_point_count(len(twins))
    progress(0.3)
    as_read, (high, wild) = np.argsort(twins.first), np.zeros((2, len(twins)), bool)
    if screening:
        distinct = given.take(placed[twins.first[as_read]])
        high[as_read], wild[as_read] = wild_heights_and_values(distinct, span(progress, 0.3, 0.7))
        del distinct
    found = np.flatnonzero(misplaced), placed[high[twins.index]], placed[(wild & ~high)[twins.index]]
    is_sound, slots = ~(high | wild), np.full(len(given), -1)
    kept, slots[placed] = placed[twins.first[is_sound]], np.where(is_sound, np.cumsum(is_sound) - 1, -1)[twins.index]
    check_point_count(len(kept))
    del twins, as_read, placed

    points, lines = given.take(kept), labels.lines
    spacing, swath = _spacings(points, labels.sensor[kept], cancel_check(progress, 0.7))
    findings.measure("line_spacing", spacing, "m", "the typical gap between the points")
    progress(0.8)
    tracks = interruptible(lambda: tracks_of(points.positions[:, :2], labels, kept, swath), span(progress, 0.8, 1))
    if len(tracks):
        source = "were found from the points" if lines is None else "are named in the line field"
        findings.notes.append(f"{len(tracks):,} lines {source}; {np.count_nonzero(tracks.is_tie):,} are tie lines.")
    elif lines is None:
        findings.notes.append("The points lie on no lines, so nothing is levelled.")
    else:
        findings.warn("The line field names no lines of any length, so nothing is levelled. Choose another, or none.")
    return PreparedPoints(points, tracks, spacing, dict(zip(WILD, found))), slots


def _spacings(points: Points, sensor: np.ndarray, progress: Progress) -> tuple[float, float]:
    """Return the metres between all the lines, and between those of one sensor.

    Sensors close together count as one line, and those that fill the ground between two passes count as several.
    """
    spacing = line_spacing(points, progress)
    if sensor.min() == sensor.max():
        return spacing, spacing
    swath = line_spacing(points.take(is_middle(sensor)), progress)
    return swath / max(round(swath / spacing), 1), swath


def tell_of_set_aside(set_aside: dict[str, np.ndarray], findings: Findings, shown_in: str = "output SET_ASIDE") -> None:
    """Tell how many points were set aside for each reason, and where they are shown."""
    counts = [f"{len(wild):,} {REASONS[reason]}" for reason, wild in set_aside.items() if len(wild)]
    findings.measure("points_set_aside", sum(map(len, set_aside.values())), "", "wild, or no part of the survey")
    if counts:
        findings.warn(f"Points were set aside: {', '.join(counts)}. The {shown_in} shows them.")
