"""One call: open the grid, fit, warn, and return maps of the grid's own kind."""

from __future__ import annotations

import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Callable, Union

from ..core import (
    METHODS,
    Band,
    Findings,
    InputError,
    Rocks,
    RockTarget,
    Survey,
    Transformation,
    band_pass_into,
    edge_map_into,
    transform_into,
)
from ..core.interpretation.edges import EdgeMap
from ..core.run import map_into
from ..core.survey.directions import survey_on
from ..core.survey.grid import UNKNOWN_UNIT, surface_note
from ..core.survey.intake import magnetic_survey, repetition_warnings
from ..core.survey.provenance import BASEMENT_ELEVATION, DEPTH, Need
from .arrays import ArraySource
from .keywords import Keywords
from .known_bodies import known_bodies_on
from .rocks import RockKeywords
from .source import Source
from .xarray_grids import XarraySource

# A function gives the transformation once the grid is open, and may record what it chose.
Wanted = Union[Transformation, EdgeMap, Band, Callable[[Source, Findings], Transformation]]


class EqLayerWarning(UserWarning):
    """Something that bears on whether a map can be trusted. The toolbox shows the same text in its log."""


def make_map(
    grid: Any, wanted: Wanted, keywords: Keywords, gain_window: float | None = None, rocks: RockKeywords | None = None
) -> Any:
    """Return the `wanted` map, of the grid's own kind.

    With a residual or an uncertainty, return a tuple of the maps. With `rocks`, the map is of the rocks themselves.
    """
    extras = {name: getattr(keywords, name) for name in ("residual", "uncertainty") if getattr(keywords, name)}
    if rocks:
        extras.update(
            (name, one) for name, one in ((DEPTH, rocks.output_depth), (BASEMENT_ELEVATION, rocks.elevation)) if one
        )
    if extras and isinstance(wanted, EdgeMap):
        raise InputError("An edge map has no residual and no uncertainty. Ask for those of a derivative.")
    with ExitStack() as stack:
        source = _open(grid, keywords, stack)
        findings = Findings(warnings=list(source.warnings))
        if keywords.request:
            survey, source.provenance = magnetic_survey(
                source.ground, source.values, source.height, source.provenance, keywords.request, findings
            )
        else:
            survey = survey_on(source.ground, source.values, None, source.height)
        if callable(wanted):
            wanted = wanted(source, findings)
        if not keywords.request and not isinstance(wanted, Band):
            findings.warn_all(source.provenance.warnings(wanted.need if isinstance(wanted, EdgeMap) else Need.FIELD))
        findings.warn_all(repetition_warnings(source.provenance, wanted.name))
        known = rocks.on(source) if rocks else None
        findings.notes += source.notes
        if source.height is None and not isinstance(wanted, Band):
            findings.notes.append(surface_note(source.surface))
        sink, more = source.sink(keywords.output), {name: source.sink(value) for name, value in extras.items()}
        options = keywords.options
        if keywords.known_bodies is not None:
            options = replace(options, known_bodies=known_bodies_on(source, keywords.known_bodies, findings.warnings))
        settings: dict[str, Any] = {"options": options, "findings": findings, "progress": keywords.progress}
        data_unit = "nT" if keywords.request else source.unit or UNKNOWN_UNIT
        unit = wanted.unit_for(data_unit)
        if isinstance(wanted, EdgeMap):
            edge_map_into(survey, wanted, sink, gain_window=gain_window, method=keywords.method, **settings)
        elif isinstance(wanted, Band):
            band_pass_into(survey, wanted, sink, **settings)
        elif known:
            _map_rocks(survey, known, {wanted.name: sink, **more}, method=keywords.method, **settings)
        else:
            map_into(survey, wanted, sink, method=keywords.method, **more, **settings)

        findings.warn_all(source.warnings)
        # Before any file is replaced, since a warning may be set to raise.
        for message in findings.warnings:
            warnings.warn(message, EqLayerWarning, stacklevel=3)
        attrs = {
            "method": "Butterworth filter" if isinstance(wanted, Band) else METHODS[keywords.method].name,
            **{name: choice.value for name, choice in findings.chosen.items()},
            "notes": "\n".join(findings.notes),
            "warnings": "\n".join(findings.warnings),
        }
        if keywords.options.remanence:
            attrs["bodies"] = "\n".join(body.described(survey) for body in findings.bodies if body.is_remanent)
        maps = []
        for name, one in {wanted.name: sink, **more}.items():
            own = {"long_name": name, "units": {"residual": data_unit, DEPTH: "m"}.get(name, unit)}
            maps.append(source.finish(one, {**own, **source.provenance.tags(name), **attrs}, findings))
        source.commit()
    return tuple(maps) if extras else maps[0]


def _map_rocks(survey: Survey, rocks: Rocks, sinks: dict[str, Any], findings: Findings, **settings: Any) -> None:
    """Fill the `sinks`, which are by the maps' names. The first is the main one, and any uncertainty is its own."""
    intensity, is_depth = findings.chosen.get("field_intensity"), next(iter(sinks)) == DEPTH
    target = RockTarget(
        rocks,
        None if is_depth else next(iter(sinks.values())),
        intensity.value if intensity else None,
        sinks.get(DEPTH),
        sinks.get(BASEMENT_ELEVATION),
        sinks.get("uncertainty") if is_depth else None,
    )
    settings.update(residual=sinks.get("residual"), uncertainty=None if is_depth else sinks.get("uncertainty"))
    transform_into(survey, [], rocks=target, findings=findings, **settings)


def _open(grid: Any, keywords: Keywords, stack: ExitStack) -> Source:
    if isinstance(grid, (str, os.PathLike)):
        try:
            from .files import FileSource
        except ImportError as error:
            raise InputError(
                f"Reading a raster needs GDAL's Python bindings ({error}). Install them, or give an array."
            ) from None
        return FileSource(grid, keywords, stack)
    if keywords.band != 1:
        raise InputError("Only a raster file has bands. Select the map from the array, and leave band out.")
    return XarraySource(grid, keywords) if hasattr(grid, "dims") else ArraySource.open(grid, keywords)
