"""The parameters that tools share, in groups that a tool's own `Options` inherit, and the numbers that they return."""

import os
from dataclasses import replace
from typing import Annotated, Any, Callable, Optional, TypedDict, Union

from .lazy import core, gridio
from .parameters import (
    BandIn,
    Choice,
    CrsIn,
    Date,
    FeaturesIn,
    FileOut,
    Flag,
    Given,
    GridIn,
    MapOut,
    Number,
    Parameter,
    TableOut,
    is_path,
)

# A number that may be left to the data.
Float = Optional[float]
# True for a result in memory, or a path.
Wanted = Union[bool, str, os.PathLike, None]

METHODS = {
    "whole_grid": "Whole-grid equivalent layer",
    "window": "Window operator",
    "dense": "Dense equivalent layer",
    "iterative": "Iterative equivalent layer",
    "fourier": "Fourier filter",
    "linear": "Linear equivalent layer",
}

METHOD_HELP = (
    "**Whole-grid equivalent layer**: the most accurate, at any latitude and size. Start here. Maps that need a "
    "direction use a prior learned from simulated surveys, and the others the linear layer.\n"
    "**Window operator**: the fastest, and stable at the equator, but it loses long wavelengths.\n"
    "**Dense equivalent layer**: for a single anomaly on a tiny grid.\n"
    "**Iterative equivalent layer**: for uneven flights at middle and high latitudes.\n"
    "**Fourier filter**: fast, as in other programs; unstable below an inclination of 15°.\n"
    "**Linear equivalent layer**: a damped layer with no learned part and one direction, to check a map by."
)

REMANENCE_OUTPUT = {"REMANENT_BODIES": "Remanent bodies found (method 0)"}
DIRECTION_OUTPUTS = {"INCLINATION_USED": "Inclination used (°)", "DECLINATION_USED": "Declination used (°)"}
LINE_OUTPUTS = {
    "LINE_SPACING_USED": "Line spacing used (m); 0 for no lines",
    "LINE_HEADING_USED": "Line heading used (°)",
}
ERROR_OUTPUTS = {
    "LEVELLING_ERROR": "Levelling error found",
    "SPIKES": "Spikes set aside (methods 0 and 5)",
    "STEPS": "Steps levelled out (methods 0 and 5)",
}
METHOD_OUTPUTS = {
    "DAMPING_USED": "Damping used",
    "DEPTH_USED": "Depth used (m)",
    "NOISE_USED": "Noise level found",
    "MISFIT": "RMS misfit",
    "MAXIMUM_MISFIT": "Greatest misfit (method 3)",
    "OUTPUT_HEIGHT_USED": "Output height used (m)",
    **LINE_OUTPUTS,
    **ERROR_OUTPUTS,
}
WHOLE_GRID_OUTPUTS = {name: label for name, label in METHOD_OUTPUTS.items() if name != "MAXIMUM_MISFIT"}
FIT_OUTPUTS = {name: METHOD_OUTPUTS[name] for name in ("NOISE_USED", "MISFIT", *LINE_OUTPUTS, *ERROR_OUTPUTS)}
TRANSFORM_OUTPUTS = {**DIRECTION_OUTPUTS, **METHOD_OUTPUTS, **REMANENCE_OUTPUT}
ROCK_OUTPUTS = {
    "ROCK_MISFIT": "Share of the pole map's gradient that the rocks do not explain (SOURCES=1)",
    "NEGATIVE_SHARE": "Share of the power in negative values (SOURCES=1)",
}

REMANENCE_HELP = (
    "**Remanence**: by default each body may have a direction of its own. The result is that of the same rocks, "
    "each magnetized vertically at its own total intensity. A body within about 25° of straight against the field "
    "looks just like a hole in magnetic ground, so it stays a low and is listed as doubtful. To make it a high, or to "
    "correct anything else, edit the layer of remanent bodies or draw your own, and give it as the known bodies."
)

ROCKS_HELP = (
    "**The rocks' own values** are those of upright rocks under a top that varies, with barren rock near 0. The top "
    "is found from the data, unless a depth, a depth grid or a DEM gives it. Give a thickness for lavas and other "
    "sheets. **Contrasts in one flat layer** are relative to the rim of the map, and too weak under a basin."
)
ANGLE_MAP_HELP = "In degrees, with each body's own direction. No-data where the data do not decide it."
ROCK_COMPANIONS = ("depth_grid", "terrain", "clearance", "thickness", "output_depth")
CONTACT_OUTPUTS = {"LEAST_STRENGTH_USED": "Least gradient used, at the lowest height", **FIT_OUTPUTS}


