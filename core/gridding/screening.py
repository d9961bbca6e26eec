"""Find the positions, altitudes and values that cannot be right.

a value is wild where |value - its neighbours'| > WILD_SCATTERS x those neighbours' scatter
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..checks import MAIN_FIELD_NT
from ..runtime.progress import Progress, reporting
from .points import QUERIED_AT_ONCE, Points, evenly, usual_steps

SAMPLED_POINTS = 200_000
FAR_WIDTHS = 3.0  # A position is wild this far beyond the bulk of the survey, against its width.
OFF_TRACK_STEPS = 20.0  # A position is wild this far off its track, in usual steps between points.
GAP_RANGES = 3.0  # Values are wild beyond an empty gap this wide, against the range of the rest.
MAX_WILD_SHARE = 0.2  # A share of the points, at either end of the range.
NEIGHBOURS = 8
WILD_SCATTERS = 12.0  # A value is also wild this far from its neighbours, against their own scatter.
LEAST_WILD_METRES = 3.0  # A height that is nearer to its neighbours is never wild.
LEAST_GAP_METRES = 150.0  # The least empty gap between wild heights and the rest.
HIGHEST_BLOCK_METRES = 1500.0  # No block of one survey is flown so much higher than the rest.


def wild_positions(places: np.ndarray) -> np.ndarray:
    """Return a mask of the places far from the survey, or off the track for a moment.

    They are rows of (x, y), as read.
    """
    wild = ~np.isfinite(places).all(axis=1)
    if wild.all():
        return wild
    known = places[~wild]
    # A receiver without a fix repeats one place, which must count only once.
    distinct = np.unique(known[evenly(len(known), SAMPLED_POINTS)] @ [1, 1j])
    low, high = np.quantile([distinct.real, distinct.imag], (0.05, 0.95), axis=1)
    reach = FAR_WIDTHS * float(np.max(high - low))
    far = ((known < low - reach) | (known > high + reach)).any(axis=1)
    # Many places together are a second block, and no fault.
    if np.unique(known[far] @ [1, 1j]).size > max(0.01 * len(distinct), 50):
        far[:] = False
    steps = np.hypot(*np.diff(known, axis=0).T)
    usual = float(np.quantile(steps[steps > 0], 0.9)) if steps.any() else 0.0
    track = np.column_stack([ndimage.median_filter(axis, 7, mode="mirror") for axis in known.T])
    is_off = np.hypot(*(known - track).T) > OFF_TRACK_STEPS * usual
    if is_off.any() and not is_off.all():
        is_off[is_off] = _are_slips(known, is_off, steps)
    wild[~wild] = far | is_off
    return wild


def _are_slips(places: np.ndarray, is_off: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Whether each place that is off the track is a slip of the GPS, and no station that stands among its rows.

    A slip is far from the track by the measure of the steps around it, and leaves a hole there.
    """
    track, after = places[~is_off], np.cumsum(~is_off)[is_off]
    beside = track[np.clip([after - 1, after], 0, len(track) - 1)]
    is_far = (
        np.linalg.norm(places[is_off] - beside, axis=-1).min(axis=0)
        > OFF_TRACK_STEPS * usual_steps(np.append(steps, 0))[is_off]
    )
    on_track = np.hypot(*np.diff(track, axis=0).T)
    return is_far & np.concatenate([[True], on_track > 1.5 * usual_steps(on_track), [True]])[after]


def dropouts(values: np.ndarray) -> np.ndarray:
    """Return a mask of the zeros among total fields, which are dropouts however often they come."""
    return (values == 0) & (np.median(values) > MAIN_FIELD_NT)


def wild_heights_and_values(points: Points, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the wild heights and one of the wild values, for points in the order of the file."""
    heights, values = points.positions[:, 2], points.values
    columns, excess, scatters = (heights, values), np.zeros((2, len(points)), np.float32), []
    reach = np.zeros(len(points), np.float32)
    for start in reporting(range(0, len(points), QUERIED_AT_ONCE), progress):
        part = slice(start, start + QUERIED_AT_ONCE)
        distances, near = points.nearest(points.positions[part], NEIGHBOURS + 1)
        reach[part] = distances[:, NEIGHBOURS // 2]
        for column, beyond in zip(columns, excess):
            around = np.sort(column[near], axis=1)
            scatter = (around[:, -3] - around[:, 2]) / 2
            own = column[part]
            beyond[part] = np.maximum(own - around[:, -3], around[:, 2] - own) - WILD_SCATTERS * scatter
        scatters.append(scatter[::8])
    # Where lines cross, a point may differ from all that are near, and yet be like those read before and after it.
    excess = np.minimum(
        excess, [np.abs(column - ndimage.median_filter(column, 7, mode="mirror")) for column in columns]
    )
    usual = float(np.quantile(np.concatenate(scatters), 0.75))
    # Rounded values have no scatter where the field is flat.
    rounding = float(np.min(np.diff(np.unique(values[evenly(len(values), SAMPLED_POINTS)])), initial=np.inf))
    # A station that stands alone may differ more from points that are so much farther off.
    loneliness = np.maximum(reach / (float(np.quantile(reach, 0.9)) or np.inf), 1) ** 2
    wild_values = (excess[1] > WILD_SCATTERS * max(usual, rounding / 2) * loneliness) | _beyond_a_gap(values, 0.0)
    return (excess[0] > LEAST_WILD_METRES) | _runs_of_wild_heights(points), wild_values | dropouts(values)


def _runs_of_wild_heights(points: Points) -> np.ndarray:
    """Heights that are far from all others, unless they are those of a block that was flown at another height.

    Such a block starts with a line, or after a climb. Wild heights start within a line, or all hold one dummy.
    """
    heights = points.positions[:, 2]
    is_far = _beyond_a_gap(heights, LEAST_GAP_METRES)
    if not is_far.any() or not heights[is_far].any() or np.ptp(heights[is_far]) == 0 < np.ptp(heights[~is_far]):
        return is_far
    steps = np.hypot(*np.diff(points.positions[:, :2], axis=0).T)
    cliffs = np.flatnonzero((is_far[1:] != is_far[:-1]) & (steps < 2 * usual_steps(steps)))
    runs = ndimage.label(is_far)[0]
    return (is_far & np.isin(runs, [runs[cliffs], runs[cliffs + 1]])) | _beyond_a_gap(heights, HIGHEST_BLOCK_METRES)


def _beyond_a_gap(values: np.ndarray, least: float) -> np.ndarray:
    """Runs of dummies are like their neighbours, but nothing lies between them and the real values."""
    ordered = np.sort(values)
    low, high = int(MAX_WILD_SHARE * len(ordered)), int((1 - MAX_WILD_SHARE) * len(ordered))
    gaps = np.diff(ordered)
    while ordered[high] > ordered[low] or least:
        breaks = np.flatnonzero(gaps > max(GAP_RANGES * (ordered[high] - ordered[low]), least))
        wider = int(breaks[breaks < low].max(initial=-1)) + 1, int(breaks[breaks >= high].min(initial=len(gaps)))
        if wider == (low, high):
            return (values < ordered[low]) | (values > ordered[high])
        low, high = wider
    return np.zeros(len(values), bool)
