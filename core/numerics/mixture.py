"""The sizes of independent causes of variance, from squares that each hold a known mixture of them.

    minimize Σ weight x (log model + square / model),    model = causes x sizes + known,    sizes ≥ 0

That is the likelihood of Gaussian values, and Whittle's where the squares are a periodogram. A cause that is absent
comes out near 0, so none needs a switch.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def fit_variances(
    causes: np.ndarray,
    squares: np.ndarray,
    start: np.ndarray,
    steps: int,
    weights: Any = 1,
    known: Any = 0,
    most: Any = np.inf,
) -> np.ndarray:
    """Return the likeliest size of each cause, after this many multiplicative `steps` from a positive `start`.

    causes: a row for each square, with the variance that each cause gives it at a size of 1.
    most: the greatest size of each cause.
    """
    sizes = start
    for _ in range(steps):
        model = causes @ sizes + known
        pull = weights / model
        sizes = np.minimum(sizes * ((pull * squares / model) @ causes) / (pull @ causes), most)
    return sizes
