"""Files, arrays and CRSs, in and out of one `Raster` on one `Frame`, and one `Table`. It never imports QGIS."""

from . import backend, formats, tables, writing  # By name, so that QGIS unloads them.
from .arrays import data_array, in_form_of, laid_like, raster_of, require_xarray
from .backend import HAS_GDAL, require_gdal
from .crs import converter, read_crs, wkt_of
from .formats.geosoft import is_geosoft
from .formats.opening import WEB_LAYER
from .frame import Frame
from .globe import Globe, check_points
from .point_map import PointMap
from .raster import Raster, lay_out
from .raster_reader import RasterSource, read_raster, recorded_in
from .real_files import real_files, same_file
from .table import Table, as_text, typed_column, unique_names, whole_columns
from .tables.channels import ROLES, Channels
from .tables.columns import Request
from .tables.coordinates import find_column
from .tables.line_file import LineFile, is_bare_table, is_line_file, looks_like_survey
from .tables.sources import Placing, Tabular, features_of, tabular, with_numbers
from .tables.text_file import has_mixed_line_ends
from .writing.destination import Content, Destination
from .writing.drone_tables import drone_tables
from .writing.raster_writer import RasterWriter, is_geotiff
from .writing.staging import Staged, Staging

if HAS_GDAL:
    from .writing import package
    from .writing.table_writer import try_table_format, well_known_binary, write_table
