"""A table saved in the format that an output's name asks for. This needs GDAL's own bindings."""

from __future__ import annotations

import itertools
import json
import sqlite3
import struct
from collections.abc import Iterable
from contextlib import closing
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...core.errors import InputError
from ...core.progress import reporting, span
from ..backend import attempt, failing_as
from ..backend.with_gdal import close, made
from ..crs import wkt_of
from ..table import Table, as_text, unique_names
from .conversion import gdal_progress
from .destination import PACKAGES
from .package import readable_count
from .staging import Staged

ROWS_AT_ONCE = 2000
# As SQLite and as GDAL name them.
FIELD_TYPES = {int: ("INTEGER", "Integer"), float: ("FLOAT", "Real"), str: ("VARCHAR", "String")}
WKB_POINTS = {2: 1, 3: 1001}  # The type's code, by the number of coordinates.
FORMULA_STARTS = ("=", "+", "-", "@")
HANDED_SHARE = 0.25  # Of the progress. The rest is GDAL's.


def write_table(table: Table, staged: Staged) -> None:
    """Write the table to the staged file, and see that it can be read back. NaN is written as null."""
    _translate(table, staged, staged.path)
    saved = attempt(gdal.OpenEx, str(staged.path), gdal.OF_VECTOR)
    # Some formats can only be written, and some do not open while empty.
    if saved is not None:
        layers = map(saved.GetLayer, range(saved.GetLayerCount()))
        if sum(attempt(readable_count, layer) or 0 for layer in layers) < table.length:
            raise InputError("{} (it cannot be read back whole). {}".format(*staged.unwritable))


@span(0, 0)
def try_table_format(staged: Staged) -> None:
    """Raise before the work starts if the format cannot serve. Some, such as DXF, take no fields."""
    trial = Table({"value": np.zeros(1), "name": np.array(["trial"], object)}, wkt_of(4326), "Point", np.zeros((1, 2)))
    _translate(trial, staged, staged.scratch / staged.path.name)
    saved = attempt(gdal.OpenEx, str(staged.scratch / staged.path.name), gdal.OF_VECTOR)
    if saved and saved.GetLayerCount() and saved.GetLayer(0).GetLayerDefn().GetFieldIndex("value") < 0:
        raise InputError(f"'{staged.destination.name}' cannot hold fields. Use a GeoPackage.")


def _translate(table: Table, staged: Staged, path: Path) -> None:
    """GDAL takes rows from Python one at a time, which is slow. So they are handed over as an SQLite table."""
    rows, ending = staged.scratch / "rows.db", path.suffix.lower()
    options = ["-nln", staged.destination.layer_name, "-nlt", "NONE"]
    if table.kind:
        options[-1] = table.kind + ("Z" if table.kind == "Point" and table.shapes.shape[1] == 3 else "")
        options += ["-a_srs", table.crs] if table.crs else []
    if ending in PACKAGES:
        # To a surveyor "fid" is the fiducial, and to a GeoPackage its key.
        taken = unique_names([*table, "feature_id" if "fid" in map(str.lower, table) else "fid", "geom"])
        options += ["-lco", f"FID={taken[-2]}", "-lco", f"GEOMETRY_NAME={taken[-1]}"]
    if ending == ".shp":
        options += ["-lco", "ENCODING=UTF-8"]
    problem = staged.unwritable[0]
    try:
        with span(0, HANDED_SHARE):
            layer = _hand_over(table, rows, for_spreadsheets=ending in (".csv", ".tsv"))
        with (
            failing_as(problem, "Use a GeoPackage, or free some space."),
            span(HANDED_SHARE, 1),
            gdal_progress() as callback,
        ):
            close(made(gdal.VectorTranslate(str(path), layer, options=options, callback=callback)))
    except sqlite3.Error as error:
        raise InputError(f"{problem} ({error}). {staged.unwritable[1]}") from None
    staged.check_complete()
    rows.unlink()


def _hand_over(table: Table, path: Path, *, for_spreadsheets: bool) -> str:
    """Write the rows to a plain SQLite table, and return the virtual layer that gives its columns their meanings."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA journal_mode = OFF")
        columns = [f"c{index} {FIELD_TYPES[table.type_of(name)][0]}" for index, name in enumerate(table)]
        database.execute(" ".join(["CREATE TABLE features (", ", ".join([*columns, "shape BLOB"]), ")"]))
        insert = " ".join(["INSERT INTO features VALUES (?", ", ?" * len(table), ")"])
        for start in reporting(range(0, table.length, ROWS_AT_ONCE)):
            part = slice(start, start + ROWS_AT_ONCE)
            cells = [as_text(values[part]).tolist() for values in table.values()]
            cells = [list(map(_as_text, column)) for column in cells] if for_spreadsheets else cells
            database.executemany(insert, zip(*cells, well_known_binary(table, part)))
    fields = (
        f'<Field src="c{index}" name="{escape(_as_text(name) if for_spreadsheets else name)}" '
        f'type="{FIELD_TYPES[table.type_of(name)][1]}"/>'
        for index, name in enumerate(table)
    )
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="features"><SrcDataSource>{escape(str(path))}</SrcDataSource>'
        f'<GeometryField encoding="WKB" field="shape"/>{"".join(fields)}</OGRVRTLayer></OGRVRTDataSource>'
    )


def well_known_binary(table: Table, part: slice) -> Iterable[bytes | None]:
    """Return the geometries of some rows. A plain table's rows, and a point without an x, have none."""
    shapes = table.shapes[part]
    if not table.kind:
        return itertools.repeat(None)
    if table.kind != "Point":
        texts = (json.dumps({"type": table.kind, "coordinates": shape}) for shape in shapes)
        return [bytes(ogr.CreateGeometryFromJson(text).ExportToWkb()) for text in texts]
    header = struct.pack("<BI", 1, WKB_POINTS[shapes.shape[1]])
    numbers = np.ascontiguousarray(shapes, "<f8").view(f"V{8 * shapes.shape[1]}").ravel().tolist()
    return [header + point if is_placed else None for point, is_placed in zip(numbers, np.isfinite(shapes[:, 0]))]


def _as_text(value: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value
