"""One layer of a GeoPackage or SpatiaLite file is replaced, and the rest stays as it is.

GDAL does not change such a file safely on a full disk. So it works on a copy, which SQLite then writes back in one
transaction. Unlike a move, that also works while QGIS has the file open. This needs GDAL's own bindings.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.errors import InputError
from ..backend import attempt, failing_as, with_gdal
from .destination import PACKAGES, Content, Destination

# The columns in which a GeoPackage names a raster's table.
RASTER_RECORDS = (
    ("gpkg_2d_gridded_tile_ancillary", "tpudt_name"),
    ("gpkg_2d_gridded_coverage_ancillary", "tile_matrix_set_name"),
    ("gpkg_metadata_reference", "table_name"),
    ("gpkg_extensions", "table_name"),
    ("gpkg_tile_matrix", "table_name"),
    ("gpkg_tile_matrix_set", "table_name"),
    ("gpkg_contents", "table_name"),
)
# SQLite's codes for a database and for a table that another connection holds.
LOCKED = (5, 6)
REMEDY = "Save any edits to it and close it in other programs, or free some space."


def exists(destination: Destination) -> bool:
    """Return whether the output goes into a GeoPackage or SpatiaLite file that is there already."""
    # Asked of GDAL: to open and close the file here would drop the locks that QGIS has on it.
    if not (destination.takes_layers and destination.path.is_file()):
        return False
    driver = attempt(gdal.IdentifyDriver, str(destination.path))
    return driver is not None and driver.ShortName in ("GPKG", "SQLite")


def layer_names(path: Path) -> list[str]:
    """Return the names of the vector layers in a package. Any other file has none."""
    return (attempt(with_gdal.layer_names, str(path)) or []) if path.suffix.lower() in PACKAGES else []


def is_replaced(destination: Destination, content: Content, table: str) -> bool:
    """Return whether the output takes the place of this layer of its file. No name means the first of its kind."""
    if not exists(destination):
        return True
    if content is not destination.content:
        return False
    if not table and content is Content.RASTER:
        with _opened(destination) as database:
            table = next(iter(_rasters(database)), "")
    return _plain(table or next(iter(layer_names(destination.path)), "")) == _plain(destination.layer_name)


def check(destination: Destination) -> None:
    """Raise if the file cannot be changed, or if a raster would take the place of features, or the reverse."""
    with _opened(destination) as database:
        # A write that is never committed shows a lock, or a file that is read-only.
        database.executescript("BEGIN IMMEDIATE; PRAGMA user_version = 0; ROLLBACK")
        rasters = _rasters(database)
    others = layer_names(destination.path) if destination.content is Content.RASTER else rasters
    if destination.layer_name.lower() in map(str.lower, others):
        raise InputError(
            f"'{destination.name}' holds another kind of layer named '{destination.layer_name}', which would be lost. "
            "Choose another name."
        )


def add(staged: Path, destination: Destination, scratch: Path) -> None:
    """Put the layer of the `staged` file into the package, by way of a copy in the folder `scratch`."""
    copy = scratch / f"whole{destination.path.suffix}"
    with _opened(destination) as package:
        version = package.execute("PRAGMA data_version").fetchall()
        with closing(sqlite3.connect(copy, isolation_level=None)) as database:
            package.backup(database, progress=_unless_locked)
            database.execute("PRAGMA journal_mode = DELETE")
            # GDAL replaces features, but no raster.
            for raster in _rasters(database):
                if raster.lower() == destination.layer_name.lower():
                    _drop_raster(database, raster)
        with failing_as(f"'{destination.name}' cannot be changed", REMEDY):
            _append(staged, copy, destination)
            layer = next(iter(layer_names(staged)), destination.layer_name)
            if _fingerprint(copy, destination, layer) != _fingerprint(staged, destination, layer):
                raise RuntimeError("the layer cannot be read back whole")
        with closing(sqlite3.connect(copy)) as database:
            if package.execute("PRAGMA data_version").fetchall() != version:
                raise sqlite3.OperationalError("another program is writing to it")
            database.backup(package, progress=_unless_locked)


def source(destination: Destination) -> str:
    """Return the name by which QGIS opens the output once it is in place."""
    if not destination.takes_layers:
        return destination.name
    if destination.content is Content.RASTER:
        dataset = attempt(gdal.Open, str(destination.path))
        several = dataset is not None and bool(dataset.GetSubDatasets())
        return f"GPKG:{destination.name}:{destination.layer_name}" if several else destination.name
    names = layer_names(destination.path)
    if not destination.layer and len(names) < 2:
        return destination.name
    # SpatiaLite respells names, in lower case and with underscores.
    name = next((name for name in names if _plain(name) == _plain(destination.layer_name)), destination.layer_name)
    return f"{destination.name}|layername={destination.layer_name if destination.layer_name in names else name}"


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def _append(staged: Path, copy: Path, destination: Destination) -> None:
    if destination.content is Content.RASTER:
        options = ["APPEND_SUBDATASET=YES", f"RASTER_TABLE={destination.layer_name}"]
        changed = gdal.GetDriverByName("GPKG").CreateCopy(str(copy), gdal.Open(str(staged)), 0, options)
    else:
        # Opened here, since GDAL would start afresh where it cannot open the file itself.
        changed = gdal.OpenEx(str(copy), gdal.OF_VECTOR | gdal.OF_UPDATE)
        if changed is not None and not gdal.VectorTranslate(changed, str(staged), accessMode="overwrite"):
            changed = None
    if changed is None:
        raise RuntimeError("the layer was not added")
    with_gdal.close(changed)


def _fingerprint(path: Path, destination: Destination, layer: str) -> int | None:
    if destination.content is Content.RASTER:
        dataset = gdal.Open(f"GPKG:{path}:{layer}")
        return dataset.GetRasterBand(1).Checksum() if dataset else None
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    features = dataset.GetLayerByName(layer) if dataset else None
    return None if features is None else readable_count(features)


def _unless_locked(status: int, *_: int) -> None:
    """A backup would otherwise wait without end."""
    if status in LOCKED:
        raise sqlite3.OperationalError("it is locked")


@contextmanager
def _opened(destination: Destination) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(destination.path, isolation_level=None)) as database:
            yield database
    except sqlite3.Error as error:
        raise InputError(f"'{destination.name}' cannot be changed ({error}). {REMEDY}") from None


def _rasters(database: sqlite3.Connection) -> list[str]:
    if "gpkg_tile_matrix_set" not in _tables(database):
        return []
    return [name for (name,) in database.execute("SELECT table_name FROM gpkg_tile_matrix_set")]


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def _drop_raster(database: sqlite3.Connection, name: str) -> None:
    for table, column in RASTER_RECORDS:
        if table in _tables(database):
            database.execute(_sql("DELETE FROM {} WHERE {} = ?", table, column), [name])
    database.execute(_sql("DROP TABLE IF EXISTS {}", name))


def _sql(statement: str, *names: str) -> str:
    return statement.format(*('"{}"'.format(name.replace('"', '""')) for name in names))


def readable_count(layer: Any) -> int:
    """Return the number of features, or 0 unless the last one is there. The count may come from a header."""
    count = int(layer.GetFeatureCount())
    return count if count and not layer.SetNextByIndex(count - 1) and layer.GetNextFeature() is not None else 0
