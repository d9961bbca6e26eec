"""The values that the user gave, as plain Python that a worker thread may keep."""

from __future__ import annotations

import datetime
import math
import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsRectangle,
)

from ..crs import assigned_crs, wkt_of
from ..display.tree import map_of
from ..lazy import core, gridio
from ..text import tr

LAYER_KINDS = {"raster": "RasterLayer", "multilayer": "RasterLayer", "source": "VectorLayer"}


def bounds_of(box: QgsRectangle) -> tuple[float, float, float, float]:
    """Return the rectangle as (west, south, east, north), or raise if it is empty."""
    if box.isEmpty():
        raise core.InputError(tr("The extent is empty or cannot be read. Give it as west,east,south,north [CRS]."))
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


class Given:
    """An entry's parameter values, each read by its name. One that the entry does not have reads as unset."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context

    def as_type(self, kind: str, name: str, *arguments: Any) -> Any:
        """Return what QGIS's own `parameterAs<kind>` gives."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context, *arguments)

    def has(self, name: str) -> bool:
        """Return whether the parameter is set."""
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            # The batch dialog wraps even an output that was left empty.
            return value.sink.staticValue() != ""
        null = value is None or (type(value).__name__ == "QVariant" and value.isNull())
        return (
            bool(self.algorithm.parameterDefinition(name)) and not null and not (isinstance(value, str) and not value)
        )

    def text(self, name: str) -> str:
        """Return the value as text, which is empty where it is unset."""
        return str(self.as_type("String", name) or "").strip() if self.algorithm.parameterDefinition(name) else ""

    def number(self, name: str) -> float | None:
        """Return the number, or None.

        QGIS reads an unset one as 0, which is a valid angle, so this goes by the text.
        """
        text = self.text(name)
        if not text:
            return None
        definition = self.algorithm.parameterDefinition(name)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        low, high = definition.minimum(), definition.maximum()
        if not low <= value <= high:
            span = f" from {low:g}" * (low > -1e9) + (f" to {high:g}" if high < 1e9 else " up" * (low > -1e9))
            message = tr("{name} is '{text}', which is out of range or not a number. Give a number{span}.")
            raise core.InputError(message.format(name=name, text=text, span=span))
        return value

    def required(self, name: str) -> float:
        """Return the number, or raise if it is unset."""
        value = self.number(name)
        if value is None:
            raise core.InputError(tr("{name} is missing. Give a number.").format(name=name))
        return value

    def positive(self, name: str) -> float | None:
        """Return the number or None, and raise unless it is greater than 0."""
        value = self.number(name)
        if value is not None and value <= 0:
            raise core.InputError(tr("{name} must be greater than 0. Give a larger number.").format(name=name))
        return value

    def integer(self, name: str, otherwise: int = 0) -> int:
        """Return the number rounded, or `otherwise` where it is unset."""
        value = self.number(name)
        return otherwise if value is None else round(value)

    def flag(self, name: str) -> bool:
        """Return whether a box is ticked."""
        return bool(self.algorithm.parameterDefinition(name) and self.as_type("Boolean", name))

    def choice(self, name: str) -> int:
        """Return the index of the option that is chosen."""
        return int(self.as_type("Enum", name))

    def year(self) -> float | None:
        """Return DATE as a decimal year, or None."""
        value = self.values.get("DATE")
        text = value.isoformat() if isinstance(value, datetime.date) else self.text("DATE")
        return core.decimal_year(text) if text else None

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        """Return the CRS or None, and raise if it is not known."""
        crs = self.as_type("Crs", name) if self.has(name) else None
        if crs is not None and not crs.isValid():
            if isinstance(self.values[name], QgsCoordinateReferenceSystem):
                return None  # The dialog's "no CRS".
            message = tr("The {name} is not known. Give one such as EPSG:32722, or leave it unset.")
            raise core.InputError(message.format(name=name))
        return crs

    def wkt(self, name: str) -> str:
        """Return the CRS as WKT, or an empty text where none is given."""
        crs = self.crs(name)
        return "" if crs is None else wkt_of(crs)

    def each(self, name: str) -> list[Given]:
        """Return these values once for each item, where this parameter takes a list of layers, and otherwise
        just once.
        """
        if self.algorithm.parameterDefinition(name).type() != "multilayer":
            return [self]
        # A model gives a list of lists, and a batch row one text.
        waiting, items = [self.values.get(name)], []
        while waiting:
            item = waiting.pop(0)
            if isinstance(item, str) and ";" in item and not os.path.exists(item):
                item = item.split(";")
            if isinstance(item, (list, tuple)):
                waiting[:0] = item
            else:
                items.append(Given(self.algorithm, {**self.values, name: item}, self.context))
        return [item for item in items if item.has(name)]

    def files(self, name: str) -> list[str]:
        """Return the paths that a parameter for several files holds."""
        return [item.text(name) for item in self.each(name)]

    def names_table(self, name: str) -> bool:
        """Return whether the parameter is the path of a text table. QGIS would read all of it, and find no points."""
        value = self.values.get(name)
        return isinstance(value, str) and os.path.isfile(value) and gridio.is_bare_table(value)

    def layer(self, name: str) -> QgsMapLayer | None:
        """Return the layer. None unless the parameter is one for a layer, and QGIS can load what it names."""
        definition = self.algorithm.parameterDefinition(name)
        kind = LAYER_KINDS.get(definition.type())
        takes_files = definition.type() == "multilayer" and definition.layerType() == QgsProcessing.SourceType.TypeFile
        if takes_files or (kind == "VectorLayer" and self.names_table(name)):
            return None
        value = self.values.get(name)
        values = {name: value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value}
        layer = Given(self.algorithm, values, self.context).as_type(kind, name) if kind and self.has(name) else None
        return map_of(layer) if layer is not None and layer.isValid() else None

    def source(self, name: str, shapes: str) -> QgsProcessingFeatureSource:
        """Return the features of an optional layer that is set, or raise. `shapes` says what they should be."""
        source = self.as_type("Source", name)
        if source is None:
            message = tr("{name} is not a layer that QGIS can load. Choose {shapes}, or leave it unset.")
            raise core.InputError(message.format(name=name, shapes=tr(shapes)))
        return source

    def raster(self, name: str = "INPUT") -> gridio.RasterSource:
        """Return the raster's file and band, with what its layer overrides. Raise if it is no grid of measurements."""
        layer = self.layer(name) or self.as_type("RasterLayer", name)
        band = int(self.as_type("Int", "BAND")) if name == "INPUT" and self.has("BAND") else 1
        crs = self.crs("INPUT_CRS") if name == "INPUT" else None
        if layer is None or not layer.isValid():
            path = layer.source() if layer is not None else self.text(name)
            if not path or "://" in path:
                message = tr("{name} is not a raster that QGIS can load. Choose a grid file.")
                raise core.InputError(message.format(name=name))
            gridio.check_grid(path, band)
            return gridio.RasterSource(path, band, Path(path).stem, wkt_of(crs) if crs else None)
        if layer.providerType() != "gdal":
            raise core.InputError(gridio.WEB_LAYER)
        path, provider = layer.source().split("|option:")[0], layer.dataProvider()
        gridio.check_grid(path, band)
        ranges = tuple(
            (-math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max())
            for span in provider.userNoDataValues(band)
        )
        crs = crs or assigned_crs(layer)
        declared = provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band)
        return gridio.RasterSource(path, band, layer.name(), wkt_of(crs) if crs else None, ranges, declared)

    def optional_raster(self, name: str) -> gridio.RasterSource | None:
        """Return the `raster`, or None where it is unset."""
        return self.raster(name) if self.has(name) else None

    def bounds(self, name: str, crs: QgsCoordinateReferenceSystem) -> tuple[float, float, float, float] | None:
        """Return an extent as (west, south, east, north) in this CRS, or None."""
        return bounds_of(self.as_type("Extent", name, crs)) if self.has(name) else None
