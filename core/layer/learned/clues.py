"""What the networks are told of a tile. All of it follows from the data by physics, with nothing learned.

Each picture comes in two parts: its detail on the cells, and its broad shape on blocks of them. The constants here
belong to the weights, and change only with a new training.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...geometry import EAST, NORTH, Direction, Waves
from ...survey.grid import Site
from .network import block_means

SPLIT_CELLS = 4.0  # A blur of this width separates a field's detail from its broad shape.
BLOCK_CELLS = 8  # The broad shape is given on blocks of this side.
DETAIL_GAIN = 3.0
TAPER_NYQUISTS = 0.45
FILL_CELLS = (1.2, 3.0, 7.0, 16.0)  # The widths of the local means that fill gaps and margins.
FILL_FALL = 0.03  # Each of them counts this much as the one before.
VECTOR_DAMPING = 0.02
FIRST_DAMPING = 0.03


@dataclass(frozen=True, eq=False)
class Polygons:
    """What the user has drawn, as masks of the frame's cells that hold data.

    outlined, held: the bodies that are remanent, and those that keep the field's direction.
    measured: those of the outlined ones whose direction is known, each with that direction.
    """

    outlined: np.ndarray
    held: np.ndarray
    measured: Sequence[tuple[np.ndarray, Direction]] = ()


class Bands:
    """The filters of a frame with this `shape`, whose widths are in cells."""

    def __init__(self, shape: tuple[int, int], waves: Waves) -> None:
        self.shape = shape
        self.blur = self.bell(SPLIT_CELLS)
        self._sharpen, self._blocks = DETAIL_GAIN * (1 - self.blur), [size // BLOCK_CELLS for size in shape]
        fades = (
            np.minimum((1 - np.abs(step) / np.pi) / TAPER_NYQUISTS, 1) for step in (waves.per_row, waves.per_column)
        )
        self._taper = np.multiply(*(np.sin(np.pi / 2 * fade) ** 2 for fade in fades))
        rows, columns = (size // 2 for size in self._blocks)
        self._long_rows, self._long_columns = np.r_[:rows, -rows:0], slice(columns + 1)
        phase = (waves.per_row[self._long_rows] + waves.per_column[:, self._long_columns]) * (BLOCK_CELLS - 1) / 2
        self._to_blocks = (self._long_waves(self.blur) * np.exp(1j * phase) / BLOCK_CELLS**2).astype(np.complex64)

    def bell(self, width: float, dtype: type = np.float32) -> np.ndarray:
        """Return the filter of a Gaussian blur. Its tail is cut off, since subnormal numbers are slow."""
        steps = 2 * np.pi * fft.fftfreq(self.shape[0]), 2 * np.pi * fft.rfftfreq(self.shape[1])
        return np.outer(*(np.exp(-np.minimum((step * width) ** 2 / 2, 25)).astype(dtype) for step in steps))

    def grid(self, spectra: np.ndarray) -> np.ndarray:
        """Return the grids that have these spectra."""
        return fft.irfft2(spectra, self.shape)

    def parted(self, spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a field's detail on the cells, and its broad shape at the centres of the blocks."""
        broad = fft.irfft2(self._long_waves(spectrum) * self._to_blocks, self._blocks)
        return fft.irfft2(spectrum * self._sharpen, self.shape, overwrite_x=True), broad

    def seamless(self, response: np.ndarray) -> np.ndarray:
        """Return a filter that fades to its mean at the Nyquist wavenumbers, where a jump would make it ring."""
        mean = response.real.mean()
        return mean + self._taper * (response - mean)

    def _long_waves(self, spectrum: np.ndarray) -> np.ndarray:
        return spectrum[self._long_rows, self._long_columns]


def damped_inverse(factor: np.ndarray, damping: float) -> np.ndarray:
    """Return the filter that undoes a complex `factor` by damped least squares."""
    return factor.conj() / (factor.real**2 + factor.imag**2 + np.float32(damping))


