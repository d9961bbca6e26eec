"""Find the positions, altitudes and values that cannot be right.

a value is wild where |value - its neighbours'| > WILD_SCATTERS x those neighbours' scatter
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..checks import MAIN_FIELD_NT
from ..runtime.progress import Progress, reporting
from .points import Points, evenly

SAMPLED_POINTS = 200_000
FAR_WIDTHS = 3.0  # A position is wild this far beyond the bulk of the survey, against its width.
JUMP_STEPS = 20.0  # A position is wild this far off its track, in usual steps between points.
GAP_RANGES = 3.0  # Values are wild beyond an empty gap this wide, against the range of the rest.
MAX_WILD_SHARE = 0.2  # A share of the points, at either end of the range.
NEIGHBOURS = 8
WILD_SCATTERS = 12.0  # A value is also wild this far from its neighbours, against their own scatter.
LEAST_WILD_METRES = 3.0  # A height that is nearer to its neighbours is never wild.
LEAST_GAP_METRES = 150.0  # The least empty gap between wild heights and the rest.
QUERIED_AT_ONCE = 2**17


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
    wild[~wild] = far | (np.hypot(*(known - track).T) > JUMP_STEPS * usual)
    return wild


def wild_heights_and_values(points: Points, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the wild heights and one of the wild values, for points in the order of the file."""
    heights, values = points.positions[:, 2], points.values
    columns, excess, scatters = (heights, values), np.zeros((2, len(points)), np.float32), []
    for start in reporting(range(0, len(points), QUERIED_AT_ONCE), progress):
        part = slice(start, start + QUERIED_AT_ONCE)
        near = points.nearest(points.positions[part], NEIGHBOURS + 1)[1]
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
    wild_values = (excess[1] > WILD_SCATTERS * max(usual, rounding / 2)) | _beyond_a_gap(values, 0.0)
    if np.median(values) > MAIN_FIELD_NT:  # Among total fields, 0 is a dropout however often it comes.
        wild_values |= values == 0
    return (excess[0] > LEAST_WILD_METRES) | _beyond_a_gap(heights, LEAST_GAP_METRES), wild_values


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
