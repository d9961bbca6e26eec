"""EqLayer's science, in numpy and scipy alone: result = B A⁺ data.

    methods/           the ways to apply A⁺. Methods 0 and 5 are all of `layer/`
    transformations/   the choices of B
    rocks/             from the pole map to the rocks' own magnetization, and the depth to them
    logs/, lines/      from an instrument's file to its readings, and from those to a grid
    run.py             joins one of each: `transform`

The other folders build on that or serve it.
Of the names here, the manual shows those that keep working in later releases. The others serve the tools.
"""

# By name, so that QGIS unloads them.
from . import display, filters, interpretation, layer, lines, merging, numerics, physics, rocks, runtime  # isort: skip
from . import checks, known_body, logs, spectral, survey, survey_errors, text, transformations  # isort: skip

from .bodies import Body, write_directions
from .checks import check_supported
from .display import OPACITY, RAMPS, Stretch, Sun, exaggeration, picture_into
from .display.stretch import NEGATIVE_COLOUR
from .errors import InputError, optional_package
from .filters.band_pass import Band, band_pass_into
from .findings import Findings
from .geometry import Cell, Direction
from .interpretation import depth_comparison, strike
from .interpretation.contacts import Contact, find_contacts
from .interpretation.diagnostics import diagnose
from .interpretation.edges import EDGE_MAPS, edge_map_into
from .interpretation.euler import EulerSettings, euler_solutions
from .interpretation.outlines import Anomaly, anomaly_of, find_anomalies
from .interpretation.remanence import estimate_magnetization_direction
from .interpretation.suite import VERTICAL_DERIVATIVE, map_suite_into
from .job import Options, Target
from .known_body import KnownBody, polygons_in, read_known_bodies
from .lines.correction import Corrected, correct_log, prepare_points
from .lines.lines import PreparedPoints
from .lines.mapping import Residuals, fit_readings, transform_points
from .lines.mesh import cells_around, check_grid_size
from .lines.points import MAX_POINTS, check_point_count
from .lines.spacing import round_cell_size
from .lines.validation import validate_points
from .logs.diurnal import BaseRecord, Diurnal
from .logs.fixes import with_fixes
from .logs.log import CODES as SET_ASIDE_CODES
from .merging.merge import merge_into
from .methods import METHODS
from .numerics.contours import area_within, contours
from .physics.drone import fly_drone
from .physics.flight import Flight
from .physics.green import Kernel, dipole, doublet, gravity, green_matrix, monopole
from .physics.main_field import FIRST_YEAR, LAST_YEAR, decimal_year, igrf
from .physics.polynomial import Polynomial
from .physics.prisms import Prism, prism_anomaly, prism_gravity, prisms_within
from .physics.scenes import SCENES, Scene, single_prism
from .rocks.given_top import Rocks
from .rocks.maps import RockTarget
from .run import Result, map_into, search_damping, transform, transform_into
from .runtime.progress import cancellable, report, reporting, reporting_to, span
from .runtime.storage import Computed, blocks
from .runtime.summaries import Preview, Tally, evenly, thinned
from .survey.angle_check import angle_warnings
from .survey.columns import is_magnetic
from .survey.directions import FieldRequest, choose_field_intensity, grid_on, survey_on
from .survey.fill import WithoutFill
from .survey.grid import UNKNOWN_UNIT, Grid, Site, Survey
from .survey.intake import magnetic_survey
from .survey.observations import require_values
from .survey.provenance import ANOMALY, BASEMENT_ELEVATION, Need, Provenance
from .survey.provenance import DEPTH as DEPTH_MAP
from .survey.total_field import MAIN_FIELD_NT, MainField, tell_of_main_field
from .text.numbers import decimal_mark, parse_number
from .text.units import FOOT_METRES, plain_name
from .transformations.base import Transformation
from .transformations.cleaning import cleaning
from .transformations.continuation import continuation
from .transformations.derivative import derivative
from .transformations.equator import reduction_to_equator
from .transformations.magnetization import apparent_magnetization, apparent_susceptibility
from .transformations.pole import reduction_to_pole
from .transformations.pseudogravity import pseudogravity
