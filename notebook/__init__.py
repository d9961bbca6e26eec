"""One call for each map, on arrays, xarray grids and files. Use these names from `eqlayer` itself."""

from ..core import InputError
from .maps import (
    band_pass,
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
from .run import EqLayerWarning
