"""From a grid to its maps: open it, fit, and return maps of the grid's own kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable, Union

from .. import core
from ..core.interpretation.edges import EdgeMap
from ..core.run import map_into
from ..core.runtime.storage import Readable
from ..core.survey.directions import survey_on
from ..core.survey.grid import UNKNOWN_UNIT, surface_note
from ..core.survey.intake import magnetic_survey, repetition_warnings
from ..core.survey.provenance import BASEMENT_ELEVATION, DEPTH, Need
from ..workflows.features import body_polygons
from ..workflows.products import ANGLES, Product, write_maps_report
from ..workflows.report import Report
from ..workflows.report.basement import add_basement
from ..workflows.styles import style_of
from .call import Call, calling
from .keywords import Keywords
from .known_bodies import known_bodies_on
from .rasters import open_subject, written
from .rocks import RockKeywords
from .source import Maker, Source
from .tables import table_of

# A function gives the transformation once the grid is open, and may record what it chose.
Wanted = Union[core.Transformation, EdgeMap, core.Band, Callable[[Call, Source], core.Transformation]]


def make_map(
    grid: Any, wanted: Wanted, keywords: Keywords, gain_window: float | None = None, rocks: RockKeywords | None = None
) -> Any:
    """Return the `wanted` map, of the grid's own kind.

    With a residual or an uncertainty, return a tuple of the maps. With `rocks`, the map is of the rocks themselves.
    """
    extras = {"residual": keywords.residual, "uncertainty": keywords.uncertainty}
    extras.update({DEPTH: rocks.output_depth, BASEMENT_ELEVATION: rocks.elevation} if rocks else {})
    extras = {name: destination for name, destination in extras.items() if destination}
    if extras and isinstance(wanted, EdgeMap):
        raise core.InputError("An edge map has no residual and no uncertainty. Ask for those of a derivative.")
    with calling("", keywords.progress, keywords.report) as call:
        need = None if isinstance(wanted, core.Band) else wanted.need if isinstance(wanted, EdgeMap) else Need.FIELD
        source, survey = open_survey(call, grid, keywords, need)
        if callable(wanted):
            wanted = wanted(call, source)
        call.findings.warn_all(repetition_warnings(call.provenance, wanted.name))
        call.title, page = wanted.name.capitalize(), Report(call)
        call.metadata["METHOD"] = core.METHODS[keywords.method].name if need else "Butterworth filter"
        sinks = {name: source.sink(one) for name, one in {wanted.name: keywords.output, **extras}.items()}
        # As in the toolbox, a report shows the residual, or a depth's uncertainty, even where no map of it is wanted.
        shown, is_plain = (
            {},
            isinstance(wanted, core.Transformation) and "residual" in core.METHODS[keywords.method].honours,
        )
        if (
            page.wanted
            and is_plain
            and (pictured := "uncertainty" if wanted.name == DEPTH else "residual") not in sinks
        ):
            shown[pictured] = core.Preview(survey.shape)
        angles = direction_sinks(source, keywords)
        settings, (sink, *_) = arguments(call, source, keywords), sinks.values()
        more = {name: one for name, one in {**sinks, **shown}.items() if name != wanted.name}
        if isinstance(wanted, EdgeMap):
            core.edge_map_into(survey, wanted, sink, gain_window=gain_window, method=keywords.method, **settings)
        elif isinstance(wanted, core.Band):
            core.band_pass_into(survey, wanted, sink, **settings)
        elif rocks:
            _map_rocks(survey, rocks.on(source), {wanted.name: sink, **more}, page, method=keywords.method, **settings)
        else:
            map_into(survey, wanted, sink, method=keywords.method, **more, **settings)

        units = {"residual": call.unit, DEPTH: "m"}
        products = [product(name, units.get(name, wanted.unit_for(call.unit)), bool(rocks)) for name in sinks | shown]
        previews = {name: preview.values for name, preview in shown.items()}
        return one_or_all(deliver(call, page, source, keywords, products, sinks, angles, source.values, previews))


def open_survey(call: Call, grid: Any, keywords: Keywords, need: Need | None) -> tuple[Source, core.Survey]:
    """Return the grid, and its survey. That has the directions of any `request`, or else the grid meets a `need`."""
    source, findings = open_subject(call, grid, keywords.cell_size, keywords.band), call.findings
    height = None if keywords.height is None else source.beside(keywords.height, "HEIGHT")
    call.unit = "nT" if keywords.request else source.unit or UNKNOWN_UNIT
    if height is None and need:
        findings.notes.append(surface_note(source.surface))
    if keywords.request:
        survey, call.provenance = magnetic_survey(
            source.ground, source.values, height, call.provenance, keywords.request, findings, call.check_cancelled
        )
        return source, survey
    findings.warn_all(call.provenance.warnings(need) if need else ())
    return source, survey_on(source.ground, source.values, None, height)


def arguments(call: Call, maker: Maker, keywords: Keywords) -> dict[str, Any]:
    """Return the keyword arguments that the core's calls share."""
    options = keywords.options
    if keywords.known_bodies is not None:
        options = replace(options, known_bodies=known_bodies_on(maker, keywords.known_bodies, call.findings.warnings))
    return {"options": options, "findings": call.findings, "progress": call.progress}


