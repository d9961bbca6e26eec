"""A polynomial regional on a frame's cells, read by blocks like any grid."""

from __future__ import annotations

import numpy as np

from ...core import Polynomial
from ...core.runtime.storage import Box, Readable
from ...core.runtime.summaries import thinned
from .frame import Frame


class Surface:
    """A polynomial in the CRS's coordinates."""

    def __init__(self, frame: Frame, polynomial: Polynomial) -> None:
        self.shape = frame.shape
        self._frame, self._polynomial = frame, polynomial

    def __getitem__(self, box: Box) -> np.ndarray:
        rows, columns = (np.arange(*axis.indices(size)) for axis, size in zip(box, self.shape))
        return self._polynomial(*self._frame.centres(rows[:, None], columns))


def fit_surface(values: Readable, frame: Frame, degree: int) -> Polynomial:
    """Return the polynomial in the CRS's coordinates that best fits a sample of the `values`."""
    sample, step = thinned(values)
    rows, columns = np.nonzero(np.isfinite(sample))
    return Polynomial.fit(*frame.centres(rows * step, columns * step), sample[rows, columns], degree)
