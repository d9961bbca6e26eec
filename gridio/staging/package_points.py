"""Many points into a new GeoPackage at once. Feature by feature, from Python, they take several times as long."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ...core import InputError
from ...core.runtime.progress import Progress, reporting
from ..bindings import gdal
from ..gdal_errors import close, failing_as
from .staging import Staged

ROWS_AT_ONCE = 2000
LITTLE_ENDIAN = 1
WKB_POINTS = {2: 1, 3: 1001}  # The type's code, by the number of coordinates.


def fill_package(staged: Staged, places: np.ndarray, columns: Sequence[np.ndarray], progress: Progress) -> None:
    """Add rows to the one layer of a staged GeoPackage, which is empty and has no spatial index, and then index it.

    places: rows of x, y and perhaps z. One without an x has no geometry.
    columns: floats or texts, one for each of the layer's fields. NaN is written as null.
    """
    try:
        with closing(sqlite3.connect(staged.path)) as database, database:
            table, geometry, crs = database.execute(
                "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
            ).fetchone()
            # GDAL puts the key first, and then the geometry. The table's name is quoted, and all values are bound.
            insert = " ".join(["INSERT INTO", _quoted(table), "VALUES (NULL, ?", ", ?" * len(columns), ")"])
            for start in reporting(range(0, len(places), ROWS_AT_ONCE), progress):
                part = slice(start, start + ROWS_AT_ONCE)
                values = (column[part].tolist() for column in columns)
                database.executemany(insert, zip(_geometries(places[part], crs), *values))
            if np.isfinite(places[:, 0]).any():
                extent = [*np.nanmin(places[:, :2], axis=0).tolist(), *np.nanmax(places[:, :2], axis=0).tolist()]
                database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", extent)
    except sqlite3.Error as error:
        raise InputError("{} ({cause}). {}".format(*staged.unwritable, cause=error)) from None
    with failing_as(*staged.unwritable):
        dataset = gdal.OpenEx(str(staged.path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        if dataset:
            names = ", ".join(_quoted(name, "'") for name in (table, geometry))
            dataset.ReleaseResultSet(dataset.ExecuteSQL(f"SELECT CreateSpatialIndex({names})"))
            close(dataset)
        del dataset


def _quoted(name: str, mark: str = '"') -> str:
    return mark + name.replace(mark, 2 * mark) + mark


def _geometries(places: np.ndarray, crs: int) -> list[bytes | None]:
    """Return each place as GeoPackage binary: a header without an envelope, and then well-known binary."""
    header = b"GP\0" + bytes([LITTLE_ENDIAN]) + crs.to_bytes(4, "little", signed=True)
    header += bytes([LITTLE_ENDIAN]) + WKB_POINTS[places.shape[1]].to_bytes(4, "little")
    numbers = np.ascontiguousarray(places, "<f8").view(f"V{8 * places.shape[1]}").ravel().tolist()
    return [header + point if is_placed else None for point, is_placed in zip(numbers, np.isfinite(places[:, 0]))]
