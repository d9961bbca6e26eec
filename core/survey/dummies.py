"""Values that stand for no-data in grids that do not declare them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

# No field comes near this, so -1e32, 1.70141e38 and their kin need no list.
HUGE = 1e20
PLAUSIBLE = 1000
_NINES = (999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 99999.99, 999999, 999999.9, 9999999)
_OTHERS = (32767, 32768, 65535, 88888, 99999999, 999999999, 2147483647, 2147483648, 1e10, 1e12)
SUSPECTS = np.array([sign * value for value in _NINES + _OTHERS for sign in (-1, 1)])


def likely_dummies(sample: np.ndarray) -> list[float]:
    """The suspects that cannot be data here: far outside the other values, or repeated far too often."""
    sample = sample[np.abs(sample) < HUGE]
    suspects = np.unique(SUSPECTS.astype(sample.dtype))
    is_suspect = np.zeros(sample.shape, bool)
    large = np.abs(sample) >= _NINES[0]
    is_suspect[large] = np.isin(sample[large], suspects)
    rest, seen = sample[~is_suspect], sample[is_suspect]
    if not rest.size:
        return [float(value) for value in suspects]
    low, high = float(rest.min()), float(rest.max())
    slack = 0.25 * (high - low)

    def is_dummy(value: float) -> bool:
        count = np.count_nonzero(seen == value)
        if not low - slack <= value <= high + slack:
            # An anomaly outside the sample may well pass through 999.
            return bool(count or abs(value) > PLAUSIBLE)
        return bool(count >= 10 and count > 2 * np.count_nonzero(np.abs(rest - value) <= 5))

    return [float(value) for value in suspects if is_dummy(value)]


def dummy_warning(found: Iterable[float]) -> str:
    values = ", ".join(f"{value:g}" for value in sorted(found))
    return f"Cells holding {values} look like an undeclared dummy value, and are treated as no-data."
