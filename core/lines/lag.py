"""The lag of the logged positions, from neighbouring lines that were travelled opposite ways.

Geology leaves a misfit of either sign between them. A lag leaves one that follows the slope and the way of travel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .comparisons import SAMPLES_PER_SPACING, Neighbours

MAX_LAG_SPACINGS = 2
NEGLIGIBLE_SPACINGS = 0.05
REFINEMENTS = 3
# The evidence that a lag near 0 needs, and one of a spacing or more, in standard errors. Over shallow sources the lines
# hardly resemble each other, and some wide shift always suits them a little better.
NEEDED_ERRORS = (2.0, 6.0)


@dataclass(frozen=True, eq=False)
class LagSearch:
    """The `lag` in metres, and the `misfits` at the `tried` lags over that at none.

    is_settled: the lines show a lag, or that there is none.
    """

    lag: float
    is_settled: bool
    tried: np.ndarray
    misfits: np.ndarray


def find_lag(neighbours: Neighbours, samples: np.ndarray) -> LagSearch | None:
    """Return the metres by which the positions are ahead of the sensor, or None unless the lines go both ways.

    Across a low field's meridian, a shallow source gives neighbouring lines opposite signs. Their envelopes are alike
    even so, and are compared where the profiles themselves leave the lag open.
    """
    profiles, lines = neighbours.comparisons.profiles, neighbours.comparisons.lines
    travel = profiles.ways[lines] * profiles.tracks.axes[lines]
    if not (np.abs(travel - travel[2]) > 1.5).any():
        return None
    search = _search(neighbours, samples)
    if search.is_settled:
        return search
    slopes = ndimage.gaussian_filter1d(np.diff(samples, append=0) / np.diff(profiles.at, append=np.inf), 1.5)
    size = fft.next_fast_len(len(slopes), True)
    envelope = np.abs(fft.ifft(fft.rfft(np.convolve(slopes, [0.5, 0.5]), size), size))[: len(slopes)]
    second = _search(neighbours, np.log(envelope + 0.2 * np.median(envelope) + 1e-30))
    return second if second.is_settled else search


def _search(neighbours: Neighbours, samples: np.ndarray) -> LagSearch:
    """Scan the lags, and refine the best by parabolas."""
    profiles, most = neighbours.comparisons.profiles, MAX_LAG_SPACINGS * SAMPLES_PER_SPACING
    step, tried = profiles.step, profiles.step * np.arange(-most, most + 1)
    misfits = np.array([neighbours.typical(neighbours.changes(samples, lag)) for lag in tried])
    lag, error = float(tried[misfits.argmin()]), np.inf
    for _ in range(REFINEMENTS):
        near = np.array([neighbours.changes(samples, lag + way * step / 2) for way in (-1, 0, 1)])
        behind, here, ahead = near**2 / neighbours.local_variance(near[1])
        curvature = float(np.sum(behind + ahead - 2 * here)) * 4 / step
        if curvature > 0:
            lag -= float(np.clip(np.sum(ahead - behind) / curvature, -step / 2, step / 2))
            error = neighbours.standard_error(ahead - behind) / curvature
    before, after = neighbours.changes(samples, 0), neighbours.changes(samples, lag)
    gains = (before**2 - after**2) / (neighbours.local_variance(before) + neighbours.local_variance(after))
    evidence = float(gains.sum()) / (neighbours.standard_error(gains - gains.mean()) or 1)
    is_sure = evidence > float(np.interp(abs(lag) / profiles.spacing, (0, 1), NEEDED_ERRORS))
    is_settled = is_sure or abs(lag) + error < NEGLIGIBLE_SPACINGS * profiles.spacing
    return LagSearch(lag if is_sure else 0.0, is_settled, tried, misfits / misfits[most])
