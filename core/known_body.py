"""A body that the user has outlined, and how it is read from a polygon with its fields."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from .errors import InputError
from .geometry import Direction
from .text.numbers import parse_number

STATUSES = ("remanent", "doubtful", "induced")
MAX_KNOWN_BODIES = 2000
MEASURED_ERROR_DEGREES = 10.0  # A few samples seldom stand for a whole body more closely.
SHAPEFILE_NAME_LENGTH = 10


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
