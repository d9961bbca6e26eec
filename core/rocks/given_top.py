"""What the user knows of the rocks, and the checks of a top that is given."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..storage import Box, Mapped, Readable, Store, each_block
from ..survey.grid import Placed
from ..survey.no_data import NoDataAsNaN

MAX_AIRBORNE_SHARE = 0.01  # A smoothed flight surface may cut a few summits. More cells than this show a mistake.
LEAST_DEPTH_CELLS = 0.1  # The depth that those few cells get.
DOUBTFUL_RATIO = 2.0  # The depth that is found is seldom wrong by this factor over a whole map.
MIRRORED_CORRELATION = -0.5
NOTABLE_SPREAD = 0.1  # A top varies notably if the logarithm of its depth has this standard deviation.


@dataclass(frozen=True, eq=False)
class Rocks:
    """What is known of the magnetic rocks. Their top is found from the data, unless one of the first two gives it, or
    the `depth` of the options does. Lengths are in metres, and grids lie on the cells of the maps.

    Args:
        depth_grid: The depth to their top below the sensor.
        terrain: The ground's elevation, where they crop out. It needs the sensor's elevation, or the `clearance`.
        clearance: The height above the `terrain` of a draped flight.
        thickness: Of a sheet, such as lavas. Unset: the rocks reach deep.
        known_depths: Rows of (row, column, depth below the sensor), through which a top that is found must pass.
    """

    depth_grid: Readable | None = None
    terrain: Readable | None = None
    clearance: float | None = None
    thickness: float | None = None
    known_depths: np.ndarray | None = None

    def __post_init__(self) -> None:
        for name, value in (("THICKNESS", self.thickness), ("CLEARANCE", self.clearance)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be greater than 0. Give metres, or leave it unset.")
        if self.clearance is not None and self.terrain is None:
            raise InputError("CLEARANCE is the height above a DEM. Give TERRAIN too, or give that height as DEPTH.")

    def source_of_top(self, depth: float | None, *, has_sensor: bool) -> str:
        """Return the name of the one parameter that gives the top, or nothing. Raise if they do not fit together."""
        tops = {"DEPTH_GRID": self.depth_grid, "TERRAIN": self.terrain, "DEPTH": depth}
        names = [name for name, top in tops.items() if top is not None]
        if len(names) > 1:
            raise InputError(f"{' and '.join(names)} each give the top of the rocks. Give only one of them.")
        if names and self.known_depths is not None:
            raise InputError(f"KNOWN_DEPTHS correct a top that is found from the data. Leave them or {names[0]} unset.")
        if self.terrain is not None and not has_sensor and self.clearance is None:
            raise InputError(
                "TERRAIN gives the top only if the sensor's elevation is known. Give that elevation, or CLEARANCE for "
                "a flight that was draped over the ground."
            )
        return names[0] if names else ""

    def sensor(self, known: Readable | None) -> Readable | None:
        """Return the sensor's elevation: the `known` one, or else that of a draped flight."""
        if known is not None or self.terrain is None or self.clearance is None:
            return known
        return Mapped(NoDataAsNaN(self.terrain), lambda block: block + self.clearance)


def write_given_top(
    rocks: Rocks,
    grid: Placed,
    values: Readable,
    sensor: Readable | None,
    top: Store,
    findings: Findings,
) -> None:
    """Write the depth from the `depth_grid` or the `terrain` to `top`, wherever the `values` are not NaN.

    Raise if it does not cover them, or does not lie below the sensor.
    """
    name, given = ("TERRAIN", rocks.terrain) if rocks.depth_grid is None else ("DEPTH_GRID", rocks.depth_grid)
    if given is None or given.shape != grid.shape:
        raise InputError(f"{name} and the survey have different shapes. Resample it onto the survey's cells first.")
    known, least = NoDataAsNaN(given), LEAST_DEPTH_CELLS * grid.site.cell.size
    missing, airborne, count = _Cells(), _Cells(), 0
    for box in each_block(grid.shape):
        wanted = np.isfinite(values[box])
        depth = known[box] if sensor is None or name == "DEPTH_GRID" else sensor[box] - known[box]
        missing.add(box, wanted & np.isnan(depth))
        airborne.add(box, wanted & (depth <= 0))
        count += int(np.count_nonzero(wanted))
        top[box] = np.where(wanted, np.maximum(depth, least), np.nan)
    if missing.count:
        raise InputError(
            f"{name} covers only part of the survey: it has no value at {missing.described(count, grid)}. Fill or "
            "extend it, clip the survey, or leave it unset to have the top found from the data."
        )
    if not airborne.count:
        return
    problem = f"By {name}, the top of the rocks is at or above the sensor at {airborne.described(count, grid)}."
    if airborne.count <= MAX_AIRBORNE_SHARE * count:
        findings.warn(f"{problem} It is put {least:.3g} m below the sensor there.")
    elif name == "TERRAIN":
        raise InputError(f"{problem} Check that the DEM and the sensor's elevation are both metres above sea level.")
    else:
        raise InputError(
            f"{problem} Give metres below the sensor, positive down. If it holds elevations, give it as TERRAIN. If "
            "it holds depths below the ground, add the flight's height above the ground."
        )


def top_warnings(name: str, given: np.ndarray, found: np.ndarray) -> Iterator[str]:
    """Yield a warning if the top that the parameter `name` gives is far from that which the data show.

    given, found: the logarithms of their depths in metres, at the same places.
    """
    ratio = math.exp(float(np.median(given - found)))
    depths = f"about {math.exp(np.median(given)):,.0f} m below the sensor"
    shown = f"the anomalies come from about {math.exp(np.median(found)):,.0f} m"
    remedy = (
        "Check that it holds metres above sea level, and that the rocks crop out."
        if name == "TERRAIN"
        else "Check that it is in metres below the sensor. Elevations are not depths: give those as TERRAIN."
    )
    if ratio > DOUBTFUL_RATIO:
        yield f"{name} puts the top {depths}, but {shown}. The values will be too strong, and may ring. {remedy}"
    elif ratio < 1 / DOUBTFUL_RATIO:
        yield f"{name} puts the top {depths}, but {shown}. The values will be too weak and blurred. {remedy}"
    elif min(given.std(), found.std()) > NOTABLE_SPREAD and np.corrcoef(given, found)[0, 1] < MIRRORED_CORRELATION:
        yield f"By {name} the top is deep where the anomalies are sharp, and shallow where they are smooth. {remedy}"


class _Cells:
    """Counts the cells of one kind, and keeps the first."""

    def __init__(self) -> None:
        self.count, self._first = 0, (0, 0)

    def add(self, box: Box, marked: np.ndarray) -> None:
        if not self.count and marked.any():
            row, column = divmod(int(marked.argmax()), marked.shape[1])
            self._first = box[0].start + row, box[1].start + column
        self.count += int(np.count_nonzero(marked))

    def described(self, total: int, grid: Placed) -> str:
        return f"{self.count:,} of the {total:,} cells, such as {grid.place(*self._first)}"
