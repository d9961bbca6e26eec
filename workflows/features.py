"""Results that are points, lines or polygons, each with its values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from .. import core
from ..core.interpretation import strike
from ..core.interpretation.outlines import Anomaly
from ..core.numerics.contours import area_within, contours
from ..core.runtime.storage import Readable
from ..core.survey.directions import Ground
from .run import Run

EULER_COLUMNS = ("depth", "depth_error", "index", "base_level")
BODY_COLUMNS = ("inclination", "declination", "error", "angle", "strength", "area", "chance")
SPECK_CELLS = 9  # A smaller outline shows the grid's resolution, and not a body's shape.
STRONG_SHARE = 0.5  # A share of the strongest peak. A stronger speck is kept, since it may be a pipe.


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each of the `rows` is a shape and its values for the `columns`.

    kind: "Point" for two numbers, "LineString" for two arrays, "Polygon" for a list of such with the outer ring first,
        or empty for a plain table. The two are a row and a column of a grid, until they are `placed`.
    """

    kind: str
    columns: Mapping[str, type]
    rows: Sequence[tuple[Any, Sequence[Any]]]

    def placed(self, coordinates: Callable[[Any, Any], tuple[Any, Any]]) -> Shapes:
        """Return the shapes in the `coordinates` that a row and a column have."""

        def moved(shape: Any) -> Any:
            return [coordinates(*ring) for ring in shape] if self.kind == "Polygon" else coordinates(*shape)

        return replace(self, rows=[(moved(shape), values) for shape, values in self.rows])


def euler_points(solutions: np.ndarray) -> Shapes:
    """Return the result of `euler_solutions` as points."""
    rows = zip(solutions[["row", "column"]].tolist(), solutions[list(EULER_COLUMNS)].tolist())
    return Shapes("Point", dict.fromkeys(EULER_COLUMNS, float), list(rows))


def lineament_lines(run: Run, contacts: Sequence[core.Contact], pieces: Sequence[np.ndarray]) -> Shapes:
    """Return the contacts as lines. `pieces` are those of `strike.pieces`."""
    run.findings.notes.append(f"{len(contacts):,} lines were traced.")
    rows = [
        ((one.rows, one.columns), (one.height, one.strength.sum() / len(one.rows), strike.azimuth(steps)))
        for one, steps in zip(contacts, pieces)
    ]
    return Shapes("LineString", {"height": float, "strength": float, "azimuth": float}, rows)


def depth_points(run: Run, contacts: Sequence[core.Contact]) -> Shapes:
    """Return the places along the contacts that have a depth."""
    rows = [
        ((row, column), (depth, error, strength, number))
        for number, one in enumerate(contacts, 1)
        for row, column, depth, error, strength in zip(one.rows, one.columns, one.depth, one.depth_error, one.strength)
        if depth > 0
    ]
    run.findings.notes.append(f"{len(rows):,} depths were found along {len(contacts):,} contacts.")
    if contacts and not rows:
        run.findings.warn("No ridge has the shape of a lone contact. Try 'Euler deconvolution'.")
    return Shapes("Point", {"depth": float, "depth_error": float, "strength": float, "contact": int}, rows)


def outline_polygons(
    run: Run, values: Readable, ground: Ground, least_peak: float | None, least_area: float | None
) -> Shapes:
    """Return each anomaly's contour at half of its peak. The limits are in the map's unit and in m², or None."""
    run.findings.warn_all(run.provenance.warnings(core.survey.provenance.Need.BODIES))
    anomalies = core.find_anomalies(values, least_peak=least_peak, findings=run.findings, progress=run.progress)
    found = [(anomaly.peak, *_polygon(_rings(anomaly), ground)) for anomaly in anomalies]
    speck = SPECK_CELLS * ground.cell(*core.geometry.middle_of(values.shape)).area
    least = run.findings.choose("least_area", least_area, speck, "m²", f"{SPECK_CELLS} cells")
    strong = STRONG_SHARE * max((abs(peak) for peak, *_ in found), default=0) if least_area is None else math.inf
    rows = [
        (rings, (peak, 1 if peak > 0 else -1, area))
        for peak, rings, area in found
        if area >= least or abs(peak) >= strong
    ]
    run.findings.notes.append(
        f"{len(rows):,} anomalies were outlined, and {len(found) - len(rows):,} smaller ones left out."
    )
    return Shapes("Polygon", {"peak": float, "sign": int, "area": float}, rows)


def body_polygons(run: Run, shape: tuple[int, ...], ground: Ground) -> Shapes:
    """Return the run's remanent and doubtful bodies, on a grid of this shape. A drawn one keeps its outline."""
    rows: list[tuple[Any, Sequence[Any]]] = []
    for body in filter(lambda body: body.is_listed, run.findings.bodies):
        run.check_cancelled()
        parts = body.drawn.polygons if body.drawn else map(_rings, filter(None, [core.anomaly_of(body, shape)]))
        angles = body.direction.inclination, body.direction.declination, body.error, body.angle
        for rings, area in (_polygon(part, ground) for part in parts):
            rows.append((rings, (len(rows) + 1, *angles, body.strength, area, body.chance, body.status)))
    return Shapes("Polygon", {"body": int, **dict.fromkeys(BODY_COLUMNS, float), "status": str}, rows)


def damping_table(curve: core.findings.DampingCurve) -> Shapes:
    """Return a row for each λ of the search."""
    rows = [(None, (damping, r, damping == curve.best)) for damping, r in zip(curve.dampings, curve.correlations)]
    return Shapes("", {"damping": float, "correlation": float, "chosen": int}, rows)


def _rings(anomaly: Anomaly) -> list[np.ndarray]:
    """Return its half-maximum contour, the outer ring first. A border of zeros closes one that runs off the map."""
    rings = sorted(contours(np.pad(anomaly.share, 1), 0.5), key=area_within, reverse=True)
    return [ring + [axis.start - 1 for axis in anomaly.box] for ring in rings]


def _polygon(rings: Sequence[np.ndarray], ground: Ground) -> tuple[list[np.ndarray], float]:
    """Return closed rings of rows and columns as a polygon of `Shapes`, and its area on the ground in m²."""
    cells = 2 * area_within(rings[0]) - sum(map(area_within, rings))
    return [ring.T for ring in rings], cells * ground.cell(*rings[0].mean(axis=0)).area
