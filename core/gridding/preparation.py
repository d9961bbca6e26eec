"""Look survey points over: what is set aside, how far apart the lines are, and which line each point is on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..runtime.progress import Progress, silent, span
from .points import Bins, Points, check_point_count
from .screening import wild_heights_and_values, wild_positions
from .spacing import line_spacing
from .tracks import Tracks, find_lines

DUPLICATE_METRES = 0.01
REASONS = ("position", "altitude", "value")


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
    misplaced = wild_positions(given.positions[:, :2])
    kept = np.flatnonzero(~misplaced)
    check_point_count(len(kept))
    progress(0.1)
    twins = Bins(*(given.positions[kept].T / DUPLICATE_METRES + 0.5), np.unique(given.values[kept], False, True)[1])
    findings.notes.append(f"{len(kept) - len(twins):,} duplicate points were left out.")
    check_point_count(len(twins))
    as_read, (high, wild) = np.argsort(twins.first), np.zeros((2, len(twins)), bool)
    high[as_read], wild[as_read] = wild_heights_and_values(
        given.take(kept[twins.first[as_read]]), span(progress, 0.3, 0.7)
    )
    set_aside = dict(
        zip(REASONS, (np.flatnonzero(misplaced), kept[high[twins.index]], kept[(wild & ~high)[twins.index]]))
    )
    _tell_of(set_aside, findings)
    kept = kept[twins.first[~(high | wild)]]
    check_point_count(len(kept))

    points = given.take(kept)
    places = points.positions[:, :2]
    spacing = findings.measure("line_spacing", line_spacing(points), "m", "the typical gap between the points")
    progress(0.8)
    tracks = Tracks.of(places, find_lines(places, spacing) if lines is None else np.asarray(lines)[kept], spacing)
    if lines is None and np.mean(tracks.line >= 0) < 0.5:
        tracks = Tracks.of(places, np.full(len(places), -1), spacing)
    if len(tracks):
        source = "were found from the points" if lines is None else "are named in the line field"
        findings.notes.append(f"{len(tracks):,} lines {source}; {np.count_nonzero(tracks.is_tie):,} are tie lines.")
    elif lines is None:
        findings.notes.append("The points lie on no lines, so nothing is levelled.")
    else:
        findings.warn("The line field names no lines of any length, so nothing is levelled. Choose another, or none.")
    return PreparedPoints(points, tracks, spacing, set_aside)


def _tell_of(set_aside: dict[str, np.ndarray], findings: Findings) -> None:
    counts = [f"{len(wild):,} for a wild {reason}" for reason, wild in set_aside.items() if len(wild)]
    findings.measure("points_set_aside", sum(map(len, set_aside.values())), "", "far from their neighbours")
    if counts:
        findings.warn(f"Points were set aside: {', '.join(counts)}. The output SET_ASIDE shows them.")
