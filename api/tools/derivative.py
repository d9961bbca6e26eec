"""Derivatives of a potential field."""

from typing import Annotated

from ..fitting import open_survey, transform
from ..lazy import core
from ..options import METHOD_OUTPUTS, AnyField, Checks, Levels, Method, Wanted, main_map
from ..parameters import Choice, Number
from ..run import Run
from ..tool import Unpack, tool

DIRECTIONS = {"down": "Down", "east": "East", "north": "North"}
Direction = Annotated[str, Choice("Direction", "True directions, whatever the grid's rotation.", options=DIRECTIONS)]


class Options(Method, Levels, Checks, total=False):
    order: Annotated[int, Number("Order", "1 or 2.", 1, low=1, high=2, whole=True)]
    output: Annotated[Wanted, main_map("Derivative")]


@tool(
    "derivative",
    "Derivative",
    "filters",
    "derivative, gradient, vertical, 1VD, 2VD, gravity, TMI, aeromagnetic",
    METHOD_OUTPUTS,
)
def derivative(run: Run, grid: AnyField, direction: Direction = "down", **options: Unpack[Options]) -> None:
    """Computes the first or second derivative of a magnetic or gravity field, per metre on the ground. The default
    method leaves the noise out, where differences between cells amplify it.

    Returns:
        The derivative, in the grid's unit per metre or per square metre.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> slope = eqlayer.derivative(field, "east", cell_size=100)
    >>> bool(slope[20, 17] > 0 > slope[20, 23])  # the field rises towards the body
    True
    """
    transform(run, open_survey(run, grid, options, "FIELD"), core.derivative(direction, options["order"]), options)
