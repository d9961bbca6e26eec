"""Survey points from a point layer."""

from __future__ import annotations

import math
from array import array
from itertools import islice
from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource, QgsWkbTypes

from ..crs import wkt_of
from ..given import Given
from ..given.datasets import dataset_of
from ..lazy import core, gridio
from ..run import Run
from ..text import tr
from .point_table import PointInput, usable_points

if TYPE_CHECKING:
    import numpy as np

FEATURES_PER_REPORT = 5000
SAMPLED_FEATURES = 200


class _Column:
    """Numbers as they come. Those stored as text wait, because only all of them show what a comma means."""

    def __init__(self) -> None:
        self.numbers, self.rows = array("d"), array("q")
        self.texts: list[str] = []

    def append(self, value: Any) -> None:
        if isinstance(value, str):
            self.rows.append(len(self.numbers))
            self.texts.append(value)
        self.numbers.append(value if isinstance(value, (float, int)) else math.nan)


class LayerInput(PointInput):
    def __init__(self, given: Given, source: QgsProcessingFeatureSource) -> None:
        self._source = source
        if source.featureCount() > core.MAX_POINTS:
            raise core.InputError(
                tr("The layer has more than {count:,} points. Split the survey.").format(count=core.MAX_POINTS)
            )
        self.name, self.wkt = (
            source.sourceName().partition(": ")[0],
            wkt_of(given.crs("INPUT_CRS") or source.sourceCrs()),
        )
        self._value, self._height, self._line = (
            self._column(given, name) for name in ("VALUE_FIELD", "HEIGHT_FIELD", "LINE_FIELD")
        )
        if self._value is None:
            message = tr("VALUE_FIELD is missing. Choose the field that holds the readings, from: {names}.")
            raise core.InputError(message.format(names=", ".join(source.fields().names())))
        self._constant = given.number("SENSOR_HEIGHT")
        self._uses_z = self._height is None and self._constant is None and QgsWkbTypes.hasZ(source.wkbType())
        self.has_heights = self._uses_z or self._height is not None or self._constant is not None
        layer = given.layer("INPUT")
        self._text_file = dataset_of(layer)[0] if layer and layer.providerType() == "delimitedtext" else ""

    def _column(self, given: Given, name: str) -> int | None:
        field = given.text(name)
        if field and self._source.fields().lookupField(field) < 0:
            message = tr("The layer has no field '{field}'. Choose one of: {names}.")
            raise core.InputError(message.format(field=field, names=", ".join(self._source.fields().names())))
        return self._source.fields().lookupField(field) if field else None

    def load(self, run: Run, share: float) -> tuple[np.ndarray, np.ndarray | None]:
        import numpy as np

        if self._text_file and gridio.has_mixed_line_ends(self._text_file):
            raise core.InputError(
                tr("The file mixes kinds of line ends, so QGIS sees only a part. Use 'Import flight lines'.")
            )
        places, heights, values, lines, unplaced = self._read(run, share)
        columns = [self._numbers(heights, self._height), self._numbers(values, self._value)]
        table, texts = np.column_stack([np.array(places).reshape(-1, 2), *columns]), heights.texts + values.texts
        run.findings.notes.append(
            f"{len(texts):,} entries were stored as text, {sum(',' in text for text in texts):,} of them with a comma."
        )
        height = "the height field" if self._height is not None else "Z" if self._uses_z else "one level"
        return usable_points(run, table, None if self._line is None else np.array(lines), height, unplaced)

    def _numbers(self, column: _Column, field: int | None) -> np.ndarray:
        import numpy as np

        numbers = np.array(column.numbers)
        if column.texts:
            parsed = gridio.parse_column(column.texts, self._decimal_mark())
            if parsed is None:
                message = tr(
                    "In the field '{field}', the comma of '{text}' may mark decimals or thousands. "
                    "Read the file with 'Import flight lines', and choose DECIMAL_MARK there."
                )
                text = next(text for text in column.texts if "," in text)
                raise core.InputError(message.format(field=self._source.fields().at(field).name(), text=text))
            numbers[np.array(column.rows)] = parsed
        return numbers

    def _decimal_mark(self) -> str | None:
        """As any field shows it. A text file whose other columns QGIS read as fractions has decimal points."""
        features = self._source.getFeatures(QgsFeatureRequest(), self._source.Flag.FlagSkipGeometryValidityChecks)
        cells = [cell for feature in islice(features, SAMPLED_FEATURES) for cell in feature.attributes()]
        has_fractions = self._text_file and any(isinstance(cell, float) and cell % 1 for cell in cells)
        return gridio.decimal_mark(cell for cell in cells if isinstance(cell, str)) or ("." if has_fractions else None)

    def _read(self, run: Run, share: float) -> tuple[array[float], _Column, _Column, array[int], int]:
        wanted = [index for index in (self._value, self._height, self._line) if index is not None]
        request = QgsFeatureRequest().setSubsetOfAttributes(wanted)
        features = self._source.getFeatures(request, self._source.Flag.FlagSkipGeometryValidityChecks)
        places, heights, values, lines, unplaced = array("d"), _Column(), _Column(), array("i"), 0
        total, constant = max(self._source.featureCount(), 1), self._constant or 0.0
        numbers: dict[Any, int] = {"": -1}
        for index, feature in enumerate(features):
            if index % FEATURES_PER_REPORT == 0:
                run.progress(share * min(index / total, 1))
            geometry = feature.geometry()
            if geometry.isEmpty():
                unplaced += 1
                continue
            value = feature.attribute(self._value)
            height = constant if self._height is None else feature.attribute(self._height)
            label = "" if self._line is None else feature.attribute(self._line)
            line = numbers.setdefault(label, len(numbers)) if isinstance(label, (str, int, float)) else -1
            for point in geometry.vertices() if geometry.isMultipart() else (geometry.constGet(),):
                places.extend((point.x(), point.y()))
                heights.append(point.z() if self._uses_z else height)
                values.append(value)
                lines.append(line)
        return places, heights, values, lines, unplaced
