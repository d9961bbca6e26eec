"""The regularization's terms as the solver splits them: each has its own copy of a value, and a weight per cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geometry import Waves

RELAXATION = 1.7


class Split:
    """Σ weights (value + offset)². `penalty` is ADMM's ρ, which sets the speed of convergence and not the minimum."""

    def __init__(self, shape: tuple[int, ...], penalty: float) -> None:
        self.penalty = penalty
        self.state, self.reflection = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        self._gain: Any = 1.0
        self._shift: Any = 0.0

    def set_weights(self, weights: np.ndarray | float, offset: np.ndarray | float) -> None:
        shrink = np.float32(-2) * weights / (weights + np.float32(self.penalty))
        self._gain, self._shift = shrink + np.float32(1), shrink * offset

    def reflect(self) -> np.ndarray:
        """2 prox(state) - state."""
        np.multiply(self.state, self._gain, out=self.reflection)
        self.reflection += self._shift
        return self.reflection

    def advance(self, relaxed_value: np.ndarray) -> None:
        """Takes RELAXATION x the value that the Fourier step gave."""
        self.reflection *= -RELAXATION / 2
        self.state *= 1 - RELAXATION / 2
        self.state += self.reflection
        self.state += relaxed_value


class TensorSplit(Split):
    """Σ vᵀ W v, where v = value + offset is a `Gradient`. W is symmetric, and mixes the first two components."""

    _cross: Any = 0.0

    def set_tensor(self, weights: Sequence[np.ndarray], offset: np.ndarray) -> None:
        """The `weights` are W₀₀, W₀₁, W₁₁ and W₂₂."""
        penalty = np.float32(self.penalty)
        first, cross, second, third = weights[0] + penalty, weights[1], weights[2] + penalty, weights[3] + penalty
        scale = 2 * penalty / (first * second - cross * cross)
        self._gain = np.array([second * scale, first * scale, 2 * penalty / third]) - np.float32(1)
        self._cross, self._shift = -cross * scale, (self._gain - np.float32(1)) * offset
        self._shift[:2] += self._cross * offset[1::-1]

    def reflect(self) -> np.ndarray:
        reflection = super().reflect()
        for component, other in zip(reflection, self.state[1::-1]):
            component += self._cross * other
        return reflection


class Gradient:
    """At the corners between cells, wrapping around. Both components lie at one place, so W can mix them.

    They miss chequered waves. A third component, the twist, holds those, and makes the sum of squares the usual one.
    """

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...]) -> None:
        self._spacing = spacing
        scales = [0.5 / step for step in spacing]
        self._scales = np.array([*scales, math.hypot(*scales)], np.float32)[:, None, None]
        self._scratch, self._result = np.empty((2, *shape), np.float32), np.empty((3, *shape), np.float32)

    def of(self, values: np.ndarray) -> np.ndarray:
        """The result is overwritten by the next call."""
        (difference, total), result = self._scratch, self._result
        _with_next(np.add, _with_next(np.subtract, values, 0, difference), 1, result[0])
        _with_next(np.subtract, _with_next(np.add, values, 0, total), 1, result[1])
        _with_next(np.subtract, difference, 1, result[2])
        result *= self._scales
        return result

    def subtract_divergence(self, field: np.ndarray, factor: float, total: np.ndarray) -> None:
        """Adds `factor` times the transpose of `of`, applied to `field`."""
        (first, second), scaled = self._scratch, np.multiply(field, self._scales * np.float32(factor), out=self._result)
        _with_next(np.add, scaled[0], 1, first, True)
        first -= _with_next(np.subtract, scaled[2], 1, second, True)
        total -= _with_next(np.subtract, first, 0, second, True)
        total -= _with_next(np.add, _with_next(np.subtract, scaled[1], 1, first, True), 0, second, True)

    def symbol(self, waves: Waves) -> np.ndarray:
        """|∇|² by wavenumber."""
        steps = waves.per_row, waves.per_column
        return np.add(
            *((2 * np.sin(step / 2) / np.float32(spacing)) ** 2 for step, spacing in zip(steps, self._spacing))
        )


def _with_next(combine: np.ufunc, values: np.ndarray, axis: int, out: np.ndarray, backward: bool = False) -> np.ndarray:
    """combine(next cell, this one), or `backward` combine(this one, previous), wrapping around."""
    if axis:  # One flat pass is several times faster than one for each row. The ends are mended below.
        flat = out.reshape(-1)
        combine(values.reshape(-1)[1:], values.reshape(-1)[:-1], out=flat[1:] if backward else flat[:-1])
    else:
        combine(values[1:], values[:-1], out=out[1:] if backward else out[:-1])
    source, target = (values.T, out.T) if axis else (values, out)
    combine(source[0], source[-1], out=target[0] if backward else target[-1])
    return out
