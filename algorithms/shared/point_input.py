"""A point layer's positions and values, with a count of what had to be mended or left out."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from typing import TYPE_CHECKING, Any

from qgis.core import QgsFeatureRequest, QgsWkbTypes

from .given import Given, wkt_of
from .lazy import core, gridio
from .run import Run
from .text import tr

if TYPE_CHECKING:
    import numpy as np

FEATURES_PER_REPORT = 5000


class PointInput:
    def __init__(self, given: Given) -> None:
        self._source = source = given.as_type("Source", "INPUT")
        if source is None or QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
            raise core.InputError(
                tr("INPUT is not a point layer. Load a text file with its x and y columns, and choose that.")
            )
        if source.featureCount() > core.MAX_POINTS:
            raise core.InputError(
                tr("The layer has more than {count:,} points. Split the survey.").format(count=core.MAX_POINTS)
            )
        self.name, self.wkt = source.sourceName(), wkt_of(source.sourceCrs())
        self._value, self._height = (self._column(given, name) for name in ("VALUE_FIELD", "HEIGHT_FIELD"))
        if self._value is None:
            raise core.InputError(tr("VALUE_FIELD is missing. Choose the field that holds the anomaly."))
        self._constant = given.number("SENSOR_HEIGHT")
        self._uses_z = self._height is None and self._constant is None and QgsWkbTypes.hasZ(source.wkbType())
        layer = given.as_type("VectorLayer", "INPUT")
        self.files = [layer.source().split("|")[0]] if layer else []
        if layer:
            given.layer_paths["INPUT"] = layer.source()

    def _column(self, given: Given, name: str) -> int | None:
        field = given.text(name)
        if field and self._source.fields().lookupField(field) < 0:
            message = tr("The layer has no field '{field}'. Choose one of: {names}.")
            raise core.InputError(message.format(field=field, names=", ".join(self._source.fields().names())))
        return self._source.fields().lookupField(field) if field else None

    def load(self, run: Run, share: float) -> np.ndarray:
        """Rows of x, y, height and value. Reading takes this `share` of the progress bar."""
        import numpy as np

        counts: Counter[str] = Counter()
        table = np.array(self._read(run, share, counts)).reshape(-1, 4)
        for column in table[:, 2:].T:
            dummy = (np.abs(column) >= gridio.HUGE) | np.isin(column, gridio.likely_dummies(column))
            counts["dummy"] += int(dummy.sum())
            column[dummy] = np.nan
        usable = table[np.isfinite(table).all(axis=1)]
        left_out = len(table) - len(usable) + counts["no position"]
        height = "the height field" if self._height is not None else "Z" if self._uses_z else "one level"
        run.findings.notes += [
            f"Read {len(usable):,} points, with heights from {height}.",
            f"{left_out:,} points with a null or unreadable value, height or position were left out.",
            f"{counts['text']:,} numbers were stored as text, {counts['comma']:,} of them with a comma.",
        ]
        if counts["dummy"]:
            run.findings.warn(f"{counts['dummy']:,} values look like dummies, such as -99999, and are left out.")
        core.check_point_count(len(usable))
        return usable

    def _read(self, run: Run, share: float, counts: Counter[str]) -> array[float]:
        parse = core.parse_number

        def number(value: Any) -> float:
            if type(value) is float:
                return value
            parsed = parse(value)
            if isinstance(value, str) and not math.isnan(parsed):
                counts["text"] += 1
                counts["comma"] += "," in value
            return parsed

        request = QgsFeatureRequest().setSubsetOfAttributes(
            [index for index in (self._value, self._height) if index is not None]
        )
        features = self._source.getFeatures(request, self._source.Flag.FlagSkipGeometryValidityChecks)
        numbers, total, level = array("d"), max(self._source.featureCount(), 1), self._constant or 0.0
        for index, feature in enumerate(features):
            if index % FEATURES_PER_REPORT == 0:
                run.progress(share * min(index / total, 1))
            geometry = feature.geometry()
            if geometry.isEmpty():
                counts["no position"] += 1
                continue
            value = number(feature.attribute(self._value))
            height = level if self._height is None else number(feature.attribute(self._height))
            for point in geometry.vertices() if geometry.isMultipart() else (geometry.constGet(),):
                numbers.extend((point.x(), point.y(), point.z() if self._uses_z else height, value))
        return numbers
