"""The field of a layer that follows the ground, on one tile.

A source at the height h(x') reaches an observer at h(x) by exp(-k h(x)) exp(k h(x')). As a series (Parker 1973),

    field = Σ_{a + b ≤ N} (-h)ᵃ / a! F⁻¹[R(k) kᵃ⁺ᵇ F[hᵇ p] / b!]

which converges with the slope, however great the relief. A level above the layer needs no series in the slope.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, special

from ...geometry import Waves
from ..mesh.tiles import Tile
from .expansion import Term, evaluate

# The series ends where the slope's next power is below this.
# A fourth order gains nothing, and amplifies the shortest waves on steep ground.
SERIES_ERROR, MAX_ORDER = 0.02, 3
# On a steeper slope, every order after the first does harm.
DIVERGENT_SLOPE = 0.92
# The surface is kept as it is so many cells beyond the data. Farther out it is bent, to meet itself across the wrap.
TRUE_CELLS = 8
MAX_CHEBYSHEV_TERMS = 60
# The series fades out between these shares of the Nyquist wavenumber, or its products would alias.
TAPER = (0.55, 1.0)


class Relief:
    """`surface` is the layer's height on the tile's layer."""

    def __init__(self, surface: np.ndarray, tile: Tile, waves: Waves) -> None:
        self.shape = tile.shape
        inner = tile.within(tile.data)
        slope = float(np.quantile(np.hypot(*np.gradient(surface, *waves.cell.spacing))[inner], 0.995))
        self.slope = slope
        self.order = next((n for n in range(MAX_ORDER) if slope ** (n + 1) < SERIES_ERROR), MAX_ORDER)
        if slope > DIVERGENT_SLOPE:
            self.order = 1
        # Terms of the series cancel, so great relief needs double precision.
        self._dtype = np.float32 if (np.ptp(surface) / waves.cell.size) ** self.order < 1000 else np.float64
        beyond = [_beyond(cut, size) for cut, size in zip(inner, tile.shape)]
        height = _periodic(surface.astype(float) - float(surface[inner].mean()), beyond) / waves.cell.size
        self._powers = [(height**n / math.factorial(n)).astype(self._dtype) for n in range(self.order + 1)]
        self._window = np.outer(*(1 - _ramp(2 * np.abs(share)) for share in beyond)).astype(self._dtype)
        exact = Waves.of(tile.shape, waves.cell, self._dtype)
        self._wavenumber = exact.radial * waves.cell.size
        steps = exact.per_row, exact.per_column
        self._taper = np.multiply(*(1 - _ramp((np.abs(k) / np.pi - TAPER[0]) / (TAPER[1] - TAPER[0])) for k in steps))

    def excess(self, response: np.ndarray, pole: np.ndarray) -> np.ndarray:
        """On the surface: the field that a `response` makes of the spectrum `pole`, less that of a flat layer."""
        pole, response = pole.astype(np.result_type(self._dtype, np.complex64)), response * self._taper
        strength, raised = fft.irfft2(pole, self.shape), [np.zeros_like(pole)]
        for b, power in enumerate(self._powers[1:], 1):
            raised.append(raised[-1] + self._wavenumber**b * fft.rfft2(power * strength))
        total = fft.irfft2(response * raised[-1], self.shape)
        for a, power in enumerate(self._powers[1:], 1):
            response = -self._wavenumber * response
            total += power * fft.irfft2(response * (pole + raised[self.order - a]), self.shape, overwrite_x=True)
        return (total * self._window).astype(np.float32)

    def excess_transposed(self, response: np.ndarray, field: np.ndarray) -> np.ndarray:
        field, response = field * self._window, response.conj() * self._taper
        lowered = [response * fft.rfft2(field)]
        for power in self._powers[1:]:
            response = -self._wavenumber * response
            lowered.append(lowered[-1] + response * fft.rfft2(power * field))
        strength = sum(
            power * fft.irfft2(self._wavenumber**b * lowered[self.order - b], self.shape, overwrite_x=True)
            for b, power in enumerate(self._powers[1:], 1)
        )
        return (lowered[-1] - lowered[0] + fft.rfft2(strength)).astype(np.complex64)

    def on_surface(self, terms: list[Term], pole: np.ndarray) -> np.ndarray:
        field = evaluate(terms, pole, self.shape)
        for term in terms if self.order else ():
            field += term.weighted(self.excess(term.response, pole))
        return field


class Bending:
    """What the `relief` adds to the term `pole_filter` x `response`, from a model's spectrum to a field's."""

    def __init__(self, relief: Relief, pole_filter: np.ndarray, response: np.ndarray) -> None:
        self._relief, self._pole_filter, self._response = relief, pole_filter, response

    @cached_property
    def power(self) -> np.ndarray:
        """About the greatest, by wavenumber."""
        return (self._pole_filter * np.float32(self._relief.slope)) ** 2

    def of(self, model: np.ndarray) -> np.ndarray:
        return fft.rfft2(self._relief.excess(self._response, self._pole_filter * model))

    def transposed(self, field: np.ndarray) -> np.ndarray:
        return self._pole_filter * self._relief.excess_transposed(self._response, fft.irfft2(field, self._relief.shape))


def continued_to_level(pole: np.ndarray, distance: np.ndarray, wavenumber: np.ndarray, band_limit: float) -> np.ndarray:
    """The spectrum on a level of sources with the spectrum `pole`, each its own `distance` below that level.

    exp(-a (1 + t)) = Σ (2 - δₙ₀) (-1)ⁿ exp(-a) Iₙ(a) Tₙ(t), with Chebyshev's polynomials and Bessel's functions.
    """
    least, half = float(distance.min()), float(np.ptp(distance)) / 2 + 1e-6
    strength, place = fft.irfft2(pole, distance.shape), ((distance - least) / half - 1).astype(np.float32)
    roots = np.linspace(0, math.sqrt(float(wavenumber.max()) * half), 2000)
    at = np.minimum(np.sqrt(wavenumber * half) / roots[1], len(roots) - 1.001)
    index, beyond = at.astype(int), (at % 1).astype(np.float32)
    total, previous, current = np.zeros_like(pole), place, np.ones_like(place)
    for n in range(min(3 + math.ceil(4.5 * math.sqrt(band_limit * half)), MAX_CHEBYSHEV_TERMS)):
        table = ((-1) ** n * (2 if n else 1) * special.ive(n, roots**2)).astype(np.float32)
        total += (table[index] + beyond * np.diff(table)[index]) * fft.rfft2(current * strength)
        previous, current = current, 2 * place * current - previous
    return total * np.exp(-least * wavenumber)


def _ramp(share: np.ndarray) -> np.ndarray:
    """From 0 to 1, with two continuous derivatives."""
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def _beyond(data: slice, size: int) -> np.ndarray:
    """Along one axis: 0 near the data, falling to -1 at the first cell and rising to 1 at the last."""
    ends = [-0.5, data.start - TRUE_CELLS, data.stop - 1 + TRUE_CELLS, size - 0.5]
    return np.interp(np.arange(size), ends, [-1, 0, 0, 1])


def _periodic(height: np.ndarray, beyond: list[np.ndarray]) -> np.ndarray:
    for share in beyond:
        half_step = np.sign(share) * _ramp(np.abs(share) / 2)
        height = height - np.outer(half_step, height[-1] - height[0])
        # The heights now meet, but their slopes do not.
        rounded = ndimage.gaussian_filter1d(height, 3, axis=0, mode="wrap")
        height = (height + _ramp(2 * np.abs(share))[:, None] * (rounded - height)).T
    return height
