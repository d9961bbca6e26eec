"""Dead rows and columns: a run of one value, up to two cells wide, through ground that changes on both sides of it.

Rounded or enlarged grids have runs too, but the ground beside those is as level as they are.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

RUN_CELLS = 13  # The shortest run.
CHANGING_SHARE = 0.8  # The share of the steps beside a run at which the ground changes.


def find_dead_cells(values: np.ndarray, least_jump: float) -> np.ndarray:
    """Return the mask of the dead cells in a block. Their run lies over `least_jump` off the ground beside it."""
    return _in_columns(values, least_jump) | _in_columns(values.T, least_jump).T


def _in_columns(values: np.ndarray, least_jump: float) -> np.ndarray:
    repeats = np.zeros(values.shape, bool)
    repeats[1:] = values[1:] == values[:-1]
    if np.count_nonzero(repeats) < RUN_CELLS:
        return np.zeros(values.shape, bool)

    def along(cells: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(cells, RUN_CELLS, 0, np.float32, "constant")

    middles = along(repeats) > 1 - 0.5 / RUN_CELLS
    if middles.any():
        beside = np.pad(values, ((0, 0), (2, 2)), "reflect")
        changing = np.pad(along(np.isfinite(values) & ~repeats) > CHANGING_SHARE, ((0, 0), (2, 2)), "reflect")
        jump = along(np.nan_to_num(np.abs(values - (beside[:, :-4] + beside[:, 4:]) / 2)))
        middles &= changing[:, :-4] & changing[:, 4:] & (jump > least_jump)
    # A run goes on as far as its value does, whatever lies beside it there.
    repeats[0] = False
    runs = np.cumsum(~repeats.T).reshape(values.shape[::-1]).T
    return np.isin(runs, runs[middles])
