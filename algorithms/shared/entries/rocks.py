"""The Rocks parameters: SOURCES, what is known of the rocks' top and thickness, and the top that was used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....workflows.products import Product
from ....workflows.styles import Style
from ..given import Given
from ..lazy import core, gridio
from ..parameters.declare import Parameter, added_later, advanced, choice, number, raster, raster_output
from ..run import Run
from ..text import tr
from .maps import Sinks

if TYPE_CHECKING:
    from ....core.runtime.storage import Readable

HELP = (
    "<b>The rocks' own values</b> are those of upright rocks under a top that varies, with barren rock near 0. The top "
    "is found from the data, unless a depth, a depth grid or a DEM gives it. Give a thickness for lavas and other "
    "sheets. <b>Contrasts in one flat layer</b> are relative to the rim of the map, and too weak under a basin."
)
NUMBERS = {
    "ROCK_MISFIT": "Share of the pole map's slopes that the rocks leave (SOURCES=1)",
    "NEGATIVE_SHARE": "Share of the power in negative values (SOURCES=1)",
}
COMPANIONS = ("DEPTH_GRID", "TERRAIN", "CLEARANCE", "THICKNESS", "OUTPUT_DEPTH")


def parameters(more_terrain: str = "") -> list[Parameter]:
    """Return SOURCES and the inputs that go with it. `more_terrain` ends the help of TERRAIN."""
    sources = choice(
        "SOURCES",
        "Magnetization values",
        "The rocks' own need method 0. A script or a model that omits this gets the contrasts.",
        ["Contrasts in one flat layer", "The rocks' own, under a top that varies"],
    )
    sources.setGuiDefaultValueOverride(1)
    depth_grid = raster(
        "DEPTH_GRID",
        "Depth to the top of the rocks (m)",
        "For the rocks' own values: below the sensor, on any grid that covers the survey. Unset: found from the data.",
        optional=True,
    )
    terrain = raster(
        "TERRAIN",
        "Ground elevation (m)",
        "For the rocks' own values: a DEM, where they crop out. It needs the sensor's elevation or the clearance."
        + more_terrain,
        optional=True,
    )
    clearance = number(
        "CLEARANCE", "Height above the ground (m)", "Of a draped flight, in place of the sensor's elevation.", low=0
    )
    return [added_later(sources), depth_grid, thickness(), *advanced(terrain, clearance)]


def thickness() -> Parameter:
    """Return THICKNESS."""
    note = "Of a sheet, such as lavas or oceanic crust. Unset: the rocks reach deep."
    return number("THICKNESS", "Thickness of the rocks (m)", note, low=0)


def outputs() -> list[Parameter]:
    """Return OUTPUT_DEPTH."""
    note = "For the rocks' own values: the top that was used, in metres below the sensor."
    return advanced(raster_output("OUTPUT_DEPTH", "Depth to the top", note, optional=True))


def depth_product(parameter: str) -> Product:
    """Return the map of the depth to the rocks, as this output."""
    return Product(parameter, "Depth to the top of the rocks", core.survey.provenance.DEPTH, "m", Style.DEPTH)


class RockInput:
    """What the user asks of the rocks. `parameter` is the output that takes their magnetization.

    is_wanted: SOURCES is 1.
    style: suits that output.
    products: the other maps that the entry offers with it.
    """

    def __init__(self, given: Given, parameter: str) -> None:
        self._parameter, self.is_wanted = parameter, given.has("SOURCES") and given.choice("SOURCES") == 1
        self.style = Style.FROM_ZERO if self.is_wanted else Style.SIGNED
        self.products = [depth_product("OUTPUT_DEPTH")] * self.is_wanted
        self._given = [name for name in COMPANIONS if given.has(name)]
        if given.has("CLEARANCE_FIELD") and "TERRAIN" in self._given:  # It also gives the readings their elevations.
            self._given.remove("TERRAIN")
        if self._given and not self.is_wanted:
            message = tr("{name} needs the rocks' own values. Set SOURCES=1, or leave {name} unset.")
            raise core.InputError(message.format(name=self._given[0]))
        self._rasters = {name: given.optional_raster(name) for name in ("DEPTH_GRID", "TERRAIN")}
        self._clearance, self._thickness = given.positive("CLEARANCE"), given.positive("THICKNESS")

    def target(
        self, run: Run, frame: gridio.Frame, sinks: Sinks, field_intensity: float | None = None
    ) -> core.RockTarget | None:
        """Return the rocks' maps, whose sinks are taken out of `sinks`. None if none is wanted."""
        if not (self.is_wanted and {self._parameter, "OUTPUT_DEPTH"} & set(sinks)):
            if self._given:
                run.findings.warn(f"{self._given[0]} is ignored, because {self._parameter} is not asked for.")
            return None
        run.metadata["SOURCES"] = "the rocks' own"
        depth_grid, terrain = (self._opened(run, name, frame) for name in self._rasters)
        rocks = core.Rocks(depth_grid, terrain, self._clearance, self._thickness)
        return core.RockTarget(
            rocks, sinks.pop(self._parameter, None), field_intensity, sinks.pop("OUTPUT_DEPTH", None)
        )

    def _opened(self, run: Run, name: str, frame: gridio.Frame) -> Readable | None:
        source = self._rasters[name]
        if source is None:
            return None
        reader = run.open(source)
        run.findings.warn_all(reader.provenance.length_warnings(name))
        return gridio.on_frame(reader, frame)
