"""The field of a layer that follows the flight, on one periodic frame.

A source at the height h(x') reaches an observer at h(x) by exp(-k h(x)) exp(k h(x')). As a series (Parker 1973),

    field = Σ_{a + b ≤ N} (-h)ᵃ / a! F⁻¹[R(k) kᵃ⁺ᵇ F[hᵇ μ] / b!]

for the layer's strength μ and a response R. It converges with the slope, however great the relief.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage, special

from ..geometry import Cell, Waves
from ..numerics.gaps import fill_gaps
from ..storage import Box

MAX_SLOPE = 0.8  # Rise over run along the rows and along the columns. The series diverges beyond 1.
SMOOTHING_CELLS = 3.0  # The layer follows hills that are wider than this, and not the wobble of single lines.
SERIES_ERROR = 0.005  # The series ends where the slope's next power is less.
MAX_ORDER = 3  # A fourth order gains nothing, and amplifies the shortest waves on steep ground.
MAX_STRENGTH_STEPS = 8
GENTLE_SLOPE = 0.2  # Up to this RMS rise over run, one step turns a field into the strength that gives it.
GENTLE_WINDOW_CELLS = 25
MAX_CHEBYSHEV_TERMS = 60
TAPER_START_NYQUISTS = 0.45  # The series fades out from here, or its products would alias.
TAPER_END_NYQUISTS = 0.85


def layer_surface(height: np.ndarray, inner: Box, cell: Cell) -> np.ndarray:
    """Return a smooth, periodic surface in metres that follows the sensor, and passes under its cliffs.

    height: of the sensor on a whole frame, in metres. It is NaN off the data, which lie in the box `inner`.
    """
    flown = np.isfinite(height)
    ground = np.where(flown, height, np.inf)
    for axis, step in enumerate(cell.spacing):
        climb = np.expand_dims(MAX_SLOPE * step * np.arange(height.shape[axis]), 1 - axis)
        for _ in range(2):
            ground = np.flip(np.minimum.accumulate(ground - climb, axis) + climb, axis)
    # The rim's heights go on for a few cells. A fill would climb steeply away from a low corner.
    cells, nearest = ndimage.distance_transform_edt(~flown, return_indices=True)
    ground = fill_gaps(np.where(cells <= SMOOTHING_CELLS, ground[tuple(nearest)], np.nan))
    surface = ndimage.gaussian_filter(ground, SMOOTHING_CELLS, mode="nearest")
    # A second pass restores the summits and the slopes at the rim, which the first one flattened.
    surface += ndimage.gaussian_filter(ground - surface, SMOOTHING_CELLS, mode="nearest")
    true = 2 * SMOOTHING_CELLS
    fades = (
        _ramp(np.interp(np.arange(size), [-0.5, cut.start - true, cut.stop - 1 + true, size - 0.5], [0, 1, 1, 0]))
        for cut, size in zip(inner, height.shape)
    )
    middle = (surface.min() + surface.max()) / 2
    return (middle + (surface - middle) * np.outer(*fades)).astype(np.float32)


class Relief:
    """The series on a periodic `surface`, in metres. Spectra lie on the wavenumbers of its real FFT.

    slope: nearly the greatest rise over run within the box `inner`.
    """

    def __init__(self, surface: np.ndarray, inner: Box, cell: Cell) -> None:
        self._shape = surface.shape
        slopes = np.hypot(*np.gradient(surface, *cell.spacing))
        self.slope = float(np.quantile(slopes[inner], 0.995))
        steepness = ndimage.uniform_filter((slopes / GENTLE_SLOPE) ** 2, GENTLE_WINDOW_CELLS, mode="wrap")
        self._gentleness = np.exp(-np.minimum(steepness**2, 30)).astype(np.float32)
        self.order = next((n for n in range(MAX_ORDER) if self.slope ** (n + 1) < SERIES_ERROR), MAX_ORDER)
        height = (surface.astype(float) - float(surface[inner].mean())) / cell.size
        # Terms of the series cancel, so great relief needs double precision.
        dtype = np.float32 if np.ptp(height) ** self.order < 1000 else np.float64
        self._powers = [(height**n / math.factorial(n)).astype(dtype) for n in range(1, self.order + 1)]
        waves = Waves.of(surface.shape, cell, dtype)
        self._wavenumber = waves.radial * cell.size
        nyquists = (np.abs(step) / np.pi for step in (waves.per_row, waves.per_column))
        self._taper = np.multiply(
            *(_ramp((TAPER_END_NYQUISTS - share) / (TAPER_END_NYQUISTS - TAPER_START_NYQUISTS)) for share in nyquists)
        )

    def excess(self, responses: list[np.ndarray], strength: np.ndarray) -> list[np.ndarray]:
        """Return what the relief adds, on the surface, to the field that each response makes of a `strength`."""
        strength = strength * self._taper
        sources, raised = fft.irfft2(strength, self._shape), [np.zeros_like(strength)]
        for b, power in enumerate(self._powers, 1):
            raised.append(raised[-1] + self._wavenumber**b * fft.rfft2(power * sources))
        fields = []
        for response in responses:
            total = fft.irfft2(response * raised[-1], self._shape)
            for a, power in enumerate(self._powers, 1):
                response = -self._wavenumber * response
                total += power * fft.irfft2(response * (strength + raised[self.order - a]), self._shape)
            fields.append(total.astype(np.float32))
        return fields

    def excess_transposed(self, responses: list[np.ndarray], fields: list[np.ndarray]) -> np.ndarray:
        """Return the transpose of `excess` applied to one field for each response, as a spectrum."""
        lowered: list[np.ndarray] = []
        for a, power in enumerate([np.float32(1), *self._powers]):
            pulled = sum(response.conj() * fft.rfft2(power * field) for response, field in zip(responses, fields))
            lowered.append((lowered[-1] if a else 0) + (-self._wavenumber) ** a * pulled)
        sources = sum(
            power * fft.irfft2(self._wavenumber**b * lowered[self.order - b], self._shape)
            for b, power in enumerate(self._powers, 1)
        )
        return ((lowered[-1] - lowered[0] + fft.rfft2(sources)) * self._taper).astype(np.complex64)

    def strength(self, field: np.ndarray) -> np.ndarray:
        """Return the spectrum of the strength μ whose own field on the surface has this spectrum.

        It solves μ + excess(μ) = field. Each step goes as far as lessens the misfit most, so none can diverge.
        """
        strength, left = field.copy(), -fft.rfft2(self._own_excess(field))
        for step in range(2, MAX_STRENGTH_STEPS + 2):
            if self.slope**step < SERIES_ERROR:
                return strength + left
            change = left + fft.rfft2(self._own_excess(left))
            length = np.float32(np.vdot(change, left).real / (np.vdot(change, change).real + 1e-30))
            strength, left = strength + length * left, left - length * change
        return strength

    def strength_where_gentle(self, field: np.ndarray) -> np.ndarray:
        """Return that spectrum to first order, μ = field - excess(field). On steep ground it keeps the field's."""
        return field - fft.rfft2(self._gentleness * self._own_excess(field))

    def _own_excess(self, strength: np.ndarray) -> np.ndarray:
        return self.excess([np.ones((), np.float32)], strength)[0]


