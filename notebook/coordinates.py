"""Which way an xarray grid lies, and how large its cells are. xarray itself is never imported."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Cell, InputError
from ..core.text.units import metres_per
from .keywords import plain_name

# What marks a coordinate or a dimension as the one to the east, and as the one to the north.
AXIS_NAMES = (
    {"x", "easting", "east", "lon", "long", "longitude", "projection_x_coordinate", "degrees_east", "degree_east"},
    {"y", "northing", "north", "lat", "latitude", "projection_y_coordinate", "degrees_north", "degree_north"},
)
MAX_UNEVENNESS_CELLS = 0.1  # How far coordinates may be off a regular lattice, as when stored in float32.


@dataclass(frozen=True)
class Layout:
    """`dims` are the grid's dimensions that run most nearly south and east, once those in `flipped` are reversed.

    `first` is the x and y of the first cell then, and `step` leads to the next ones. Both are None without coordinates.
    `unit` is theirs, and empty where it is not stated.
    """

    dims: tuple[Any, Any]
    flipped: tuple[Any, ...] = ()
    first: tuple[float, float] | None = None
    step: Cell | None = None
    unit: str = ""

    @property
    def flips(self) -> dict[Any, slice]:
        return {dim: slice(None, None, -1) for dim in self.flipped}

    def north_up(self, grid: Any) -> Any:
        """Return the grid transposed and flipped, so that its rows run south and its columns east."""
        return _plane(grid).transpose(*self.dims).isel(self.flips)


def layout_of(grid: Any) -> Layout:
    """Return how an xarray grid lies, or raise if its coordinates do not show that."""
    grid = _plane(grid)
    x, y = (_coordinate(grid, names) for names in AXIS_NAMES)
    if x is None or y is None:
        return _by_dimension_names(grid)
    dims, (_, step) = tuple(grid.dims), _lattice(grid, x, y)
    if abs(step.row_step[0]) > abs(step.column_step[0]):
        dims = dims[::-1]
        step = Cell(step.row_step, step.column_step)
    flipped = [dim for dim, wrong in zip(dims, (step.row_step[1] > 0, step.column_step[0] < 0)) if wrong]
    turned = Layout((dims[0], dims[1]), tuple(flipped)).north_up(grid)
    first, step = _lattice(turned, turned[x.name], turned[y.name])
    return Layout((dims[0], dims[1]), tuple(flipped), first, step, _unit(x, y))


def metres_in_unit(unit: str) -> float:
    """Return the metres in a unit of length, or raise if it is not known."""
    metres = metres_per(unit)
    if not metres:
        raise InputError(f"The coordinates are in '{unit}', which is not understood. Convert them to metres.")
    return metres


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


def _by_dimension_names(grid: Any) -> Layout:
    east, north = ([dim for dim in grid.dims if plain_name(dim) in names] for names in AXIS_NAMES)
    if not (east and north) or any(dim in grid.coords for dim in grid.dims):
        raise InputError(
            f"It is not clear where east and north lie in a grid with the dimensions {tuple(grid.dims)}. Name them "
            "'easting' and 'northing', 'x' and 'y', or 'longitude' and 'latitude', and give both their coordinates."
        )
    return Layout((north[0], east[0]))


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
