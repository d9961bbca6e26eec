"""The base of the entries that fit the layer to survey points, and compute grids from it."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ....workflows.products import Product
from ....workflows.styles import Style
from ..given import Given
from ..inputs.points import read_readings
from ..lazy import core, workflows
from ..parameters import sets
from ..run import Run
from . import remanence, rocks
from .maps import MapAlgorithm, MapArea, Sinks


class PointTransform(MapAlgorithm):
    """An entry gives its `maps`."""

    DIRECTED: ClassVar[bool]

    def maps(self) -> dict[str, tuple[str, core.Transformation, Style]]:
        """Return each map's caption, transformation and style, by parameter. The main one comes first."""
        raise NotImplementedError

    def read(self, given: Given) -> None:
        request = sets.read_direction(given) if self.DIRECTED else None
        readings = read_readings(given, magnetic=self.DIRECTED, needs_date=bool(request and not request.is_complete))
        size, reach, _ = (given.positive(name) for name in ("CELL_SIZE", "MAX_DISTANCE", "DEPTH"))
        self.options = replace(sets.read_options(given), on_flight_surface=given.choice("SURFACE") == 1)
        self.points = workflows.points.PointMaps(readings, request, self.options, size, reach)
        self.rocks = rocks.RockInput(given, "MAGNETIZATION")
        self.known_bodies = remanence.read(given)

    def open(self, run: Run) -> MapArea:
        self.points.open(run)
        if self.points.set_aside:
            run.features("SET_ASIDE", self.points.set_aside, "points set aside", self.points.readings.points.wkt)
        return MapArea(self.points.ground, self.points.elevation)

    def products(self, run: Run) -> list[Product]:
        maps = [
            Product(name, caption, caption.lower(), wanted.unit_for("nT" if self.DIRECTED else ""), style)
            for name, (caption, wanted, style) in self.maps().items()
        ]
        return [*maps, *self.rocks.products, Product("OUTPUT_SURFACE", "", "elevation", "m")]

    def compute(self, run: Run, sinks: Sinks) -> None:
        of_rocks = self.rocks.target(run, self.frame, sinks)
        targets = [core.Target(wanted, sinks[name]) for name, (_, wanted, _) in self.maps().items() if name in sinks]
        self.points.fit(run, self.page, targets, of_rocks, self.options.known_bodies)
        if "OUTPUT_SURFACE" in sinks:
            sinks["OUTPUT_SURFACE"][:, :] = self.points.elevation
