"""Smooth values where a grid has none: in its gaps, in its padding, and between scattered data.

    Laplace's equation      ∇²u = 0
    minimum curvature       minimize ‖∇²u‖² + weight ‖S u - d‖²,    where S samples the surface u at the data d

Briggs's (1974) minimum curvature is the gridder that contractors use.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..progress import THREADS, cancellable, check_cancelled, reporting
from ..storage import Box, Readable, Store, blocks, with_halo
from .stencils import doubled, halved_sums, laplacian

RELAXATIONS = 12
SLOPE_CELLS = 6  # How far an edge's slope is carried into the margin.
DECAY_RATE = 2.0  # Waves along an edge die out in the margin this many times faster than a potential field's.
# A small grid is padded by its own size, a large one by an eighth.
WIDE_MARGIN_CELLS = 256
MARGIN_CELLS = 8
READING_WEIGHT = 300.0  # A datum's weight against one cell's curvature. It is great enough to honour the data.
CLOSING_CELLS = 5  # Narrower gaps are closed.
STEPS = 60


def fill_gaps(values: np.ndarray) -> np.ndarray:
    """Replace NaN by a smooth surface, in place, and return the same array. It is relaxed from coarse to fine."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    if missing.all():
        values[:] = 0
        return values
    check_cancelled()
    np.copyto(values, doubled(fill_gaps(_halved(values, missing)), values.shape), where=missing)
    _relax(values, missing)
    return values


def _halved(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    total, count = halved_sums(np.where(missing, 0, values)), halved_sums((~missing).astype(np.float32))
    return np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)


def _relax(values: np.ndarray, missing: np.ndarray) -> None:
    """Smooth the filled cells in place. On a large grid only those near data need it, since the rest are smooth."""
    near = ~missing
    for _ in range(4):
        near[1:] |= near[:-1].copy()
        near[:-1] |= near[1:].copy()
        near[:, 1:] |= near[:, :-1].copy()
        near[:, :-1] |= near[:, 1:].copy()
    rows, columns = (index.astype(np.int32) for index in np.nonzero(missing & near if values.size > 2**18 else missing))
    up, down = np.maximum(rows - 1, 0), np.minimum(rows + 1, values.shape[0] - 1)
    left, right = np.maximum(columns - 1, 0), np.minimum(columns + 1, values.shape[1] - 1)
    for _ in cancellable(range(RELAXATIONS)):
        around = values[up, columns] + values[down, columns] + values[rows, left] + values[rows, right]
        values[rows, columns] = (around + values[rows, columns]) / 5


def padded_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the rows and the columns to which `pad` extends a grid of this shape."""
    margins = (max(min(size, WIDE_MARGIN_CELLS), size // 8) for size in shape)
    rows, columns = (fft.next_fast_len(size + margin, True) for size, margin in zip(shape, margins))
    return rows, columns


def pad(values: np.ndarray) -> tuple[np.ndarray, Box, float]:
    """Return a complete grid extended to a periodic one, the box of the data in that, and the base level taken off.

    Each edge continues with its own slope and fades to the median of the rim.
    """
    base_level = float(np.median(np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])))
    padded = np.zeros(padded_shape(values.shape), np.float32)
    inner = slice(0, values.shape[0]), slice(0, values.shape[1])
    np.subtract(values, base_level, out=padded[inner])
    _extend(padded[inner[0]].T, values.shape[1])
    _extend(padded[:, inner[1]], values.shape[0])
    # The corner continues both margins alike, so that a transposed grid gives the same result.
    _extend(padded[:, values.shape[1] :], values.shape[0])
    _extend(padded[values.shape[0] :].T, values.shape[1])
    padded[values.shape[0] :, values.shape[1] :] /= 2
    return padded, inner, base_level


def _extend(rows: np.ndarray, size: int) -> None:
    """Fill rows[size:], which lies after the last row and, being periodic, before the first."""
    gap, length = len(rows) - size, rows.shape[1]
    distance = np.arange(1, gap + 1, dtype=np.float32)[:, None]
    fade = np.cos(np.pi / 2 * distance / (gap + 1)) ** 4
    # Short waves along an edge die out quickly. Drawn on, they would be stripes, which a reduction amplifies.
    phase = distance * (DECAY_RATE * np.pi * np.arange(length, dtype=np.float32) / length)
    decay = (1 + phase) * np.exp(-np.minimum(phase, 40))
    for margin, inward in ((rows[size:], rows[size - 1 :: -1]), (rows[: size - 1 : -1], rows)):
        reach = min(SLOPE_CELLS, size - 1, gap)
        slope_fade = np.cos(np.pi / 2 * distance[:reach] / (reach + 1)) ** 2
        waves = decay * fft.dct(inward[0])
        waves[:reach] += decay[:reach] * slope_fade * fft.dct(inward[0] - inward[1 : reach + 1])
        margin += fade * fft.idct(waves, overwrite_x=True, workers=THREADS)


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


def write_closed(values: Readable, closed: Store) -> None:
    """Write the values to `closed`, with their narrow gaps filled. Wider ones stay NaN.

    Every gap puts short waves into a local spectrum. A dropout in one cell of twenty can take a third off a depth.
    """
    for box in cancellable(blocks(values.shape, (256, 256))):
        wide, inner = with_halo(box, 2 * CLOSING_CELLS, values.shape)
        block = values[wide]
        missing = np.isnan(block)
        if missing.any() and not missing.all():
            narrow = missing & ~ndimage.grey_opening(missing, CLOSING_CELLS)
            block = _filled(block, narrow) if narrow.any() else block
        closed[box] = block[inner]


def _filled(block: np.ndarray, narrow: np.ndarray) -> np.ndarray:
    result = np.where(narrow, fill_gaps(block.astype(float)), block)
    counts = np.isfinite(laplacian(result))

    def bending(values: np.ndarray) -> np.ndarray:
        return np.asarray(ndimage.laplace(np.where(counts, laplacian(values), 0), mode="constant"))[narrow]

    def of_change(change: np.ndarray) -> np.ndarray:
        values = np.zeros(block.shape)
        values[narrow] = change.ravel()
        # The small share keeps the first guess where no curvature reaches, as in a corner.
        return bending(values) + 1e-4 * change.ravel()

    count = int(narrow.sum())
    result[narrow] -= cg(
        LinearOperator((count, count), of_change, dtype=float), bending(result), atol=0, maxiter=STEPS
    )[0]
    return result
