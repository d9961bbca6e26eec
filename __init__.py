"""EqLayer: equivalent-layer processing of magnetic and gravity grids.

`eqlayer.reduce_to_pole` and its siblings take an array, an xarray grid or a file. They are built on `eqlayer.core`.
Both are imported on first use, so that QGIS starts without loading numpy and scipy.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import InputError
    from .notebook.maps import (
        band_pass,
        basement_depth,
        clean_grid,
        continuation,
        derivative,
        edge_map,
        magnetization,
        pseudogravity,
        reduce_to_equator,
        reduce_to_pole,
        susceptibility,
    )
    from .notebook.run import EqLayerWarning

__version__ = "0.2.0"
__all__ = [
    "EqLayerWarning",
    "InputError",
    "band_pass",
    "basement_depth",
    "clean_grid",
    "continuation",
    "derivative",
    "edge_map",
    "magnetization",
    "pseudogravity",
    "reduce_to_equator",
    "reduce_to_pole",
    "susceptibility",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .notebook import maps, run

    return getattr(maps if name.islower() else run, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that notebooks need no QGIS."""
    from .plugin import EqLayerPlugin

    return EqLayerPlugin(iface)
