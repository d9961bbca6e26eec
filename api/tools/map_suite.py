"""The standard maps of a survey, from one fit."""

from typing import Annotated

from ..fitting import fitting, open_survey, rock_target, wants_rocks
from ..lazy import core
from ..options import (
    DIRECTION_OUTPUTS,
    REMANENCE_OUTPUT,
    ROCK_OUTPUTS,
    WHOLE_GRID_OUTPUTS,
    Anomaly,
    Fit,
    Levels,
    OfGrid,
    Remanence,
    ReportedByDefault,
    Rocks,
    Wanted,
    main_map,
)
from ..parameters import MapOut
from ..run import Run
from ..styles import style_of
from ..tool import Unpack, tool
from .pseudogravity import DENSITY_RATIO

# In the order of the group that they load as: each one's name and unit.
MAPS = {
    "OUTPUT": ("reduced to the pole", "nT"),
    "MAGNETIZATION": ("magnetization", "A/m"),
    "VERTICAL_DERIVATIVE": ("vertical derivative", "nT/m"),
    "TILT": ("tilt angle", "°"),
    "HORIZONTAL_GRADIENT": ("horizontal gradient", "nT/m"),
    "TOTAL_GRADIENT": ("total gradient", "nT/m"),
    "PSEUDOGRAVITY": ("pseudogravity", "mGal"),
}


def _map(id: str, note: str = "Of the pole map.") -> MapOut:
    name, unit = MAPS[id]
    return MapOut(name.capitalize(), f"In {unit}. {note}", by_default=True)


class Options(Remanence, OfGrid, Rocks, Fit, Levels, ReportedByDefault, total=False):
    output: Annotated[Wanted, main_map("Reduced to the pole", "In nT.")]
    magnetization: Annotated[Wanted, _map("MAGNETIZATION", "As in 'Apparent magnetization'.")]
    vertical_derivative: Annotated[Wanted, _map("VERTICAL_DERIVATIVE")]
    tilt: Annotated[Wanted, _map("TILT")]
    horizontal_gradient: Annotated[Wanted, _map("HORIZONTAL_GRADIENT")]
    total_gradient: Annotated[Wanted, _map("TOTAL_GRADIENT")]
    pseudogravity: Annotated[Wanted, _map("PSEUDOGRAVITY", f"For {DENSITY_RATIO} kg/m³ per A/m.")]


@tool(
    "mapsuite",
    "Standard set of maps",
    "pole",
    "suite, RTP, 1VD, tilt, analytic signal, gradient, pseudogravity, TMI, aeromagnetic, remanence",
    {**DIRECTION_OUTPUTS, **WHOLE_GRID_OUTPUTS, **REMANENCE_OUTPUT, **ROCK_OUTPUTS},
)
def map_suite(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Makes the pole map and six maps that follow from it, all from one fit. They load as a group in which one shows at
    a time.

    Give the raster, and either the survey date or the field's two angles. The derivatives come straight from the layer
    of sources, so they carry less noise than those of a finished map.

    Returns:
        An `xarray.Dataset` of "reduced_to_the_pole", "magnetization", "vertical_derivative", "tilt_angle",
        "horizontal_gradient", "total_gradient" and "pseudogravity". With `output_depth`, also "depth_to_basement".

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=0.1)
    >>> maps = eqlayer.map_suite(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> len(maps), bool(maps.tilt_angle[20, 20] > 85)  # over the middle of the body
    (7, True)
    """
    survey, of_rocks = open_survey(run, grid, options, "ANOMALY"), wants_rocks(run, options)
    sinks = {
        id: run.map(id, name, unit, style_of(name, of_rocks)) for id, (name, unit) in MAPS.items() if id in run.wanted
    }
    rocks = rock_target(run, options, sinks.pop("MAGNETIZATION", None)) if of_rocks else None
    run.together, run.set_title = {id: core.plain_name(one.name) for id, one in run.made.items()}, "standard maps"
    fields = {
        "OUTPUT": core.reduction_to_pole(),
        "MAGNETIZATION": core.apparent_magnetization(),
        "PSEUDOGRAVITY": core.pseudogravity(DENSITY_RATIO),
    }
    edges = dict(zip(("TILT", "TOTAL_GRADIENT", "HORIZONTAL_GRADIENT"), core.EDGE_MAPS))
    edges["VERTICAL_DERIVATIVE"] = core.VERTICAL_DERIVATIVE
    targets = [core.Target(field, sinks[id]) for id, field in fields.items() if id in sinks]
    edge_maps = {kind: sinks[id] for id, kind in edges.items() if id in sinks}
    with fitting(run, options, survey.values) as shared:
        core.map_suite_into(survey, targets, edge_maps, rocks=rocks, **shared)
