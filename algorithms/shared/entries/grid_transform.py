"""The base of the entries that fit a layer to a grid and compute another grid from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from ....workflows.products import Product
from ....workflows.styles import Style
from ..given import Given
from ..inputs.grid import SurveyInput
from ..lazy import core
from ..parameters import sets
from ..parameters.declare import Parameter, advanced, grid_input, raster_output, report
from ..run import Run
from . import remanence
from .maps import MapAlgorithm, Sinks


class GridTransform(MapAlgorithm):
    """An entry gives its `own_parameters`, and the `transformation` that they ask for."""

    GROUP = "magnetic"
    DIRECTED: ClassVar[bool] = True
    RESULT: ClassVar[str]
    STYLE: ClassVar[Style] = Style.FIELD
    DEPTH: ClassVar[tuple[str, str]] = sets.LAYER_DEPTH
    WITHOUT: ClassVar[tuple[str, ...]] = ()
    NUMBERS: ClassVar[Mapping[str, str]] = {**sets.DIRECTION_OUTPUTS, **sets.METHOD_OUTPUTS, **sets.REMANENCE_OUTPUT}

    def own_parameters(self) -> list[Parameter]:
        """Return the parameters that only this entry has."""
        return []

    def more_outputs(self) -> list[Parameter]:
        """Return any outputs beside the main map."""
        return []

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        """Return the map to compute, and tell of any value that it uses."""
        raise NotImplementedError

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANOMALY if self.DIRECTED else sets.ANY_FIELD),
            *(sets.direction() if self.DIRECTED else []),
            *(remanence.parameters() if self.DIRECTED else []),
            *self.own_parameters(),
            *sets.method(self.DEPTH, without=self.WITHOUT + (() if self.DIRECTED else ("AMPLITUDE_INCLINATION",))),
            raster_output("OUTPUT", self.RESULT, "A Float32 raster on the input's cells."),
            *self.more_outputs(),
            *(remanence.outputs() if self.DIRECTED else []),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.input = SurveyInput(given, "ANOMALY" if self.DIRECTED else "FIELD")
        self.method, self.options = sets.read_method(given), sets.read_options(given)
        self.known_bodies = remanence.read(given)

    def products(self, run: Run) -> list[Product]:
        self._transformation = wanted = self.transformation(run, self.survey)
        run.findings.warn_all(core.survey.intake.repetition_warnings(run.provenance, wanted.name))
        unit, can_predict = wanted.unit_for(self.input.unit), "residual" in core.METHODS[self.method].honours
        residual = "Residual: observed minus predicted"
        return [
            Product("OUTPUT", self.RESULT, wanted.name, unit, self.STYLE),
            Product("RESIDUAL", residual, "residual", self.input.unit, Style.RESIDUAL, is_always_pictured=can_predict),
            Product("UNCERTAINTY", "Uncertainty", "uncertainty", unit, Style.SMOOTH),
        ]

    def compute(self, run: Run, sinks: Sinks) -> None:
        more = {**self.arguments(run), "residual": sinks.get("RESIDUAL"), "uncertainty": sinks.get("UNCERTAINTY")}
        core.run.map_into(self.survey, self._transformation, sinks["OUTPUT"], method=self.method, **more)


class GridFilter(GridTransform):
    """A transformation that needs no field direction, and so serves gravity too."""

    GROUP = "filters"
    DIRECTED = False
    NUMBERS: ClassVar[Mapping[str, str]] = sets.METHOD_OUTPUTS
