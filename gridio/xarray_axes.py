"""Which way an xarray grid lies, and where: by its coordinates, and by the CRS that it states."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Cell
from ..core.text import metres_per, plain_name
from .crs import WGS84, in_unit, read_crs, wkt_of
from .frame import UNPLACED, Frame

# What marks a coordinate or a dimension as the one to the east, and as the one to the north.
AXIS_NAMES = (
    {"x", "easting", "east", "lon", "long", "longitude", "projection_x_coordinate", "degrees_east", "degree_east"},
    {"y", "northing", "north", "lat", "latitude", "projection_y_coordinate", "degrees_north", "degree_north"},
)
MAX_UNEVENNESS_CELLS = 0.1  # How far coordinates may be off a regular lattice, as when stored in float32.

WKT_UNIT = re.compile(r'UNIT\["[^"]*",\s*([\d.]+)')


@dataclass(frozen=True)
class Axes:
    """`dims` are the grid's dimensions that run most nearly south and east, once those in `flipped` are reversed.

    transform: GDAL's six numbers for the grid in that order. It is None without coordinates.
    unit: of the coordinates, and empty where it is not stated.
    """

    dims: tuple[Any, ...]
    flipped: tuple[Any, ...] = ()
    transform: tuple[float, ...] | None = None
    unit: str = ""

    @classmethod
    def of(cls, grid: Any) -> Axes:
        """Return how an xarray grid lies, or raise if its coordinates do not show that."""
        grid = _plane(grid)
        x, y = (_coordinate(grid, names) for names in AXIS_NAMES)
        if x is None or y is None:
            return _by_dimension_names(grid)
        dims, (_, step) = tuple(grid.dims), _lattice(grid, x, y)
        if abs(step.row_step[0]) > abs(step.column_step[0]):
            dims, step = dims[::-1], Cell(step.row_step, step.column_step)
        flipped = tuple(dim for dim, wrong in zip(dims, (step.row_step[1] > 0, step.column_step[0] < 0)) if wrong)
        turned = cls(dims, flipped).north_up(grid)
        first, step = _lattice(turned, turned[x.name], turned[y.name])
        corner = np.add(first, step.offsets(-0.5, -0.5))
        transform = np.transpose([corner, step.column_step, step.row_step]).ravel()
        return cls(dims, flipped, tuple(transform.tolist()), _unit(x, y))

    @property
    def flips(self) -> dict[Any, slice]:
        return {dim: slice(None, None, -1) for dim in self.flipped}

    def north_up(self, grid: Any) -> Any:
        """Return the grid transposed and flipped, so that its rows run south and its columns east."""
        return _plane(grid).transpose(*self.dims).isel(self.flips)


def frame_of(grid: Any, axes: Axes, wkt: str) -> tuple[Frame, list[str]]:
    """Return where a grid with coordinates lies, and any warnings of that. `wkt` overrides its own CRS."""
    unit, (stated, warnings) = axes.unit, (wkt, []) if wkt else _stated_crs(grid)
    if unit not in ("", "degrees") and not metres_per(unit):
        raise InputError(f"The coordinates are in '{unit}', which is not understood. Convert them to metres.")
    try:
        wkt = wkt_of(stated) or (WGS84 if unit == "degrees" else "")
    except ImportError:
        wkt = WGS84 if unit == "degrees" or stated.upper().startswith(("GEOG", "EPSG:4326")) else ""
        if not wkt:
            # The last unit in a projected CRS is that of its lengths.
            units = WKT_UNIT.findall(stated) if stated.upper().startswith("PROJ") else []
            unit = unit or f"{units[-1] if units else 1} m"
            warnings = [
                f"The CRS cannot be read without GDAL or pyproj, so the coordinates are taken in units of {unit}, "
                "with y to true north. Install pyproj, or give the declination from grid north."
            ]
    is_geographic = read_crs(wkt).is_geographic
    if unit and (unit == "degrees") != is_geographic:
        raise InputError(f"The coordinates are in {unit}, which does not suit the grid's CRS. Correct or drop one.")
    rows, columns = (grid.sizes[dim] for dim in axes.dims)
    frame = Frame((rows, columns), axes.transform or UNPLACED, in_unit(wkt, unit))
    if is_geographic and np.abs(frame.centres(np.array([0, rows - 1]), 0)[1]).max() >= 90:
        raise InputError("The latitudes reach a geographic pole or beyond. Project the grid, or name its axes x, y.")
    if frame.globe:
        return frame, frame.warnings
    if not (unit or stated) and frame.looks_like_degrees and max(frame.step.spacing) < 1:
        warnings.append(
            "The coordinates look like degrees, but are taken as metres. If they are degrees, depths and cell shapes "
            "are wrong: name them 'longitude' and 'latitude'. If they are metres, set their 'units' to 'm'."
        )
    return frame, warnings


def _stated_crs(grid: Any) -> tuple[str, list[str]]:
    """Return the grid's CRS as text, which is empty for none, and a warning if it has one that cannot be had.

    CF and rioxarray keep it on a coordinate without dimensions. Unless told otherwise, xarray leaves that in the file.
    """
    mapping = str(grid.attrs.get("grid_mapping") or grid.encoding.get("grid_mapping") or "").partition(":")[0]
    holders = [one.attrs for one in grid.coords.values()]
    if mapping and mapping not in grid.coords and not grid.attrs.get("crs"):
        xarray = sys.modules["xarray"]
        with suppress(OSError, KeyError, ValueError), xarray.open_dataset(grid.encoding["source"]) as file:
            holders.append(dict(file[mapping].attrs))
    crs = next(filter(None, [*map(_from_attributes, holders), grid.attrs.get("crs")]), "")
    warning = (
        f"The grid names its CRS as '{mapping}', but that cannot be read here, so y is taken to point to true north. "
        'Open the file with decode_coords="all", and install pyproj.'
    )
    return str(crs), [warning] if mapping and not crs else []


def _from_attributes(attrs: Mapping[str, Any]) -> str:
    wkt = attrs.get("crs_wkt") or attrs.get("spatial_ref")
    if not wkt and "grid_mapping_name" in attrs:
        with suppress(ImportError, RuntimeError, KeyError):  # pyproj's errors are RuntimeErrors.
            import pyproj

            wkt = pyproj.CRS.from_cf(dict(attrs)).to_wkt()
    return str(wkt or "")


def _plane(grid: Any) -> Any:
    """Without dimensions of length 1, such as a raster's band."""
    plane = grid.squeeze()
    if plane.ndim != 2:
        raise InputError(f"The grid has the dimensions {dict(grid.sizes)}. Select one map with rows and columns.")
    return plane


