"""eqlayer:derivative"""

from __future__ import annotations

from .shared import Given, GridFilter, Parameter, Run, Style, core, sets
from .shared.parameters.declare import choice, number

DIRECTIONS = ("Down", "East", "North")


class Derivative(GridFilter):
    ID = "derivative"
    TITLE = "Derivative"
    RESULT = "Derivative"
    STYLE = Style.DERIVATIVE
    TAGS = "derivative, gradient, vertical, 1VD, 2VD, gravity, TMI, aeromagnetic"
    HELP = (
        "Computes the first or second derivative of a magnetic or gravity field, per metre on the ground. "
        "The default method leaves the noise out, where differences between cells amplify it.",
        sets.METHOD_HELP,
    )

    def own_parameters(self) -> list[Parameter]:
        return [
            choice("DIRECTION", "Direction", "True directions, whatever the grid's rotation.", DIRECTIONS),
            number("ORDER", "Order", "1 or 2.", 1, low=1, high=2, whole=True),
        ]

    def read(self, given: Given) -> None:
        super().read(given)
        self.derivative = core.derivative(DIRECTIONS[given.choice("DIRECTION")].lower(), given.integer("ORDER"))

    def transformation(self, run: Run, survey: core.Survey) -> core.Transformation:
        return self.derivative
