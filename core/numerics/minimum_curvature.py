"""Briggs's (1974) minimum curvature, which is the gridder that contractors use.

minimize ‖∇²u‖² + weight ‖S u - d‖²        S samples the surface u at the data d
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, sparse

from ..runtime.progress import reporting

MARGIN_CELLS = 8
READING_WEIGHT = 300.0  # A datum's weight against one cell's curvature. It is great enough to honour the data.


def minimum_curvature(
    places: np.ndarray,
    values: np.ndarray,
    shape: tuple[int, ...],
    steps: int = 250,
) -> np.ndarray:
    """Return a grid of this `shape` through the mean of the values in each cell, in their unit.

    places: fractional rows and columns, of shape (2, values).
    steps: of conjugate gradients.
    """
    padded = tuple(fft.next_fast_len(size + 2 * MARGIN_CELLS, True) for size in shape)
    places = places + MARGIN_CELLS
    _, cell_of, counts = np.unique(
        np.ravel_multi_index(tuple(np.rint(places).astype(int)), padded), return_inverse=True, return_counts=True
    )
    rows, columns, means = (np.bincount(cell_of, series) / counts for series in (*places, values - values.mean()))
    precision = np.result_type(values, np.float32)
    sampling, means = _quadratic_sampling(rows, columns, padded).astype(precision), means.astype(precision)
    down, across = (4 * np.sin(np.pi * np.arange(size) / size / 2) ** 2 for size in padded)
    stiffness = (down[:, None] + across).astype(precision) ** 2
    preconditioner = 1 / (stiffness + 2)

    # Conjugate gradients on the cosine transform of u, where the curvature is diagonal.
    residual = fft.dctn(READING_WEIGHT * (sampling.T @ means).reshape(padded), norm="ortho")
    surface, direction, previous = np.zeros(padded, precision), np.zeros(padded, precision), 1.0
    for _ in reporting(range(steps)):
        size = float(np.sum(residual**2 * preconditioner))
        if size < 1e-30:
            break
        direction, previous = residual * preconditioner + direction * (size / previous), size
        pulled = sampling.T @ (sampling @ fft.idctn(direction, norm="ortho").ravel())
        applied = stiffness * direction + READING_WEIGHT * fft.dctn(pulled.reshape(padded), norm="ortho")
        length = size / float(np.sum(direction * applied))
        surface += length * direction
        residual -= length * applied
    inner = tuple(slice(MARGIN_CELLS, MARGIN_CELLS + size) for size in shape)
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
