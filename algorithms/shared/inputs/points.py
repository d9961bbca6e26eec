"""A survey's readings and their corrections, from the parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsWkbTypes

from ..given import Given
from ..given.datasets import dataset_of
from ..lazy import core, gridio, workflows
from ..text import tr

if TYPE_CHECKING:
    from ....workflows.points import Channels, LineSource, PointInput, Readings


def read_readings(given: Given, *, magnetic: bool, needs_date: bool, must_map: bool = True) -> Readings:
    """Return the readings, yet to be read. The options are those of `Channels`, `Corrections` and `Readings`."""
    shared = workflows.points
    fields = {role: given.text(f"{role}_FIELD") for role in shared.ROLES}
    points = _point_input(given, shared.Channels(fields, given.number("SENSOR_HEIGHT"), magnetic, not must_map))
    terrain = given.optional_raster("TERRAIN") if given.has("CLEARANCE_FIELD") else None
    if given.has("TERRAIN") and not (terrain or given.algorithm.parameterDefinition("SOURCES")):
        raise core.InputError(tr("TERRAIN needs the sensor's height above it. Give CLEARANCE_FIELD too."))
    corrections = shared.Corrections(
        [line_source(given, path, "INPUT_CRS") for path in given.files("MORE_INPUTS")],
        shared.BaseStation(map(gridio.LineFile, given.files("BASE_STATION")), given.number("BASE_TIME_OFFSET")),
        given.number("LAG"),
        given.flag("SCREENING"),
        given.year(),
        needs_date,
        (lambda run: run.open(terrain, is_subject=False)) if terrain else None,
        given.wkt("CRS"),
    )
    return shared.Readings(points, corrections, must_map=must_map)


def line_source(given: Given, path: str, crs: str) -> LineSource:
    """Return a line file as the user described it. `crs` is the name of the parameter that assigns its CRS."""
    file, wkt = gridio.LineFile(path), given.wkt(crs)
    return workflows.points.LineSource(file, wkt, given.text("X_FIELD"), given.text("Y_FIELD"), _decimal_mark(given))


def _decimal_mark(given: Given) -> str | None:
    return (None, ".", ",")[given.choice("DECIMAL_MARK") if given.has("DECIMAL_MARK") else 0]


def _point_input(given: Given, channels: Channels) -> PointInput:
    """Return the reader that suits INPUT, or raise if it holds no points."""
    from .point_layer import LayerInput  # It needs numpy.

    source = None if given.names_table("INPUT") else given.as_type("Source", "INPUT")
    layer = given.layer("INPUT")
    if source is not None and QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry:
        return LayerInput(given, source, channels, _decimal_mark(given))
    path = given.text("INPUT") if layer is None else dataset_of(layer)[0]
    if not gridio.is_line_file(path):
        raise core.InputError(tr("INPUT is neither a point layer nor a line file. Choose the survey's readings."))
    return workflows.points.FileInput(line_source(given, path, "INPUT_CRS"), channels)
