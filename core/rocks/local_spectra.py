"""What one scale s of the pole map says of the depth around each place.

The map's curvature is blurred by s, and continued down to two trial depths, one shallower and one deeper:

    F[u] = k² exp(-k² s² / 2) exp(k z) F[pole field],        z = TRIAL_DEPTH_SCALES s exp(∓ TRIAL_STEP)

The finer the waves around a place, the more they gain by the step, and the strength of the rocks cancels:

    gain = ln(mean u₂² / mean u₁²)

It measures the slope of the local spectrum (Spector and Grant 1970), so shallow rocks give the greatest gain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from .. import tuning
from ..geometry import Waves
from ..numerics.stencils import blur, padded_for_fft, second_difference
from ..storage import with_halo
from .magnetization import PoleMap

MIN_SCALE_CELLS = 1.4  # A scale is computed on the coarsest mesh where it spans this many cells.
REACH_SCALES = 4  # The filter is negligible beyond this distance.
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Clues:
    """Local means around some places.

    gain: as above.
    power: the mean of u₂², in nT².
    coverage: the share of the window that holds data.
    """

    gain: np.ndarray
    power: np.ndarray
    coverage: np.ndarray


class Scale:
    """One scale of a pole map. All lengths are in metres.

    unit: the least length that the survey resolves, which is its cell unless it is oversampled.
    thickness: of the rocks, if they are a sheet.
    noise: the mean of u₂² that the survey's noise alone would give, in nT².
    """

    def __init__(self, pole: PoleMap, size: float, unit: float, thickness: float | None) -> None:
        self.size, self._pole, self._unit, self._thickness = size, pole, unit, thickness
        fine_enough = [mesh for mesh in pole.meshes if MIN_SCALE_CELLS * max(mesh.cell.spacing) <= 1.02 * size]
        self._mesh = (fine_enough or pole.meshes[:1])[-1]
        self._window = tuning.WINDOW_UNITS * unit
        self._waves, self._areas = self._rings()
        # A faint shelf of short waves is culture or resampling, and no basement.
        spectrum, wavenumber = pole.spectrum, self._waves.radial
        shelf = tuning.SHELF_NOISE_SHARE * spectrum.signal(wavenumber) * (1 - spectrum.main_share(wavenumber))
        noise = spectrum.flat_noise + spectrum.levelling_noise(self._waves) + shelf
        self.noise = float(np.sum(self._filters(self._waves)[1] ** 2 * noise * self._areas)) * spectrum.cell.area

    def expected_powers(self, depths: np.ndarray) -> np.ndarray:
        """Return the means of u₁² and u₂² over rocks at each of these depths, up to one factor. Shape: (2, depths)."""
        return self._by_ring @ np.exp(-2 * self._waves.radial[:, :1] * depths) + TINY

    def wavenumber(self, depth: float) -> float:
        """Return the mean wavenumber of u₂ over rocks at this depth, in radians per metre."""
        rings = self._waves.radial[:, 0]
        return float(np.average(rings, weights=self._by_ring[1] * np.exp(-2 * rings * depth) + TINY))

    @cached_property
    def _by_ring(self) -> np.ndarray:
        """The power of u₁ and of u₂ in each ring, over rocks at a depth of 0.

        The rocks' power falls as k^-β. Contacts are never quite sharp, and flight lines blur them further.
        """
        wavenumber, lines = self._waves.radial, self._pole.spectrum.lines
        by_lines = tuning.LINE_BLUR_SPACINGS * (lines.spacing if lines else 0)
        blurred = math.hypot(tuning.CONTACT_BLUR_UNITS * self._unit, by_lines)
        rocks = (
            wavenumber**-tuning.ROCK_EXPONENT * np.exp(-((wavenumber * blurred) ** 2)) * self._sheet(wavenumber) ** 2
        )
        return np.sum(np.square(self._filters(self._waves)) * rocks * self._areas, axis=-1)

    def clues(self, rows: np.ndarray, columns: np.ndarray) -> Clues:
        """Return the clues where each of these rising rows of the survey meets each of these rising columns."""
        mesh = self._mesh
        places = [mesh.coarsening.from_survey(axis, index) for axis, index in enumerate((rows, columns))]
        halo = math.ceil((REACH_SCALES * self.size + 3 * self._window) / min(mesh.cell.spacing))
        down, across = (slice(math.floor(axis[0]), math.ceil(axis[-1]) + 1) for axis in places)
        box, _ = with_halo((down, across), halo, mesh.shape)
        cell = self._pole.site_on(mesh, box).cell

        # The curvature has no level, so zeros continue it into gaps more gently than anything continues the field.
        values = padded_for_fft(mesh.data[box], halo)
        waves, shares = Waves.of(values.shape, cell), (cell.area / step**2 for step in cell.spacing)
        curvature, symbol = np.zeros_like(values), np.float32(TINY)
        for axis, (share, step) in enumerate(zip(shares, (waves.per_row, waves.per_column))):
            curvature += np.float32(share) * second_difference(values, axis)
            symbol = symbol + np.float32(4 * share) * np.sin(step / 2) ** 2
        known = np.isfinite(curvature)
        curvature[~known] = 0
        spectrum = fft.rfft2(curvature, overwrite_x=True) / (symbol * mesh.coarsening.response(waves))
        powers = (known * fft.irfft2(spectrum * one, values.shape) ** 2 for one in self._filters(waves))

        at = np.meshgrid(*(axis - cut.start + 1 for axis, cut in zip(places, box)), indexing="ij")

        def mean(field: np.ndarray) -> np.ndarray:
            # A place may lie just before the first cell, and scipy 1.5 cannot interpolate across the wrap.
            wrapped = np.pad(blur(field, cell.cells_in(self._window)), 1, mode="wrap")
            return ndimage.map_coordinates(wrapped, at, order=1)

        coverage = mean(known.astype(np.float32))
        shallow, deep = (mean(power) / (coverage + np.float32(1e-9)) + np.float32(TINY) for power in powers)
        return Clues(np.log(deep) - np.log(shallow), deep, coverage)

    def _filters(self, waves: Waves) -> list[np.ndarray]:
        """Return the two filters from the pole field to u. Both favour waves along the lines, which are not aliased."""
        wavenumber, lines = waves.radial, self._pole.spectrum.lines
        scaled = wavenumber * self.size
        shared = scaled**2 / self._sheet(wavenumber)
        if lines:
            shared *= 1 - tuning.ACROSS_LINES_CUT_SHARE * (waves.along(*lines.across) * waves.wavelength_factor) ** 2
        depths = (tuning.TRIAL_DEPTH_SCALES * math.exp(sign * tuning.TRIAL_STEP) for sign in (-1, 1))
        return [shared * np.exp(np.maximum(scaled * (depth - scaled / 2), -30)) for depth in depths]

    def _sheet(self, wavenumber: np.ndarray) -> np.ndarray | float:
        return 1.0 if self._thickness is None else 1e-9 - np.expm1(-wavenumber * self._thickness)

    def _rings(self) -> tuple[Waves, np.ndarray]:
        """Return waves by ring and by azimuth, and the area d²k / 4π² of each one that the mesh can hold."""
        cell, (rings, step) = self._mesh.cell, np.linspace(math.log(0.01), math.log(8), 60, retstep=True)
        wavenumber, azimuth = np.exp(rings)[:, None] / self.size, (np.arange(12) + 0.5) * math.pi / 12
        east, north = wavenumber * np.sin(azimuth), wavenumber * np.cos(azimuth)
        per_row, per_column = (east * x + north * y for x, y in (cell.row_step, cell.column_step))
        held = np.maximum(np.abs(per_row), np.abs(per_column)) <= math.pi
        return Waves(per_row, per_column, cell), held * wavenumber**2 * step / (2 * math.pi * len(azimuth))
