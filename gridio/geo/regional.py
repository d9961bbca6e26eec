"""Regional fields on a frame's cells, read by blocks like any grid."""

from __future__ import annotations

import numpy as np

from ...core import Polynomial, igrf
from ...core.physics.main_field import field_elements
from ...core.runtime.storage import Box, Readable
from ...core.runtime.summaries import thinned
from .frame import Frame, Ground
from .lattice import on_cells


class MainField:
    """The IGRF. Reading a box gives its intensity."""

    def __init__(self, ground: Ground, year: float, height: float) -> None:
        self.shape = ground.frame.shape
        self._ground, self._year, self._height = ground, year, height

    def at_centre(self) -> list[float]:
        """Return the intensity in nT, and the inclination and the declination in degrees, at the grid's centre."""
        return [float(value) for value in field_elements(*self._components(*self._ground.frame.middle))]

    def elements(self, box: Box) -> tuple[np.ndarray, ...]:
        """Return grids of the intensity in nT, and of the inclination and the declination in degrees."""
        return field_elements(*on_cells(self._components, box, self.shape))

    def __getitem__(self, box: Box) -> np.ndarray:
        return on_cells(lambda *place: field_elements(*self._components(*place))[:1], box, self.shape)[0]

    def _components(self, rows: np.ndarray | float, columns: np.ndarray | float) -> tuple[np.ndarray, ...]:
        return igrf(*self._ground.longitude_latitude(rows, columns), self._year, self._height)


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
