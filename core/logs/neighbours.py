"""Each line against the two beside it. That shows the errors which go with the direction of travel.

    misfit = a line's profile - the two beside it, interpolated across

Geology leaves a misfit of either sign. A lag leaves ±2 lag x the slope, and a heading error ±2 error, by direction.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, spatial

from ..gridding.points import Bins, Points
from ..gridding.tracks import Tracks, closed_up
from ..survey.readings import NO_LINE

MEANS_PER_SPACING = 8
MAX_MEANS = 60_000  # Of a larger survey, the middle is compared.
MAX_LAG_SPACINGS = 2.0
NEGLIGIBLE_SPACINGS = 0.05
REFINEMENTS = 4
NEEDED_ERRORS = (1.5, 4.8)  # The gain that a lag near 0 needs, and one of a spacing or more, in standard errors.
UNLIKE_ERRORS = 3.0  # And this many more, where the lines suit each other no better at that lag than at most.
SURE_ERRORS = 3.5  # A heading error within so many standard errors of 0 is 0, and a greater one hardly shrinks.
LEAST_LINES = 4


@dataclass(frozen=True, eq=False)
class LagSearch:
    """The `lag` and its standard `error` in metres, and the `misfits` at the `tried` lags over that at none.

    is_settled: the lines show a lag, or that there is none.
    """

    lag: float
    error: float
    is_settled: bool
    tried: np.ndarray
    misfits: np.ndarray


class Neighbours:
    """Triples of places, side by side on three lines. `directions` are each point's, as east + i north."""

    def __init__(self, points: Points, tracks: Tracks, directions: np.ndarray, spacing: float) -> None:
        self._spacing, self._step = spacing, spacing / MEANS_PER_SPACING
        self._used = np.flatnonzero((tracks.line != NO_LINE) & ~tracks.is_tie[tracks.line])
        self._lines = np.zeros((3, 0), int)
        if not self._used.size:
            return
        line = tracks.line[self._used]
        places = points.positions[self._used, :2] @ [1, 1j] / tracks.heading
        self._bins = Bins(line, (places.real - places.real.min()) / self._step)
        along, across = self._bins.means([places.real, places.imag])
        ways = np.bincount(line, (directions[self._used] / tracks.heading).real) / np.maximum(np.bincount(line), 1)
        line, self._stride = line[self._bins.first], 2 * np.ptp(along) + 10 * spacing
        self._series = line * self._stride + along
        middle, self._lines = self._triples(line, along, across)
        self._at, self._ways = self._lines * self._stride + along[middle], np.rint(ways)[self._lines]
        own, before, after = np.interp(self._at, self._series, across)
        self._factors = np.array([0 * own + 1, (own - after) / (after - before), (before - own) / (after - before)])
        if middle.size:
            cells = [closed_up(((axis - axis.min())[middle] / spacing).astype(int)) for axis in (along, across)]
            self._shape = (cells[0].max() + 1, cells[1].max() + 1)
            self._cell = np.ravel_multi_index(cells, self._shape)

    def _triples(self, line: np.ndarray, along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The means that have a line on either side, and rows of their own line, the one before and the one after."""
        spacing = self._spacing
        middle = np.sort(np.argsort(np.hypot(along - np.median(along), across - np.median(across)))[:MAX_MEANS])
        middle = middle[:: 2 if np.median(np.diff(along)) < 1.5 * self._step else 1]
        tree = spatial.cKDTree(np.column_stack([along, across]), balanced_tree=False)
        beside = across[middle] + np.array([[-spacing], [spacing]])
        distances, sides = tree.query(np.stack(np.broadcast_arrays(along[middle], beside), axis=-1))
        lines = line[np.vstack([middle, sides])]
        own, before, after = np.interp(lines * self._stride + along[middle], self._series, across)
        is_between = (np.minimum(own - before, after - own) > spacing / 4) & (distances < spacing).all(axis=0)
        # Far enough from the ends of all three lines for any lag that is tried.
        first, last = along[np.searchsorted(line, lines)], along[np.searchsorted(line, lines, "right") - 1]
        room = np.minimum(along[middle] - first, last - along[middle]).min(axis=0)
        kept = is_between & (room > (MAX_LAG_SPACINGS + 0.5) * spacing)
        return middle[kept], lines[:, kept]

    @property
    def are_enough(self) -> bool:
        return len(np.unique(self._lines[0])) >= LEAST_LINES

    @property
    def go_both_ways(self) -> bool:
        """Whether enough lines have a neighbour that was flown the other way."""
        return self.are_enough and len(np.unique(self._lines[0, np.ptp(self._ways, axis=0) == 2])) >= LEAST_LINES

    def profiles(self, values: np.ndarray) -> np.ndarray:
        """Return the points' values as the other methods take them."""
        return self._bins.means([values[self._used]])[0]

    def disagreement(self, profiles: np.ndarray, lag: float) -> float:
        """Return the geometric mean of the local RMS misfit, with this lag in metres taken out."""
        return self._typical(self._misfit(profiles, lag * self._ways))

    def find_lag(self, profiles: np.ndarray) -> LagSearch:
        """Return the metres by which the positions are ahead of the sensor.

        Across a low field's meridian, a shallow source gives neighbouring lines opposite signs. Their envelopes are
        alike even so, and are compared where the profiles themselves leave the lag open.
        """
        search = self._search(profiles)
        if search.is_settled:
            return search
        second = self._search(self._envelopes(profiles))
        return second if second.is_settled else search

    def _envelopes(self, profiles: np.ndarray) -> np.ndarray:
        """The logarithm of the amplitude of the slopes' analytic signal."""
        steps = np.diff(self._series)
        slopes = np.convolve(np.diff(profiles) / steps * (steps < self._spacing), [0.5, 0.5])
        size = fft.next_fast_len(len(slopes), True)
        amplitude = np.abs(fft.ifft(fft.rfft(ndimage.gaussian_filter1d(slopes, 1.5), size), size))[: len(slopes)]
        return np.log(amplitude + 0.2 * np.median(amplitude) + 1e-30)

    def _search(self, profiles: np.ndarray) -> LagSearch:
        """A scan, and then Newton's method."""
        step, most = self._step, MAX_LAG_SPACINGS * MEANS_PER_SPACING
        tried = step * np.arange(-most, most + 1)
        misfits = np.array([self._typical(self._slope_misfit(profiles, lag)) for lag in tried])
        lag, error = float(tried[misfits.argmin()]), np.inf
        for _ in range(REFINEMENTS):
            near = np.array([self._slope_misfit(profiles, lag + steps * step) for steps in range(-2, 3)])
            # Central differences keep the noise from favouring the lags at which interpolation smooths it most.
            behind, pulls, ahead = near[1:4] * (near[2:] - near[:3]) / (2 * step) / self._local_variance(near[2])
            curvature = float(np.sum(ahead - behind)) / (2 * step)
            if curvature <= 0:
                return LagSearch(0.0, np.inf, False, tried, misfits / misfits[len(tried) // 2])
            lag, error = lag - float(np.clip(pulls.sum() / curvature, -step, step)), self._error(pulls) / curvature
        # Over shallow sources the lines hardly resemble each other, and some wide shift always suits them better.
        needed = np.interp(np.sqrt(abs(lag) / self._spacing), (0, 1), NEEDED_ERRORS)
        needed += np.interp(misfits.min() / np.median(misfits), (0.5, 1), (0, UNLIKE_ERRORS))
        belief = float(np.clip(self._evidence(profiles, lag) - needed + 0.5, 0, 1))
        is_settled = belief == 1 or abs(lag) + error < NEGLIGIBLE_SPACINGS * self._spacing
        return LagSearch(lag * belief, error, is_settled, tried, misfits / misfits[len(tried) // 2])

    def _evidence(self, profiles: np.ndarray, lag: float) -> float:
        """The lag's gain over none, in standard errors."""
        without, found = (self._slope_misfit(profiles, one) for one in (0, lag))
        gains = (without**2 - found**2) / (self._local_variance(without) + self._local_variance(found))
        return float(gains.sum() / (self._error(gains - gains.mean()) or 1))

    def _error(self, terms: np.ndarray) -> float:
        """The standard error of their sum. Neighbouring terms are alike or cancel, so they are pooled first."""
        return float(np.sqrt(4 * np.pi * np.sum(self._pooled(terms) ** 2)))

    def heading_error(self, profiles: np.ndarray, lag: float) -> float:
        """Return how much too high the lines are that run along the `heading` of the tracks. The others are as low."""
        misfit, lines = self._misfit(profiles, lag * self._ways), np.unique(self._lines[0], False, True)[1]
        weight = 1 / self._local_variance(self._slope_misfit(profiles, lag))
        levels, ways = (
            np.bincount(lines, weight * part) / np.bincount(lines, weight)
            for part in (misfit, np.sum(self._factors * self._ways, axis=0))
        )
        found = float(levels @ ways / (ways @ ways))
        # Neighbouring lines share their own offsets' part in the misfit, which gives the factor of 8 / 3.
        error = float(np.sqrt(8 / 3 * np.mean((levels - found * ways) ** 2) / (ways @ ways)))
        return found * max(1 - (SURE_ERRORS * error / found) ** 4, 0) if found else 0.0

    def cross_slope(self, profiles: np.ndarray, differences: np.ndarray) -> float:
        """Return the metres to the left at which a second sensor would read these `differences` from this one."""
        _, before, after = np.interp(self._at, self._series, profiles)
        slope = (after - before) / (2 * self._spacing) * self._ways[0]
        second = np.interp(self._at[0], self._series, differences)
        return float(slope @ second / (slope @ slope)) if slope.any() else 0.0

    def _misfit(self, profiles: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return np.sum(self._factors * np.interp(self._at + shifts, self._series, profiles), axis=0)

    def _slope_misfit(self, profiles: np.ndarray, lag: float) -> np.ndarray:
        """The change over one spacing, which the lines' levels do not touch."""
        behind, ahead = (self._misfit(profiles, lag * self._ways + way * self._spacing / 2) for way in (-1, 1))
        return ahead - behind

    def _pooled(self, values: np.ndarray) -> np.ndarray:
        """Sums in squares of one spacing, under a Gaussian as wide."""
        sums = np.bincount(self._cell, values, self._shape[0] * self._shape[1])
        return ndimage.gaussian_filter(sums.reshape(self._shape), 1, mode="constant")

    def _typical(self, misfit: np.ndarray) -> float:
        return float(np.exp(np.mean(np.log(self._local_variance(misfit))) / 2))

    def _local_variance(self, misfit: np.ndarray) -> np.ndarray:
        variance = self._pooled(misfit**2).ravel()[self._cell] / self._pooled(0 * misfit + 1).ravel()[self._cell]
        return variance + 0.1 * np.median(variance) + 1e-30
