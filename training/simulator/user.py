"""What a user says of a survey: its directions, whether remanence is sought, and the bodies that they know of."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor

from ..waves import Waves
from .draws import Draws, either

LOW_LATITUDE_CHANCE = 0.7
LOW_INCLINATION_DEGREES = (0.0, 25.0)
HIGH_INCLINATION_DEGREES = (20.0, 92.0)  # Those past 90° become the pole itself, which is given for pole maps.
DECLINATION_DEGREES = (0.0, 45.0)  # Mirrors and quarter turns bring every field into this range.
TYPED_MAGNETIZATION_CHANCE = 0.06
REQUESTS = {
    "induced": 0.40,  # No rock is remanent, but remanence is sought, as it is by default.
    "induced, one direction": 0.09,
    "induced, outlined": 0.02,
    "remanent": 0.32,
    "remanent, outlined": 0.11,
    "remanent, only outlined": 0.04,
    "remanent, one direction": 0.025,
}
OUTLINED_CHANCE = 0.8  # That a user who draws polygons draws one around a remanent body.
MISTAKEN_CHANCE = 0.12  # That they draw one around an induced body.
HOLDING_CHANCE = 0.1  # That a user marks some bodies as induced.
LOOSENESS_CELLS = (0.6, 5.0)  # The blur of a body's plan from which its polygon is drawn.
MEASURING_CHANCE = 0.5  # That a user gives directions with the polygons.
MEASURED_SCATTER = (0.0, 0.14)  # Of each component.
WRONG_MEASUREMENT_CHANCE = 0.06


@dataclass(frozen=True)
class Polygon:
    """`cells` is 1 within it. The body may be outlined as remanent, held as induced, or have a measured `direction`."""

    cells: Tensor
    is_outlined: Tensor
    is_held: Tensor
    is_measured: Tensor
    direction: Tensor


class User:
    """`field` and `magnetization` are unit vectors. The other attributes are 1 for the scenes of which they hold."""

    def __init__(self, draw: Draws) -> None:
        self._draw = draw
        low, high = draw.uniform(*LOW_INCLINATION_DEGREES), draw.uniform(*HIGH_INCLINATION_DEGREES).clamp_max(90)
        dip = either(draw.chance(LOW_LATITUDE_CHANCE), low, high).deg2rad().flatten()
        azimuth = draw.uniform(*DECLINATION_DEGREES).deg2rad().flatten()
        self.field = torch.stack([dip.cos() * azimuth.sin(), dip.cos() * azimuth.cos(), dip.sin()], 1)
        self.magnetization = draw.scattered(self.field, draw.chance(TYPED_MAGNETIZATION_CHANCE) * draw.scale(0.2, 5))
        request = draw.kind(REQUESTS)

        def asks(*words: str) -> Tensor:
            return torch.stack([which for name, which in request.items() if any(one in name for one in words)]).sum(0)

        self.has_remanence, self.seeks_remanence = asks("remanent"), 1 - asks("one direction", "only")
        self._outlines, self._measures = asks("outlined"), draw.chance(MEASURING_CHANCE)
        self._holds = self.seeks_remanence * draw.chance(HOLDING_CHANCE)

    def polygon(self, plan: Tensor, direction: Tensor, is_own: Tensor, waves: Waves) -> Polygon:
        """Return what the user draws around a body with this `plan` and `direction`, which may be its own."""
        draw = self._draw
        shift = torch.exp(1j * (waves.east * draw.normal() + waves.north * draw.normal()) * 0.6)
        blurred = torch.fft.irfft2(torch.fft.rfft2(plan) * waves.bell(draw.scale(*LOOSENESS_CELLS)) * shift)
        cells = (blurred > 0.08 * blurred.amax((1, 2), keepdim=True).clamp_min(0.05)).float()
        is_outlined = self._outlines * draw.chance(either(is_own, OUTLINED_CHANCE, MISTAKEN_CHANCE))
        scatter = either(draw.chance(WRONG_MEASUREMENT_CHANCE), 3.0, draw.uniform(*MEASURED_SCATTER))
        is_held = self._holds * (1 - is_outlined) * draw.chance(0.45)
        return Polygon(cells, is_outlined, is_held, is_outlined * self._measures, draw.scattered(direction, scatter))
