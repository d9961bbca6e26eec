"""Values that stand for no-data in grids that do not declare them."""

from __future__ import annotations

import math

import numpy as np

from ..runtime.storage import Readable, sample_boxes
from .no_data import INFINITE_WARNING

# No field comes near this, so -1e32, 1.70141e38 and the like need no list.
HUGE = 1e20
MAX_PLAUSIBLE_VALUE = 1000  # An anomaly outside the sample may pass through any smaller value.
NAMED_VALUES = 5
_NINES = (999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 99999.99, 999999, 999999.9, 9999999)
_OTHERS = (32767, 32768, 65535, 88888, 99999999, 999999999, 2147483647, 2147483648, 1e10, 1e12)
USUAL_DUMMIES = np.array([sign * value for value in _NINES + _OTHERS for sign in (-1, 1)])


class Dummies:
    """The dummy values of one grid or column, as a `sample` of its values shows them."""

    def __init__(self, sample: np.ndarray) -> None:
        self._likely = _likely_dummies(sample)
        self._found: set[float] = set()

    @classmethod
    def of_grid(cls, values: Readable) -> Dummies:
        """Return those of a grid of any size."""
        return cls(np.concatenate([values[box].ravel() for box in sample_boxes(values)]))

    def mask(self, values: np.ndarray) -> int:
        """Replace the dummies and the infinities among these floats by NaN, in place, and return their count."""
        low, high = (extreme.reduce(values, None, initial=np.nan) for extreme in (np.fmin, np.fmax))
        marks = [values == dummy for dummy in self._likely if low <= dummy <= high]
        marks += [np.abs(values) >= HUGE] if max(-low, high) >= HUGE else []
        for marked in marks:
            self._found.update(np.unique(values[marked])[:NAMED_VALUES].tolist())
            values[marked] = np.nan
        return sum(map(np.count_nonzero, marks))

    @property
    def warnings(self) -> list[str]:
        """What has been masked so far."""
        finite = sorted(filter(math.isfinite, self._found))
        named = ", ".join(f"{value:g}" for value in finite[:NAMED_VALUES])
        message = f"Cells holding {named} look like an undeclared dummy value, and are treated as no-data."
        return ([message] if finite else []) + ([INFINITE_WARNING] if len(finite) < len(self._found) else [])


def _likely_dummies(sample: np.ndarray) -> list[float]:
    """Return the usual dummies that cannot be data here: far outside the other values, or repeated far too often."""
    sample = sample[np.abs(sample) < HUGE]
    candidates = np.unique(USUAL_DUMMIES.astype(sample.dtype))
    is_candidate = np.zeros(sample.shape, bool)
    large = np.abs(sample) >= _NINES[0]
    is_candidate[large] = np.isin(sample[large], candidates)
    rest, present = sample[~is_candidate], sample[is_candidate]
    if not rest.size:
        return [float(value) for value in candidates]
    low, high = float(rest.min()), float(rest.max())
    slack = 0.25 * (high - low)

    def is_dummy(value: float) -> bool:
        count = np.count_nonzero(present == value)
        if not low - slack <= value <= high + slack:
            # An anomaly outside the sample may well pass through 999.
            return bool(count or abs(value) > MAX_PLAUSIBLE_VALUE)
        return bool(count >= 10 and count > 2 * np.count_nonzero(np.abs(rest - value) <= 5))

    return [float(value) for value in candidates if is_dummy(value)]
