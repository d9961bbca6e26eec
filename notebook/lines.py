"""Flight lines and raw logs: their table, their corrected readings, and their maps."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from .. import core, gridio
from ..core.runtime.progress import Progress, silent
from ..core.survey.provenance import DEPTH
from ..workflows import points as shared
from ..workflows.report import Report
from .call import calling, is_path, path_of
from .crs import wkt_of
from .keywords import Function, Keywords, only, positive, with_help
from .rasters import NewMaps, open_raster
from .rocks import RockKeywords, with_rocks_help
from .run import arguments, deliver, direction_sinks, one_or_all, product
from .tables import InMemory, Table, table_of

READINGS_HELP = """
The readings:
    points: A line file's path, a pandas DataFrame, a GeoDataFrame of points, or a dict of arrays. A list of such holds
        the flights of one survey.
    crs: Of their coordinates, such as "EPSG:32722". Unset: the table's own, or WGS 84 for degrees.
    x_field, y_field, value_field, time_field: The columns. Unset, they are recognized by their names.
    height_field: The sensor's elevation in metres. In its place, `clearance_field` with a DEM as `terrain`, or one
        `sensor_height`. Unset: a column whose name shows it.
    line_field: Numbers or names. Unset, the lines are found from the points.
    base_station, base_time_offset: A base magnetometer's file or table, or a list of them, and the hours to add to its
        clock.
    lag: The metres by which a logged position is ahead of the sensor. Unset, it is found.
    screening: False uses every reading.
    decimal_mark: "." or ",", where the numbers do not show it.
    date: Such as "2004-08-15". A total field then has the IGRF removed.
    report, progress: As for a map.
"""
POINT_MAPS_HELP = """
The map:
    cell_size, max_distance: In metres. Unset: a quarter of the line spacing, and one spacing. Farther cells are NaN.
    map_crs: A projected one. Unset: the points' own, or their UTM zone.
    on_flight_surface, output_height: Whether it lies on the smoothed flight surface, and the elevation of a level.
    output: A raster's path. Unset, the map is an `xarray.DataArray`.
    output_surface, set_aside: True adds to the tuple of results the map's elevations, and then a table of the
        readings that were set aside.
    depth, damping, memory_budget_mb: As for a map.
