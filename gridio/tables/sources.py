"""Tables that are yet to be read, from files or from memory, and their points."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, cast

import numpy as np

from ...core.errors import InputError
from ...core.findings import Findings
from ...core.lines.points import check_point_count
from ...core.times import are_stamps
from ..crs import read_crs, wkt_of
from ..table import Table, typed_column
from .angles import with_angles
from .columns import Request
from .coordinates import check_against_degrees, choose_coordinates, crs_of, possible_coordinates
from .line_file import LineFile


class Tabular(Protocol):
    """A `LineFile`, columns `InMemory`, or a QGIS layer. `files` are any that hold it.

    has_places: its rows are points already.
    """

    name: str
    has_places: bool
    files: list[str]

    def read(self, request: Request, findings: Findings) -> Table:
        """Return the table, and tell of what was guessed or left out."""


def tabular(given: Any) -> Tabular:
    """Return a file's path, a DataFrame, a mapping of columns or a `Tabular` as one."""
    if isinstance(given, (str, os.PathLike)):
        return LineFile(os.path.expanduser(given))
    return cast(Tabular, given) if hasattr(given, "has_places") else InMemory(given)


class InMemory:
    """A DataFrame, a GeoDataFrame of points, a structured array or a mapping of columns."""

    def __init__(self, given: Any) -> None:
        self.name, self.files, self.given = "", list[str](), given
        index: Any = getattr(given, "index", None)
        if hasattr(index, "names") and (any(index.names) or index.dtype.kind == "M"):
            given = given.rename_axis([name or "time" for name in index.names])
            given = given.reset_index(drop=not set(given.index.names).isdisjoint(given.columns))
        names = getattr(getattr(given, "dtype", None), "names", None) or getattr(given, "keys", list)()
        self._columns = {str(name): given[name] for name in names}
        lengths = set(map(np.shape, self._columns.values()))
        if len(lengths) != 1 or len(next(iter(lengths))) != 1:
            raise InputError(
                "The readings are no table. Give a file's path, a DataFrame, or a dict of 1-D arrays of one length."
            )
        check_point_count(lengths.pop()[0])
        self._places = given.shapes.copy() if isinstance(given, Table) and given.kind == "Point" else None
        for name in [name for name, one in self._columns.items() if str(getattr(one, "dtype", "")) == "geometry"]:
            points = self._columns.pop(name)
            if not points.geom_type.dropna().eq("Point").all():
                raise InputError("The readings are not all points. Give one point for each reading.")
            self._places = np.column_stack(
                [points.x, points.y, points.z] if points.has_z.any() else [points.x, points.y]
            )
        self.has_places = self._places is not None

    def read(self, request: Request, findings: Findings) -> Table:
        """Return copies of the columns, as a file's would be."""
        names = list(self._columns)
        kept = names if request.keep_all else request.wanted(names)
        table = Table(
            {name: _plain(self._columns[name]) for name in names if name in kept},
            wkt_of(getattr(self.given, "crs", None)),
            names=names,
        )
        if self._places is not None:
            table.kind, table.shapes = "Point", self._places
        return with_angles(with_numbers(table, request, findings), findings)


def with_numbers(table: Table, request: Request, findings: Findings) -> Table:
    """Return a typed source's table, with the numbers in those of the wanted columns that it stores as text."""
    texts = {
        name: table[name]
        for name in request.wanted(table.names)
        if name in table and table[name].dtype == object and name.lower() != request.labels.lower()
    }
    parsed = {
        name: typed_column(name, values.tolist(), request.mark, findings)
        for name, values in texts.items()
        if not are_stamps(values.tolist())
    }
    return replace(table, columns={**table, **parsed}, stored=texts if request.keep_all else {})


@dataclass(frozen=True)
class Placing:
    """What the user said of a table's coordinates: their CRS and their columns. Each is empty where it is unsaid."""

    wkt: str = ""
    x_field: str = ""
    y_field: str = ""

    def points(self, source: Tabular, request: Request, findings: Findings) -> tuple[Table, Sequence[str], list[str]]:
        """Return the source as points, the names of any columns that place them, and any warnings of that place."""

        def needed(names: Sequence[str]) -> set[str]:
            return {*request.wanted(names), *possible_coordinates(names, self.x_field, self.y_field)}

        table = source.read(request if source.has_places else replace(request, wanted=needed), findings)
        if source.has_places:
            if self.x_field or self.y_field:
                findings.warn("X_FIELD and Y_FIELD are ignored, because a layer's points have their own positions.")
            table.crs = self.wkt or table.crs
            return table, (), []
        wkt = self.wkt or (table.crs if isinstance(source, InMemory) else "")
        pair = choose_coordinates(
            table, self.x_field, self.y_field, read_crs(wkt).is_geographic if wkt else None, findings
        )
        table.crs = wkt or crs_of(table, pair, findings)
        table.kind, table.shapes = "Point", np.column_stack([table[pair.x], table[pair.y]])
        return table, (pair.x, pair.y), check_against_degrees(table, pair, table.crs)


def _plain(column: Any) -> np.ndarray:
    """Return floats with NaN for no value, or strings. Times become ISO text."""
    values = np.ma.asarray(column) if np.ma.isMaskedArray(column) else np.asarray(column)
    if values.dtype.kind in "biuf":
        return np.ma.masked_invalid(values.astype(float)).filled(np.nan)
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    cells = np.datetime_as_string(values, "us").tolist() if values.dtype.kind == "M" else values.tolist()
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in cells]
    return np.array(["" if text in ("None", "nan", "NaT", "<NA>") else text for text in texts], object)


def features_of(given: Any, name: str) -> tuple[list[Mapping[str, Any]], str]:
    """Return GeoJSON features, and their CRS or an empty text, from anything with a `__geo_interface__` or a list."""

    def listed(given: Any) -> list[Mapping[str, Any]]:
        given = getattr(given, "__geo_interface__", given)
        if isinstance(given, (list, tuple)):
            return [feature for item in given for feature in listed(item)]
        if given["type"] == "FeatureCollection":
            return listed(list(given["features"]))
        feature = given if given["type"] == "Feature" else {"geometry": given}
        return [{**feature, "geometry": getattr(feature["geometry"], "__geo_interface__", feature["geometry"])}]

    try:
        return listed(given), wkt_of(getattr(given, "crs", None))
    except (IndexError, KeyError, TypeError):
        raise InputError(
            f"{name} is not features. Give a GeoDataFrame, shapely geometries, GeoJSON as a dict, or a list of such."
        ) from None
