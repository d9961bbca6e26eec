"""Upward and downward continuation."""

from typing import Annotated

from ..fitting import open_survey, transform
from ..lazy import core
from ..options import METHOD_OUTPUTS, AnyField, Checks, Levels, Method, Wanted, main_map
from ..parameters import Number
from ..run import Run
from ..tool import Unpack, tool

Distance = Annotated[float, Number("Distance (m)", "Positive up, negative down.")]


class Options(Method, Levels, Checks, total=False):
    output: Annotated[Wanted, main_map("Continued field")]


@tool(
    "continuation",
    "Continue upward or downward",
    "filters",
    "continuation, upward, downward, drape, level, gravity, TMI, aeromagnetic",
    METHOD_OUTPUTS,
)
def continuation(run: Run, grid: AnyField, distance: Distance = 0, **options: Unpack[Options]) -> None:
    """Computes a magnetic or gravity field at another height. Upward continuation smooths it; downward continuation
    sharpens it, as far as the noise allows, and holds only above the sources.

    With the sensor elevation, a draped survey is brought to a level surface, and the distance is added to that.

    Returns:
        The field on that level, in the grid's unit and with its base level.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> higher = eqlayer.continuation(field, 200, cell_size=100)
    >>> bool(0 < higher.max() < field.max() / 2)
    True
    """
    survey = open_survey(run, grid, options, "FIELD")
    transform(run, survey, core.continuation(run.findings.record("distance", distance, "m", "given")), options)
