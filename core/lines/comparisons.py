"""Lines against each other: where they cross, and side by side. The field cancels, and their errors are left.

mistie = a tie line - the line that it crosses
misfit = a line - the cubic across its four nearest neighbours
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..storage import GOLDEN_RATIO
from .lines import NO_LINE, Tracks
from .points import Bins, tree_of

SAMPLES_PER_SPACING = 8
COMPARISONS_PER_SPACING = 2
POOLED_COMPARISONS = 12  # Those that lie within about a line spacing.
LEAST_APART_SPACINGS = 0.25  # Two lines that come closer are no base for a cubic.


class Profiles:
    """All the lines end to end on one axis, far apart, so that one interpolation serves them all.

    at, places, line: each sample's metres on that axis, its place as east + i north, and its line.
    ways: 1 for a line that was travelled along its own axis, -1 for one against it, and 0 if that is unknown.
    """

    def __init__(self, places: np.ndarray, tracks: Tracks, directions: np.ndarray, spacing: float) -> None:
        self.tracks, self.spacing, self.step = tracks, spacing, spacing / SAMPLES_PER_SPACING
        self._used = np.flatnonzero(tracks.line != NO_LINE)
        line = tracks.line[self._used]
        along = tracks.along(places[self._used], line)
        self._bins, self.stride = Bins(line, along / self.step), 1000 * np.abs(along).max()
        self.line, self.places = line[self._bins.first], self.of(places)
        self.at = self.line * self.stride + self._bins.mean(along)
        self.ways = np.rint(np.bincount(line, (directions[self._used] / tracks.axes[line]).real) / np.bincount(line))

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the samples of a value that each point has."""
        return self._bins.mean(values[self._used])

    def sample(self, samples: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Return those samples anywhere on the axis. Just beyond its ends, a line keeps its last value."""
        return np.interp(at, self.at, samples)

    def line_at(self, at: np.ndarray) -> np.ndarray:
        """Return the line to which each place on the axis belongs."""
        return np.rint(at / self.stride).astype(int)

    def holds(self, at: np.ndarray) -> np.ndarray:
        """Return a mask of the places on the axis that lie between the ends of a line."""
        return np.diff(self.at, prepend=-np.inf, append=np.inf)[np.searchsorted(self.at, at)] < self.stride / 2


@dataclass(frozen=True, eq=False)
class Comparisons:
    """Each is Σ factor x the profile at a place. Both arrays have a row for each line that takes part."""

    profiles: Profiles
    at: np.ndarray
    factors: np.ndarray

    def __len__(self) -> int:
        return self.at.shape[1]

    @property
    def lines(self) -> np.ndarray:
        return self.profiles.line_at(self.at)

    def misfits(self, samples: np.ndarray, shifts: np.ndarray | float = 0.0) -> np.ndarray:
        """Return each one's value, with its places moved by these metres along their lines."""
        return np.sum(self.factors * self.profiles.sample(samples, self.at + shifts), axis=0)


def crossings(profiles: Profiles) -> Comparisons:
    """Return the places where a tie line, which is in the first row, crosses another line."""
    is_tie, places = profiles.tracks.is_tie[profiles.line], profiles.places
    ties, others = np.flatnonzero(is_tie), np.flatnonzero(~is_tie)
    tree = tree_of([places[others].real, places[others].imag])
    distance, nearest = tree.query(np.column_stack([places[ties].real, places[ties].imag]))
    close = np.argsort(distance, kind="stable")[: np.count_nonzero(distance < profiles.spacing)]
    pairs = np.array([ties[close], others[nearest[close]]])
    pairs = pairs[:, np.unique([len(profiles.ways), 1] @ profiles.line[pairs], return_index=True)[1]]
    axes, apart = profiles.tracks.axes[profiles.line[pairs]], places[pairs[1]] - places[pairs[0]]
    at = profiles.at[pairs] + (apart.conj() * axes[::-1]).imag / (axes[0].conj() * axes[1]).imag
    at = at[:, profiles.holds(at).all(axis=0)]
    return Comparisons(profiles, at[:, np.argsort(at[0])], np.ones_like(at) * [[1], [-1]])


class Neighbours:
    """Up to `most` comparisons of five lines side by side, of which the middle one is in the middle row.

    across: the metres from that line to each, to the left of its axis.
    per_spacing: how many comparisons lie on a spacing's length of line.
    """

    def __init__(self, profiles: Profiles, most: int) -> None:
        tracks, spacing = profiles.tracks, profiles.spacing
        spacings = 2 * tracks.half_lengths[:-1].sum() / spacing
        self.per_spacing = min(COMPARISONS_PER_SPACING, most / spacings)
        # They lie between the samples at random, or a shift by a whole sample would be smoothed less than any other.
        index = np.sort(np.arange(self.per_spacing * spacings) * GOLDEN_RATIO % 1) * (len(profiles.at) - 1)
        own = np.interp(index, np.arange(len(profiles.at)), profiles.at)
        own = own[profiles.holds(own)]
        middle, axis = profiles.sample(profiles.places, own), tracks.axes[profiles.line_at(own)]
        tree = tree_of([profiles.places.real, profiles.places.imag])
        at, across = np.tile(own, (5, 1)), np.zeros((5, len(own)))
        for row, inner in ((1, 2), (0, 1), (3, 2), (4, 3)):
            wanted = middle + 1j * axis * (across[inner] + (row - inner) * spacing)
            found = tree.query(np.column_stack([wanted.real, wanted.imag]))[1]
            at[row] = profiles.at[found] + ((middle - profiles.places[found]) / tracks.axes[profiles.line[found]]).real
            across[row] = ((profiles.sample(profiles.places, at[row]) - middle) / axis).imag
        kept = profiles.holds(at).all(axis=0) & (np.diff(across, axis=0) > LEAST_APART_SPACINGS * spacing).all(axis=0)
        self.across = across = across[:, kept]
        # The middle line's factor is 1, and the four others' are minus their Lagrange weights there.
        factors = np.array([1 / np.prod(np.delete(across, row, 0) - across[row], axis=0) for row in range(5)])
        self.comparisons = Comparisons(profiles, at[:, kept], factors / factors[2])
        places = tree_of([middle[kept].real, middle[kept].imag])
        self._near = places.query(places.data, POOLED_COMPARISONS)[1] if self.are_enough else np.zeros((0, 1), int)
        if not self.are_enough:
            self.comparisons = Comparisons(profiles, at[:, :0], at[:, :0])

    @property
    def are_enough(self) -> bool:
        return len(self.comparisons) > 2 * POOLED_COMPARISONS

    def local_variance(self, misfits: np.ndarray) -> np.ndarray:
        """Return the mean square of the misfits around each. By its inverse, quiet ground counts most."""
        variance = np.mean(misfits[self._near] ** 2, axis=1)
        return variance + 0.1 * np.median(variance) + 1e-30 if len(misfits) else variance

    def standard_error(self, terms: np.ndarray) -> float:
        """Return that of the sum of a term from each comparison. Terms that lie together are alike or cancel."""
        return float(np.sqrt(POOLED_COMPARISONS * np.sum(terms[self._near].mean(axis=1) ** 2)))

    def changes(self, samples: np.ndarray, lag: float) -> np.ndarray:
        """Return how each misfit changes over one spacing, without this lag in metres. Levels do not touch it."""
        found = self.comparisons
        shifts, half = lag * found.profiles.ways[found.lines], found.profiles.spacing / 2
        return found.misfits(samples, shifts + half) - found.misfits(samples, shifts - half)

    def typical(self, misfits: np.ndarray) -> float:
        """Return the geometric mean of the local RMS misfit."""
        return float(np.exp(np.mean(np.log(self.local_variance(misfits))) / 2))
