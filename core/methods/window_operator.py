"""The weights of Leão and Silva's (1989) window operator.

    cᵀ = bᵀ Aᵀ D (D A Aᵀ D + λ I)⁻¹ D        their equation 13

A leads from a small layer to a window of data, b from the layer to the map at the window's centre, and D scales the
rows of A to unit length.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..geometry import Cell
from ..physics.green import Kernel, green_matrix

MAX_WINDOW_CELLS = 1200
MAX_LAYER_CELLS = 20_000
MIN_DAMPING = 1e-12
PATTERN_BATCH_ELEMENTS = 2**20


def square_on_ground(size: int, cell: Cell) -> tuple[int, int]:
    """Return the rows and the columns of a square that is `size` cells wide along the coarser axis."""
    rows, columns = (2 * round(size // 2 * max(cell.spacing) / spacing) + 1 for spacing in cell.spacing)
    return rows, columns


class WindowOperator:
    """The inversion of one window, factored once for every λ and b. `depth` is in metres, and sizes are in cells."""

    def __init__(self, source: Kernel, cell: Cell, depth: float, window_size: int, layer_size: int) -> None:
        if window_size < 3 or window_size % 2 == 0 or layer_size % 2 == 0 or layer_size < window_size:
            raise InputError(
                f"A window of {window_size} cells over a layer of {layer_size} cannot be used. Give odd sizes, "
                "a window of at least 3 and a layer no smaller than the window, such as 7 and 15."
            )
        self.shape, layer_shape = square_on_ground(window_size, cell), square_on_ground(layer_size, cell)
        if np.prod(self.shape) > MAX_WINDOW_CELLS or np.prod(layer_shape) > MAX_LAYER_CELLS:
            raise InputError(
                f"The window would hold {np.prod(self.shape):,} cells and its layer {np.prod(layer_shape):,}; the "
                f"limits are {MAX_WINDOW_CELLS:,} and {MAX_LAYER_CELLS:,}. Give smaller sizes, or use method 0."
            )
        self._sources = (*_centred(layer_shape, cell), -depth)
        forward = green_matrix(source, (*_centred(self.shape, cell), 0.0), self._sources)
        self._scaling = 1 / np.linalg.norm(forward, axis=1)
        self._forward = forward * self._scaling[:, None]
        self._gram = self._forward @ self._forward.T
        self._values, self._vectors = linalg.eigh(self._gram)

    def weights(self, kernel: Kernel, damping: float, base_level_gain: float | None = None) -> np.ndarray:
        """Return the weights to correlate with the data, in the window's shape. With a `base_level_gain`, they sum to
        it.
        """
        sides = np.column_stack([self._wanted(kernel), self._scaling])
        inverse = 1 / (np.abs(self._values) + max(damping, MIN_DAMPING))
        solved = self._vectors @ (inverse[:, None] * (self._vectors.T @ sides))
        return self._finished(solved, base_level_gain).reshape(self.shape)

    def partial_weights(
        self, kernel: Kernel, damping: float, base_level_gain: float, present: np.ndarray
    ) -> np.ndarray:
        """One row of weights for each row of `present`: the same inversion, of the cells that hold data.

        All sum to `base_level_gain`, or a base level would show as a rim along every edge.
        """
        size = len(self._gram)
        sides = np.column_stack([self._wanted(kernel), self._scaling])
        ridge = max(damping, MIN_DAMPING) * np.eye(size)
        weights = np.empty(present.shape, np.float32)
        batch = max(1, PATTERN_BATCH_ELEMENTS // size**2)
        for start in range(0, len(present), batch):
            keep = present[start : start + batch, :, None]
            systems = self._gram * (keep & keep.transpose(0, 2, 1)) + ridge
            solved = np.linalg.solve(systems, sides * keep)
            weights[start : start + batch] = self._finished(solved, base_level_gain)
        return weights

    def _wanted(self, kernel: Kernel) -> np.ndarray:
        return self._forward @ green_matrix(kernel, (0.0, 0.0, 0.0), self._sources)[0]

    def _finished(self, solved: np.ndarray, base_level_gain: float | None) -> np.ndarray:
        free, correction = solved[..., 0] * self._scaling, solved[..., 1] * self._scaling
        if base_level_gain is None:
            return free
        return free + correction * (base_level_gain - free.sum(-1, keepdims=True)) / correction.sum(-1, keepdims=True)


def _centred(shape: tuple[int, int], cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.indices(shape)
    return cell.offsets(rows - shape[0] // 2, columns - shape[1] // 2)
