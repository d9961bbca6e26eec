"""Smooth functions of position, which are costly per cell, on whole blocks of cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ...core.runtime.storage import Box

NODES_PER_AXIS = 97


def on_cells(
    function: Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]], box: Box, shape: tuple[int, ...]
) -> list[np.ndarray]:
    """Return the grids of `function(rows, columns)` on a box.

    It is evaluated on a lattice, with cubic splines between.
    """
    cells = [np.arange(*axis.indices(size), dtype=float) for axis, size in zip(box, shape)]
    nodes = [axis if len(axis) <= NODES_PER_AXIS else np.linspace(axis[0], axis[-1], NODES_PER_AXIS) for axis in cells]
    if min(map(len, nodes)) < 4:
        nodes = cells
    results = list(function(*np.meshgrid(*nodes, indexing="ij")))
    if results[0].shape == tuple(map(len, cells)):
        return results
    return [RectBivariateSpline(*nodes, values)(*cells) for values in results]