def _coordinate(grid: Any, names: set[str]) -> Any:
    """A projected grid may carry longitudes too, and a rotated one its own x and y. Neither is taken then."""

    def rank(coordinate: Any) -> tuple[bool, bool, bool]:
        auxiliary = coordinate.name not in grid.dims
        return auxiliary and _stated_unit(coordinate) == "degrees", plain_name(coordinate.name) in ("x", "y"), auxiliary

    found = [
        coordinate
        for coordinate in grid.coords.values()
        if coordinate.ndim and names & set(map(plain_name, _labels(coordinate)))
    ]
    return min(found, key=rank, default=None)


def _labels(coordinate: Any) -> list[Any]:
    """What CF's attributes say counts for more than the name."""
    stated = [coordinate.attrs.get(key) for key in ("axis", "standard_name", "units")]
    return [label for label in stated if plain_name(label) in set.union(*AXIS_NAMES)] or [coordinate.name]


def _by_dimension_names(grid: Any) -> Axes:
    east, north = ([dim for dim in grid.dims if plain_name(dim) in names] for names in AXIS_NAMES)
    if not (east and north) or any(dim in grid.coords for dim in grid.dims):
        raise InputError(
            f"It is not clear where east and north lie in a grid with the dimensions {tuple(grid.dims)}. Name them "
            "'easting' and 'northing', 'x' and 'y', or 'longitude' and 'latitude', and give both their coordinates."
        )
    return Axes((north[0], east[0]))


def _lattice(grid: Any, x: Any, y: Any) -> tuple[tuple[float, float], Cell]:
    """The first cell's x and y, and the steps from it."""
    places = [_on_cells(coordinate, grid.dims) for coordinate in (x, y)]
    if _stated_unit(x) == "degrees":
        for axis in (0, 1):  # across the antimeridian
            places[0] = np.degrees(np.unwrap(np.radians(places[0]), axis=axis))
    rows, columns = grid.shape
    down = [float(place[-1, 0] - place[0, 0]) / (rows - 1) for place in places]
    across = [float(place[0, -1] - place[0, 0]) / (columns - 1) for place in places]
    for place, per_row, per_column in zip(places, down, across):
        regular = place[0, 0] + per_row * np.arange(len(place))[:, None] + per_column * np.arange(place.shape[1])
        if not np.abs(place - regular).max() <= MAX_UNEVENNESS_CELLS * np.hypot(per_row, per_column):
            raise InputError("The grid's coordinates are unevenly spaced. Sort it, or resample it to a regular grid.")
    return (float(places[0][0, 0]), float(places[1][0, 0])), Cell((across[0], across[1]), (down[0], down[1]))


def _on_cells(coordinate: Any, dims: tuple[Any, ...]) -> np.ndarray:
    """A 2-D array that broadcasts to the grid."""
    if coordinate.dtype.kind not in "iuf":
        raise InputError(f"The coordinate '{coordinate.name}' does not hold numbers. Give it metres or degrees.")
    sizes = {dim: coordinate.sizes.get(dim, 1) for dim in dims}
    return np.asarray(coordinate.variable.set_dims(sizes).transpose(*dims), float)


def _stated_unit(coordinate: Any) -> str:
    unit = str(coordinate.attrs.get("units", "")).strip().lower().removeprefix("unknown")
    named = any(plain_name(label).startswith(("lon", "lat")) for label in _labels(coordinate))
    return "degrees" if unit.startswith("deg") or (named and not unit) else unit


def _unit(x: Any, y: Any) -> str:
    units = {_stated_unit(x), _stated_unit(y)} - {""}
    if len(units) > 1:
        raise InputError(f"The coordinates have different units: {' and '.join(sorted(units))}. Convert one of them.")
    return units.pop() if units else ""
