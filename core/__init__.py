"""EqLayer's science, in numpy and scipy alone: result = B A⁺ data.

    methods/             the ways to apply A⁺. Methods 0 and 5 are all of `layer/`
    transformations.py   the choices of B
    run.py               joins one of each: `transform`
    rocks/               from the pole map to the rocks' own magnetization, and the depth to them
    logs/, lines/        from an instrument's file to its readings, and from those to a grid
    maps/                what is made from a finished grid

Of the names here, the manual shows those that keep working in later releases. The others serve the tools.
"""

# By name, so that QGIS unloads them.
from . import assessment, layer, lines, logs, maps, numerics, physics, rocks, survey
from .bodies import Body, KnownBody, polygons_in, read_known_bodies, write_directions
from .errors import InputError, optional_package
from .findings import Findings
from .fitting import check_supported
from .geometry import Cell, Direction
from .job import Options, Target
from .lines.correction import Corrected, correct_log, prepare_points
from .lines.gridding import validate_points
from .lines.lines import PreparedPoints
from .lines.mapping import Residuals, fit_readings, transform_points
from .lines.mesh import cells_around, check_grid_size
from .lines.points import MAX_POINTS, check_point_count, round_cell_size
from .logs import channels
from .logs.diurnal import BaseRecord, Diurnal
from .logs.fixes import with_fixes
from .logs.log import CODES as SET_ASIDE_CODES
from .maps import depth_comparison
from .maps.band_pass import Band, band_pass_into
from .maps.contacts import Contact, azimuth, find_contacts, pieces, rose
from .maps.diagnostics import diagnose
from .maps.direction import estimate_magnetization_direction
from .maps.display import NEGATIVE_COLOUR, OPACITY, RAMPS, Stretch, Sun, exaggeration, picture_into
from .maps.edges import EDGE_MAPS, VERTICAL_DERIVATIVE, edge_map_into, map_suite_into
from .maps.euler import EulerSettings, euler_solutions
from .maps.merge import merge_into
from .maps.outlines import Anomaly, anomaly_of, find_anomalies
from .methods import METHODS
from .numerics.polygons import area_within, contours
from .numerics.polynomial import Polynomial
from .physics.flight import Flight, fly_drone
from .physics.green import Kernel, dipole, doublet, gravity, green_matrix, monopole
from .physics.main_field import FIRST_YEAR, LAST_YEAR, decimal_year, igrf
from .physics.prisms import Prism, prism_anomaly, prism_gravity, prisms_within
from .physics.scenes import SCENES, Scene, single_prism
from .progress import cancellable, report, reporting, reporting_to, span
from .rocks.given_top import Rocks
from .rocks.maps import RockTarget
from .run import Result, map_into, search_damping, transform, transform_into
from .storage import Computed, Preview, Tally, blocks, evenly, thinned
from .survey import columns
from .survey.directions import FieldRequest, angle_warnings, choose_field_intensity, grid_on, survey_on
from .survey.fill import WithoutFill
from .survey.grid import SENSOR_PATH, UNKNOWN_UNIT, Grid, Site, Survey
from .survey.intake import MAIN_FIELD_NT, MainField, magnetic_survey, tell_of_main_field
from .survey.observations import require_values
from .survey.provenance import ANOMALY, BASEMENT_ELEVATION, Need, Provenance
from .survey.provenance import DEPTH as DEPTH_MAP
from .text import FOOT_METRES, decimal_mark, parse_number, plain_name
from .transformations import (
    Transformation,
    apparent_magnetization,
    apparent_susceptibility,
    cleaning,
    continuation,
    derivative,
    pseudogravity,
    reduction_to_equator,
    reduction_to_pole,
)
