"""The pole map, straight from a survey's readings."""

from dataclasses import replace
from typing import Annotated

from ..fitting import rock_target, wants_rocks
from ..lazy import core
from ..options import (
    DIRECTION_OUTPUTS,
    REMANENCE_OUTPUT,
    ROCK_OUTPUTS,
    Remanence,
    Rocks,
    Wanted,
    field_request,
    main_map,
)
from ..parameters import MapOut
from ..reading_options import POINT_MAP_OUTPUTS, SURFACE, MapOfReadings, OfReadings, SurveyPoints
from ..readings import PointMaps
from ..run import Run
from ..styles import style_of
from ..tool import Unpack, tool


class Options(OfReadings, Remanence, MapOfReadings, Rocks, total=False):
    on_flight_surface: Annotated[bool, replace(SURFACE, default=True)]
    output: Annotated[Wanted, main_map("Reduced to the pole", "A Float32 raster, in nT.")]
    anomaly: Annotated[Wanted, MapOut("Anomaly", "Levelled, in nT, as 'Grid flight lines' gives it.")]
    magnetization: Annotated[Wanted, MapOut("Magnetization", "In A/m, as in 'Apparent magnetization'.")]


@tool(
    "reducepoints",
    "Reduce to the pole from flight lines",
    "pole",
    "RTP, TMI, aeromagnetic, flight lines, points, drone, levelling, remanence, pole, low latitude, equator",
    {**DIRECTION_OUTPUTS, **POINT_MAP_OUTPUTS, **REMANENCE_OUTPUT, **ROCK_OUTPUTS},
)
def reduce_points(run: Run, points: SurveyPoints, **options: Unpack[Options]) -> None:
    """Makes the pole map straight from a survey's readings. That is more accurate than from any grid of them.

    Give the points, the field that holds the readings, and either the survey date or the field's two angles. Everything
    else is chosen from the data and shown in the log. The result's base level is arbitrary.

    Returns:
        The pole map in nT.

    >>> import eqlayer, numpy as np
    >>> from eqlayer.core import Direction, dipole
    >>> north, east = (axis.ravel() for axis in np.meshgrid(np.arange(-2000, 2001, 50), np.arange(-2000, 2001, 200)))
    >>> sphere = 1e8 * dipole(Direction(5, -15)).at(east, north, 500)
    >>> lines = {"x": east + 500_000, "y": north + 9_600_000, "tmi": sphere}
    >>> pole = eqlayer.reduce_points(lines, crs="EPSG:32722", inclination=5, declination=-15)
    >>> pole.attrs["cell_size"], bool(abs(pole.max() - pole[0, 0] - 160) < 8)  # 200 m / r³
    (50.0, True)
    """
    maps, of_rocks = PointMaps(run, points, options, field_request(options)), wants_rocks(run, options)
    pole, anomaly = run.map("OUTPUT", core.reduction_to_pole().name, "nT"), run.map("ANOMALY", core.ANOMALY, "nT")
    magnetization = run.map("MAGNETIZATION", "magnetization", "A/m", style_of("magnetization", of_rocks))
    sinks = {core.reduction_to_pole(): pole, core.cleaning(): anomaly}
    if not of_rocks:
        sinks[core.apparent_magnetization()] = magnetization
    targets = [core.Target(wanted, sink) for wanted, sink in sinks.items() if sink is not None]
    maps.fit(targets, rock_target(run, options, magnetization) if of_rocks else None)
