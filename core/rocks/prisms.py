"""Upright prisms, one under each cell, whose tops lie at a depth z(x): their field at the pole, and one tile's fit.

    F[G m] = Σₙ exp(-|k| zₙ) (1 - exp(-|k| thickness)) F[wₙ m]

The weights wₙ(x) interpolate between a few depths zₙ. G m is in A/m: the field over that of a wide slab of 1 A/m.
The magnetization m minimizes

    φ(m) = Σ z² |∇(G m - d)|²  +  λ Σ S z |∇m|  +  λ α Σ S (m, or K |m| where m < 0)
           misfit                 total variation     barren rock

d is the pole map in A/m, z the depth, and S the usual contrast of the rocks around each cell. Only the gradient of d is
fitted, since its long waves are the least certain. The last term then sets the level: it lowers m until the weakest
rocks are at 0. It is soft, so rocks stay negative where the data require it.

φ is minimized by reweighted least squares, with a few steps of preconditioned conjugate gradients in each round.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft

from .. import tuning
from ..geometry import Waves
from ..numerics.stencils import local_means, with_next
from ..physics.green import chebyshev_nodes, lagrange_weights
from ..progress import check_cancelled
from ..survey.grid import Site

LEVEL_RANGE = 0.02  # A top is level if the logarithm of its depth varies by less.
DEPTHS_PER_RANGE = 1.5  # The depths needed, beyond the first, for each factor of e from the least to the greatest.
BANDS_PER_RANGE = 0.7  # The same for a preconditioner, which may be rough.
STEPS_PER_ROUND = 6
FIRST_LEVEL_QUANTILE = 0.15  # The first round's values start at 0 here, which is above any reversed body.
SAMPLE = np.s_[::3, ::3]  # The cells from which the preconditioner takes its mean weights.
Operator = Callable[[np.ndarray], np.ndarray]


class Prisms:
    """The operator G on one periodic tile. `top` and `thickness` are in metres; without a thickness they reach deep."""

    def __init__(self, top: np.ndarray, thickness: float | None, waves: Waves) -> None:
        self._shape, self._wavenumber = top.shape, waves.radial
        self._sheet = np.float32(1) if thickness is None else -np.expm1(-waves.radial * np.float32(thickness))
        # The field hardly depends on a depth far below a cell, so such depths need no nodes of their own.
        self._offset = waves.cell.size / 2
        self._logarithm = np.log(top + np.float32(self._offset))
        self._range = float(self._logarithm.min()), float(self._logarithm.max())
        span = self._range[1] - self._range[0]
        nodes = chebyshev_nodes(*self._range, 1 + math.ceil(DEPTHS_PER_RANGE * span) if span > LEVEL_RANGE else 1)
        self._terms = list(zip(lagrange_weights(nodes, self._logarithm), map(self._response, nodes)))

    def field(self, magnetization: np.ndarray) -> np.ndarray:
        """Return G m."""
        return fft.irfft2(self._spectrum(magnetization), self._shape, overwrite_x=True)

    def transposed(self, field: np.ndarray) -> np.ndarray:
        """Return the transpose of G, applied to a field."""
        spectrum, total = fft.rfft2(field), np.zeros(self._shape, np.float32)
        for weight, response in self._terms:
            total += weight * fft.irfft2(response * spectrum, self._shape, overwrite_x=True)
        return total

    def drape_effect(self, magnetization: np.ndarray, sensor: np.ndarray) -> np.ndarray:
        """Return what a `sensor` whose elevation h varies adds to G m, to first order in the slope of its path.

        From a prism at x', the sensor at x is higher by h(x) - h(x') than G takes it to be.
        """
        plain, lifted = (
            fft.irfft2(self._wavenumber * self._spectrum(source), self._shape)
            for source in (magnetization, sensor * magnetization)
        )
        return lifted - sensor * plain

    def bands(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return bands of depth: the root of each one's share of every cell, and G by wavenumber at its depth."""
        count = 1 + round(BANDS_PER_RANGE * (self._range[1] - self._range[0]))
        nodes = chebyshev_nodes(*self._range, count)
        shares = (np.interp(self._logarithm, nodes, row).astype(np.float32) for row in np.eye(count))
        return list(zip(map(np.sqrt, shares), map(self._response, nodes)))

    def _response(self, node: float) -> np.ndarray:
        depth = np.float32(math.exp(node) - self._offset)
        return np.exp(-np.minimum(self._wavenumber * depth, 25)) * self._sheet

    def _spectrum(self, magnetization: np.ndarray) -> np.ndarray:
        total: np.ndarray = np.zeros(self._wavenumber.shape, np.complex64)
        for weight, response in self._terms:
            spectrum = fft.rfft2(weight * magnetization, overwrite_x=True)
            spectrum *= response
            total += spectrum
        return total


