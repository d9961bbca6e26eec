"""The regularization's terms as the solver splits them. Each keeps its own copy z of its argument.

prox(z) = argmin over v of  w (v + offset)² + ρ (v - z)²        cell by cell, with the weights w of `irls`
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geometry import Waves

RELAXATION = 1.7  # Over-relaxation of each step, between 1 and 2.
# For each component of the gradient: how it combines neighbouring rows, and neighbouring columns.
_STENCILS: Any = ((np.subtract, np.add), (np.add, np.subtract))


class Split:
    """Σ weights (value + offset)². `penalty` is ADMM's ρ, which sets the speed of convergence and not the minimum.

    The state is kept divided by RELAXATION, and the reflection halved. That spares two passes in every step.
    """

    def __init__(self, shape: tuple[int, ...], penalty: float) -> None:
        self.penalty = penalty
        self._state, self._reflection = np.zeros(shape, np.float32), np.empty(shape, np.float32)
        self._gain: Any = RELAXATION / 2
        self._shift: np.ndarray | None = None

    def set_weights(self, weights: np.ndarray | float, offset: np.ndarray | None = None) -> None:
        """Set each cell's weight, and any offset, for the steps that follow."""
        shrink = weights / (weights + np.float32(self.penalty))
        self._gain = np.float32(RELAXATION / 2) - np.float32(RELAXATION) * shrink
        self._shift = None if offset is None else shrink * offset

    def half_reflection(self) -> np.ndarray:
        """Return prox(state) - state / 2. The next call overwrites the result."""
        np.multiply(self._state, self._gain, out=self._reflection)
        if self._shift is not None:
            self._reflection -= self._shift
        return self._reflection

    def advance(self, value: np.ndarray) -> None:
        """End a step with the value that its Fourier part gave."""
        self._state *= 1 - RELAXATION / 2
        self._state -= self._reflection
        self._state += value


class TensorSplit(Split):
    """Σ vᵀ W v, where v is a `Gradient` and W is symmetric. It starts at the value `start`."""

    def __init__(self, start: np.ndarray, penalty: float) -> None:
        super().__init__(start.shape, penalty)
        self._start, self._gain, self._scratch = start, np.empty_like(start), np.empty_like(start[0])

    def set_tensor(self, weights: Sequence[np.ndarray]) -> None:
        """Set W₀₀, W₀₁ and W₁₁ for each cell. The arrays are overwritten."""
        (first, cross, second), penalty = weights, np.float32(self.penalty)
        first += penalty
        second += penalty
        scale = first * second
        scale -= cross * cross
        np.divide(np.float32(RELAXATION) * penalty, scale, out=scale)
        np.multiply(second, scale, out=self._gain[0])
        np.multiply(first, scale, out=self._gain[1])
        self._gain -= np.float32(RELAXATION / 2)
        self._cross = np.multiply(cross, scale, out=cross)

    def hold(self) -> None:
        """Take the state whose prox is the start, which presumes that the start is in balance with its data."""
        (first, second), start = self._gain + np.float32(RELAXATION / 2), self._start
        scale = 1 / (first * second - self._cross * self._cross)
        np.multiply(second * start[0] + self._cross * start[1], scale, out=self._state[0])
        np.multiply(first * start[1] + self._cross * start[0], scale, out=self._state[1])

    def half_reflection(self) -> np.ndarray:
        reflection = super().half_reflection()
        for component, other in zip(reflection, self._state[::-1]):
            component -= np.multiply(self._cross, other, out=self._scratch)
        return reflection

    def advance(self, value: np.ndarray) -> None:
        """End a step with the change from the start that its Fourier part gave."""
        super().advance(value)
        self._state += self._start


class Gradient:
    """The gradient at the corners between cells, wrapping around. `spacing` is that of the rows and of the columns.

    Both components lie at one place, so W can mix them. They miss chequered waves, which the layer hardly passes to the
    data.
    """

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...]) -> None:
        self._scales = [np.float32(0.5 / step) for step in spacing]
        self._scratch, self._result = np.empty(shape, np.float32), np.empty((2, *shape), np.float32)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Return the gradient, of shape (2, rows, columns). The next call overwrites the result."""
        for result, scale, (first, second) in zip(self._result, self._scales, _STENCILS):
            with_next(second, with_next(first, values, 0, self._scratch), 1, result)
            result *= scale
        return self._result

    def add_transposed(self, field: np.ndarray, factor: float, total: np.ndarray) -> None:
        """Add `factor` times the transpose of `of`, applied to `field`, to the grid `total`."""
        for component, scale, (first, second) in zip(field, self._scales, _STENCILS):
            part = with_next(first, with_next(second, component, 1, self._scratch, True), 0, self._result[0], True)
            part *= np.float32(factor) * scale
            total -= part

    def symbol(self, waves: Waves) -> np.ndarray:
        """Return the filter of the transpose times the gradient: by wavenumber, the sum of both components' squares."""
        down, across = (4 * np.sin(step / 2) ** 2 for step in (waves.per_row, waves.per_column))
        return (self._scales[0] ** 2 * down) * (4 - across) + (4 - down) * (self._scales[1] ** 2 * across)


def with_next(combine: np.ufunc, values: np.ndarray, axis: int, out: np.ndarray, backward: bool = False) -> np.ndarray:
    """Return `out`, filled with combine(next cell, this one), or `backward` with combine(this one, previous cell).

    axis: 0 for the rows or 1 for the columns, which are the last two axes and wrap around.
    """
    # One flat pass is several times faster than one for each row. The ends are mended below.
    shift, source, target = 1 if axis else values.shape[-1], values.reshape(-1), out.reshape(-1)
    combine(source[shift:], source[:-shift], out=target[shift:] if backward else target[:-shift])
    first, last = (np.s_[..., 0], np.s_[..., -1]) if axis else (np.s_[..., 0, :], np.s_[..., -1, :])
    combine(values[first], values[last], out=out[first if backward else last])
    return out
