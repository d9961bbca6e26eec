"""The keyword arguments that all the maps share."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Callable, TypeVar

from ..core import METHODS, InputError, Options, decimal_year
from ..core.runtime.progress import Progress, silent
from ..core.survey.directions import FieldRequest

Function = TypeVar("Function", bound=Callable[..., Any])

METHOD_NUMBERS = {"whole_grid": 0, "window": 1, "dense": 2, "iterative": 3, "fourier": 4, "linear": 5}
DIRECTION_KEYWORDS = ("date", "mag_inclination", "mag_declination")
SHARED_HELP = """
The grid:
    grid: A 2-D array with its northern row first, a masked array, an `xarray.DataArray`, or a raster's path.
        NaN, masked and infinite cells are no-data.
    cell_size: For an array, metres between cells: one number, or (east-west, north-south).
    height: The sensor's elevation in metres on an uneven flight, of the same kind as the grid.
    output, band: For a raster, the path to write, and the band to read (1).

The direction, where the map needs one:
    inclination, declination: Of the main field in degrees, positive down and east of true north.
    date: In place of the angles, such as "2004-08-15". The IGRF then gives them at every cell. It needs a CRS, or
        coordinates in longitude and latitude. A total field then has the IGRF removed.
        Neither is needed where the grid records them, as our own maps do. A pole map is taken to be at the pole.
    mag_inclination, mag_declination: Of the magnetization in degrees, unless it is induced.
    remanence: 1, the default, gives each body its own direction, and "bodies" in `attrs` lists the remanent ones. 0
        takes one direction for all rocks.
    known_bodies: Loose polygons around remanent bodies: anything with a `__geo_interface__`, or a list of
        such. Their properties may give "inclination" and "declination", and a "status" of "induced". They lie in the
        grid's x and y, or without coordinates in its rows and columns. A GeoDataFrame may have any CRS.
    only_known_bodies: True looks for no others.
    directions: True, or for a raster a pair of paths. Maps of the bodies' inclination and declination then follow the
        other maps in a tuple. They are NaN where the data do not decide the direction.
    bodies: True adds a table of the bodies' polygons to the tuple of results. It serves as `known_bodies`.

Options:
    method: "whole_grid" (the default), "window", "dense", "iterative", "fourier" or "linear". Messages number them
        0 to 5.
    damping, depth, output_height, window_size, layer_size, trim_edges, amplitude_inclination, memory_budget_mb:
        As in `eqlayer.core.Options`. Unset, they are chosen from the data.
    line_spacing, line_heading: Of the flight lines, in metres and in degrees east of true north. Unset, they are found
        from the grid. A spacing of 0 means that it was not made from lines.
    residual, uncertainty: True, or for a raster a path. The result is then a tuple: the map, and those asked for of
        observed minus predicted data and of the map's standard deviation. An edge map has neither.
    report: The path of an HTML page with the maps, the values used and the warnings, as the toolbox writes it.
    progress: Called with the fraction done. Raise from it to cancel.

The result:
    attrs: A map is of the same kind as the grid, in float32, with its coordinates and its no-data. Its `attrs` hold
        "units", "quantity", any "date", "method", "warnings", the "notes" of the toolbox's log, and every value that
        was chosen, such as "depth" and "noise". Warnings are also issued as `EqLayerWarning`. Bad input raises
        `InputError`.
"""
GRID_HELP = """
The grid:
    grid, cell_size, band, inclination, declination, date, progress: As for `reduce_to_pole`, where they apply.
"""


def with_grid_help(function: Function) -> Function:
    """Return the function, with a pointer to the maps' keywords added to its docstring."""
    return with_help(function, GRID_HELP)


def with_shared_help(function: Function) -> Function:
    """Return the function, with the help on the shared keywords added to its docstring."""
    return with_help(function, SHARED_HELP)


def with_help(function: Function, text: str) -> Function:
    """Return the function, with this text added to its docstring."""
    function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n{text}"
    return function


@dataclass(frozen=True)
class Keywords:
    options: Options
    request: FieldRequest | None
    method: int
    cell_size: Any = None
    height: Any = None
    output: Any = None
    band: int = 1
    residual: Any = None
    uncertainty: Any = None
    known_bodies: Any = None
    directions: Any = None
    bodies: bool = False
    report: Any = None
    progress: Progress = silent

    @classmethod
    def read(cls, given: Mapping[str, Any], angles: tuple[float | None, float | None] | None = None) -> Keywords:
        """Return the keywords checked and sorted. `angles` are the inclination and declination of a map that needs
        them.
        """
        settings = [field.name for field in fields(Options) if field.name != "known_bodies"]
        plain = [field.name for field in fields(cls) if field.name not in ("options", "request", "method")]
        known = ["method", *plain, *settings, *(DIRECTION_KEYWORDS if angles else ())]
        for name in given:
            if name not in known:
                raise TypeError(f"This map takes no argument '{name}'. Its options are {', '.join(known)}.")
        # False stands for "unset", except where it turns a default off.
        given = {
            name: value
            for name, value in given.items()
            if value is not None and (value is not False or name == "remanence")
        }
        for name in ("directions", "bodies"):
            if given.get(name) and not given.get("remanence", True):
                raise InputError(f"{name} needs each body's own direction. Give remanence=1, or leave it out.")
        year = decimal_year(str(given["date"])) if "date" in given else None
        return cls(
            Options(**{name: given[name] for name in settings if name in given}),
            FieldRequest(*angles, year, given.get("mag_inclination"), given.get("mag_declination")) if angles else None,
            _method_number(given.get("method", 0)),
            **{name: given[name] for name in plain if name in given},
        )


def only(options: dict[str, Any], names: Collection[str], what: str) -> dict[str, Any]:
    """Return the options, or raise if one has none of these names. `what` is the tool that would ignore it."""
    for name in options.keys() - set(names):
        raise TypeError(f"{what} takes no argument '{name}'.")
    return options


def positive(name: str, value: Any) -> float | None:
    """Return a length or None, and raise unless it is one number above 0."""
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be one number greater than 0. Give metres, or leave it out.")
    return None if value is None else float(value)


def plain_name(name: object) -> str:
    """Return the name in lower case with underscores, so that "Tilt angle" and "tilt-angle" are one."""
    return re.sub(r"\W+", "_", str(name).strip().lower())


def _method_number(method: object) -> int:
    for name, number in METHOD_NUMBERS.items():
        if plain_name(method) in (name, str(number), plain_name(METHODS[number].name)):
            return number
    raise InputError(f"There is no method {method!r}. Choose one of {', '.join(map(repr, METHOD_NUMBERS))}.")
