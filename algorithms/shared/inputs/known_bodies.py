"""The geologist's outlines of remanent bodies, from a polygon layer in any CRS."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry

from ..crs import wkt_of
from ..given import Given
from ..lazy import core, gridio


class KnownBodies:
    """KNOWN_BODIES, read on the main thread. `warnings` tell of what is ignored."""

    def __init__(self, given: Given) -> None:
        source = given.source("KNOWN_BODIES", "polygons")
        core.known_body.check_body_count(source.featureCount())
        self.warnings: list[str] = []
        self._wkt = wkt_of(source.sourceCrs())
        features = source.getFeatures(QgsFeatureRequest(), source.Flag.FlagSkipGeometryValidityChecks)
        self._bodies = core.known_body.read_known_bodies(list(map(_as_geojson, features)), self.warnings)

    def on(self, frame: gridio.Frame) -> tuple[core.KnownBody, ...]:
        """Return the bodies on the frame's rows and columns."""
        return tuple(body.moved(lambda x, y: gridio.indices_of(frame, x, y, self._wkt)) for body in self._bodies)


def _as_geojson(feature: QgsFeature) -> dict[str, Any]:
    shape = feature.geometry()
    geometry = None if shape.isEmpty() else json.loads(QgsGeometry(shape.constGet().segmentize()).asJson())
    return {"geometry": geometry, "properties": dict(zip(feature.fields().names(), feature.attributes()))}
