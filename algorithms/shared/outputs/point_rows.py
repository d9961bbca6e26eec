"""A table's columns as the rows of a point layer."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from qgis.core import QgsGeometry, QgsPoint, QgsProcessingContext, QgsWkbTypes

from ..lazy import gridio
from .features import Features, Rows, check_readable

if TYPE_CHECKING:
    import numpy as np

    from ....core.runtime.progress import Progress

CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Points:
    """`places` are rows of x, y and perhaps z, and `columns` are floats or texts. A row without an x has no geometry.

    A column of whole numbers becomes a field of integers, unless it is among the `reals`.
    """

    places: np.ndarray
    columns: Mapping[str, np.ndarray]
    wkt: str
    progress: Progress
    reals: Collection[str] = ()

    def features(self) -> Features:
        """Return the points as features, for any sink."""
        kinds = {name: float if name in self.reals else kind_of(values) for name, values in self.columns.items()}
        shape = QgsWkbTypes.Type.PointZ if self.places.shape[1] == 3 else QgsWkbTypes.Type.Point
        return Features(kinds, self._rows(), shape, self.wkt)

    def to_package(self, staged: gridio.Staged, context: QgsProcessingContext) -> None:
        """Write the points to a staged GeoPackage. QGIS makes the layer, and the rows then go in by the thousand."""
        replace(self.features(), rows=(), is_indexed=False).to_file(staged, context)
        gridio.fill_package(staged, self.places, list(map(gridio.as_text, self.columns.values())), self.progress)
        staged.check_complete()
        check_readable(staged, len(self.places))

    def _rows(self) -> Rows:
        step = 1 + CELLS_AT_ONCE // len(self.columns)
        for start in range(0, len(self.places), step):
            self.progress(start / len(self.places))
            part = slice(start, start + step)
            points = (QgsGeometry(QgsPoint(*at)) if at[0] == at[0] else None for at in self.places[part].tolist())
            yield from zip(points, zip(*(gridio.as_text(values[part]).tolist() for values in self.columns.values())))


def kind_of(values: np.ndarray) -> type:
    """Return the type of the field that holds a column of floats or texts."""
    if values.dtype != float:
        return str
    known = values[values == values]
    return int if known.size and not (known % 1).any() and abs(known).max() < 2**31 else float
