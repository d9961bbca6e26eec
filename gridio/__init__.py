"""Files to grids, grids to files, and CRSs to ground geometry. Uses GDAL and OSR, never QGIS."""

from ..core.merging.merge import merge_into
from ..core.survey.directions import FieldRequest, choose_field_intensity, survey_on
from ..core.survey.dummies import HUGE, likely_dummies
from ..core.text.numbers import decimal_mark, parse_column
from .contours import outline
from .crop import Cropped
from .formats import driver_for
from .frame import Frame, Ground, frame_with_cells, spatial_reference
from .gdal_errors import failing_as
from .geosoft import GeosoftGrid, is_geosoft
from .geosoft_crs import sidecar_wkt
from .merging import lay_out
from .opening import WEB_LAYER, check_grid
from .point_map import PointMap, without_main_field
from .reader import GridReader, RasterSource
from .real_files import real_files, same_file
from .regional import MainField, Surface, fit_surface
from .resample import on_frame
from .staging import Content, Destination, Staged, Staging, is_replaced, takes_layers
from .tables.coordinates import choose_coordinates
from .tables.reading import LineFile, is_line_file, looks_like_survey
from .tables.text_file import has_mixed_line_ends
from .vector_file import holds_features
from .writer import GridWriter, PictureWriter, warning_tags

__all__ = [
    "HUGE",
    "WEB_LAYER",
    "Content",
    "Cropped",
    "Destination",
    "FieldRequest",
    "Frame",
    "GeosoftGrid",
    "GridReader",
    "GridWriter",
    "Ground",
    "LineFile",
    "MainField",
    "PictureWriter",
    "PointMap",
    "RasterSource",
    "Staged",
    "Staging",
    "Surface",
    "check_grid",
    "choose_coordinates",
    "choose_field_intensity",
    "decimal_mark",
    "driver_for",
    "failing_as",
    "fit_surface",
    "frame_with_cells",
    "has_mixed_line_ends",
    "holds_features",
    "is_geosoft",
    "is_line_file",
    "is_replaced",
    "lay_out",
    "likely_dummies",
    "looks_like_survey",
    "merge_into",
    "on_frame",
    "outline",
    "parse_column",
    "real_files",
    "same_file",
    "sidecar_wkt",
    "spatial_reference",
    "survey_on",
    "takes_layers",
    "warning_tags",
    "without_main_field",
]
