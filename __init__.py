"""EqLayer: equivalent-layer processing of magnetic and gravity grids.

`eqlayer.reduce_to_pole` and its siblings take an array, an xarray grid or a file. They are built on `eqlayer.core`.
Both are imported on first use, so that QGIS starts without loading numpy and scipy.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import InputError
    from .notebook.call import EqLayerWarning
    from .notebook.features import (
        damping_search,
        diagnostics,
        euler,
        lineaments,
        magnetization_direction,
        outlines,
        source_depth,
    )
    from .notebook.grids import igrf, map_suite, merge_grids, read_grid, remove_regional
    from .notebook.lines import correct_readings, grid_points, read_lines, reduce_points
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
    from .notebook.plotting import plot
    from .notebook.synthesis import synthetic

__version__ = "0.3.0"
__all__ = [
    "EqLayerWarning",
    "InputError",
    "band_pass",
    "basement_depth",
    "clean_grid",
    "continuation",
    "correct_readings",
    "damping_search",
    "derivative",
    "diagnostics",
    "edge_map",
    "euler",
    "grid_points",
    "igrf",
    "lineaments",
    "magnetization",
    "magnetization_direction",
    "map_suite",
    "merge_grids",
    "outlines",
    "plot",
    "pseudogravity",
    "read_grid",
    "read_lines",
    "reduce_points",
    "reduce_to_equator",
    "reduce_to_pole",
    "remove_regional",
    "source_depth",
    "susceptibility",
    "synthetic",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .notebook import call, features, grids, lines, maps, plotting, synthesis

    modules = call, maps, lines, grids, features, plotting, synthesis
    return next(getattr(one, name) for one in modules if hasattr(one, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that notebooks need no QGIS."""
    from .plugin import EqLayerPlugin

    return EqLayerPlugin(iface)