def has_slopes(data: np.ndarray) -> bool:
    """Return whether there is anything to fit: a cell with data that has data below it and beside it."""
    return bool(np.isfinite(data[:-1, :-1] + data[1:, :-1] + data[:-1, 1:]).any())


class RockFit:
    """Grids have the tile's shape. `data` is NaN where there are none, and the other two are complete, in metres.

    sensor: its elevation, where that varies.
    contrast: S, in A/m.
    """

    def __init__(
        self, data: np.ndarray, top: np.ndarray, sensor: np.ndarray | None, thickness: float | None, site: Site
    ) -> None:
        self._data, self._sensor, self._spacing = data, sensor, site.cell.spacing
        self._waves = Waves.of(data.shape, site.cell)
        self._prisms = Prisms(top, thickness, self._waves)
        self._bands = self._prisms.bands()
        # A grid resolves no less than its cell, however shallow the rocks.
        self._squared_depth = top**2 + np.float32(2 * site.cell.area)
        self._has_data = np.isfinite(np.add(*self._gradient(data)))
        # A thin sheet's field is weaker by about this factor, at the waves that show its contacts.
        sheet = 1 if thickness is None else -np.expm1(-np.float32(thickness) / np.sqrt(self._squared_depth))
        self._weight = self._has_data * self._squared_depth / sheet**2
        power = self.slope_power(data)
        (around,) = local_means([power], [min(tuning.CONTRAST_WINDOW_CELLS, size / 4) for size in data.shape])
        self.contrast = np.sqrt(around + np.float32(tuning.QUIET_CONTRAST_SHARE**2 * np.nanmean(power) + 1e-20))
        # The pole map is least certain of slopes across the meridian, which is this direction in rows and columns.
        east, north, _ = site.directions[0].vector
        steps = zip((site.cell.row_step, site.cell.column_step), self._spacing)
        self._doubted = [tuning.MERIDIAN_SHARE**0.5 * (north * x - east * y) / length for (x, y), length in steps]

    def solve(self, start: np.ndarray | None, rounds: int) -> np.ndarray:
        """Return m in A/m. With a `start` from a coarser mesh, the long waves that it left unexplained stay so."""
        model = np.zeros(self._data.shape, np.float32) if start is None else start
        settled: Sequence = (0, 0)
        for index in range(rounds):
            slopes = self._slopes_left(model)
            if index == 0 and start is not None:
                settled = self._long_waves(slopes)
            slopes = self._without(slopes, settled)
            is_blank = index == 0 and start is None
            smoothness, smallness, pull = self._even_weights() if is_blank else self._weights(model)
            descent = self._misfit_gradient(slopes) - self._prior_gradient(smoothness, smallness, model) + pull
            hessian, inverse = (
                partial(self._hessian, smoothness, smallness),
                self._preconditioner(smoothness, smallness),
            )
            model += _conjugate_gradients(hessian, inverse, descent)
            if is_blank:
                model -= np.quantile(model[self._has_data], FIRST_LEVEL_QUANTILE)
        return model

    def residual(self, model: np.ndarray) -> np.ndarray:
        """Return the data less the model's field, in A/m at every cell, without its long waves."""
        slopes = self._slopes_left(model)
        curvature = self._transposed_gradient(self._without(slopes, self._long_waves(slopes)), np.float32(1))
        down, across = self._symbols()
        longest = 1 / (2 * tuning.SETTLED_WAVES_CELLS * self._waves.cell.size)
        return fft.irfft2(fft.rfft2(curvature) / (down**2 + across**2 + longest**2), model.shape)

    def slope_power(self, values: np.ndarray) -> np.ndarray:
        """Return z² |∇ values|² at each cell."""
        down, across = self._gradient(values)
        return self._weight * (down**2 + across**2)

    def _slopes_left(self, model: np.ndarray) -> list[np.ndarray]:
        """Return the gradient of the data less the model's field. Both parts are NaN where there are no data."""
        left = self._data - self._prisms.field(model)
        if self._sensor is not None:
            left -= self._prisms.drape_effect(model, self._sensor)
        return [np.where(self._has_data, slope, np.float32(np.nan)) for slope in self._gradient(left)]

    def _long_waves(self, slopes: list[np.ndarray]) -> list[np.ndarray]:
        return local_means(slopes, [tuning.SETTLED_WAVES_CELLS] * 2)

    def _without(self, slopes: list[np.ndarray], parts: Sequence) -> list[np.ndarray]:
        return [np.where(self._has_data, slope - part, np.float32(0)) for slope, part in zip(slopes, parts)]

    def _even_weights(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return `_weights` for a first round, which has no model to go by."""
        smallness = np.full_like(self.contrast, tuning.ROCK_DAMPING * tuning.BARREN_ALPHA / 10)
        return np.float32(tuning.ROCK_DAMPING) * self._squared_depth, smallness, 0 * smallness

    def _weights(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the weights of |∇m|² and of m² that stand for the prior near this model, and its constant pull."""
        (down, across), relative = self._gradient(model), model / self.contrast
        sharpness = (down**2 + across**2) * self._squared_depth / self.contrast**2
        smoothness = tuning.ROCK_DAMPING * self._squared_depth / np.sqrt(sharpness + tuning.SHARPNESS_EPSILON**2)
        # A body that is clearly reversed must not lift the barren ground around it, so its cost levels off.
        reversal = np.minimum(relative, 0) / tuning.REVERSED_CONTRASTS
        excess = (tuning.NEGATIVE_COST_RATIO - 1) / 2 / (1 + reversal**2)
        size = np.maximum(np.abs(relative), tuning.BARREN_EPSILON)
        # Much rock is barren, so the cost of either sign rises fastest near 0.
        steepness = 1 + excess + tuning.BARREN_PULL / (1 + (size / tuning.WEAK_CONTRASTS) ** 2)
        # The last term of φ is then λ α S (steepness |m| - excess m).
        alpha = tuning.ROCK_DAMPING * tuning.BARREN_ALPHA
        return smoothness, alpha * steepness / size, alpha * excess * self.contrast

    def _hessian(self, smoothness: np.ndarray, smallness: np.ndarray, step: np.ndarray) -> np.ndarray:
        total = self._misfit_gradient(self._gradient(self._prisms.field(step)))
        total += self._prior_gradient(smoothness, smallness, step)
        return total

    def _misfit_gradient(self, slopes: list[np.ndarray]) -> np.ndarray:
        """The `slopes` are overwritten."""
        doubted = self._doubted[0] * slopes[0] + self._doubted[1] * slopes[1]
        for slope, share in zip(slopes, self._doubted):
            slope -= share * doubted
        return self._prisms.transposed(self._transposed_gradient(slopes, self._weight))

    def _prior_gradient(self, smoothness: np.ndarray, smallness: np.ndarray, model: np.ndarray) -> np.ndarray:
        total = self._transposed_gradient(self._gradient(model), smoothness)
        total += smallness * model
        return total

    def _preconditioner(self, smoothness: np.ndarray, smallness: np.ndarray) -> Operator:
        """Return the inverse that would be exact under a level top and even weights, blended over bands of depth."""
        down, across = self._symbols()
        every = down**2 + across**2
        believed = every - (self._doubted[0] * down + self._doubted[1] * across) ** 2
        weights, parts = (self._weight[SAMPLE], np.log(smoothness[SAMPLE]), smallness[SAMPLE]), []
        for root, response in self._bands:
            counts = (root[SAMPLE] ** 2 + 1e-6) * (self._has_data[SAMPLE] + 1e-6)
            misfit, log_smooth, small = (float(np.average(one, weights=counts)) for one in weights)
            parts.append((root, 1 / (misfit * believed * response**2 + float(np.exp(log_smooth)) * every + small)))

        def apply(values: np.ndarray) -> np.ndarray:
            total = np.zeros_like(values)
            for root, inverse in parts:
                spectrum = fft.rfft2(root * values, overwrite_x=True)
                spectrum *= inverse
                total += root * fft.irfft2(spectrum, values.shape, overwrite_x=True)
            return total

        return apply

    def _symbols(self) -> list[np.ndarray]:
        """Return the size of each part of the gradient, by wavenumber."""
        steps = self._waves.per_row, self._waves.per_column
        return [2 * np.sin(step / 2) / length for step, length in zip(steps, self._spacing)]

    def _gradient(self, values: np.ndarray) -> list[np.ndarray]:
        slopes = [with_next(np.subtract, values, axis, np.empty_like(values)) for axis in range(2)]
        for slope, step in zip(slopes, self._spacing):
            slope *= np.float32(1 / step)
        return slopes

    def _transposed_gradient(self, slopes: list[np.ndarray], weight: np.ndarray | np.float32) -> np.ndarray:
        """The `slopes` are overwritten."""
        for slope, step in zip(slopes, self._spacing):
            slope *= weight
            slope *= np.float32(-1 / step)
        total = with_next(np.subtract, slopes[0], 0, np.empty_like(slopes[0]), backward=True)
        total += with_next(np.subtract, slopes[1], 1, slopes[0], backward=True)
        return total


def _conjugate_gradients(hessian: Operator, inverse: Operator, residual: np.ndarray) -> np.ndarray:
    """Return x after a few steps towards hessian(x) = residual, which is overwritten."""
    solution, direction, before = np.zeros_like(residual), np.zeros_like(residual), 1.0
    for _ in range(STEPS_PER_ROUND):
        check_cancelled()
        search = inverse(residual)
        size = float(np.vdot(residual, search))
        direction *= np.float32(size / before)
        direction += search
        change = hessian(direction)
        curvature = float(np.vdot(direction, change))
        if not (size > 0 and curvature > 0):
            break
        solution += np.float32(size / curvature) * direction
        residual -= np.float32(size / curvature) * change
        before = size
    return solution
