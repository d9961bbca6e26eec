"""The parameters of the entries that start from survey points."""

from __future__ import annotations

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource

from .declare import (
    Parameter,
    added_later,
    advanced,
    choice,
    crs,
    declare,
    feature_output,
    field,
    files,
    flag,
    input_crs,
    number,
    raster,
    raster_output,
    text,
)

READING_NUMBERS = {
    "LINE_SPACING": "Line spacing found (m)",
    "MISFIT": "RMS misfit",
    "LEVELLING_ERROR": "Levelling error found",
    "POINTS_SET_ASIDE": "Points set aside",
    "LAG_USED": "Lag used (m)",
    "HEADING_ERROR": "Heading error found",
}
NUMBERS = {
    "CELL_SIZE_USED": "Cell size used (m)",
    "DEPTH_USED": "Depth used (m)",
    "DAMPING_USED": "Damping used",
    "OUTPUT_HEIGHT_USED": "Output height used (m); none on the flight surface",
    "MAX_DISTANCE_USED": "Greatest distance used (m)",
    **READING_NUMBERS,
}
LOG_HELP = (
    "<b>A raw log</b> needs no preparation. Positions are interpolated between GPS fixes, and the lag and the heading "
    "error are found from lines flown both ways. Take-off, turns, transit and wild readings are set aside. Give a base "
    "station's file to remove the daily variation."
)
HELP = (
    "The lines are levelled within the fit, and held by tie lines where there are any. The sources follow the ground. "
    "Points in degrees are mapped in their UTM zone."
)


def coordinate_columns() -> list[Parameter]:
    """Return X_FIELD and Y_FIELD."""
    note = "In a line file: its name, or its number from 1. Unset: recognized."
    return [text("X_FIELD", "Easting or longitude column", note), text("Y_FIELD", "Northing or latitude column", note)]


def decimal_mark() -> Parameter:
    """Return DECIMAL_MARK."""
    note = "For columns that do not show it, where 1,023 may be about one or about a thousand."
    return choice("DECIMAL_MARK", "Decimal mark", note, ["As in the other columns", "Point", "Comma"])


def survey(value_label: str) -> list[Parameter]:
    """Return INPUT, the fields that are read from it, and what corrects it."""
    points = [QgsProcessing.SourceType.TypeVectorPoint]
    note = "A point layer in any CRS, or a line file as 'Import flight lines' reads it."
    return [
        declare(QgsProcessingParameterFeatureSource, "INPUT", "Survey points", note, points),
        field(
            "VALUE_FIELD",
            value_label,
            "Unset: the column whose name shows it, or those of several sensors or of three components.",
        ),
        field(
            "HEIGHT_FIELD",
            "Sensor elevation field (m)",
            "Above sea level, not above the ground. Unset: the points' Z, or else a column whose name shows it.",
        ),
        field("LINE_FIELD", "Line field", "Numbers or names. Unset: the lines are found from the points."),
        files("BASE_STATION", "Base station", "A base magnetometer's or an observatory's file, or one for each day."),
        *advanced(
            files("MORE_INPUTS", "Further line files", "Other flights of the same survey, with the same columns."),
            input_crs(),
            *coordinate_columns(),
            added_later(decimal_mark()),
            field("TIME_FIELD", "Time field", "It also gives the date. Unset: recognized, with any column of dates."),
            number(
                "BASE_TIME_OFFSET",
                "Hours to add to the base's clock",
                "Such as 3, for a base on Brasília time and a log in UTC.",
                low=-48,
                high=48,
            ),
            number("LAG", "Lag (m)", "How far a logged position is ahead of the sensor. Unset: found from the data."),
            field("CLEARANCE_FIELD", "Height above the ground field (m)", "With a DEM, in place of the elevation."),
            added_later(flag("SCREENING", "Set doubtful readings aside", "Off: every reading is used.", default=True)),
        ),
    ]


def terrain() -> Parameter:
    """Return TERRAIN, for an entry that does not map the rocks."""
    return raster("TERRAIN", "Ground elevation (m)", "A DEM, to which the clearance is added.", optional=True)


def cells(usual_surface: int) -> list[Parameter]:
    """Return the parameters of the map's cells and surface, and of the fit. `usual_surface` is SURFACE's default."""
    return [
        number("CELL_SIZE", "Cell size (m)", "Unset: about a quarter of the line spacing.", low=0),
        added_later(
            choice(
                "SURFACE",
                "The map lies on",
                "A level suits later filters. The flight surface keeps the detail over low ground.",
                ["A level", "The smoothed flight surface"],
                usual_surface,
            )
        ),
        number(
            "OUTPUT_HEIGHT",
            "Elevation of the level (m)",
            "Giving it chooses a level. Unset: the highest credible sensor.",
        ),
        *advanced(
            number(
                "MAX_DISTANCE",
                "Greatest distance from a point (m)",
                "Farther cells are no-data. Unset: the line spacing.",
                low=0,
            ),
            number(
                "SENSOR_HEIGHT", "Constant sensor elevation (m)", "Takes the survey as level, unless a field is given."
            ),
            number("DEPTH", "Depth of the sources (m)", "Below the lowest sensor nearby. Unset: from the data.", low=0),
            number(
                "DAMPING", "Damping", "The noise's variance over the data's. Unset: from the data.", low=0, decimals=9
            ),
            crs("CRS", "CRS of the grid", "A projected one. Unset: the layer's, or UTM."),
        ),
    ]


def outputs() -> list[Parameter]:
    """Return OUTPUT_SURFACE and SET_ASIDE."""
    return advanced(
        raster_output("OUTPUT_SURFACE", "Elevation of the map", "In metres, at each cell.", optional=True),
        feature_output(
            "Points set aside",
            "Each with the reason, such as a wild value or a turn.",
            QgsProcessing.SourceType.TypeVectorPoint,
            name="SET_ASIDE",
            optional=True,
        ),
    )
