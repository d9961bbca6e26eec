"""The parameters of the tools that start from a survey's readings, and the numbers that they return."""

from dataclasses import replace
from typing import Annotated, Any, Optional, TypedDict

from .lazy import core
from .options import INPUT_CRS, Call, Float, Memory, Reported, Wanted
from .parameters import Choice, Column, CrsIn, Flag, Given, GridIn, MapOut, Number, ReadingsIn, TableOut, TablesIn, Text

READING_OUTPUTS = {
    "LINE_SPACING": "Line spacing found (m)",
    "MISFIT": "RMS misfit",
    "LEVELLING_ERROR": "Levelling error found",
    "POINTS_SET_ASIDE": "Points set aside",
    "LAG_USED": "Lag used (m)",
    "HEADING_ERROR": "Heading error found",
}
POINT_MAP_OUTPUTS = {
    "CELL_SIZE_USED": "Cell size used (m)",
    "DEPTH_USED": "Depth used (m)",
    "DAMPING_USED": "Damping used",
    "OUTPUT_HEIGHT_USED": "Output height used (m); none on the flight surface",
    "MAX_DISTANCE_USED": "Greatest distance used (m)",
    **READING_OUTPUTS,
}
LOG_HELP = (
    "**A raw log** needs no preparation. Positions are interpolated between GPS fixes, and the lag and the heading "
    "error are found from lines flown both ways. Take-off, turns, transit and wild readings are set aside. Give a base "
    "station's file to remove the daily variation."
)
LEVELLING_HELP = (
    "The lines are levelled within the fit, and held by tie lines where there are any. The sources follow the ground. "
    "Points in degrees are mapped in their UTM zone."
)

COORDINATE_HELP = "In a line file: its name, or its number from 1. Unset: recognized."
X_FIELD = Text("Easting or longitude column", COORDINATE_HELP)
Y_FIELD = Text("Northing or latitude column", COORDINATE_HELP)
DECIMAL_MARK = Choice(
    "Decimal mark",
    "For columns that do not show it, where 1,023 may be about one or about a thousand.",
    "",
    advanced=True,
    options={"": "As in the other columns", ".": "Point", ",": "Comma"},
)
SURFACE = Choice(
    "The map lies on",
    "A level suits later filters. The flight surface keeps the detail over low ground.",
    id="SURFACE",
    options={False: "A level", True: "The smoothed flight surface"},
    explanation=LEVELLING_HELP,
)

SurveyPoints = Annotated[
    Any,
    ReadingsIn(
        "Survey points",
        "A point layer in any CRS, or a line file as 'Import flight lines' reads it.",
        id="INPUT",
        required=True,
        explanation=LOG_HELP,
    ),
]


def _check_clearance(given: Given) -> None:
    if given["clearance_field"] and given["terrain"] is None:
        raise core.InputError("CLEARANCE_FIELD needs the ground's elevation. Give a DEM as TERRAIN.")
    if given["terrain"] is not None and not (given["clearance_field"] or "sources" in given):
        raise core.InputError("TERRAIN needs the sensor's height above it. Give CLEARANCE_FIELD too.")


def _check_base(given: Given) -> None:
    if given["base_time_offset"] and not given["base_station"]:
        raise core.InputError("BASE_TIME_OFFSET needs a base record. Give BASE_STATION, or leave it unset.")


class OfReadings(Call, total=False):
    value_field: Annotated[
        Optional[str],
        Column(
            "Value field (nT or mGal)",
            "Unset: the column whose name shows it, or those of several sensors or of three components.",
        ),
    ]
    height_field: Annotated[
        Optional[str],
        Column(
            "Sensor elevation field (m)",
            "Above sea level, not above the ground. Unset: the points' Z, or else a column whose name shows it.",
        ),
    ]
    line_field: Annotated[
        Optional[str], Column("Line field", "Numbers or names. Unset: the lines are found from the points.")
    ]
    base_station: Annotated[
        Any, TablesIn("Base station", "A base magnetometer's or an observatory's file, or one for each day.")
    ]
    more_inputs: Annotated[
        Any, TablesIn("Further line files", "Other flights of the same survey, with the same columns.", advanced=True)
    ]
    crs: Annotated[Any, INPUT_CRS]
    x_field: Annotated[Optional[str], replace(X_FIELD, advanced=True)]
    y_field: Annotated[Optional[str], replace(Y_FIELD, advanced=True)]
    decimal_mark: Annotated[Optional[str], DECIMAL_MARK]
    time_field: Annotated[
        Optional[str],
        Column("Time field", "It also gives the date. Unset: recognized, with any column of dates.", advanced=True),
    ]
    base_time_offset: Annotated[
        Float,
        Number(
            "Hours to add to the base's clock",
            "Such as 3, for a base on Brasília time and a log in UTC.",
            advanced=True,
            check=_check_base,
            low=-48,
            high=48,
        ),
    ]
    lag: Annotated[
        Float,
        Number(
            "Lag (m)", "How far a logged position is ahead of the sensor. Unset: found from the data.", advanced=True
        ),
    ]
    clearance_field: Annotated[
        Optional[str],
        Column(
            "Height above the ground field (m)",
            "With a DEM, in place of the elevation.",
            advanced=True,
            check=_check_clearance,
        ),
    ]
    sensor_height: Annotated[
        Float,
        Number("Constant sensor elevation (m)", "Takes the survey as level, unless a field is given.", advanced=True),
    ]
    screening: Annotated[bool, Flag("Set doubtful readings aside", "Off: every reading is used.", True, advanced=True)]


class Terrain(TypedDict, total=False):
    terrain: Annotated[Any, GridIn("Ground elevation (m)", "A DEM, to which the clearance is added.", advanced=True)]


class MapOfReadings(Memory, Reported, total=False):
    cell_size: Annotated[Float, Number("Cell size (m)", "Unset: about a quarter of the line spacing.", positive=True)]
    output_height: Annotated[
        Float, Number("Elevation of the level (m)", "Giving it chooses a level. Unset: the highest credible sensor.")
    ]
    max_distance: Annotated[
        Float,
        Number(
            "Greatest distance from a point (m)",
            "Farther cells are no-data. Unset: the line spacing.",
            advanced=True,
            positive=True,
        ),
    ]
    depth: Annotated[
        Float,
        Number(
            "Depth of the sources (m)",
            "Below the lowest sensor nearby. Unset: from the data.",
            advanced=True,
            positive=True,
        ),
    ]
    damping: Annotated[
        Float,
        Number(
            "Damping", "The noise's variance over the data's. Unset: from the data.", advanced=True, low=0, decimals=9
        ),
    ]
    map_crs: Annotated[
        Any, CrsIn("CRS of the grid", "A projected one. Unset: the points' own, or UTM.", id="CRS", advanced=True)
    ]
    output_surface: Annotated[Wanted, MapOut("Elevation of the map", "In metres, at each cell.", advanced=True)]
    set_aside: Annotated[
        Wanted,
        TableOut(
            "Points set aside", "Each with the reason, such as a wild value or a turn.", advanced=True, kind="Point"
        ),
    ]
