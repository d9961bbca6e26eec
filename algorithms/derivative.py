"""eqlayer:derivative"""

from __future__ import annotations

from .shared.display.styles import Style
from .shared.entries.grid_transform import GridFilter
from .shared.given import Given
from .shared.lazy import core
from .shared.parameters.declare import Parameter, choice, number
from .shared.parameters.sets import METHOD_HELP
from .shared.run import Run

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
        METHOD_HELP,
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