def filled_spectrum(data: np.ndarray, known: np.ndarray, bands: Bands) -> np.ndarray:
    """Return the spectrum of the data, with each gap filled by the narrowest local mean that reaches it."""
    # Far from the data this is a ratio of tiny numbers, which single precision would leave to rounding.
    of_data, of_known = fft.rfft2(data.astype(float)), fft.rfft2(known.astype(float))
    bells = [bands.bell(width, float) * FILL_FALL**index for index, width in enumerate(FILL_CELLS)]
    # The narrowest bell rings a little below zero, which must not cancel the wider ones' weight.
    weight = sum(np.maximum(bands.grid(of_known * bell), 0) for bell in (bells[0], sum(bells[1:]))) + 4e-6
    return fft.rfft2(data + (1 - known) * (bands.grid(of_data * sum(bells)) / weight).astype(np.float32))


def fixed_pictures(
    spectrum: np.ndarray, known: np.ndarray, polygons: Polygons, site: Site, waves: Waves, bands: Bands
) -> tuple[np.ndarray, np.ndarray]:
    """Return the detail and the broad shape of seven pictures that no stage changes.

    They are the anomaly; the length of the anomalous vector, which peaks over a body whatever its direction; the gaps;
    the three kinds of polygon; and within each measured one, the reduction in its own direction.
    """
    along_field = waves.direction_factor(site.directions[0].vector)
    down = spectrum * damped_inverse(along_field, VECTOR_DAMPING)
    parts = down, down * waves.direction_factor(EAST), down * waves.direction_factor(NORTH)
    anomaly, amplitude = map(bands.parted, (spectrum, fft.rfft2(np.sqrt(sum(bands.grid(part) ** 2 for part in parts)))))

    # A mask has no unit, so it is scaled by the anomaly's local RMS. That keeps the answer in proportion to the data.
    total, weight = (
        np.maximum(bands.grid(fft.rfft2(one) * bands.blur), 0) for one in (np.abs(anomaly[0]) * known, known)
    )
    measured, own_detail, own_broad = np.zeros_like(known), np.zeros_like(known), np.zeros_like(anomaly[1])
    for cells, direction in polygons.measured:
        reduced = spectrum * damped_inverse(along_field * waves.direction_factor(direction.vector), FIRST_DAMPING)
        detail, broad = bands.parted(reduced)
        measured[cells] = 1
        own_detail += detail * cells
        own_broad += broad * block_means(cells.astype(np.float32), BLOCK_CELLS)
    marks = np.array([1 - known, polygons.outlined, polygons.held, measured]) * (total / (weight + np.float32(0.05)))
    return (
        np.array([anomaly[0], amplitude[0], *marks, own_detail]),
        np.array([anomaly[1], amplitude[1], *block_means(marks, BLOCK_CELLS), own_broad]),
    )


def frame_axes(site: Site) -> np.ndarray:
    """Return the networks' axes as rows of (east, north, down): along the columns, against the rows, and down.

    Where the field points up, all three are reversed, since reversing every direction changes no anomaly.
    """
    axes = np.array([[*site.cell.column_step, 0], [*np.negative(site.cell.row_step), 0], [0, 0, 1]])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True) * (-1 if site.directions[0].vector[2] < 0 else 1)


def setting_of(site: Site, seeks_remanence: bool) -> np.ndarray:
    """Return the twelve numbers that tell the networks of the directions, the cells and the search for remanence."""
    cell, (field, magnetization) = site.cell, (frame_axes(site) @ direction.vector for direction in site.directions)
    right, up, down = field
    of_field = [2 * right, up, 2 * down, math.log(down + 0.05), 2 * right * up, down**2]
    of_rocks = [*(magnetization - field), abs(magnetization[2]) - down]
    aspect = np.clip(math.log(cell.spacing[1] / cell.spacing[0]), -1.5, 1.5)
    return np.array([*of_field, 2 * seeks_remanence - 1, *of_rocks, aspect], np.float32)
