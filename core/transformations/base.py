"""A transformation is a choice of B in result = B A⁺ data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from ..physics.green import Kernel
from ..survey.grid import Site
from ..survey.observations import Layer


@dataclass(frozen=True)
class Transformation:
    """A choice of B.

    Args:
        name: Of the result, in lower case.
        unit: Of the result; "{}" stands for the data's unit.
        kernel: For a fitted layer with its `source`, `site` and `depth`, the wanted field of one of its sources.
        magnetic: The layer is of dipoles and needs the directions; otherwise it is of monopoles.
        level_gain: The response to a constant base level, where that is defined.
        on_output_level: The result lies at the output height, and not on the layer or the flight surface.
        as_contrast: The result is given relative to its own background.
        stages: For a site, the steps by which methods 1 and 2 reach the result.
        is_draped: The result lies on the flight surface, whatever the options say. Methods 0 and 5 only.
    """

    name: str
    unit: str
    kernel: Callable[[Layer], Kernel]
    magnetic: bool = True
    level_gain: float | None = None
    on_output_level: bool = True
    as_contrast: bool = False
    stages: Callable[[Site], tuple[Transformation, ...]] | None = None
    is_draped: bool = False

    def unit_for(self, data_unit: str) -> str:
        """Return the result's unit, for data in this one."""
        compound = " " in data_unit and self.unit != "{}"
        return self.unit.format(f"({data_unit})" if compound else data_unit)


PREDICTED = Transformation("predicted data", "{}", lambda layer: layer.source, level_gain=1.0, on_output_level=False)