def continued_to_level(strength: np.ndarray, distance: np.ndarray, wavenumber: np.ndarray) -> np.ndarray:
    """Return the spectrum on a level of sources that each lie their own distance below it.

        exp(-a (1 + t)) = Σ (2 - δₙ₀) (-1)ⁿ exp(-a) Iₙ(a) Tₙ(t),    with Chebyshev's Tₙ and Bessel's Iₙ

    strength: the spectrum of the sources, as the field that each gives on its own level.
    distance: for each cell, in metres. It is not negative.
    wavenumber: of each wave, in radians per metre.
    """
    least, half = float(distance.min()), float(np.ptp(distance)) / 2 + 1e-6
    sources, place = fft.irfft2(strength, distance.shape), ((distance - least) / half - 1).astype(np.float32)
    roots = np.linspace(0, math.sqrt(float(wavenumber.max()) * half), 2000)
    at = np.minimum(np.sqrt(wavenumber * half) / roots[1], len(roots) - 1.001)
    index, beyond = at.astype(int), (at % 1).astype(np.float32)
    total, previous, current = np.zeros_like(strength), place, np.ones_like(place)
    for n in range(min(2 + math.ceil(3.5 * roots[-1]), MAX_CHEBYSHEV_TERMS)):
        table = ((-1) ** n * (2 if n else 1) * special.ive(n, roots**2)).astype(np.float32)
        total += (table[index] + beyond * np.diff(table)[index]) * fft.rfft2(current * sources)
        previous, current = current, 2 * place * current - previous
    return total * np.exp(-least * wavenumber)


def _ramp(share: np.ndarray) -> np.ndarray:
    """Return a rise from 0 to 1 over shares from 0 to 1, with a continuous slope."""
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
