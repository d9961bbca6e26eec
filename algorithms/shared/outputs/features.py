"""Features to a staged file, or to any other sink that QGIS offers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPointXY,
    QgsProcessingContext,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..crs import crs_from
from ..given import Given
from ..lazy import core, gridio
from ..text import tr

Rows = Iterable[tuple["QgsGeometry | None", Sequence[Any]]]
if Qgis.versionInt() >= 33800:
    TYPES = {float: QMetaType.Type.Double, int: QMetaType.Type.Int, str: QMetaType.Type.QString}
else:
    TYPES = {float: QVariant.Double, int: QVariant.Int, str: QVariant.String}
FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Features:
    """NaN is written as null. Unless it `is_indexed`, a GeoPackage is left without its spatial index."""

    columns: Mapping[str, type]
    rows: Rows
    geometry_type: Any
    wkt: str
    is_indexed: bool = True

    def gathered(self) -> Features:
        """Return the same features with all their rows in memory."""
        return replace(self, rows=list(self.rows))

    def safe_for_spreadsheets(self) -> Features:
        """Return the same features with an apostrophe before each text that a spreadsheet would run as a formula."""
        columns = {_as_text(name): kind for name, kind in self.columns.items()}
        return replace(self, columns=columns, rows=((shape, list(map(_as_text, row))) for shape, row in self.rows))

    def to_file(self, staged: gridio.Staged, context: QgsProcessingContext) -> None:
        """Write the features to the staged file, and see that they can be read back."""
        count = self._write(staged.path, staged, context)
        if not staged.path.exists() and len(staged.files) == 1:
            staged.files[0].rename(staged.path)  # QGIS has made a.json into a.json.geojson.
        check_readable(staged, count)

    @classmethod
    def try_format(cls, staged: gridio.Staged, context: QgsProcessingContext) -> None:
        """Raise before the work starts if the format cannot serve. Some, such as DXF, take no fields."""
        trial = cls({"value": float}, [], QgsWkbTypes.Type.Point, gridio.spatial_reference("EPSG:4326").ExportToWkt())
        trial._write(staged.folder.scratch / staged.path.name, staged, context)

    def _write(self, path: Path, staged: gridio.Staged, context: QgsProcessingContext) -> int:
        options = self._options(staged.destination)
        sink = QgsVectorFileWriter.create(str(path), *self._schema(), context.transformContext(), options)
        try:
            count = None if sink.hasError() else self._fill(sink)
            cause = " ".join(sink.errorMessage().split())
        finally:
            with gridio.failing_as(*staged.unwritable):
                del sink  # This closes the file.
        staged.check_complete()
        if count is None:
            message = tr("'{file}' cannot be written ({cause}). Use a GeoPackage, or free some space.")
            raise core.InputError(message.format(file=staged.destination.name, cause=cause))
        return count

    def to_sink(self, given: Given, name: str) -> str:
        """Write the features to the parameter's own sink, and return the name by which QGIS opens the layer."""
        sink, destination = given.as_type("Sink", name, *self._schema())
        if sink is None or self._fill(sink) is None:
            raise core.InputError(tr("{name} cannot be written. Choose another table or a file.").format(name=name))
        layer = None if self.wkt else given.context.getMapLayer(destination)
        if layer is not None:  # QGIS gives a layer in memory WGS 84 where it has no CRS.
            layer.setCrs(QgsCoordinateReferenceSystem())
        return str(destination)

    def _schema(self) -> tuple[QgsFields, Any, QgsCoordinateReferenceSystem]:
        return self._fields(), self.geometry_type, crs_from(self.wkt)

    def _fields(self) -> QgsFields:
        fields = QgsFields()
        for column, kind in self.columns.items():
            fields.append(QgsField(column, TYPES[kind]))
        return fields

    def _fill(self, sink: QgsFeatureSink) -> int | None:
        """How many features went in, or None where one did not."""
        # One at a time: the sinks have buffers, and Python's garbage collector is slowed by a batch.
        feature, kinds, count = QgsFeature(self._fields()), list(self.columns.values()), 0
        for geometry, values in self.rows:
            # QGIS rejects numpy's scalars.
            feature.setAttributes([kind(value) if value == value else None for kind, value in zip(kinds, values)])
            feature.setGeometry(QgsGeometry() if geometry is None else geometry)
            if not sink.addFeature(feature):
                return None
            count += 1
        return count if sink.flushBuffer() else None

    def _options(self, destination: gridio.Destination) -> QgsVectorFileWriter.SaveVectorOptions:
        options, driver = QgsVectorFileWriter.SaveVectorOptions(), destination.driver
        options.driverName, options.fileEncoding, options.layerName = driver, "UTF-8", destination.layer_name
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
        # An empty SRID, as older QGIS has it, would drop the CRS.
        layer_options = [option for option in QgsVectorFileWriter.defaultLayerOptions(driver) if option != "SRID="]
        if driver == "GPKG" and "fid" in map(str.lower, self.columns):
            # To a surveyor that is the fiducial, and to a GeoPackage its key.
            layer_options = [option for option in layer_options if not option.startswith("FID=")] + ["FID=feature_id"]
        if not self.is_indexed:
            layer_options = [option for option in layer_options if not option.startswith("SPATIAL_INDEX=")]
            layer_options.append("SPATIAL_INDEX=NO")
        options.layerOptions = layer_options
        return options


def geometry(kind: str, shape: Any) -> QgsGeometry | None:
    """Return the geometry of one of the `Shapes` of this kind."""
    if kind == "Polygon":
        return QgsGeometry.fromPolygonXY([list(map(QgsPointXY, x.tolist(), y.tolist())) for x, y in shape])
    if kind == "LineString":
        return QgsGeometry(QgsLineString(*(axis.tolist() for axis in shape)))
    return QgsGeometry.fromPointXY(QgsPointXY(*shape)) if kind else None


def check_readable(staged: gridio.Staged, count: int) -> None:
    """Raise unless this many features can be read back from the staged file."""
    if not gridio.holds_features(staged.path, staged.destination.driver, count):
        raise core.InputError("{} (it cannot be read back whole). {}".format(*staged.unwritable))


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value
