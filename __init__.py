"""EqLayer: equivalent-layer processing of magnetic and gravity grids.

`eqlayer.reduce_to_pole` and its siblings take an array, an xarray grid or a file. They are built on `eqlayer.core`,
which is imported on first use, so that QGIS starts without loading numpy and scipy.
"""

from typing import TYPE_CHECKING, Any

from .api.plot import plot
from .api.python_run import EqLayerWarning
from .api.tools.band_pass import band_pass
from .api.tools.basement_depth import basement_depth
from .api.tools.clean_grid import clean_grid
from .api.tools.continuation import continuation
from .api.tools.correct_readings import correct_readings
from .api.tools.damping_search import damping_search
from .api.tools.derivative import derivative
from .api.tools.diagnostics import diagnostics
from .api.tools.edge_map import edge_map
from .api.tools.euler import euler
from .api.tools.grid_points import grid_points
from .api.tools.igrf import igrf
from .api.tools.lineaments import lineaments
from .api.tools.magnetization import magnetization, susceptibility
from .api.tools.magnetization_direction import magnetization_direction
from .api.tools.map_suite import map_suite
from .api.tools.merge_grids import merge_grids
from .api.tools.outlines import outlines
from .api.tools.pseudogravity import pseudogravity
from .api.tools.read_grid import read_grid
from .api.tools.read_lines import read_lines
from .api.tools.reduce_points import reduce_points
from .api.tools.reduce_to_equator import reduce_to_equator
from .api.tools.reduce_to_pole import reduce_to_pole
from .api.tools.remove_regional import remove_regional
from .api.tools.shaded_map import shaded_map
from .api.tools.source_depth import source_depth
from .api.tools.synthetic import synthetic

if TYPE_CHECKING:
    from .core import InputError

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
    "shaded_map",
    "source_depth",
    "susceptibility",
    "synthetic",
]


def __getattr__(name: str) -> Any:
    if name != "InputError":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .core import InputError

    return InputError


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that notebooks need no QGIS."""
    from .plugin import EqLayerPlugin

    return EqLayerPlugin(iface)
