"""Bodies with a magnetization direction of their own: as the user outlined them, as they were fitted, and as maps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Callable, Protocol

import numpy as np
from scipy import ndimage

from .errors import InputError
from .geometry import Direction
from .progress import Progress, reporting, takes_progress
from .storage import Box, Readable, Writable, blocks, box_shape, overlap, shifted
from .text import parse_number

STATUSES = ("remanent", "doubtful", "induced")
MAX_KNOWN_BODIES = 2000
MEASURED_ERROR_DEGREES = 10.0  # A few samples seldom stand for a whole body more closely.
SHAPEFILE_NAME_LENGTH = 10
DECIDED_DEGREES = 25.0  # A direction with a greater error is left off the maps.


@dataclass(frozen=True, eq=False)
class KnownBody:
    """A body that the user has outlined, loosely.

    Args:
        polygons: Its parts. Each is a list of rings, and each ring an array of rows of a fractional row and column.
        direction: Of its total magnetization, if that was measured. The data refine it.
        error: Of that direction, in degrees.
        status: "remanent" gives it a direction of its own. "induced" and "doubtful" keep the field's.
        name: For messages.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field, own = core.single_prism(), core.Direction(25, -20), core.Direction(-40, 60)
    >>> survey = core.Survey(scene.fields(field, own)[0], core.Site(scene.cell, field))
    >>> drawn = core.KnownBody([[np.array([(12, 12), (12, 28), (28, 28), (28, 12)])]])
    >>> options = core.Options(known_bodies=(drawn,))
    >>> body = core.transform(survey, core.reduction_to_pole(), options=options).findings.bodies[0]
    >>> body.drawn is drawn, body.direction.angle_to(own) < 5
    (True, True)
    """

    polygons: Sequence[Sequence[np.ndarray]]
    direction: Direction | None = None
    error: float = MEASURED_ERROR_DEGREES
    status: str = "remanent"
    name: str = "a polygon"

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise InputError(
                f"The status of {self.name} in KNOWN_BODIES is '{self.status}'. Give one of: {', '.join(STATUSES)}."
            )
        if not 0 < self.error <= 180:
            raise InputError(f"The error of {self.name} in KNOWN_BODIES is out of range. Give 1° to 180°, or none.")

    def moved(self, convert: Callable[[np.ndarray, np.ndarray], Any]) -> KnownBody:
        """Return the body in other coordinates. `convert` takes a ring's two columns, and returns two."""
        polygons = [[np.column_stack(convert(*np.transpose(ring))) for ring in rings] for rings in self.polygons]
        return replace(self, polygons=polygons)


def check_body_count(count: int) -> None:
    """Raise if there are too many polygons."""
    if count > MAX_KNOWN_BODIES:
        raise InputError(f"KNOWN_BODIES has more than {MAX_KNOWN_BODIES:,} polygons. Select the remanent ones.")


def read_known_bodies(features: Sequence[Mapping[str, Any]], warnings: list[str]) -> list[KnownBody]:
    """Return a body for each of these GeoJSON features, still in their x and y. `warnings` takes what is ignored."""
    check_body_count(len(features))
    bodies = [_read(feature, number, warnings) for number, feature in enumerate(features, 1)]
    if not bodies:
        warnings.append("KNOWN_BODIES is empty, so no body is known.")
    elif not any(body.polygons for body in bodies):
        raise InputError("KNOWN_BODIES holds no polygons. Draw one around each body, or buffer the points or lines.")
    return bodies


def _read(feature: Mapping[str, Any], number: int, warnings: list[str]) -> KnownBody:
    fields = {
        str(name).strip().lower()[:SHAPEFILE_NAME_LENGTH]: str(value).strip()
        for name, value in (feature.get("properties") or {}).items()
        if value is not None and str(value).strip().lower() not in ("", "nan", "null")
    }
    name = f"feature {number}" + (f" ('{fields['name']}')" if "name" in fields else "")

    def angle(field: str, limit: float) -> float | None:
        text = fields.get(field[:SHAPEFILE_NAME_LENGTH])
        value = None if text is None else parse_number(text.rstrip("°"))
        if value is not None and not abs(value) <= limit:
            raise InputError(
                f"The {field} of {name} in KNOWN_BODIES is '{text}'. Give a number of degrees up to {limit:g} in size, "
                "or leave it empty."
            )
        return value

    body = KnownBody(polygons_in(feature.get("geometry")), status=fields.get("status", "remanent").lower(), name=name)
    inclination, declination = angle("inclination", 90), angle("declination", 360)
    if inclination is not None and declination is not None:
        direction = Direction(inclination, math.remainder(declination, 360))
        return replace(body, direction=direction, error=angle("error", 180) or MEASURED_ERROR_DEGREES)
    if inclination is not None or declination is not None:
        warnings.append(f"In KNOWN_BODIES, {name} has only one of its two angles, so its direction is fitted.")
    return body


def polygons_in(geometry: Mapping[str, Any] | None) -> list[list[np.ndarray]]:
    """Return the polygons within a GeoJSON geometry of any type, as rings of x and y."""
    if not geometry:
        return []
    if geometry.get("type") == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in polygons_in(part)]
    parts = {"Polygon": [geometry.get("coordinates")], "MultiPolygon": geometry.get("coordinates")}
    polygons = [
        [np.array([point[:2] for point in ring], float) for ring in rings if len(ring)]
        for rings in parts.get(geometry.get("type", "")) or []
        if rings is not None
    ]
    return [rings for rings in polygons if rings]


