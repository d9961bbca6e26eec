"""The field at the pole of upright prisms, one under each cell, whose tops lie at a depth z(x) below the sensor.

    F[G m] = Σₙ exp(-|k| zₙ) (1 - exp(-|k| thickness)) F[wₙ m]

The weights wₙ(x) interpolate between a few depths zₙ. G m is in A/m: the field over that of a wide slab of 1 A/m.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..geometry import Waves
from ..physics.drape import chebyshev_nodes, lagrange_weights

LEVEL_RANGE = 0.02  # A top is level if the logarithm of its depth varies by less.
DEPTHS_PER_RANGE = 1.5  # The depths needed, beyond the first, for each factor of e from the least to the greatest.
BANDS_PER_RANGE = 0.7  # The same for a preconditioner, which may be rough.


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
        nodes = chebyshev_nodes(*self._range, 1 + math.ceil(DEPTHS_PER_RANGE * span) * (span > LEVEL_RANGE))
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
