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

SERIES_ERROR = 0.02  # The series ends where the slope's next power is less.
MAX_ORDER = 3  # A fourth order gains nothing, and amplifies the shortest waves on steep ground.
DIVERGENT_SLOPE = 0.92  # Rise over run. On a steeper slope, every order after the first does harm.
TRUE_CELLS = 8  # How far beyond the data the surface is kept. Farther out it bends, to meet itself across the wrap.
MAX_CHEBYSHEV_TERMS = 60
TAPER_START_NYQUISTS = 0.55  # The series fades out from here, or its products would alias.
TAPER_END_NYQUISTS = 1.0


class Relief:
    """The series on one tile. `surface` is the layer's height in metres, in the tile's shape.

    Spectra and responses lie on the wavenumbers of the tile's real FFT, and fields have its shape.
    """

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
        start, width = TAPER_START_NYQUISTS, TAPER_END_NYQUISTS - TAPER_START_NYQUISTS
        self._taper = np.multiply(*(1 - _ramp((np.abs(k) / np.pi - start) / width) for k in steps))

    def excess(self, response: np.ndarray, pole: np.ndarray) -> np.ndarray:
        """Return what the relief adds, on the surface, to the field that a `response` makes of the spectrum `pole`."""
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
        """Return the transpose of `excess` applied to a field, as a spectrum."""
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
        """Return the whole field of the `terms` on the surface, for the spectrum `pole`."""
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
        """About the greatest power of the bending, by wavenumber."""
        return (self._pole_filter * np.float32(self._relief.slope)) ** 2

    def of(self, model: np.ndarray) -> np.ndarray:
        """Return the spectrum of the field that the bending adds, for a model's spectrum."""
        return fft.rfft2(self._relief.excess(self._response, self._pole_filter * model))

    def transposed(self, field: np.ndarray) -> np.ndarray:
        """Return the transpose of `of` applied to a field's spectrum, as a model's spectrum."""
        return self._pole_filter * self._relief.excess_transposed(self._response, fft.irfft2(field, self._relief.shape))


def continued_to_level(pole: np.ndarray, distance: np.ndarray, wavenumber: np.ndarray, band_limit: float) -> np.ndarray:
    """Return the spectrum on a level of sources that each lie their own distance below it.

        exp(-a (1 + t)) = Σ (2 - δₙ₀) (-1)ⁿ exp(-a) Iₙ(a) Tₙ(t),    with Chebyshev's Tₙ and Bessel's Iₙ

    pole: the spectrum of the sources' field on their own surface.
    distance: for each cell, in metres.
    wavenumber, band_limit: of each wave, and the greatest that must be exact, in radians per metre.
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
    """Return a rise from 0 to 1 over shares from 0 to 1, with two continuous derivatives."""
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def _beyond(data: slice, size: int) -> np.ndarray:
    """Return each cell's place in the margins of one axis: 0 near the data, -1 at the first cell and 1 at the last."""
    ends = [-0.5, data.start - TRUE_CELLS, data.stop - 1 + TRUE_CELLS, size - 0.5]
    return np.interp(np.arange(size), ends, [-1, 0, 0, 1])


def _periodic(height: np.ndarray, beyond: list[np.ndarray]) -> np.ndarray:
    """Return the heights, bent in the margins so that they and their slopes meet across the wrap."""
    for share in beyond:
        half_step = np.sign(share) * _ramp(np.abs(share) / 2)
        height = height - np.outer(half_step, height[-1] - height[0])
        # The heights now meet, but their slopes do not.
        rounded = ndimage.gaussian_filter1d(height, 3, axis=0, mode="wrap")
        height = (height + _ramp(2 * np.abs(share))[:, None] * (rounded - height)).T
    return height