def method_number(given: Given) -> int:
    """Return the core's number of the chosen method."""
    return list(METHODS).index(given.get("method", "whole_grid"))


def field_request(given: Given) -> "core.FieldRequest":
    """Return the date and the angles as they were given. The input may record what they leave open."""
    return core.FieldRequest(
        *map(given.get, ("inclination", "declination", "date", "mag_inclination", "mag_declination"))
    )


def _check_grid(given: Given) -> None:
    """Refuse a file that is no grid, or that records no direction where one is needed and none is given."""
    if is_path(given["grid"]):
        recorded = gridio.recorded_in(given["grid"].path, given["band"])
        if "inclination" in given:
            recorded.with_given(field_request(given)).require_direction()


def _check_method(given: Given) -> None:
    needs = {name: name for name in ("height", "residual", "uncertainty")}
    needs |= dict.fromkeys(("known_bodies", "directions", "bodies"), "remanence")
    needs |= dict.fromkeys(ROCK_COMPANIONS, "rocks")
    core.check_supported(method_number(given), [feature for name, feature in needs.items() if is_set(given.get(name))])


def _check_remanence(given: Given) -> None:
    for name, id in (("known_bodies", "KNOWN_BODIES"), ("bodies", "BODIES"), ("directions", "A map of directions")):
        if is_set(given[name]) and not given["remanence"]:
            raise core.InputError(f"{id} needs each body's own direction. Set REMANENCE=1, or leave it unset.")
    if given["only_known_bodies"] and given["known_bodies"] is None:
        raise core.InputError("ONLY_KNOWN_BODIES needs KNOWN_BODIES. Give those too, or leave it off.")


def _check_sources(given: Given) -> None:
    for name in rock_companions(given) if not given["sources"] else ():
        raise core.InputError(f"{name} needs the rocks' own values. Set SOURCES=1, or leave {name} unset.")


def rock_companions(given: Given) -> list[str]:
    """Return the ids of the parameters that are set, and serve only the rocks' own values."""
    # With a field of clearances, the terrain also gives the readings their elevations.
    names = [name for name in ROCK_COMPANIONS if not (name == "terrain" and given.get("clearance_field"))]
    return [name.upper() for name in names if is_set(given[name])]


def is_set(value: Any) -> bool:
    """Return whether an optional input is given, or an output is wanted."""
    return value is not None and value is not False


def grid_input(label: str) -> GridIn:
    """Return the declaration of the grid that a tool works on."""
    return GridIn(label, "A grid in any CRS. No-data cells stay no-data.", id="INPUT", required=True, check=_check_grid)


def main_map(label: str, help: str = "A Float32 raster on the input's cells.") -> MapOut:
    """Return the declaration of a tool's main map."""
    return MapOut(label, help, required=True)


def _angle(label: str, help: str, limit: float, *, advanced: bool = False) -> Number:
    return Number(f"{label} (°)", help, low=-limit, high=limit, advanced=advanced)


Anomaly = Annotated[Any, grid_input("Magnetic anomaly (nT)")]
AnyField = Annotated[Any, grid_input("Magnetic anomaly (nT) or gravity (mGal)")]
PoleOrGravity = Annotated[Any, grid_input("Pole map (nT) or gravity (mGal)")]
INPUT_CRS = CrsIn("CRS of the input", "Assigned, not warped to. Unset: its own.", id="INPUT_CRS", advanced=True)
REPORT = FileOut(
    "Report",
    "One HTML page with the maps, the values chosen and why, the warnings, and the command that repeats the run.",
)
METHOD = Choice(
    "Method",
    "How the layer is fitted; the tool's help compares them.",
    "whole_grid",
    options=METHODS,
    explanation=METHOD_HELP,
    check=_check_method,
)
THICKNESS = Number(
    "Thickness of the rocks (m)",
    "Of a sheet, such as lavas or oceanic crust. Unset: the rocks reach deep.",
    positive=True,
)
SENSOR_ELEVATION = Number("Sensor elevation (m)", "For the IGRF: above sea level.", 0, low=-12_000, high=1_000_000)


