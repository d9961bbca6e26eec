"""An anomaly's half-maximum contour, as a polygon in the grid's CRS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal, ogr

from ...core.interpretation.outlines import Anomaly
from ..gdal_errors import failing_as
from .frame import Ground


def outline(anomaly: Anomaly, ground: Ground) -> tuple[list[np.ndarray], float]:
    """Return the contour's rings as rows of (x, y), the outer one first, and its area on the ground in m²."""
    # The border of zeros closes a contour that runs off the map.
    share = np.pad(anomaly.share, 1)
    rings = sorted(_contours(share), key=_area, reverse=True)
    corner = np.array([axis.start - 1.5 for axis in anomaly.box])
    return placed_rings([ring[:, ::-1] + corner for ring in rings], ground)


def placed_rings(rings: Sequence[np.ndarray], ground: Ground) -> tuple[list[np.ndarray], float]:
    """Return the same for closed rings of fractional rows and columns, of which the first is the outer one."""
    cells = 2 * _area(rings[0]) - sum(map(_area, rings))
    area = cells * ground.cell(*rings[0].mean(axis=0)).area
    return [np.column_stack(ground.frame.centres(*ring.T)) for ring in rings], area
    return [np.column_stack(ground.frame.centres(ring[:, 1], ring[:, 0])) for ring in rings], area


def _contours(share: np.ndarray) -> list[np.ndarray]:
    """Closed lines at 0.5, in GDAL's pixel coordinates."""
    with failing_as("The outlines cannot be traced", "Check that the map holds ordinary values."):
        raster = gdal.GetDriverByName("MEM").Create("", share.shape[1], share.shape[0], 1, gdal.GDT_Float32)
        raster.SetGeoTransform((0, 1, 0, 0, 0, 1))
        raster.GetRasterBand(1).WriteArray(share.astype(np.float32))
        # GDAL 3.11 merged the vector driver "Memory" into "MEM".
        store = ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory").CreateDataSource("")
        layer = store.CreateLayer("contours", None, ogr.wkbLineString)
        gdal.ContourGenerateEx(raster.GetRasterBand(1), layer, options=["FIXED_LEVELS=0.5"])
        lines = [np.array(feature.GetGeometryRef().GetPoints())[:, :2] for feature in layer]
    return [line for line in lines if len(line) > 3]


def _area(ring: np.ndarray) -> float:
    return abs(float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1])) / 2
