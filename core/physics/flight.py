"""Fly a known field on lines and grid the readings, with the faults of a contractor's grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse

from ..errors import InputError
from ..geometry import Cell, Waves
from ..runtime.progress import Progress, silent

MAX_CELLS = 5_000_000
READINGS_PER_CELL = 2
# A line wanders, and the height wobbles, over about so many cells.
WANDER_CELLS, WOBBLE_CELLS = 15, 8
GRIDDING_MARGIN = 8
GRIDDING_STEPS = 250
# The weight of a reading against the curvature of a cell. This one honours the readings.
READING_WEIGHT = 300.0


@dataclass(frozen=True)
class Flight:
    """How a survey is flown. `survey(field, cell, seed=0)` gives the grid that is delivered for a true field.

    Args:
        spacing, heading: Of the lines, in metres and in degrees east of north.
        wander, wobble: Standard deviations in metres of the aircraft's place, across its line and in height.
        levelling: The standard deviation of a line's offset, and of its drift from its middle to the grid's corner.
        noise: That of each reading. Both are in the field's unit.
    """

    spacing: float
    heading: float = 0.0
    wander: float = 0.0
    wobble: float = 0.0
    levelling: float = 0.0
    noise: float = 0.0

    def check(self, shape: tuple[int, ...], cell: Cell) -> None:
        if math.prod(shape) > MAX_CELLS:
            raise InputError(f"A flown survey may have up to {MAX_CELLS:,} cells. Give a larger cell size.")
        closest, widest = min(cell.spacing) / 2, min(np.multiply(shape, cell.spacing)) / 3
        if not closest <= self.spacing <= widest:
            raise InputError(
                f"Lines {self.spacing:g} m apart do not suit this grid. Give {closest:.4g} m to {widest:.4g} m."
            )

    def survey(self, field: np.ndarray, cell: Cell, seed: int = 0, progress: Progress = silent) -> np.ndarray:
        self.check(field.shape, cell)
        return minimum_curvature(*self.readings(field, cell, seed), field.shape, progress)

    def readings(self, field: np.ndarray, cell: Cell, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Their places, as a row of rows and a row of columns, and their values."""
        rng = np.random.default_rng(seed)
        reach = math.hypot(*np.multiply(field.shape, cell.spacing)) / 2
        step = min(cell.spacing) / READINGS_PER_CELL
        across, along = np.meshgrid(
            np.arange(-reach, reach, self.spacing) + rng.uniform(0, self.spacing),
            np.arange(-reach, reach, step),
            indexing="ij",
        )

        def smooth_along(cells: float) -> np.ndarray:
            values = ndimage.gaussian_filter1d(rng.standard_normal(along.shape), cells * READINGS_PER_CELL, 1)
            return values / values.std()

        across = across + self.wander * smooth_along(WANDER_CELLS)
        height = self.wobble * smooth_along(WOBBLE_CELLS)
        offset, drift = rng.normal(0, self.levelling, (2, len(along), 1))
        errors = offset + drift * along / reach + rng.normal(0, self.noise, along.shape)

        sine, cosine = math.sin(math.radians(self.heading)), math.cos(math.radians(self.heading))
        ground = [(along * sine + across * cosine).ravel(), (along * cosine - across * sine).ravel()]
        last = np.subtract(field.shape, 1)[:, None]
        places = cell.places(*ground) + last / 2
        inside = ((places > -0.5) & (places < last + 0.5)).all(axis=0)
        places = places[:, inside]
        level, slope = (
            ndimage.map_coordinates(grid, places, mode="mirror") for grid in (field, _upward_derivative(field, cell))
        )
        return places, level + slope * height.ravel()[inside] + errors.ravel()[inside]


def _upward_derivative(field: np.ndarray, cell: Cell) -> np.ndarray:
    rows, columns = (np.pi * np.arange(size) / size for size in field.shape)
    return fft.idctn(-Waves(rows[:, None], columns[None, :], cell).radial * fft.dctn(field))


def minimum_curvature(
    places: np.ndarray, values: np.ndarray, shape: tuple[int, ...], progress: Progress = silent
) -> np.ndarray:
    """Briggs's (1974) surface through the mean of each cell's readings: minimize ‖∇²u‖² + weight ‖S u - d‖²."""
    padded = tuple(fft.next_fast_len(size + 2 * GRIDDING_MARGIN, True) for size in shape)
    places = places + GRIDDING_MARGIN
    _, cell_of, counts = np.unique(
        np.ravel_multi_index(tuple(np.rint(places).astype(int)), padded), return_inverse=True, return_counts=True
    )
    rows, columns, means = (np.bincount(cell_of, series) / counts for series in (*places, values - values.mean()))
    sampling = _quadratic_sampling(rows, columns, padded)
    down, across = (4 * np.sin(np.pi * np.arange(size) / size / 2) ** 2 for size in padded)
    stiffness = (down[:, None] + across) ** 2
    preconditioner = 1 / (stiffness + 2)

    # Conjugate gradients on the cosine transform of u, where the curvature is diagonal.
    residual = fft.dctn(READING_WEIGHT * (sampling.T @ means).reshape(padded), norm="ortho")
    surface, direction, previous = np.zeros(padded), np.zeros(padded), 1.0
    for step in range(GRIDDING_STEPS):
        progress(step / GRIDDING_STEPS)
        size = float(np.sum(residual**2 * preconditioner))
        if size < 1e-30:
            break
        direction, previous = residual * preconditioner + direction * (size / previous), size
        pulled = sampling.T @ (sampling @ fft.idctn(direction, norm="ortho").ravel())
        applied = stiffness * direction + READING_WEIGHT * fft.dctn(pulled.reshape(padded), norm="ortho")
        length = size / float(np.sum(direction * applied))
        surface += length * direction
        residual -= length * applied
    inner = tuple(slice(GRIDDING_MARGIN, GRIDDING_MARGIN + size) for size in shape)
    return fft.idctn(surface, norm="ortho")[inner] + values.mean()


def _quadratic_sampling(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """Lagrange's weights on the 3 x 3 cells around each place."""
    cells, weights = [], []
    for place in (rows, columns):
        offset = place - np.rint(place)
        cells.append(np.rint(place).astype(int)[:, None] + [-1, 0, 1])
        weights.append(np.column_stack([offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2]))
    entries = (weights[0][:, :, None] * weights[1][:, None]).ravel()
    indices = (cells[0][:, :, None] * shape[1] + cells[1][:, None]).ravel()
    return sparse.csr_matrix((entries, indices, 9 * np.arange(len(rows) + 1)), (len(rows), math.prod(shape)))
