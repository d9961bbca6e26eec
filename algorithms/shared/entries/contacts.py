"""The base of the entries that follow contacts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from ..given import Given
from ..inputs.grid import SurveyInput
from ..lazy import core
from ..parameters import sets
from ..parameters.declare import Parameter, advanced, number
from ..run import Run
from .base import Algorithm


class ContactAlgorithm(Algorithm):
    GROUP = "interpret"
    NEED = "CENTRED"
    NUMBERS: ClassVar = {"LEAST_STRENGTH_USED": "Least gradient used, at the lowest height", **sets.FIT_OUTPUTS}

    def settings(self) -> list[Parameter]:
        """Return the parameters that all such entries have."""
        strength = number(
            "LEAST_STRENGTH",
            "Least horizontal gradient (the map's unit per m)",
            "Weaker ridges are left out. Unset: chosen from the map.",
            low=0,
            decimals=6,
        )
        return [strength, *advanced(sets.memory_budget(), *sets.lines())]

    def read(self, given: Given) -> None:
        self.input, self.options = SurveyInput(given, self.NEED), sets.read_options(given)
        self.least = given.number("LEAST_STRENGTH")

    def contacts(self, run: Run, heights: Sequence[float] | None) -> list[core.Contact]:
        """Open the input, and return its contacts at these heights in metres, or at the usual ones."""
        self.survey = self.input.open(run)
        return core.find_contacts(self.survey, heights, least_strength=self.least, **self.arguments(run))
