"""A transformation is a choice of B in result = B A⁺ data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from ..physics.green import Kernel
from ..survey.grid import Site
from ..survey.observations import Layer


@dataclass(frozen=True)
class Transformation:
    """`kernel` gives the wanted field of one of the layer's sources.

    unit: of the result; "{}" stands for the data's unit.
    magnetic: the layer is of dipoles and needs the directions; otherwise it is of monopoles.
    level_gain: the response to a constant, where that is defined.
    on_output_level: the result lies on the output height, and not on the layer or the flight surface.
    as_contrast: the result is given relative to its own background.
    stages: for a site, the steps by which methods with separate sources reach the result.
    """

    name: str
    unit: str
    kernel: Callable[[Layer], Kernel]
    magnetic: bool = True
    level_gain: float | None = None
    on_output_level: bool = True
    as_contrast: bool = False
    stages: Callable[[Site], tuple[Transformation, ...]] | None = None

    def unit_for(self, data_unit: str) -> str:
        compound = " " in data_unit and self.unit != "{}"
        return self.unit.format(f"({data_unit})" if compound else data_unit)


PREDICTED = Transformation("predicted data", "{}", lambda layer: layer.source, level_gain=1.0, on_output_level=False)
