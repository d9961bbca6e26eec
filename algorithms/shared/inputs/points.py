"""The points that INPUT names, whether it is a layer or a line file."""

from __future__ import annotations

from qgis.core import QgsWkbTypes

from ..given import Given
from ..given.datasets import dataset_of
from ..lazy import core, gridio
from ..text import tr
from .line_file import FileInput
from .point_layer import LayerInput
from .point_table import PointInput


def point_input(given: Given, *, magnetic: bool) -> PointInput:
    """Return the reader that suits INPUT, or raise if it holds no points. Unless `magnetic`, they may be gravity."""
    source = None if given.names_table("INPUT") else given.as_type("Source", "INPUT")
    layer = given.layer("INPUT")
    if source is not None and QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry:
        return LayerInput(given, source, magnetic=magnetic)
    path = given.text("INPUT") if layer is None else dataset_of(layer)[0]
    if not gridio.is_line_file(path):
        raise core.InputError(tr("INPUT is neither a point layer nor a line file. Choose the survey's readings."))
    return FileInput(given, path, magnetic=magnetic)