"""
MAP_OPTIONS = ("output", "depth", "damping", "output_height", "memory_budget_mb", "report", "progress", "date")
REMANENCE_OPTIONS = (
    "mag_inclination",
    "mag_declination",
    "remanence",
    "known_bodies",
    "only_known_bodies",
    "directions",
    "bodies",
)


def with_readings_help(function: Function) -> Function:
    """Return the function, with the help on the readings added to its docstring."""
    return with_help(function, READINGS_HELP)


def with_point_maps_help(function: Function) -> Function:
    """Return the function, with the help on the readings and on their map added to its docstring."""
    return with_help(with_readings_help(function), POINT_MAPS_HELP)


@dataclass(frozen=True, eq=False)
class ReadingKeywords:
    """As `READINGS_HELP` describes them."""

    crs: Any = None
    x_field: str = ""
    y_field: str = ""
    decimal_mark: str | None = None
    value_field: str = ""
    height_field: str = ""
    clearance_field: str = ""
    line_field: str = ""
    time_field: str = ""
    sensor_height: float | None = None
    terrain: Any = None
    base_station: Any = ()
    base_time_offset: float | None = None
    lag: float | None = None
    screening: bool = True
    map_crs: Any = None

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> ReadingKeywords:
        """Return those among the `options`, from which they are removed."""
        taken = {field.name: options.pop(field.name, None) for field in fields(cls)}
        return cls(**{name: value for name, value in taken.items() if value is not None})

    def source(self, points: Any) -> shared.LineSource:
        """Return one file or table, with how it is to be read."""
        if self.decimal_mark not in (None, ".", ","):
            raise core.InputError("decimal_mark is neither '.' nor ','. Give one of those, or leave it out.")
        table, crs, columns = _tabular(points), self.crs, (str(self.x_field), str(self.y_field))
        if isinstance(table, InMemory):
            crs = table.crs if crs is None else crs
            columns = ("geometry_x", "geometry_y") if table.has_geometry and not any(columns) else columns
        return shared.LineSource(table, wkt_of(crs), *columns, self.decimal_mark)

    def readings(self, points: Any, date: Any, *, magnetic: bool, needs_date: bool, must_map: bool) -> shared.Readings:
        """Return the readings, yet to be read. The options are those of `Channels`, `Corrections` and `Readings`."""
        first, *more = map(self.source, _listed(points) or [{}])
        named = {role: str(getattr(self, f"{role.lower()}_field")) for role in shared.ROLES}
        channels = shared.Channels(named, self.sensor_height, magnetic, not must_map)
        base = shared.BaseStation(map(_tabular, _listed(self.base_station)), self.base_time_offset)
        terrain = None if self.terrain is None else partial(open_raster, grid=self.terrain)
        year = None if date is None else core.decimal_year(str(date))
        given = shared.Corrections(
            more, base, self.lag, self.screening, year, needs_date, terrain, wkt_of(self.map_crs)
        )
        return shared.Readings(shared.FileInput(first, channels), given, must_map=must_map)

    def check_terrain(self) -> None:
        """Raise if a DEM would be ignored."""
        if self.terrain is not None and not self.clearance_field:
            raise core.InputError("TERRAIN needs the sensor's height above it. Give CLEARANCE_FIELD too.")


def read_lines(
    path: Any, *, crs: Any = None, x_field: str = "", y_field: str = "", decimal_mark: str | None = None
) -> Table:
    """Read a line file as 'Import flight lines' does: delimited text, Geosoft XYZ or ASEG-GDF2, compressed or not.

    Args:
        path, crs, x_field, y_field, decimal_mark: As for any readings.

    Returns:
        A table of all its columns, for the rows that have a place.

    >>> lines = pandas.DataFrame(eqlayer.read_lines("survey.xyz", crs="EPSG:32722"))  # doctest: +SKIP
    """
    source = ReadingKeywords(crs, x_field, y_field, decimal_mark).source(path_of(path, "the lines", "lines.csv"))
    with calling("Import flight lines", silent) as call:
        _, columns, wkt = shared.imported_points(call, source, call.progress)
        return Table({name: gridio.as_text(values) for name, values in columns.items()}, call.attrs(), wkt)


@with_readings_help
def correct_readings(
    points: Any, *, date: Any = None, report: Any = None, progress: Progress = silent, **options: Any
) -> Any:
    """Correct a drone's or a walking magnetometer's log, and give each correction in a column.

    Returns:
        Every reading in order, as a DataFrame for a DataFrame and else as a table. Beside its own columns it has
        "corrected", which is the value less "diurnal", "main_field" and "level"; "line"; "set_aside", which is the
        reason or NaN; and the sensor's own place as "corrected_x" and "corrected_y".

    >>> table = eqlayer.correct_readings(["flight1.csv", "flight2.csv"], base_station="base.txt")  # doctest: +SKIP
    """
    given = ReadingKeywords.take_from(options)
    only(options, (), "Correcting readings")
    given.check_terrain()
    readings = given.readings(points, date, magnetic=False, needs_date=True, must_map=False)
    with calling("Correct raw readings", progress, report) as call:
        places, columns, wkt = shared.corrected_points(call, readings, 1)
        columns |= {f"corrected_{axis}": values for axis, values in zip("xyz", places.T)}
        table = Table({name: gridio.as_text(values) for name, values in columns.items()}, call.attrs(), wkt)
    if not hasattr(_listed(points)[0], "iloc"):
        return table
    frame = core.errors.optional_package("pandas", "A DataFrame needs pandas").DataFrame(table)
    frame.attrs = {**table.attrs, "crs": wkt}
    return frame


@with_point_maps_help
@with_rocks_help
def reduce_points(
    points: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    anomaly: Any = None,
    magnetization: Any = None,
    on_flight_surface: bool = True,
    **options: Any,
) -> Any:
    """Make the pole map straight from a survey's readings. That is more accurate than from a contractor's grid.

    It takes the direction's options as a map does, remanence too. A log's own date serves where none is given.

    Args:
        inclination, declination: Of the main field in degrees.
        anomaly, magnetization: True, or a raster's path. Those maps then follow the pole map in a tuple.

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
    given = ReadingKeywords.take_from(options)
    # One DEM may serve both the clearances and the rocks.
    serves_rocks = options.get("sources") or not given.clearance_field
    options["terrain"] = given.terrain if serves_rocks else None
    rocks = RockKeywords.take_from(options)
    if rocks and not (magnetization or rocks.output_depth):
        raise core.InputError("sources=1 makes no difference to the pole map. Give magnetization=True too.")
    maps = {core.reduction_to_pole(): True, core.cleaning(): anomaly, core.apparent_magnetization(): magnetization}
    options["on_flight_surface"] = on_flight_surface
    return _map_points(points, given, maps, rocks, options, (inclination, declination))


