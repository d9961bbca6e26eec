"""The base of the entries that fit a layer to a grid and compute another grid from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from ..display.styles import Style
from ..given import Given
from ..inputs.grid import SurveyInput
from ..lazy import core
from ..parameters import sets
from ..parameters.declare import Parameter, advanced, grid_input, raster_output, report
from ..report import Report
from ..run import Run
from . import remanence
from .base import Algorithm

if TYPE_CHECKING:
    from ....core.runtime.storage import Writable


class GridTransform(Algorithm):
    """An entry gives its `own_parameters`, and the `transformation` that they ask for."""

    GROUP = "magnetic"
    DIRECTED: ClassVar[bool] = True
    REMANENT: ClassVar[bool] = False
    RESULT: ClassVar[str]
    STYLE: ClassVar[Style] = Style.FIELD
    DEPTH: ClassVar[tuple[str, str]] = sets.LAYER_DEPTH
    WITHOUT: ClassVar[tuple[str, ...]] = ()
    NUMBERS: ClassVar[Mapping[str, str]] = {**sets.DIRECTION_OUTPUTS, **sets.METHOD_OUTPUTS, **sets.STRAY_OUTPUT}

    def own_parameters(self) -> list[Parameter]:
        return []

    def more_outputs(self) -> list[Parameter]:
        return []

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        raise NotImplementedError

    def declare(self) -> list[Parameter]:
        return [
            *grid_input(sets.ANOMALY if self.DIRECTED else sets.ANY_FIELD),
            *(sets.direction() if self.DIRECTED else []),
            *([remanence.option()] if self.REMANENT else []),
            *self.own_parameters(),
            *sets.method(self.DEPTH, without=self.WITHOUT + (() if self.DIRECTED else ("AMPLITUDE_INCLINATION",))),
            raster_output("OUTPUT", self.RESULT, "A Float32 raster on the input's cells."),
            *self.more_outputs(),
            *(remanence.outputs() if self.REMANENT else []),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.input = SurveyInput(given, directed=self.DIRECTED)
        self.method, self.options = sets.read_method(given), sets.read_options(given)
        remanence.check(given)

    def execute(self, run: Run) -> None:
        survey = self.input.open(run)
        transformation = self.transformation(run, survey)
        frame, unit = self.input.reader.frame, self.input.unit
        result_unit = transformation.unit_for(unit)
        output = run.raster("OUTPUT", frame, transformation.name, result_unit, self.STYLE)
        page = Report(run)
        residual: Writable | None = None
        uncertainty = None
        if run.wants("RESIDUAL"):
            residual = run.raster("RESIDUAL", frame, "residual", unit, Style.RESIDUAL)
        if run.wants("UNCERTAINTY"):
            uncertainty = run.raster("UNCERTAINTY", frame, "uncertainty", result_unit, Style.SMOOTH)
        bodies = remanence.Bodies(run, survey, self.input.ground)
        preview = None
        if page.wanted and "residual" in core.METHODS[self.method].honours:
            residual = preview = core.Preview(survey.shape, residual)
        run.metadata["METHOD"] = core.METHODS[self.method].name
        run.log()
        core.transform_into(
            survey,
            [core.Target(transformation, output)],
            method=self.method,
            options=self.options,
            residual=residual,
            uncertainty=uncertainty,
            findings=run.findings,
            progress=run.progress,
        )
        bodies.write_directions()
        if page.wanted:
            page.add_map("Input", self.input.reader, frame, unit)
            page.add_map(self.RESULT, output.written(), frame, result_unit, self.STYLE)
            if preview:
                page.add_map("Residual: observed minus predicted", preview.values, frame, unit, Style.RESIDUAL)
            if uncertainty:
                page.add_map("Uncertainty", uncertainty.written(), frame, result_unit, Style.SMOOTH)
            if self.options.remanence:
                bodies.add_to(page, output.written(), result_unit)
            page.write()
        bodies.write_polygons()


class GridFilter(GridTransform):
    """A transformation that needs no field direction, and so serves gravity too."""

    GROUP = "filters"
    DIRECTED = False
    NUMBERS: ClassVar[Mapping[str, str]] = sets.METHOD_OUTPUTS