class Call(TypedDict, total=False):
    progress: Annotated[
        Optional[Callable[[float], None]],
        Parameter("Progress", "Called with the fraction done. Raise from it to cancel."),
    ]


class OfGrid(Call, total=False):
    band: Annotated[int, BandIn("Band", "The band that holds the values.", 1, advanced=True, whole=True)]
    crs: Annotated[Any, INPUT_CRS]
    cell_size: Annotated[
        Any, Parameter("Cell size (m)", "Of an array without coordinates: one number, or (east-west, north-south).")
    ]


class Reported(TypedDict, total=False):
    report: Annotated[Wanted, replace(REPORT, advanced=True)]


class ReportedByDefault(TypedDict, total=False):
    report: Annotated[Wanted, replace(REPORT, by_default=True)]


class Dated(TypedDict, total=False):
    date: Annotated[
        Any,
        Date(
            "Survey date (year-month-day)",
            "Such as 2004-08-15, or a decimal year, from 1900 to 2030. The IGRF then gives the field at every cell, "
            "and is removed from a total field. Unset: any date that the input records.",
        ),
    ]


class FieldDirection(Dated, total=False):
    inclination: Annotated[
        Float, _angle("Field inclination", "Positive down. Give both angles or the date; a typed angle wins.", 90)
    ]
    declination: Annotated[Float, _angle("Field declination", "Positive east of true north, not grid north.", 360)]


class Directions(FieldDirection, total=False):
    mag_inclination: Annotated[
        Float, _angle("Magnetization inclination", "Positive down. Unset: induced, along the field.", 90, advanced=True)
    ]
    mag_declination: Annotated[Float, _angle("Magnetization declination", "East of true north.", 360, advanced=True)]


class Remanence(Directions, total=False):
    remanence: Annotated[
        int,
        Choice(
            "Magnetization direction",
            "Method 0 finds the direction of each body that stands out. The other methods take one for all rocks.",
            1,
            options={0: "One for all rocks", 1: "Each body's own, found from the data"},
            explanation=REMANENCE_HELP,
            check=_check_remanence,
        ),
    ]
    known_bodies: Annotated[
        Any,
        FeaturesIn(
            "Known bodies",
            "With each body's own direction: loose polygons in any CRS, one around each remanent body. The fields "
            "inclination and declination may hold a measured direction. A status of induced keeps the field's. The "
            "remanent bodies of an earlier run serve, edited or not.",
            advanced=True,
        ),
    ]
    only_known_bodies: Annotated[
        bool,
        Flag("Only the known bodies", "Look for no others, so that a deleted body stays away.", False, advanced=True),
    ]
    directions: Annotated[
        Any,
        MapOut("Magnetization inclination", ANGLE_MAP_HELP, id="OUTPUT_MAG_INCLINATION", advanced=True),
        MapOut("Magnetization declination", ANGLE_MAP_HELP, id="OUTPUT_MAG_DECLINATION", advanced=True),
    ]
    bodies: Annotated[
        Wanted,
        TableOut(
            "Remanent bodies",
            "Polygons with inclination, declination, their error and the angle from the field in degrees, strength in "
            "A/m, area in m², the chance of a direction other than the field's, and a status of remanent or doubtful. "
            "Eight times in ten, the direction is within twice the error.",
            kind="Polygon",
            advanced=True,
        ),
    ]


class Memory(TypedDict, total=False):
    memory_budget_mb: Annotated[
        float,
        Number(
            "Memory budget (MB)",
            "Past it, grids are kept on disk, and methods 3 and 4 refuse to start.",
            2000,
            id="MEMORY_BUDGET",
            advanced=True,
            low=1,
            whole=True,
        ),
    ]


class FlightLines(Memory, total=False):
    line_spacing: Annotated[
        Float,
        Number(
            "Flight line spacing (m)",
            "For the linear layer and for depths. Give 0 for a grid that was not made from lines. Unset: found from "
            "the grid.",
            advanced=True,
            low=0,
        ),
    ]
    line_heading: Annotated[
        Float,
        _angle(
            "Flight line heading", "East of true north, not grid north. Unset: found from the grid.", 360, advanced=True
        ),
    ]


