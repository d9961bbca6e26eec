"""GDAL's Python bindings, or stand-ins for the part of them that `gridio` uses.

QGIS ships the bindings, but pip cannot install them without a compiler and a matching GDAL. It can install rasterio
and pyproj, which carry the same two libraries. The stand-ins read all that GDAL reads, and write GeoTIFF.

failure: why the bindings themselves cannot be imported, or None.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

failure: ImportError | None = None

if TYPE_CHECKING:
    from osgeo import gdal, osr
else:
    try:
        from osgeo import gdal, osr
    except ImportError as error:
        from . import on_pyproj as osr
        from . import on_rasterio as gdal

        failure = error