def direction_sinks(maker: Maker, keywords: Keywords) -> list[Any]:
    """Return the sinks of the bodies' inclination and declination, or none where they are not wanted."""
    if not keywords.directions:
        return []
    pair = (True, True) if keywords.directions is True else keywords.directions
    if not (isinstance(pair, (tuple, list)) and len(pair) == 2):
        raise core.InputError("directions makes two maps. Give True, or the paths of an inclination and a declination.")
    return [maker.sink(destination) for destination in pair]


def product(name: str, unit: str, of_rocks: bool = False) -> Product:
    """Return the map of this name. A magnetization `of_rocks` is their own, and no contrast."""
    return Product(name, "" if name == "elevation" else name.capitalize(), name, unit, style_of(name, of_rocks))


def deliver(
    call: Call,
    page: Report,
    maker: Maker,
    keywords: Keywords,
    products: Sequence[Product],
    sinks: Mapping[str, Any],
    angles: Sequence[Any],
    given: Readable | None = None,
    previews: Mapping[str, Readable] | None = None,
    placing: Maker | None = None,
) -> list[Any]:
    """Write any report. Return the finished maps of the `products` that have sinks, then any directions and bodies.

    angles: the `direction_sinks`.
    given: the user's own grid, for the report and for the no-data of the directions.
    previews: further products, for the report alone.
    placing: gives the bodies' coordinates and ground, where the `maker` does not.
    """
    remanence = keywords.options.remanence and call.findings.has_sought_bodies
    frame, placing, is_listed = maker.frame, placing or maker, keywords.bodies or (remanence and page.wanted)
    if (keywords.bodies or angles) and not remanence:
        raise core.InputError("Only a map by the learned prior has bodies and directions. Leave them out.")
    bodies = body_polygons(call, frame.shape, placing.ground) if is_listed else None
    if page.wanted:
        made = {**{name: written(sink) for name, sink in sinks.items()}, **(previews or {})}
        write_maps_report(page, frame, None if given is None else (given, call.unit), products, made, bodies)
    if angles:
        inclination, declination = angles
        values = written(sinks[products[0].parameter]) if given is None else given
        core.write_directions(call.findings.bodies, values, inclination, declination, call.check_cancelled)
    more = {}
    if remanence:
        grid = core.Grid(frame.shape, core.Site(frame.cell), place_at=placing.ground.place)
        more["bodies"] = "\n".join(body.described(grid) for body in call.findings.bodies if body.is_remanent)
    maps = [finished(call, maker, sinks[one.parameter], one, more) for one in products if one.parameter in sinks]
    maps += [finished(call, maker, sink, product(name, "°"), more) for sink, name in zip(angles, ANGLES.values())]
    return maps + (
        [table_of(call, bodies.placed(placing.coordinates), placing.wkt)] if bodies and keywords.bodies else []
    )


def finished(call: Call, maker: Maker, sink: Any, what: Product, more: Mapping[str, Any] | None = None) -> Any:
    """Return a map as the user gets it, with its record and the call's findings."""
    call.provenance = replace(call.provenance, survey=call.provenance.survey or call.subject)
    own = {"long_name": what.name, "units": what.unit, "style": what.style.name.lower()}
    return maker.finish(sink, {**own, **call.provenance.tags(what.name), **call.attrs(), **(more or {})})


def one_or_all(results: Sequence[Any]) -> Any:
    """Return the only result, or a tuple of several."""
    return results[0] if len(results) == 1 else tuple(results)


def _map_rocks(survey: core.Survey, rocks: core.Rocks, sinks: dict[str, Any], page: Report, **settings: Any) -> None:
    """Fill the `sinks`, which are by the maps' names. The first is the main one, and any uncertainty is its own."""
    intensity, is_depth = settings["findings"].chosen.get("field_intensity"), next(iter(sinks)) == DEPTH
    target = core.RockTarget(
        rocks,
        None if is_depth else next(iter(sinks.values())),
        intensity.value if intensity else None,
        sinks.get(DEPTH),
        sinks.get(BASEMENT_ELEVATION),
        sinks.get("uncertainty") if is_depth else None,
        inspect=partial(add_basement, page) if is_depth and page.wanted else None,
    )
    settings.update(residual=sinks.get("residual"), uncertainty=None if is_depth else sinks.get("uncertainty"))
    core.transform_into(survey, [], rocks=target, **settings)
