"""Flight lines and scattered stations, gridded."""

from dataclasses import replace
from typing import Annotated

from ..fitting import settings
from ..lazy import core
from ..options import Dated, Wanted, main_map
from ..reading_options import POINT_MAP_OUTPUTS, SURFACE, MapOfReadings, OfReadings, SurveyPoints, Terrain
from ..readings import FITTED_SHARE, PointMaps
from ..run import Run
from ..tool import Unpack, tool


class Options(OfReadings, MapOfReadings, Dated, Terrain, total=False):
    on_flight_surface: Annotated[bool, replace(SURFACE, default=False)]
    output: Annotated[Wanted, main_map("Grid", "A Float32 raster, in the values' unit.")]


@tool(
    "gridpoints",
    "Grid flight lines",
    "prepare",
    "gridding, interpolation, flight lines, points, levelling, equivalent sources, gravity, TMI, aeromagnetic",
    {**POINT_MAP_OUTPUTS, "VALIDATION_ERROR": "RMS error on held-out pieces of line"},
)
def grid_points(run: Run, points: SurveyPoints, **options: Unpack[Options]) -> None:
    """Fits the equivalent layer to flight lines, ground surveys or scattered stations, and gives their field as a grid.
    It needs no field direction, and serves gravity too. For a pole map, 'Reduce to the pole from flight lines' takes
    the same readings.

    Returns:
        The field in the values' unit. "validation_error" in `attrs` is the RMS error on held-out pieces of line.

    >>> import eqlayer, numpy as np
    >>> from eqlayer.core import Direction, dipole
    >>> north, east = (axis.ravel() for axis in np.meshgrid(np.arange(-2000, 2001, 50), np.arange(-2000, 2001, 200)))
    >>> lines = {"x": east + 500_000, "y": north + 9_600_000, "tmi": 1e8 * dipole(Direction(90)).at(east, north, 500)}
    >>> round(float(eqlayer.grid_points(lines, crs="EPSG:32722").max()), -1)  # 200 m / r³
    160.0
    """
    maps, wanted = PointMaps(run, points, options, None), core.cleaning()
    maps.fit([core.Target(wanted, run.map("OUTPUT", "grid", wanted.unit_for("")))])
    with core.span(FITTED_SHARE, 1):
        core.validate_points(maps.prepared, **settings(run, options))
