"""Files to grids, grids to files, and CRSs to ground geometry. Uses GDAL and OSR, never QGIS."""

from ..core.survey.directions import FieldRequest, choose_field_intensity, survey_on
from ..core.survey.dummies import HUGE, likely_dummies
from ..core.text.numbers import decimal_mark, parse_column
from .contours import outline
from .crop import Cropped
from .formats import driver_for
from .frame import Frame, Ground, frame_with_cells, spatial_reference
from .geosoft import GeosoftGrid
from .geosoft_crs import sidecar_of, sidecar_wkt
from .opening import WEB_LAYER, open_dataset
from .own_formats import needs_own_reader
from .point_map import PointMap, without_main_field
from .reader import GridReader, RasterSource
from .regional import MainField, Surface, fit_surface
from .resample import on_frame
from .staging import Staging
from .tables.coordinates import choose_coordinates
from .tables.reading import LineFile
from .tables.text_file import has_mixed_line_ends
from .writer import GridWriter

__all__ = [
    "HUGE",
    "WEB_LAYER",
    "Cropped",
    "FieldRequest",
    "Frame",
    "GeosoftGrid",
    "GridReader",
    "GridWriter",
    "Ground",
    "LineFile",
    "MainField",
    "PointMap",
    "RasterSource",
    "Staging",
    "Surface",
    "choose_coordinates",
    "choose_field_intensity",
    "decimal_mark",
    "driver_for",
    "fit_surface",
    "frame_with_cells",
    "has_mixed_line_ends",
    "likely_dummies",
    "needs_own_reader",
    "on_frame",
    "open_dataset",
    "outline",
    "parse_column",
    "sidecar_of",
    "sidecar_wkt",
    "spatial_reference",
    "survey_on",
    "without_main_field",
]
