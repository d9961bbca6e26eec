"""The base of the entries that make maps, with their one sequence: open, stage, compute, and report."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from ....workflows.products import Product, write_maps_report
from ....workflows.report import Report
from ..inputs.grid import SurveyInput
from ..inputs.known_bodies import KnownBodies
from ..lazy import core, gridio
from ..run import Run
from . import remanence
from .base import Algorithm

if TYPE_CHECKING:
    from ....core.runtime.storage import Readable, Writable

Sinks = dict[str, "Writable"]


@dataclass(frozen=True, eq=False)
class MapArea:
    """The cells of an entry's maps. The maps have the no-data of `values`, once they are computed.

    input_unit: where `values` are the user's own grid, which the report then shows, their unit.
    """

    ground: gridio.Ground
    values: Readable
    input_unit: str | None = None


class MapAlgorithm(Algorithm):
    """An entry opens its input, lists its products and computes them. With a `SUITE` title, they load as a group.

    frame, page: the maps' cells and the report, once the input is open.
    """

    SUITE: ClassVar[str] = ""
    method = 0
    input: SurveyInput
    known_bodies: KnownBodies | None = None

    def open(self, run: Run) -> MapArea:
        """Open the input, and keep what `compute` needs. Unless overridden, it is the survey of `self.input`."""
        self.survey = self.input.open(run)
        return MapArea(self.input.ground, self.input.reader, self.input.unit)

    def products(self, run: Run) -> list[Product]:
        """Return all the rasters that the entry offers, the main one first."""
        raise NotImplementedError

    def compute(self, run: Run, sinks: Sinks) -> None:
        """Fill the sinks, which are those of the wanted products, by parameter."""
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        run.metadata["METHOD"] = core.METHODS[self.method].name
        area = self.open(run)
        self.frame, self.page = frame, page = area.ground.frame, Report(run)
        if self.known_bodies:
            self.options = replace(self.options, known_bodies=self.known_bodies.on(frame))
            run.findings.warn_all(self.known_bodies.warnings)
        products = self.products(run)
        # All are staged first, so that a format which cannot hold the grid fails at once.
        wanted = [one for one in products if run.wants(one.parameter)]
        rasters = {one.parameter: run.raster(one.parameter, frame, one.name, one.unit, one.style) for one in wanted}
        pictured = [one.parameter for one in products if one.is_always_pictured and page.wanted]
        previews = {name: core.Preview(frame.shape, rasters.get(name)) for name in pictured}
        bodies = remanence.Bodies(run, area.values, area.ground)
        if self.SUITE:
            run.load_together(list(rasters), self.SUITE)
        run.log()
        self.compute(run, {**rasters, **previews})
        bodies.write_directions()
        if page.wanted:
            made: dict[str, Readable] = {name: raster.written() for name, raster in rasters.items()}
            made.update((name, preview.values) for name, preview in previews.items())
            given = None if area.input_unit is None else (area.values, area.input_unit)
            is_listed = self.options.remanence and run.findings.has_sought_bodies
            write_maps_report(page, frame, given, products, made, bodies.polygons if is_listed else None)
        bodies.write_polygons()
