"""Files to grids, grids to files, and CRSs to ground geometry. Uses GDAL and OSR, never QGIS."""

from ..core.survey.directions import FieldRequest, choose_field_intensity, grid_on, survey_on
from ..core.survey.grid import surface_note
from ..core.text.numbers import decimal_mark, parse_column
from . import bindings, formats, geo, reading, tables, writing  # By name, so that QGIS unloads them.
from .formats.geosoft import GeosoftGrid, is_geosoft
from .formats.geosoft_crs import sidecar_wkt
from .gdal_errors import failing_as
from .geo.chart import chart_of, check_points, is_in_feet, spatial_reference
from .geo.frame import Frame, Ground, frame_with_cells
from .geo.point_map import PointMap
from .geo.regional import Surface, fit_surface
from .reading.crop import Cropped
from .reading.merging import lay_out
from .reading.opening import WEB_LAYER, check_grid
from .reading.reader import GridReader, Raster, RasterSource
from .reading.recorded import provenance_of
from .reading.resample import at_points, indices_of, on_frame, same_crs
from .real_files import real_files, same_file
from .staging import Content, Destination, Staged, Staging, is_replaced, takes_layers
from .staging.package_points import fill_package
from .staging.vector_file import holds_features
from .tables.coordinates import check_against_degrees, choose_coordinates, crs_of, find_column, possible_coordinates
from .tables.reading import LineFile, Tabular, is_bare_table, is_line_file, looks_like_survey
from .tables.table import as_text, unique_names
from .tables.text_file import has_mixed_line_ends
from .writing.drivers import driver_for
from .writing.drone_tables import drone_tables
from .writing.writer import GridWriter, PictureWriter, warning_tags