@with_point_maps_help
def grid_points(points: Any, *, on_flight_surface: bool = False, **options: Any) -> Any:
    """Grid flight lines or scattered stations, magnetic or gravity, and level the lines. It needs no direction.

    Returns:
        The field in the values' unit. "validation_error" in `attrs` is the RMS error on held-out pieces of line.

    >>> import eqlayer, numpy as np
    >>> from eqlayer.core import Direction, dipole
    >>> north, east = (axis.ravel() for axis in np.meshgrid(np.arange(-2000, 2001, 50), np.arange(-2000, 2001, 200)))
    >>> lines = {"x": east + 500_000, "y": north + 9_600_000, "tmi": 1e8 * dipole(Direction(90)).at(east, north, 500)}
    >>> round(float(eqlayer.grid_points(lines, crs="EPSG:32722").max()), -1)  # 200 m / r³
    160.0
    """
    given = ReadingKeywords.take_from(options)
    given.check_terrain()
    options["on_flight_surface"] = on_flight_surface
    return _map_points(points, given, {core.cleaning(): True}, None, options, None)


def _map_points(
    points: Any,
    given: ReadingKeywords,
    maps: dict[core.Transformation, Any],
    rocks: RockKeywords | None,
    options: dict[str, Any],
    angles: tuple[float | None, float | None] | None,
) -> Any:
    """Return those of the `maps` that have a destination. The first goes to the `output` among the options."""
    size, reach = (positive(name, options.pop(name, None)) for name in ("cell_size", "max_distance"))
    surface, set_aside = options.pop("output_surface", None), options.pop("set_aside", None)
    only(options, (*MAP_OPTIONS, "on_flight_surface", *(REMANENCE_OPTIONS if angles else ())), "A map from readings")
    date = options.get("date") if angles else options.pop("date", None)
    keywords = Keywords.read(options, angles)
    request = keywords.request
    needs_date = bool(request and not request.is_complete)
    readings = given.readings(points, date, magnetic=bool(request), needs_date=needs_date, must_map=True)
    fit = shared.PointMaps(readings, request, keywords.options, size, reach)
    with calling(
        "Reduce to the pole from flight lines" if request else "Grid flight lines", keywords.progress, keywords.report
    ) as call:
        call.metadata["METHOD"] = core.METHODS[0].name
        call.wanted |= {"SET_ASIDE"} if set_aside else set()
        fit.open(call)
        maker, page = NewMaps(call, fit.ground), Report(call)
        names = {one: ("anomaly" if request else "grid") if one is core.cleaning() else one.name for one in maps}
        destinations = {**{names[one]: maps[one] for one in maps}, next(iter(names.values())): keywords.output or True}
        destinations |= {DEPTH: rocks and rocks.output_depth, "elevation": surface}
        sinks = {name: maker.sink(destination) for name, destination in destinations.items() if destination}
        directions = direction_sinks(maker, keywords)
        of_rocks = rocks.target(maker, sinks.get("magnetization"), sinks.get(DEPTH)) if rocks else None
        fitted = [name for name in names.values() if name in sinks and not (rocks and name == "magnetization")]
        targets = [core.Target(one, sinks[name]) for one, name in names.items() if name in fitted]
        fit.fit(call, page, targets, of_rocks, arguments(call, maker, keywords)["options"].known_bodies)
        if surface:
            sinks["elevation"][:, :] = fit.elevation
        units = {name: one.unit_for("nT" if request else "") for one, name in names.items()}
        products = [product(name, units.get(name, "m"), bool(rocks)) for name in sinks]
        results = deliver(call, page, maker, keywords, products, sinks, directions)
        return one_or_all(results + ([table_of(call, fit.set_aside, readings.points.wkt)] if fit.set_aside else []))


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, (list, tuple)) else [given]


def _tabular(given: Any) -> gridio.Tabular:
    return gridio.LineFile(path_of(given, "the readings")) if is_path(given) else InMemory(given)
