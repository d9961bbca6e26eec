"""Tables, in and out: columns in memory as a survey's readings, and features as columns with their shapes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Callable

import numpy as np

from ..core import Findings, InputError, check_point_count
from ..core.runtime.progress import Progress
from ..core.text.times import are_stamps
from ..gridio.tables import table as file_table
from ..gridio.tables.angles import with_angles
from ..workflows.features import Shapes
from .call import Call


class Table(dict):
    """A dict of columns, which `pandas.DataFrame(table)` takes.

    attrs: as a map's.
    crs: as WKT, or empty.
    geometry: a GeoJSON geometry for each row, if the rows are features. Then `__geo_interface__` gives them all.
    """

    def __init__(self, columns: Mapping[str, np.ndarray], attrs: dict[str, Any], crs: str) -> None:
        super().__init__(columns)
        self.attrs, self.crs = attrs, crs
        self.geometry: list[dict[str, Any]] = []

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        rows = (dict(zip(self, row)) for row in zip(*(column.tolist() for column in self.values())))
        features = [{"type": "Feature", "geometry": one, "properties": row} for one, row in zip(self.geometry, rows)]
        return {"type": "FeatureCollection", "features": features}


def table_of(call: Call, shapes: Shapes, crs: str = "", axes: tuple[str, str] = ("x", "y")) -> Table:
    """Return placed shapes as a table. Points also get a column for each of the two `axes`."""
    columns: dict[str, np.ndarray] = {}
    if shapes.kind == "Point":
        columns.update(zip(axes, np.reshape([shape for shape, _ in shapes.rows], (-1, 2)).T))
    for index, (name, kind) in enumerate(shapes.columns.items()):
        columns[name] = np.array([values[index] for _, values in shapes.rows], object if kind is str else kind)
    table = Table(columns, call.attrs(), crs)
    for shape, _ in shapes.rows if shapes.kind else ():
        places = [np.transpose(part).tolist() for part in (shape if shapes.kind == "Polygon" else [shape])]
        table.geometry.append({"type": shapes.kind, "coordinates": places if shapes.kind == "Polygon" else places[0]})
    return table


class InMemory:
    """A DataFrame, a GeoDataFrame of points, a structured array or a mapping of columns, as a `gridio.Tabular`.

    crs: the one that the table carries, in any form, or None.
    """

    def __init__(self, given: Any) -> None:
        self.name, self.crs = "", getattr(given, "crs", None) or None
        self.files: list[str] = []
        index = getattr(given, "index", None)
        if hasattr(index, "names") and (any(index.names) or index.dtype.kind == "M"):  # type: ignore[union-attr]
            given = given.rename_axis([name or "time" for name in given.index.names])
            given = given.reset_index(drop=not set(given.index.names).isdisjoint(given.columns))
        names = getattr(getattr(given, "dtype", None), "names", None) or getattr(given, "keys", list)()
        self._columns = {str(name): given[name] for name in names}
        for name, column in list(self._columns.items()):
            if str(getattr(column, "dtype", "")) == "geometry":
                if not column.geom_type.dropna().eq("Point").all():
                    raise InputError("The readings are not all points. Give one point for each reading.")
                # A layer's own positions come before any columns of coordinates.
                del self._columns[name]
                self._columns = {**self._columns, "geometry_x": column.x, "geometry_y": column.y}
        shapes = set(map(np.shape, self._columns.values()))
        if len(shapes) != 1 or len(next(iter(shapes))) != 1:
            raise InputError(
                "The readings are no table. Give a file's path, a DataFrame, or a dict of 1-D arrays of one length."
            )
        check_point_count(shapes.pop()[0])

    @property
    def has_geometry(self) -> bool:
        """Whether the columns `geometry_x` and `geometry_y` place the rows."""
        return "geometry_x" in self._columns

    def read(
        self,
        findings: Findings,
        decimal_mark: str | None,
        progress: Progress,
        wanted: Callable[[Sequence[str]], Collection[str]] | None = None,
    ) -> file_table.Table:
        """Return copies of the `wanted` columns, as a file's would be."""
        names = list(self._columns)
        kept = names if wanted is None else wanted(names)
        columns = {name: _typed(name, self._columns[name], decimal_mark, findings) for name in names if name in kept}
        return with_angles(file_table.Table(columns, names), findings)


def _typed(name: str, column: Any, mark: str | None, findings: Findings) -> np.ndarray:
    """Return floats with NaN for no value, or strings. Times become ISO text."""
    values = np.ma.asarray(column) if np.ma.isMaskedArray(column) else np.asarray(column)
    if values.dtype.kind in "biuf":
        return np.ma.masked_invalid(values.astype(float)).filled(np.nan)
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    cells = np.datetime_as_string(values, "us").tolist() if values.dtype.kind == "M" else values.tolist()
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells]
    texts = ["" if text in ("None", "nan", "NaT", "<NA>") else text for text in texts]
    return np.array(texts, object) if are_stamps(texts) else file_table.typed_column(name, texts, mark, findings)
