"""Average a fast log down along its track.

Each mean has triangular weights that reach to its two neighbours. Hum of period p then leaks by (p / π T)² at most,
for means T apart, which is the square of what plain means let through.
"""

from __future__ import annotations

import numpy as np

from ..gridding.points import JUMP_STEPS
from .track import Track, weighted_median

MEANS_PER_SPACING = 32
LEAST_MEANS_PER_SPACING = 8  # Twice as many as the fit uses. A long log is averaged that far, to save memory.
ENOUGH_MEANS = 1_000_000


class Thinning:
    """Means of about `rows` consecutive readings each. Without a line `spacing`, each is one reading.

    nearest, first: each reading's mean, and each mean's first reading.
    """

    def __init__(self, track: Track, spacing: float | None) -> None:
        step = weighted_median(track.steps)
        per_spacing = spacing / step if spacing and step else 0
        rows = np.clip(
            len(track) / ENOUGH_MEANS, per_spacing / MEANS_PER_SPACING, per_spacing / LEAST_MEANS_PER_SPACING
        )
        self.rows = max(int(rows), 1)
        self.nearest = self.first = np.arange(len(track), dtype=np.int32)
        if self.rows == 1:
            return
        lengths = np.unique(track.pieces(JUMP_STEPS * self.rows * step), return_counts=True)[1]
        # A piece's first and last means lie on its ends, so that no mean spans a jump or a gap.
        gaps = np.ceil((lengths - 1) / self.rows).astype(int)
        readings, means = (np.cumsum(counts) - [counts, 0 * counts + 1] for counts in (lengths, gaps + 1))
        place = np.interp(self.first, readings.T.ravel(), means.T.ravel())
        self._before, self._share = place.astype(np.int32), (place % 1).astype(np.float32)
        self.nearest = np.rint(place).astype(np.int32)
        self.first = np.flatnonzero(np.diff(self.nearest, prepend=-1))
        self._weights = self._sums(np.ones(len(track)))

    def means(self, column: np.ndarray) -> np.ndarray:
        """Return the means of a value that each reading has."""
        return column if self.rows == 1 else self._sums(column - column[0]) / self._weights + column[0]

    def _sums(self, column: np.ndarray) -> np.ndarray:
        whole, later = (np.bincount(self._before, part, len(self.first)) for part in (column, column * self._share))
        return whole - later + np.append(0, later[:-1])
