"""EqLayer: equivalent-layer processing of magnetic and gravity grids."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that `eqlayer.core` needs no QGIS."""
    from .plugin import EqLayerPlugin

    return EqLayerPlugin()
