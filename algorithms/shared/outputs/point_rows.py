"""A table's columns as the rows of a point layer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from qgis.core import QgsGeometry, QgsPoint

from .features import CELLS_AT_ONCE, Rows

if TYPE_CHECKING:
    import numpy as np

    from ....core.runtime.progress import Progress


def kind_of(values: np.ndarray) -> type:
    """Return the type of the field that holds a column of floats or texts."""
    if values.dtype != float:
        return str
    known = values[values == values]
    return int if known.size and not (known % 1).any() and abs(known).max() < 2**31 else float


def as_text(values: np.ndarray) -> np.ndarray:
    """Return a column with strings in place of any bytes."""
    return values.astype(str).astype(object) if values.dtype.kind == "S" else values


def point_rows(places: np.ndarray, columns: Mapping[str, np.ndarray], progress: Progress) -> Rows:
    """Yield each row of `places` with its values. One without an x has no geometry."""
    step = 1 + CELLS_AT_ONCE // len(columns)
    for start in range(0, len(places), step):
        progress(start / len(places))
        part = slice(start, start + step)
        points = (QgsGeometry(QgsPoint(*place)) if place[0] == place[0] else None for place in places[part].tolist())
        yield from zip(points, zip(*(as_text(values[part]).tolist() for values in columns.values())))