class HasPlaces(Protocol):
    def place(self, row: float, column: float) -> str:
        """Return the coordinates of a cell as text, for messages."""


@dataclass(frozen=True, eq=False)
class Body:
    """A body that stands out from the ground around it. `anomaly_of` gives its cells.

    Args:
        row, column: Its centre.
        direction: Of its total magnetization.
        error: Of that direction, in degrees. Eight times in ten, the truth lies within twice this.
        angle: Between that direction and the main field, in degrees.
        strength: Its apparent magnetization in A/m. The true one is greater for a deep or narrow body.
        power: Its share of the pole map's squared slope. It ranks the bodies.
        is_remanent: Its direction clearly differs from the one given for all.
        footprint: The row and column of the first of its blocks, their size, and their share of its intensity.
        chance: That it is not magnetized along the field, from 0 to 1, as the learned prior judges it.
        is_doubtful: It may be remanent, but keeps the field's direction. Most are isolated lows, which may be holes.
        drawn: The `KnownBody` that it comes from, if any.
        overrules: The data contradict the direction that was given for it.
        misfit: For a remanent body, the RMS of what one direction leaves of its anomaly, over that anomaly's RMS.
    """

    row: float
    column: float
    direction: Direction
    error: float
    angle: float
    strength: float
    power: float
    is_remanent: bool
    footprint: tuple[tuple[float, ...], tuple[float, ...], np.ndarray] = field(repr=False)
    chance: float = 0.0
    is_doubtful: bool = False
    drawn: KnownBody | None = field(default=None, repr=False)
    overrules: bool = False
    misfit: float = 0.0

    def moved(self, origin: np.ndarray, scale: np.ndarray) -> Body:
        """Return the body on other cells, among which this grid's first lies at `origin` and each spans `scale`."""
        start, steps, share = self.footprint
        row, column = (origin + scale * (self.row, self.column)).tolist()
        drawn = self.drawn and self.drawn.moved(lambda *at: origin[:, None] + scale[:, None] * at)
        footprint = tuple(origin + scale * start), tuple(scale * steps), share
        return replace(self, row=row, column=column, footprint=footprint, drawn=drawn)

    @property
    def status(self) -> str:
        """One of "remanent", "doubtful" and "induced"."""
        return "remanent" if self.is_remanent else "doubtful" if self.is_doubtful else "induced"

    @property
    def is_listed(self) -> bool:
        """It is remanent or doubtful, or the user drew it."""
        return self.status != "induced" or self.drawn is not None

    def described(self, survey: HasPlaces) -> str:
        """Return one line of text with the body's place, direction, error, strength and chance."""
        return (
            f"{survey.place(self.row, self.column)}: inclination {self.direction.inclination:.0f}°, declination "
            f"{self.direction.declination:.0f}°, error {self.error:.0f}°, {self.strength:.2g} A/m, chance "
            f"{self.chance:.2f}"
        )

    def box(self, shape: tuple[int, ...]) -> Box:
        """Return the rows and columns that the body covers, on a survey of this shape."""
        origin, steps, share = self.footprint
        rows, columns = (
            slice(min(max(math.ceil(first), 0), size), min(max(math.floor(first + step * (count - 1)) + 1, 0), size))
            for first, step, count, size in zip(origin, steps, share.shape, shape)
        )
        return rows, columns

    def share(self, box: Box) -> np.ndarray:
        """Return the intensity on a box of the survey's cells, as a share of the body's typical one. Its edge is at
        0.5.
        """
        origin, steps, share = self.footprint
        places = [(np.arange(cut.start, cut.stop) - first) / step for cut, first, step in zip(box, origin, steps)]
        return ndimage.map_coordinates(share, np.meshgrid(*places, indexing="ij"), order=1)


@takes_progress
def write_directions(
    bodies: Sequence[Body],
    values: Readable,
    inclination: Writable | None,
    declination: Writable | None,
    progress: Progress | None = None,
) -> None:
    """Map the direction of each body whose error is small, whether it is remanent or induced.

    Args:
        bodies: From the findings of a run with remanence.
        values: The survey's, whose no-data the maps keep.
        inclination, declination: Each takes degrees, and NaN where the data do not decide the direction.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        Nothing. The maps are written block by block.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> survey = core.Survey(scene.fields(field, core.Direction(-40, 60))[0], core.Site(scene.cell, field))
    >>> result = core.transform(survey, core.reduction_to_pole())
    >>> inclination = np.empty(survey.shape)
    >>> core.write_directions(result.findings.bodies, survey.values, inclination, None)
    >>> bool(abs(inclination[20, 20] + 40) < 5), bool(np.isnan(inclination[0, 0]))
    (True, True)
    """
    decided = [
        (body, body.box(values.shape)) for body in bodies if body.error <= DECIDED_DEGREES and not body.is_doubtful
    ]
    for box in reporting(blocks(values.shape)):
        angles = np.full((2, *box_shape(box, values.shape)), np.nan, np.float32)
        for body, own in decided:
            if shared := overlap(box, own):
                within, inside = shifted(shared, -box[0].start, -box[1].start), body.share(shared) >= 0.5
                angles[(..., *within)][:, inside] = [[body.direction.inclination], [body.direction.declination]]
        angles[:, np.isnan(values[box])] = np.nan
        for sink, block in zip((inclination, declination), angles):
            if sink is not None:
                sink[box] = block
