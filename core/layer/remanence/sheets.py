"""A thin sheet on a thick one, each with a magnetization vector v in every cell.

    F[d] = Θ_f Σ_sheets P(k) Σ_axes Θ_axis F[v]        P(k) ∝ exp(-k top) - exp(-k bottom)

A wrong thickness passes for a wrong direction. Between them, two sheets make a sill, a pipe or a buried sphere.
"""

from __future__ import annotations

import math

import numpy as np

from ... import tuning
from ...geometry import DOWN, EAST, NORTH, Waves
from ...spectral.spectrum import Spectrum
from ...transformations.magnetization import SLAB_ANOMALY_NT
from ..mesh.mesh import Mesh

# The mean square of the layer's gradient, which sets the data's weight against the regularization.
GRADIENT_ENERGY = 0.4


class Sheets:
    """Arrays of vectors are indexed by axis (east, north, down), sheet, row and column."""

    def __init__(self, spectrum: Spectrum, mesh: Mesh) -> None:
        length = max(spectrum.decay_depth, 0.9 * mesh.cell.size)
        self.top = tuning.SHEET_TOP_DEPTHS * spectrum.decay_depth
        self._contacts = self.top + length * np.cumsum([0, tuning.THIN_SHEET_DEPTHS, tuning.THICK_SHEET_DEPTHS])
        self._gains = np.array([1, tuning.THICK_SHEET_GAIN]) / self._slabs(np.array(0.5 / length))

        waves = Waves.of((128, 128), mesh.cell, np.float64)
        wavenumber = waves.radial[(waves.radial > 0) & (waves.radial < min(spectrum.band_limit, 1.5 / length))]
        gradients = spectrum.signal(wavenumber) * (wavenumber * mesh.cell.size / self.pole_filters(wavenumber)[0]) ** 2
        energy = float(gradients.sum()) / waves.radial.size / mesh.coarsening.cells
        self._gains *= math.sqrt((energy or spectrum.white_variance) / GRADIENT_ENERGY)

    @property
    def magnetizations(self) -> np.ndarray:
        """For each sheet, the A/m of a vector of length 1."""
        return self._gains / SLAB_ANOMALY_NT

    def pole_filters(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return P(k) in nT for a vector of length 1: by sheet, and then by wavenumber in radians per metre."""
        return (self._slabs(wavenumber).T * self._gains).T.astype(np.float32)

    def filters(self, waves: Waves) -> np.ndarray:
        """Return Θ_axis P(k), by axis, sheet and wavenumber. It leads from vectors to their anomaly under a vertical
        field.
        """
        factors = np.array([waves.direction_factor(axis) for axis in (EAST, NORTH, DOWN)], np.complex64)
        return factors[:, None] * self.pole_filters(waves.radial)

    def _slabs(self, wavenumber: np.ndarray) -> np.ndarray:
        return -np.diff(np.exp(-np.multiply.outer(self._contacts, wavenumber)), axis=0)
