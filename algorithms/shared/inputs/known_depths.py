"""Wells and outcrops, from a point layer in any CRS."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from qgis.core import QgsFeatureRequest

from ..crs import wkt_of
from ..given import Given
from ..lazy import core, gridio
from ..text import tr

if TYPE_CHECKING:
    import numpy as np

MAX_FEATURES = 100_000  # Those beyond the grid count too, as in a national table of wells.


class KnownDepths:
    """KNOWN_DEPTHS with its DEPTH_FIELD, and any CLEARANCE to add."""

    def __init__(self, given: Given) -> None:
        source = given.source("KNOWN_DEPTHS", "points")
        if source.featureCount() > MAX_FEATURES:
            message = tr("KNOWN_DEPTHS has more than {count:,} points. Select those on the survey.")
            raise core.InputError(message.format(count=MAX_FEATURES))
        names = source.fields().names()
        likely = [name for name in names if "depth" in name.lower()]
        self.field = given.text("DEPTH_FIELD") or (likely[0] if len(likely) == 1 else "")
        if source.fields().lookupField(self.field) < 0:
            message = tr("Give the field of KNOWN_DEPTHS that holds the depths as DEPTH_FIELD. It has: {names}.")
            raise core.InputError(message.format(names=", ".join(names) or "none"))
        self._wkt, clearance = wkt_of(source.sourceCrs()), given.positive("CLEARANCE") or 0
        self.datum = f"the ground, {clearance:g} m below the sensor" if clearance else "the sensor"
        self._points: list[tuple[float, float, float]] = []
        for feature in source.getFeatures(QgsFeatureRequest(), source.Flag.FlagSkipGeometryValidityChecks):
            geometry, depth = feature.geometry(), core.parse_number(feature[self.field]) + clearance
            places = [] if geometry.isEmpty() else [(point.x(), point.y()) for point in geometry.vertices()]
            self._points += [(*place, depth) for place in places or [(math.nan, math.nan)]]

    def on(self, frame: gridio.Frame) -> np.ndarray:
        """Return rows of the frame's fractional row and column, and the depth in metres below the sensor."""
        import numpy as np

        x, y, depths = np.reshape(self._points, (-1, 3)).T
        return np.column_stack([*gridio.indices_of(frame, x, y, self._wkt), depths])
