"""EqLayer's science, in numpy and scipy alone: result = B A⁺ data.

    methods/           the ways to apply A⁺. Methods 0 and 5 are all of `layer/`
    transformations/   the choices of B
    rocks/             from the pole map to the rocks' own magnetization, and the depth to them
    logs/, lines/      from an instrument's file to its readings, and from those to a grid
    run.py             joins one of each: `transform`

The other folders build on that or serve it. The names imported here keep working in later releases.
"""

from types import ModuleType as _Module

# By name, so that QGIS unloads them.
from . import display, filters, interpretation, layer, lines, merging, numerics, physics, rocks, runtime  # isort: skip
from . import checks, known_body, logs, spectral, survey, survey_errors, text, transformations  # isort: skip

from .bodies import Body, write_directions
from .checks import check_supported
from .errors import InputError
from .filters.band_pass import Band, band_pass_into
from .findings import Findings
from .geometry import Cell, Direction
from .interpretation.contacts import Contact, find_contacts
from .interpretation.diagnostics import diagnose
from .interpretation.edges import EDGE_MAPS, edge_map_into
from .interpretation.euler import EulerSettings, euler_solutions
from .interpretation.outlines import anomaly_of, find_anomalies
from .interpretation.remanence import estimate_magnetization_direction
from .interpretation.suite import VERTICAL_DERIVATIVE, map_suite_into
from .job import Options, Target
from .known_body import KnownBody
from .lines.correction import prepare_points
from .lines.lines import PreparedPoints
from .lines.mapping import Residuals, transform_points
from .lines.mesh import check_grid_size
from .lines.points import MAX_POINTS, check_point_count
from .lines.spacing import round_cell_size
from .lines.validation import validate_points
from .methods import METHODS
from .physics.flight import Flight
from .physics.green import Kernel, dipole, doublet, gravity, green_matrix, monopole
from .physics.main_field import decimal_year, igrf
from .physics.polynomial import Polynomial
from .physics.prisms import Prism, prism_anomaly, prism_gravity
from .physics.scenes import SCENES, Scene, single_prism
from .rocks.given_top import Rocks
from .rocks.maps import RockTarget
from .run import Result, search_damping, transform, transform_into
from .runtime.progress import span
from .runtime.storage import each_block
from .runtime.summaries import Preview, Tally, thinned
from .survey.fill import WithoutFill
from .survey.grid import UNKNOWN_UNIT, Grid, Site, Survey
from .survey.observations import require_values
from .text.numbers import parse_number
from .transformations.base import Transformation
from .transformations.cleaning import cleaning
from .transformations.continuation import continuation
from .transformations.derivative import derivative
from .transformations.equator import reduction_to_equator
from .transformations.magnetization import apparent_magnetization, apparent_susceptibility
from .transformations.pole import reduction_to_pole
from .transformations.pseudogravity import pseudogravity

MOST_POINTS = MAX_POINTS  # as released

__all__ = [name for name, value in globals().items() if name[0] != "_" and not isinstance(value, _Module)]
