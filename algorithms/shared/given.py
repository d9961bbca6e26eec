"""The values that the user gave, as plain Python that a worker thread may keep."""

from __future__ import annotations

import datetime
import math
import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterRasterDestination,
    QgsRectangle,
)

from .lazy import core, gridio
from .text import tr


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def bounds_of(box: QgsRectangle) -> tuple[float, float, float, float]:
    if box.isEmpty():
        raise core.InputError(tr("The extent is empty or cannot be read. Give it as west,east,south,north [CRS]."))
    return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


class Given:
    """A parameter that the algorithm does not have reads as unset."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, values: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context
        self.layer_paths: dict[str, str] = {}

    def as_type(self, kind: str, name: str, *arguments: Any) -> Any:
        """QGIS's own `parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context, *arguments)

    def has(self, name: str) -> bool:
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            # The batch dialog wraps even an output that was left empty.
            return value.sink.staticValue() != ""
        null = value is None or (type(value).__name__ == "QVariant" and value.isNull())
        return (
            bool(self.algorithm.parameterDefinition(name)) and not null and not (isinstance(value, str) and not value)
        )

    def text(self, name: str) -> str:
        return str(self.as_type("String", name) or "").strip() if self.algorithm.parameterDefinition(name) else ""

    def number(self, name: str) -> float | None:
        """QGIS reads an unset number as 0, which is a valid angle, so this goes by the text."""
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
        value = self.number(name)
        if value is None:
            raise core.InputError(tr("{name} is missing. Give a number.").format(name=name))
        return value

    def positive(self, name: str) -> float | None:
        value = self.number(name)
        if value is not None and value <= 0:
            raise core.InputError(tr("{name} must be greater than 0. Give a larger number.").format(name=name))
        return value

    def integer(self, name: str, otherwise: int = 0) -> int:
        value = self.number(name)
        return otherwise if value is None else round(value)

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterDefinition(name) and self.as_type("Boolean", name))

    def choice(self, name: str) -> int:
        return int(self.as_type("Enum", name))

    def year(self) -> float | None:
        value = self.values.get("DATE")
        text = value.isoformat() if isinstance(value, datetime.date) else self.text("DATE")
        return core.decimal_year(text) if text else None

    def raster(self, name: str = "INPUT") -> gridio.RasterSource:
        layer = self.as_type("RasterLayer", name)
        band = int(self.as_type("Int", "BAND")) if name == "INPUT" and self.has("BAND") else 1
        if layer is None or not layer.isValid():
            path = layer.source() if layer is not None else self.text(name)
            if not path or "://" in path:
                message = tr("{name} is not a raster that QGIS can load. Choose a grid file.")
                raise core.InputError(message.format(name=name))
            if not gridio.needs_own_reader(path):
                gridio.open_dataset(path, band)  # Says what is wrong, unless it is a part of a file that GDAL knows.
            self.layer_paths[name] = path
            return gridio.RasterSource(path, band, Path(path).stem)
        if layer.providerType() != "gdal":
            raise core.InputError(gridio.WEB_LAYER)
        path, provider = layer.source().split("|option:")[0], layer.dataProvider()
        gridio.open_dataset(path, band)
        self.layer_paths[name] = path
        ranges = tuple(
            (-math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max())
            for span in provider.userNoDataValues(band)
        )
        assigned = wkt_of(layer.crs()) if layer.crs().isValid() and layer.crs() != provider.crs() else None
        declared = provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band)
        return gridio.RasterSource(path, band, layer.name(), assigned, ranges, declared)

    def optional_raster(self, name: str) -> gridio.RasterSource | None:
        return self.raster(name) if self.has(name) else None

    def bounds(self, name: str, crs: QgsCoordinateReferenceSystem) -> tuple[float, float, float, float] | None:
        """An extent as (west, south, east, north) in this CRS."""
        return bounds_of(self.as_type("Extent", name, crs)) if self.has(name) else None

    def destination(self, name: str) -> str:
        """An output as it was typed. QGIS's own readers would create it, or mark it for loading."""
        value = self.values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.staticValue()
        return value if isinstance(value, str) else ""

    def check_outputs(self) -> None:
        for definition in self.algorithm.destinationParameterDefinitions():
            path = Path(self.destination(definition.name()))
            if path.suffix and isinstance(definition, QgsProcessingParameterRasterDestination):
                gridio.driver_for(str(path))
            if path.is_absolute() and not os.access(path.parent, os.W_OK):
                message = tr("The folder '{folder}' does not exist or cannot be written to. Choose another folder.")
                raise core.InputError(message.format(folder=path.parent))