class Heights(TypedDict, total=False):
    height: Annotated[
        Any,
        GridIn(
            "Sensor elevation (m)",
            "For an uneven flight, with methods 0, 2, 3 and 5: above sea level, not above the ground. It may be on "
            "another grid. Unset: the survey is level.",
            advanced=True,
        ),
    ]


class Fit(FlightLines, Heights, total=False):
    damping: Annotated[
        Float,
        Number(
            "Damping",
            "The linear layer: the noise's variance over the data's; with method 0 it chooses that layer. Methods 1 "
            "and 2: the papers' λ, 0 to 1. Unset: chosen from the data.",
            advanced=True,
            low=0,
            decimals=8,
        ),
    ]


class Levels(TypedDict, total=False):
    depth: Annotated[
        Float,
        Number(
            "Depth of the layer (m)",
            "Below the sensor. With method 0 it chooses the linear layer. Unset: chosen from the data.",
            advanced=True,
            positive=True,
        ),
    ]
    output_height: Annotated[
        Float,
        Number(
            "Elevation of the result (m)",
            "Needs the sensor elevation. Unset: the highest credible sensor.",
            advanced=True,
        ),
    ]


class Window(TypedDict, total=False):
    window_size: Annotated[
        int,
        Number("Window size (cells)", "Method 1: odd, along the coarser axis.", 7, advanced=True, low=3, whole=True),
    ]
    layer_size: Annotated[
        int,
        Number("Layer size (cells)", "Method 1: odd, and at least the window.", 15, advanced=True, low=3, whole=True),
    ]


class MethodSettings(OfGrid, Fit, Window, Reported, total=False):
    trim_edges: Annotated[
        bool, Flag("Trim edges", "Method 1: leave as no-data the cells whose window is not full.", False, advanced=True)
    ]


class Method(MethodSettings, total=False):
    method: Annotated[Union[str, int], METHOD]


class Checks(TypedDict, total=False):
    residual: Annotated[Wanted, MapOut("Residual", "Observed minus predicted. Every method but 4.", advanced=True)]
    uncertainty: Annotated[
        Wanted,
        MapOut(
            "Uncertainty", "One standard deviation, including what the data cannot see. Methods 0 and 5.", advanced=True
        ),
    ]


class MagneticMethod(Remanence, Method, Checks, total=False):
    amplitude_inclination: Annotated[
        Float,
        _angle(
            "Amplitude inclination",
            "Method 4: amplify no more than at this inclination; 20 is usual. Unset: the plain filter.",
            90,
            advanced=True,
        ),
    ]


class Rocks(TypedDict, total=False):
    sources: Annotated[
        int,
        Choice(
            "Magnetization values",
            "Methods 1 to 4 give only contrasts.",
            1,
            options={0: "Contrasts in one flat layer", 1: "The rocks' own, under a top that varies"},
            explanation=ROCKS_HELP,
            check=_check_sources,
        ),
    ]
    depth_grid: Annotated[
        Any,
        GridIn(
            "Depth to the top of the rocks (m)",
            "For the rocks' own values: below the sensor, on any grid over the survey. Unset: found from the data.",
        ),
    ]
    thickness: Annotated[Float, THICKNESS]
    terrain: Annotated[
        Any,
        GridIn(
            "Ground elevation (m)",
            "For the rocks' own values: a DEM, where they crop out. It needs the sensor's elevation or the clearance. "
            "The readings' field of clearances is added to it, whatever the magnetization values.",
            advanced=True,
        ),
    ]
    clearance: Annotated[
        Float,
        Number(
            "Height above the ground (m)",
            "Of a draped flight, in place of the sensor's elevation.",
            advanced=True,
            positive=True,
        ),
    ]
    output_depth: Annotated[
        Wanted,
        MapOut(
            "Depth to the top",
            "For the rocks' own values: the top that was used, in metres below the sensor.",
            advanced=True,
        ),
    ]


class Contacts(OfGrid, FlightLines, total=False):
    least_strength: Annotated[
        Float,
        Number(
            "Least horizontal gradient (the map's unit per m)",
            "Weaker ridges are left out. Unset: chosen from the map.",
            low=0,
            decimals=6,
        ),
    ]
