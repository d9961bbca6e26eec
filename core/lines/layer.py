"""The layer under one tile of readings: the smoothest field that honours them, each at its own height.

    minimize  Σ (S u - reading)² / variance  +  Σ trace((A ∇∇ R u)²) / strength

S samples the field u, and R is the `sharpening` for the sources' depth. The first fit takes a strength of 1 and the
unit matrix for A, which is minimum curvature. Each later one takes both from the last. So a strong anomaly overshoots
less into quiet ground, and a dyke is followed from line to line. Lengths are in quarters of the line spacing.

The depth and the noise are those under which small groups of readings are likeliest:

    power(k) = strength / (k⁴ (1 + k depth / 2)⁴) + noise

A power of k⁻⁴ gives minimum curvature, and the second factor stands for exp(-2 k depth). It falls less at the shortest
waves, or the grid would ring around every source that is shallower than most. Each group has a strength of its own.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from scipy import fft, sparse, special

from ..geometry import Waves
from ..layer.frame import MAX_DIP_CELLS, height_terms, improve
from ..numerics.gaps import fill_gaps
from ..progress import nth_span
from ..storage import evenly
from .points import tree_of

Apply = Callable[[np.ndarray], np.ndarray]
# A fit that honours its readings converges slowly. So each round takes at least one of these variances for them, over
# the local strength, and is then handed what it has missed, as in the method of multipliers.
FIRST_VARIANCES = (100, 3, 0.1)
LATER_ROUNDS = 5
STEPS = 12  # Of conjugate gradients, in each round.
UNSEEN_CURVATURE = 5.0  # The field's mean square curvature over a grid's, which lacks what the readings do not resolve.
STRENGTH_WIDTH = 1.0  # The strength is the mean square of the curvature over this width, to a power.
STRENGTH_EXPONENT = 0.75
LEAST_STRENGTH = 0.05  # Added to that mean square, whose median is 1.
STRIKE_WIDTH = 5.0  # The strike is that of the slopes over this width.
STRIKE_EXPONENT = 0.3  # The field is stretched along it by the ratio of their mean squares, to this power.
SHAPING = 2
TRIED_DEPTHS = (0.1, 0.4, 1.0, 2.0, 4.0)
GROUPS = 100
GROUP_SIZE = 20  # Every other one of twice as many readings, so that a group reaches the next lines.
MODEL_ERROR = 1e-3  # The variance that places and heights add to a reading, over the local strength.


class Layer:
    """A periodic field of cubic B-splines on the cells of the `waves`. Readings are rows of (row, column, height).

    The field lies on the flight surface, and heights are above that.
    """

    def __init__(self, shape: tuple[int, int], waves: Waves) -> None:
        self._shape, self._waves = shape, waves
        self._spline = (2 + np.cos(waves.per_row)) * (2 + np.cos(waves.per_column)) / 9
        self.coefficients = np.zeros(shape, np.float32)

    def on_surface(self) -> np.ndarray:
        """Return the field at the cells of the flight surface."""
        return _filtered(self.coefficients, self._spline)

    def sampling(self, readings: np.ndarray) -> tuple[Apply, Apply]:
        """Return S, from the coefficients to the readings, and its transpose."""
        matrix, shape = spline_matrix(readings[:, :2].T, self._shape), self._shape
        terms = height_terms(self._waves, np.ones((), np.float32), readings[:, 2])

        def sample(coefficients: np.ndarray) -> np.ndarray:
            spectrum = fft.rfft2(coefficients) if terms else 0
            lifted = (term.weight * (matrix @ fft.irfft2(term.response * spectrum, shape).ravel()) for term in terms)
            return sum(lifted, matrix @ coefficients.ravel())

        def scatter(values: np.ndarray) -> np.ndarray:
            spectra = [term.response * fft.rfft2((matrix.T @ (term.weight * values)).reshape(shape)) for term in terms]
            return (matrix.T @ values).reshape(shape) + (fft.irfft2(sum(spectra), shape) if terms else 0)

        return sample, scatter

    def fit(self, readings: np.ndarray, values: np.ndarray, noise: np.ndarray, depth: float) -> None:
        """Fit the readings' `values`, each with its variance of `noise`, by sources `depth` below the surface."""
        waves, rounds = self._waves, [*FIRST_VARIANCES, *FIRST_VARIANCES[-1:] * LATER_ROUNDS]
        (sample, scatter), cells = self.sampling(readings), tuple(np.rint(readings[:, :2].T).astype(int))
        roughness = _Roughness(waves, self._spline, depth)
        density = len(values) / len(np.unique(np.ravel_multi_index(np.array(cells) // 4, self._shape))) / 16
        # A reading far below the surface sees waves that are too short to grid, so its misses are its noise.
        is_low = readings[:, 2] < min(-MAX_DIP_CELLS * waves.cell.size, readings[:, 2].max())
        self.coefficients[:] = np.nan
        self.coefficients[tuple(axis[~is_low] for axis in cells)] = values[~is_low]
        fill_gaps(self.coefficients)
        missed = np.zeros_like(values)
        for turn, least in enumerate(rounds):
            eased = np.where(is_low, np.float32(np.inf), np.float32(least))
            if turn >= len(FIRST_VARIANCES):
                misses = values - sample(self.coefficients)
                own = np.where(is_low, np.mean(misses[is_low] ** 2) if is_low.any() else 0, noise / UNSEEN_CURVATURE)
                variance = own / roughness.follow(self.coefficients, cells)
                eased = np.maximum(variance, np.float32(least))
                missed = (1 - variance / eased) * (missed + misses)
            weights, scale = roughness.weights[cells] / eased, roughness.weights**-0.5
            inverse = 1 / (density * self._spline**2 / np.median(eased[~is_low]) + roughness.stiffness)

            def normal(coefficients: np.ndarray, weights: np.ndarray = weights) -> np.ndarray:
                return scatter(weights * sample(coefficients)) + roughness.gradient(coefficients)

            def precondition(left: np.ndarray, scale: np.ndarray = scale, inverse: np.ndarray = inverse) -> np.ndarray:
                return scale * _filtered(scale * left, inverse)

            left = scatter(weights * (values + missed)) - normal(self.coefficients)
            with nth_span(turn, len(rounds)):
                improve(self.coefficients, left, normal, np.float32(0), precondition, STEPS)


class _Roughness:
    """The second sum. `weights` are 1 / strength, and `stiffness` is its weight on each wave before it has followed."""

    def __init__(self, waves: Waves, spline: np.ndarray, depth: float) -> None:
        # The splines' own derivatives are smooth at the shortest wave, so no ladder spreads from a sharp anomaly.
        axes = list(zip((waves.per_row, waves.per_column), waves.cell.spacing))
        down, across = (3 * np.sin(phase) / (2 + np.cos(phase)) / step for phase, step in axes)
        rows, columns = waves.spline_curvatures
        self._squared, self._area = rows + columns, waves.cell.area
        response = spline * sharpening(np.sqrt(self._squared), depth) * waves.cell.size
        self._slopes = [1j * spline * down, 1j * spline * across]
        self._curvatures = [response * part for part in (rows, down * across, columns)]
        self.stiffness = _squared_norm(*self._curvatures)
        self.weights = np.ones((len(waves.per_row), 2 * waves.per_column.size - 2), np.float32)
        self._stretch: list[np.ndarray] = []

    def gradient(self, coefficients: np.ndarray) -> np.ndarray:
        """Return half the gradient of the sum."""
        if not self._stretch:
            return _filtered(coefficients, self.stiffness)
        spectrum, (a, b, c) = fft.rfft2(coefficients), self._stretch
        rr, rc, cc = (fft.irfft2(part * spectrum, overwrite_x=True) for part in self._curvatures)
        p, q, r, s = a * rr + b * rc, a * rc + b * cc, b * rr + c * rc, b * rc + c * cc
        parts = (p * a + q * b, 2 * (p * b + q * c), r * b + s * c)
        return fft.irfft2(sum(one * fft.rfft2(part) for one, part in zip(self._curvatures, parts)), overwrite_x=True)

    def follow(self, coefficients: np.ndarray, cells: tuple[np.ndarray, ...]) -> np.ndarray:
        """Take the strength and the strike from this field. Return its mean square curvature around the readings."""
        spectrum = fft.rfft2(coefficients)
        narrow, wide = (
            np.exp(-np.minimum(self._squared * width**2 / 2, 30)) for width in (STRENGTH_WIDTH, STRIKE_WIDTH)
        )
        squares = _squared_norm(*(fft.irfft2(part * spectrum) for part in self._curvatures))
        local = np.maximum(_filtered(squares, narrow), 0)
        usual = np.median(local[cells]) + np.float32(1e-12)
        self.weights = (local / usual + LEAST_STRENGTH) ** -STRENGTH_EXPONENT
        down, across = (fft.irfft2(part * spectrum) for part in self._slopes)
        total, *doubled = (
            _filtered(one, wide) for one in (down**2 + across**2, down**2 - across**2, 2 * down * across)
        )
        size = np.hypot(*doubled) + np.float32(1e-20)
        # The last term is more than the FFT's rounding, which would otherwise give dead flat ground a strike.
        total = np.float32(1.001) * np.maximum(total, size) + 1e-7 * total.max()
        angle, root = STRIKE_EXPONENT * np.log((total + size) / (total - size)), np.sqrt(self.weights)
        even, odd = root * np.cosh(angle), root * np.sinh(angle) / size
        self._stretch = [even - odd * doubled[0], -odd * doubled[1], even + odd * doubled[0]]
        return np.maximum(_filtered(squares, wide)[cells], LEAST_STRENGTH * usual) / self._area


def _squared_norm(rows: np.ndarray, mixed: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows**2 + 2 * mixed**2 + columns**2


def _filtered(grid: np.ndarray, response: np.ndarray) -> np.ndarray:
    return fft.irfft2(response * fft.rfft2(grid), grid.shape, overwrite_x=True)


def spline_matrix(places: np.ndarray, shape: tuple[int, int]) -> sparse.csr_matrix:
    """Return the matrix from a flattened grid of coefficients to fractional rows and columns, of shape (2, places)."""
    first = np.floor(places)
    after = (places - first).astype(np.float32)
    before = 1 - after
    weights = np.stack([before**3, 4 - 6 * after**2 + 3 * after**3, 4 - 6 * before**2 + 3 * before**3, after**3], -1)
    rows, columns = first.astype(np.int32)[..., None] + np.arange(-1, 3, dtype=np.int32)
    entries = (weights[0][:, :, None] * weights[1][:, None] / 36).ravel()
    indices = (rows[:, :, None] * shape[1] + columns[:, None]).ravel()
    return sparse.csr_matrix((entries, indices, 16 * np.arange(len(rows) + 1)), (len(rows), math.prod(shape)))


def sharpening(wavenumber: np.ndarray, depth: float) -> np.ndarray:
    """Return the filter that makes the field's curvature white. It is 1 at a wavenumber of 1."""
    return ((SHAPING + wavenumber * depth) / (SHAPING + depth)) ** SHAPING


def texture_of(places: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """Return the depth, and the noise's standard deviation in the values' unit. Places are east + i north."""
    tree, size = tree_of([places.real, places.imag]), min(GROUP_SIZE, len(places) // 2)
    if size < 2 or not np.ptp(values):
        return TRIED_DEPTHS[0], 0.0
    groups = tree.query(tree.data[evenly(len(places), GROUPS)], 2 * size)[1][:, ::2]
    distances = np.abs(places[groups, None] - places[groups][:, None])
    # Differences within a group do not depend on its mean, which no spectrum gives.
    differences = np.linalg.svd(np.ones((size, 1)))[0][:, 1:]
    data = values[groups] @ differences
    wavenumbers, step = np.linspace(np.log(0.01), np.log(8), 200, retstep=True)
    wavenumbers, tabled = np.exp(wavenumbers), np.linspace(0, 1, 400) ** 2 * distances.max()
    noises = np.geomspace(1e-8, 1, 80) * np.mean(data**2)
    costs = []
    for depth in TRIED_DEPTHS:
        power = step / (2 * np.pi) / (wavenumbers * sharpening(wavenumbers, depth)) ** 2
        covariance = np.interp(distances, tabled, (special.j0(np.outer(tabled, wavenumbers)) - 1) @ power)
        signal, modes = np.linalg.eigh(differences.T @ covariance @ differences)
        signal, squares = np.maximum(signal, 0) + MODEL_ERROR, np.einsum("gmn,gm->gn", modes, data) ** 2
        # Each noise is judged with the best strength for each group, which a few steps of Fisher's scoring find.
        strength = np.mean(squares / signal, axis=1, keepdims=True)
        for _ in range(6):
            weights = signal / (strength * signal + noises[:, None, None]) ** 2
            wanted = np.sum(weights * (squares - noises[:, None, None]), -1) / np.sum(weights * signal, -1)
            strength = np.maximum(wanted[..., None], strength / 10)
        variance = strength * signal + noises[:, None, None]
        costs.append(np.sum(np.log(variance) + squares / variance, axis=2))
    sizes, by_noise = np.sqrt(np.mean(squares / signal, axis=1)), np.argmin(np.sum(costs, axis=2), axis=1)
    # A depth that suits only the quiet ground would make the strong anomalies ring, so those count more.
    best = np.argmin(np.array(costs)[np.arange(len(costs)), by_noise] @ sizes)
    return TRIED_DEPTHS[best], float(np.sqrt(noises[by_noise[best]]))
