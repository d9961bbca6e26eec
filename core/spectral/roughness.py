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
from typing import Callable

import numpy as np

from .. import tuning
from ..geometry import Cell, Waves
from ..numerics.blur import blur, local_means
from ..numerics.differences import central_difference, laplacian, padded_for_fft, second_difference, squared_gradient
from ..numerics.mixture import fit_variances

Density = Callable[[np.ndarray], np.ndarray]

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

    @property
    def whole_position(self) -> float:
        """The variance of a value's place, with the part that neighbouring cells share.

        A grid that was turned slightly is displaced in whole patches, and only their seams show in the shortest waves.
        So any clear sign of displacement stands for as much as nearest-neighbour resampling gives.
        """
        return self.position / 3 + tuning.POSITION_VARIANCE_CELLS * self.resampling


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


def squared_slope(values: np.ndarray) -> np.ndarray:
    """Return the local mean square of the slope, in the data's unit squared per cell squared."""
    slope = squared_gradient(padded_for_fft(values, REACH_CELLS))
    return local_means([slope], (1, 1))[0][: values.shape[0], : values.shape[1]]


def split_noise(patches: Sequence[np.ndarray], density: Density, cell: Cell) -> tuple[float, float]:
    """Split a noise with this `density` by wavenumber into an even part, and one that goes with the curvature.

    Return the share, up to 1, that the quietest ground allows, and the variance of the short waves of the rest over the
    mean `squared_curvature`.
    """
    curvature = np.concatenate([squared_curvature(patch)[np.isfinite(patch)] for patch in patches])
    curvature = curvature[curvature > 0]
    if len(curvature) < MIN_CELLS:
        return 1.0, 0.0
    waves = Waves.of((128, 128), cell, np.float64)
    laplacian_gain = (4 * np.sin(waves.per_row / 2) ** 2 + 4 * np.sin(waves.per_column / 2) ** 2) ** 2
    power, quiet = laplacian_gain * density(waves.radial), float(np.quantile(curvature, 0.1))
    even = quiet / max(tuning.QUIET_CURVATURE_SHARE * float(np.mean(power)), quiet)
    return even, (1 - even) * float(np.mean(power / (1 + laplacian_gain)) / curvature.mean())


def squared_curvature(values: np.ndarray) -> np.ndarray:
    """Return the local mean square of the Laplacian, in the data's unit squared per cell to the fourth."""
    squares = laplacian(padded_for_fft(values, REACH_CELLS)) ** 2
    return local_means([squares], (2.5, 2.5))[0][: values.shape[0], : values.shape[1]]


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
