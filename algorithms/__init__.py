"""The toolbox: one file for each entry, and `shared` for what they have in common.

The provider offers every entry that is imported here.
"""

from . import shared  # By name, so that QGIS unloads it.
from .band_pass import BandPass
from .basement_depth import BasementDepth
from .clean_grid import CleanGrid
from .continuation import Continuation
from .correct_readings import CorrectReadings
from .damping_search import DampingSearch
from .derivative import Derivative
from .diagnostics import Diagnostics
from .edge_map import EdgeMap
from .euler import Euler
from .grid_points import GridPoints
from .igrf import Igrf
from .import_geosoft import ImportGeosoft
from .import_lines import ImportLines
from .lineaments import Lineaments
from .magnetization import Magnetization
from .magnetization_direction import MagnetizationDirection
from .map_suite import MapSuite
from .merge_grids import MergeGrids
from .outlines import Outlines
from .pseudogravity import Pseudogravity
from .reduce_points import ReducePoints
from .reduce_to_equator import ReduceToEquator
from .reduce_to_pole import ReduceToPole
from .remove_regional import RemoveRegional
from .shaded_map import ShadedMap
from .source_depth import SourceDepth
from .synthetic import Synthetic
