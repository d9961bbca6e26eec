"""The keyword arguments of the maps of the rocks themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import InputError, Rocks, RockTarget
from .keywords import Function, with_help
from .source import Maker

ROCKS_HELP = """
The rocks:
    sources: 1 gives the rocks' own values, under a top that varies and with barren rock near 0. The top is found from
        the data, unless `depth`, `depth_grid` or `terrain` gives it. 0, the default, gives contrasts in one flat layer.
    depth_grid: The depth to their top in metres below the sensor, of the same kind as the grid.
    terrain: The ground's elevation in metres, where they crop out. It needs `height`, or else the `clearance` in metres
        of a draped flight.
    thickness: Of a sheet, in metres. Unset: the rocks reach deep.
    output_depth: True, or for a raster a path. The top that was used then comes last in the tuple of results.
"""


def with_rocks_help(function: Function) -> Function:
    """Return the function, with the help on these keywords added to its docstring."""
    return with_help(function, ROCKS_HELP)


@dataclass(frozen=True, eq=False)
class RockKeywords:
    """As `ROCKS_HELP` describes them. `known_depths` and `elevation` are those of `basement_depth`."""

    sources: int = 0
    depth_grid: Any = None
    terrain: Any = None
    clearance: float | None = None
    thickness: float | None = None
    output_depth: Any = None
    known_depths: Any = None
    elevation: Any = None

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> RockKeywords | None:
        """Return those of a magnetization map, or None unless `sources` is 1. They are removed from the `options`."""
        names = ("sources", "depth_grid", "terrain", "clearance", "thickness", "output_depth")
        taken = {name: options.pop(name, None) for name in names}
        given = {name: value for name, value in taken.items() if value is not None and value is not False}
        if given.get("sources", 0) not in (0, 1):
            raise InputError("sources is neither 0 nor 1. Give 1 for the rocks' own values, or 0 for contrasts.")
        for name in given:
            if name != "sources" and not given.get("sources"):
                raise InputError(f"{name} needs the rocks' own values. Give sources=1, or leave {name} out.")
        return cls(**given) if given.get("sources") else None

    def target(self, maker: Maker, magnetization: Any, depth: Any) -> RockTarget:
        """Return the rocks' maps, which go to these sinks. Either may be None."""
        return RockTarget(self.on(maker), magnetization, None, depth)

    def on(self, source: Maker) -> Rocks:
        """Return what is known of the rocks, on the cells of the source."""
        depth_grid, terrain = (
            None if grid is None else source.beside(grid, name)
            for name, grid in (("DEPTH_GRID", self.depth_grid), ("TERRAIN", self.terrain))
        )
        known = None
        if self.known_depths is not None:
            try:
                first, second, depths = np.array(self.known_depths, float, ndmin=2).T
            except (TypeError, ValueError):
                raise InputError(
                    "known_depths is not rows of three numbers. Give two coordinates and a depth."
                ) from None
            known = np.column_stack([*source.indices(first, second), depths])
        return Rocks(depth_grid, terrain, self.clearance, self.thickness, known)
