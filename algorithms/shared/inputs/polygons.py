"""Polygons with depths, as prisms."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtGui import QTransform

from ..lazy import core, gridio

RECTANGULAR_SHARE = 0.999
MIN_STRIPS = 16
MAX_STRIPS = 200


@dataclass(frozen=True)
class Body:
    outline: QgsGeometry
    top: float
    bottom: float
    magnetization: float

    def prisms(self, frame: gridio.Frame, cell: core.Cell) -> list[core.Prism]:
        """Return prisms in metres from the frame's centre: one for a rectangle, and thin strips for any other shape."""
        shape = QgsGeometry(self.outline)
        shape.transform(_to_ground(frame, cell))
        box, area, *_ = shape.orientedMinimumBoundingBox()
        if shape.area() >= RECTANGULAR_SHARE * area:
            first, second, third, *_ = box.asPolygon()[0]
            centre = box.centroid().asPoint()
            sides = second.distance(third), first.distance(second)
            return [self._prism(centre.x(), centre.y(), *sides, first.azimuth(second))]
        bounds, prisms = shape.boundingBox(), []
        count = min(max(math.ceil(4 * bounds.height() / self.top), MIN_STRIPS), MAX_STRIPS)
        step = bounds.height() / count
        for north in (bounds.yMinimum() + (index + 0.5) * step for index in range(count)):
            line = [QgsPointXY(east, north) for east in (bounds.xMinimum() - 1, bounds.xMaximum() + 1)]
            for piece in shape.intersection(QgsGeometry.fromPolylineXY(line)).asGeometryCollection():
                if piece.length() > 0:
                    prisms.append(self._prism(piece.boundingBox().center().x(), north, piece.length(), step, 0))
        return prisms

    def _prism(self, east: float, north: float, width: float, length: float, strike: float) -> core.Prism:
        return core.Prism(east, north, width, length, self.top, self.bottom, self.magnetization, strike)


def _to_ground(frame: gridio.Frame, cell: core.Cell) -> QTransform:
    x, y = frame.centres(*frame.middle)
    along_x = cell.offsets(0, 1 / frame.transform[1])
    along_y = cell.offsets(1 / frame.transform[5], 0)
    return QTransform.fromTranslate(-x, -y) * QTransform(*along_x, *along_y, 0, 0)
