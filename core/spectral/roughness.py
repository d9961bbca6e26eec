"""What the shortest waves of a grid are made of. Each cause fills the spectrum's tail, but in different places.

    variance of the sixth difference = white + position x slope² + sharpness x curvature²

White noise is everywhere. A value that was taken a little off its cell's centre, as by resampling, errs by the slope
times that distance. Shallow geology and a gridder's kinks go with the curvature. The three sizes are fitted together.
Slopes and curvatures are per cell.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import tuning
from ..numerics.blur import blur, local_means
from ..numerics.differences import central_difference, padded_for_fft, second_difference
from ..numerics.mixture import fit_variances

REACH_CELLS = 8  # How far around a cell its slope is measured.
SIXTH_DIFFERENCE_GAIN = 924  # The variance of the sixth difference of unit white noise.
MIN_CELLS = 400  # Fewer cannot tell the causes apart.
MAX_CELLS = 20_000
STEPS = 60


@dataclass(frozen=True)
class Roughness:
    """The three sizes, and the `mean_slope` square. A grid that is too small to show them sets no limit on the noise.

    white: in the data's unit squared.
    position: the variance of a value's place, in cells squared, as far as it differs from cell to cell.
    sharpness: no unit. Geology that the cells do not resolve makes it large.
    """

    white: float = math.inf
    position: float = 0.0
    sharpness: float = 0.0
    mean_slope: float = 0.0

    @property
    def resampling(self) -> float:
        """How clear the errors of position are, from 0 to 1."""
        return self.position**2 / (self.position**2 + tuning.CLEAR_POSITION_CELLS**2)


def measure_roughness(patches: Sequence[np.ndarray]) -> Roughness:
    """Return the roughness of these patches of a grid."""
    rows = np.concatenate([_squares(patch, MAX_CELLS // len(patches)) for patch in patches]).astype(float)
    if len(rows) < MIN_CELLS or not rows.any(axis=0).all():
        return Roughness()
    # Ground that is exactly flat would otherwise have a likelihood without bound.
    squares, causes = rows[:, 0] + 1e-6 * rows[:, 0].mean(), np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    sizes = fit_variances(causes, squares, squares.mean() / causes.mean(axis=0) / 3, STEPS)
    # The few cells of one sharp anomaly do not show that a whole grid was resampled.
    telling = np.sum((sizes[1] * causes[:, 1] / (causes @ sizes)) ** 2)
    position = sizes[1] * telling**2 / (telling**2 + tuning.TELLING_CELLS**2)
    return Roughness(sizes[0], position, sizes[2], rows[:, 1].mean())


def _squares(patch: np.ndarray, most: int) -> np.ndarray:
    """Return a row for each of up to `most` cells: the squares of the sixth difference, the slope and the curvature."""
    padded = padded_for_fft(patch, REACH_CELLS)
    sixth = [second_difference(second_difference(second_difference(padded, axis), axis), axis) for axis in (0, 1)]
    shortest = sixth[0] ** 2 + sixth[1] ** 2
    smooth = blur(padded, (1, 1))
    down, across = (central_difference(smooth, axis) for axis in (0, 1))
    bend = second_difference(smooth, 0) ** 2 + second_difference(smooth, 1) ** 2 + 2 * central_difference(down, 1) ** 2
    # One window for both. Were the slope's narrower, it would explain a sharp anomaly better than the curvature.
    curvature, slope = local_means([bend, down**2 + across**2], (0.7, 0.7))
    # Every few cells, counted from the middle, so that a flipped grid gives the same sizes.
    step = math.ceil(math.sqrt(np.count_nonzero(np.isfinite(patch)) / most)) | 1
    rows, columns = (np.flatnonzero(np.abs(2 * np.arange(size) - size + 1) // 2 % step == 0) for size in patch.shape)
    squares = np.stack(
        [part[np.ix_(rows, columns)] for part in (shortest / (2 * SIXTH_DIFFERENCE_GAIN), slope, curvature)], -1
    )
    return squares[np.isfinite(shortest + bend)[np.ix_(rows, columns)]]
