"""From a tool's options to the core's fit: the survey, its settings, remanent bodies and the rocks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

from .lazy import core, gridio, np
from .options import field_request, method_number, rock_companions
from .parameters import Given
from .report import sections
from .run import Run
from .styles import Style

if TYPE_CHECKING:
    from ..core.storage import Readable

ANGLE_MAPS = {
    "OUTPUT_MAG_INCLINATION": "magnetization inclination",
    "OUTPUT_MAG_DECLINATION": "magnetization declination",
}
BODY_COLUMNS = ("inclination", "declination", "error", "angle", "strength", "area", "chance")


def open_survey(run: Run, grid: Any, options: Given, need: str) -> core.Survey:
    """Open the grid with any heights. `need` names what the tool wants of it, as in `core.Need`."""
    raster, findings = run.open(grid, options), run.findings
    if options.get("extent"):
        raster = raster.placed().within(options["extent"][:4])
        run.frame = raster.frame
    height = run.lengths("HEIGHT")
    if height is None:
        datum = "" if raster.surface == core.SENSOR_PATH else " Depths are measured down from there."
        findings.notes.append(f"The grid is taken to lie on {raster.surface}.{datum}")
    run.metadata["METHOD"] = core.METHODS[method_number(options)].name
    if need != "ANOMALY":
        run.unit = raster.unit or core.UNKNOWN_UNIT
        findings.warn_all(run.provenance.warnings(core.Need[need]))
        return core.survey_on(run.frame, raster.values, None, height)
    run.unit = "nT"
    survey, run.provenance = core.magnetic_survey(
        run.frame, raster.values, height, run.provenance, field_request(options), findings
    )
    return survey


def settings(run: Run, options: Given) -> dict[str, Any]:
    """Return the `options` and the `findings` that the core's calls take. Its options have the keywords' names."""
    own = {one.name: options[one.name] for one in fields(core.Options) if options.get(one.name) is not None}
    if "known_bodies" in own:
        features, wkt = gridio.features_of(own["known_bodies"], "KNOWN_BODIES")
        bodies = core.read_known_bodies(features, run.findings.warnings)
        own["known_bodies"] = tuple(body.moved(partial(run.frame.indices, wkt=wkt)) for body in bodies)
    run.log()
    return {"options": core.Options(**own), "findings": run.findings}


@contextmanager
def fitting(run: Run, options: Given, values: Readable) -> Iterator[dict[str, Any]]:
    """Yield the `settings` of a fit, and then give the run its remanent bodies. Their maps take `values`' no-data."""
    inclination, declination = (run.map(id, name, "°") for id, name in ANGLE_MAPS.items())
    yield settings(run, options)
    findings = run.findings
    if inclination is not None or declination is not None:
        core.write_directions(findings.bodies, values, inclination, declination)
    were_sought = options.get("remanence") and findings.has_sought_bodies
    if were_sought:
        run.attrs["bodies"] = "\n".join(body.described(run.frame) for body in findings.bodies if body.is_remanent)
    elif options.get("bodies") or options.get("directions"):
        findings.warn("Only the learned prior finds bodies, so none are given. Leave DAMPING and DEPTH unset.")
    if options.get("bodies") or (were_sought and run.page.wanted):
        rows = _body_rows(run)
        types = {"body": int, **dict.fromkeys(BODY_COLUMNS, float), "status": str}
        with core.span(0, 0):
            run.table(
                "BODIES", gridio.Table.of_features("Polygon", run.frame, types, rows), "remanent bodies", Style.BODIES
            )
        if were_sought and run.page.wanted:
            sections.add_bodies(run.page, rows, run.written("OUTPUT"), run.frame, run.made["OUTPUT"].unit)


def transform(run: Run, survey: core.Survey, wanted: core.Transformation, options: Given) -> None:
    """Fit a layer, and make the tool's map of it, with any residual and uncertainty."""
    run.findings.warn_all(run.provenance.repetition_warnings(wanted.name))
    unit = wanted.unit_for(run.unit)
    output, residual = run.map("OUTPUT", wanted.name, unit), residual_map(run, options)
    uncertainty = run.map("UNCERTAINTY", "uncertainty", unit)
    with fitting(run, options, survey.values) as shared:
        method = method_number(options)
        core.map_into(survey, wanted, output, method=method, residual=residual, uncertainty=uncertainty, **shared)


def residual_map(run: Run, options: Given) -> Any:
    """Return the sink of the residual, which a report shows wherever the method gives one."""
    return run.map(
        "RESIDUAL", "residual", run.unit, is_pictured="residual" in core.METHODS[method_number(options)].supports
    )


def wants_rocks(run: Run, options: Given) -> bool:
    """Return whether a magnetization is to be the rocks' own, and warn where the method cannot give that."""
    method = core.METHODS[method_number(options)]
    if options["sources"] and "rocks" not in method.supports:
        run.findings.warn(
            f"The method '{method.name}' gives contrasts in one flat layer, and not the rocks' own values. "
            "Use method 0 or 5 for those, or set SOURCES=0."
        )
    return bool(options["sources"]) and "rocks" in method.supports


def rock_target(
    run: Run, options: Given, magnetization: Any, field_intensity: float | None = None, *, is_pictured: bool = False
) -> core.RockTarget | None:
    """Return the maps of the rocks: into this sink of their magnetization, and OUTPUT_DEPTH. None if none is wanted."""
    depth = run.map("OUTPUT_DEPTH", core.DEPTH_MAP, "m", is_pictured=is_pictured)
    if magnetization is None and depth is None:
        for name in rock_companions(options)[:1]:
            run.findings.warn(f"{name} is ignored, because MAGNETIZATION is not asked for.")
        return None
    run.metadata["SOURCES"] = "the rocks' own"
    rocks = core.Rocks(run.lengths("DEPTH_GRID"), run.lengths("TERRAIN"), options["clearance"], options["thickness"])
    return core.RockTarget(rocks, magnetization, field_intensity, depth)


def outline(anomaly: core.Anomaly, frame: gridio.Frame) -> tuple[list[np.ndarray], float]:
    """Return an anomaly's half-maximum contour as a `polygon`. A border of zeros closes one that runs off the map."""
    rings = sorted(core.contours(np.pad(anomaly.share, 1), 0.5), key=core.area_within, reverse=True)
    return polygon([ring + [axis.start - 1 for axis in anomaly.box] for ring in rings], frame)


def polygon(rings: Sequence[np.ndarray], frame: gridio.Frame) -> tuple[list[np.ndarray], float]:
    """Return closed rings of rows and columns as a table's polygon, and its area on the ground in m²."""
    cells = 2 * core.area_within(rings[0]) - sum(map(core.area_within, rings))
    return [ring.T for ring in rings], cells * frame.cell(*rings[0].mean(axis=0)).area


def _body_rows(run: Run) -> list[tuple[Any, Sequence[Any]]]:
    """Return each remanent or doubtful body's polygon with its values. A drawn one keeps its outline."""
    rows: list[tuple[Any, Sequence[Any]]] = []
    for body in core.cancellable(body for body in run.findings.bodies if body.is_listed):
        if body.drawn:
            parts = [polygon(rings, run.frame) for rings in body.drawn.polygons]
        else:
            parts = [outline(one, run.frame) for one in filter(None, [core.anomaly_of(body, run.frame.shape)])]
        angles = body.direction.inclination, body.direction.declination, body.error, body.angle
        for rings, area in parts:
            rows.append((rings, (len(rows) + 1, *angles, body.strength, area, body.chance, body.status)))
    return rows
