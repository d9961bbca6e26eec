"""Survey points from a point layer."""

from __future__ import annotations

import math
import sys
from array import array
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsPoint, QgsProcessingFeatureSource, QgsWkbTypes
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ....workflows.points import Channels, Columns, PointInput
from ....workflows.run import Run
from ..crs import wkt_of
from ..given import Given
from ..given.datasets import dataset_of
from ..lazy import core, gridio
from ..text import tr

FEATURES_PER_REPORT = 5000
SAMPLED_FEATURES = 200


class _Column:
    """Numbers as they come. Those stored as text wait, because only all of them show what a comma means."""

    def __init__(self) -> None:
        self.numbers, self.rows = array("d"), array("q")
        self.texts: list[str] = []

    def append(self, value: Any) -> None:
        if isinstance(value, (QDateTime, QDate, QTime)):
            value = value.toString(Qt.DateFormat.ISODateWithMs)
        if isinstance(value, str):
            self.rows.append(len(self.numbers))
            self.texts.append(sys.intern(value))
        self.numbers.append(value if isinstance(value, (float, int)) else math.nan)

    def labels(self, null: str | float = "") -> np.ndarray:
        """Return the texts, with `null` in the other rows."""
        labels = np.full(len(self.numbers), null, object)
        labels[np.array(self.rows)] = self.texts
        return labels


class LayerInput(PointInput):
    def __init__(self, given: Given, source: QgsProcessingFeatureSource, channels: Channels, mark: str | None) -> None:
        super().__init__(channels)
        self._source, self._mark = source, mark
        if source.featureCount() > core.MAX_POINTS:
            raise core.InputError(
                tr("The layer has more than {count:,} points. Split the survey.").format(count=core.MAX_POINTS)
            )
        self.name = source.sourceName().partition(": ")[0]
        self._wkt = wkt_of(given.crs("INPUT_CRS") or source.sourceCrs())
        # A field may be given by its alias.
        fields = source.fields()
        self._fields = {
            role: fields.at(fields.lookupField(name)).name() if name and fields.lookupField(name) >= 0 else name
            for role, name in self._fields.items()
        }
        self._measured = [self._fields[role] for role in ("VALUE", "HEIGHT", "CLEARANCE")]
        self._wanted = self.wanted(fields.names())
        self.may_have_date = bool(self._fields["TIME"] or core.logs.channels.time_columns(fields.names()))
        self._names_coordinates = given.has("X_FIELD") or given.has("Y_FIELD")
        layer = given.layer("INPUT")
        self._text_file = dataset_of(layer)[0] if layer and layer.providerType() == "delimitedtext" else ""

    def read(self, run: Run, share: float) -> Columns:
        if self._text_file and gridio.has_mixed_line_ends(self._text_file):
            raise core.InputError(
                tr("The file mixes kinds of line ends, so QGIS sees only a part. Use 'Import flight lines'.")
            )
        if self._names_coordinates:
            run.findings.warn("X_FIELD and Y_FIELD are ignored, because a layer's points have their own positions.")
        places, read = self._read(run, share)
        named = {name: self._numbers(column, name) for name, column in read.items()}
        texts = [text for name in self._measured if name in read for text in read[name].texts]
        run.findings.notes.append(
            f"{len(texts):,} entries were stored as text, {sum(',' in text for text in texts):,} of them with a comma."
        )
        x, y, z = np.array(places).reshape(-1, 3).T
        heights = z if QgsWkbTypes.hasZ(self._source.wkbType()) else None
        stored = {name: column.labels(math.nan) for name, column in read.items() if column.texts and self._keep_all}
        return Columns(x, y, self._wkt, named, self._source.fields().names(), z=heights, as_stored=stored)

    def _numbers(self, column: _Column, field: str) -> np.ndarray:
        """Return a column as floats. Lines that have names, and a column that holds no number, stay text."""
        numbers = np.array(column.numbers)
        if not column.texts:
            return numbers
        if field == self._fields["LINE"] or core.text.times.are_stamps(column.texts):
            return column.labels()
        parsed = gridio.parse_column(column.texts, self._mark or self._decimal_mark())
        if parsed is not None and np.isfinite(parsed).any():
            numbers[np.array(column.rows)] = parsed
            return numbers
        if parsed is None and field in self._measured:
            message = tr(
                "In the field '{field}', the comma of '{text}' may mark decimals or thousands. Choose DECIMAL_MARK."
            )
            raise core.InputError(message.format(field=field, text=next(one for one in column.texts if "," in one)))
        return column.labels()

    def _decimal_mark(self) -> str | None:
        """As any field shows it. A text file whose other columns QGIS read as fractions has decimal points."""
        features = self._source.getFeatures(QgsFeatureRequest(), self._source.Flag.FlagSkipGeometryValidityChecks)
        cells = [cell for feature in islice(features, SAMPLED_FEATURES) for cell in feature.attributes()]
        has_fractions = self._text_file and any(isinstance(cell, float) and cell % 1 for cell in cells)
        return gridio.decimal_mark(cell for cell in cells if isinstance(cell, str)) or ("." if has_fractions else None)

    def _read(self, run: Run, share: float) -> tuple[array[float], dict[str, _Column]]:
        """Return each point's x, y and z in turn, which are NaN without a place, and the wanted columns."""
        columns = {self._source.fields().lookupField(name): _Column() for name in self._wanted}
        request = QgsFeatureRequest().setSubsetOfAttributes(list(columns))
        features = self._source.getFeatures(request, self._source.Flag.FlagSkipGeometryValidityChecks)
        places, total = array("d"), max(self._source.featureCount(), 1)
        for index, feature in enumerate(features):
            if index % FEATURES_PER_REPORT == 0:
                run.progress(share * min(index / total, 1))
            geometry = feature.geometry()
            points = geometry.vertices() if geometry.isMultipart() else (geometry.constGet(),)
            for point in (QgsPoint(),) if geometry.isEmpty() else points:
                places.extend((point.x(), point.y(), point.z()))
                for field, column in columns.items():
                    column.append(feature.attribute(field))
        return places, dict(zip(self._wanted, columns.values()))
