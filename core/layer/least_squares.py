"""Damped least squares on a periodic grid or on its spectrum, by preconditioned conjugate gradients.

It solves (Aᵀ W A + damping(k)) x = Aᵀ W data.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..runtime.progress import report


def improve(
    solution: np.ndarray,
    left: np.ndarray,
    normal: Callable[[np.ndarray], np.ndarray],
    damping: np.ndarray | np.float32,
    precondition: Callable[[np.ndarray], np.ndarray],
    steps: int,
) -> None:
    """Take this many steps. The `solution` x, and what it has `left` of the right side, are changed in place.

    normal: applies Aᵀ W A.
    precondition: applies about the inverse of the whole left side.
    """
    direction, before = np.zeros_like(left), 1.0
    for step in range(steps):
        report(step / steps)
        search = precondition(left)
        size = _dot(left, search)
        direction *= np.float32(size / before)
        direction += search
        change = normal(direction)
        change += damping * direction
        curvature = _dot(direction, change)
        if not (size > 0 and curvature > 0):
            return
        solution += np.float32(size / curvature) * direction
        left -= np.float32(size / curvature) * change
        before = size


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Return the inner product of two real grids. From their real FFTs, it is right up to a constant factor."""
    if not np.iscomplexobj(first):
        return float(np.vdot(first, second))
    # The end columns are copied, since OpenBLAS 0.3.21 reads past a complex vector with a stride, and can crash.
    twice = np.vdot(first[:, [0, -1]], second[:, [0, -1]])
    return float((np.vdot(first, second) - twice / 2).real)
