"""The fine, periodic grid on which rocks lie. It is wider than any survey, so sources lie beyond every edge.

F[pole field] = F[magnetization] exp(-k top) (k / c) (1 - exp(-c thickness)),    c = k + i k · run

`run` is the horizontal shift of a body's sides for each cell of depth, which is 0 where they are upright.
"""

from __future__ import annotations

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn.functional import grid_sample, interpolate

from ..waves import Waves, direction_factor
from .draws import Draws

WIDTH_CELLS = 256
SAMPLES = 512  # Two to a cell, so that shallow rocks alias as they do in a real grid.
TABLE_STEPS_PER_CELL = 4
TABLE_LENGTH = 4096


class Ground:
    """`east` and `north` are each sample's place, in cells from the middle."""

    def __init__(self, draw: Draws) -> None:
        self.draw, self.waves = draw, Waves(SAMPLES, WIDTH_CELLS / SAMPLES, draw.device)
        axis = (torch.arange(SAMPLES, device=draw.device) + 0.5) * WIDTH_CELLS / SAMPLES - WIDTH_CELLS / 2
        self.east, self.north = axis[None, None, :], -axis[None, :, None]
        self._headings = self.waves.headings()

    def along(self, angle: Tensor, east: Tensor | float = 0.0, north: Tensor | float = 0.0) -> Tensor:
        """Return the distance from a place, in the direction that lies this angle north of east."""
        return (self.east - east) * angle.cos() + (self.north - north) * angle.sin()

    def texture(
        self, length: Tensor | float, slope: Tensor | float, samples: int = 128, grain: Tensor | None = None
    ) -> Tensor:
        """Return a Gaussian field of variance 1, whose amplitude falls as k^-slope at waves shorter than `length`.

        samples: to a side, on which it is made. A smooth one needs few.
        grain: the angle across which it varies fastest, by a factor of up to 8.
        """
        waves = Waves(samples, WIDTH_CELLS / samples, self.draw.device)
        squared = waves.radial**2
        if grain is not None:
            across, stretch = (waves.east * grain.cos() + waves.north * grain.sin()) ** 2, self.draw.scale(1, 8)
            squared = across / stretch + (squared - across).clamp_min(0) * stretch
        spectrum = rfft2(self.draw.normal(samples, samples)) * (1 + squared * length**2) ** (-slope / 2)
        spectrum[:, 0, 0] = 0
        field = irfft2(spectrum)
        field = field / field.std((1, 2), keepdim=True)
        return field if samples == SAMPLES else interpolate(field[:, None], size=SAMPLES, mode="bilinear")[:, 0]

    def beds(self, level: Tensor, thickness: Tensor) -> Tensor:
        """Return a standard normal value for each bed of a pile, at each place's `level` in it."""
        chance = 1 / (TABLE_STEPS_PER_CELL * thickness[:, 0])
        bed = (torch.rand(self.draw.count, TABLE_LENGTH, device=self.draw.device) < chance).cumsum(1)
        values = self.draw.normal(TABLE_LENGTH + 1).clamp_max(2.7).gather(1, bed)
        index = (level * TABLE_STEPS_PER_CELL + TABLE_LENGTH / 2).long() % TABLE_LENGTH
        return values.gather(1, index.flatten(1)).view_as(level)

    def column(self, thickness: Tensor, lean: Tensor) -> Tensor:
        """Return the filter from magnetization to the pole field at its top. `lean` is the usual size of the run."""
        waves = self.waves
        shift = (waves.east * self.draw.normal() + waves.north * self.draw.normal()) * lean
        decay = torch.complex((waves.radial + 1e-9).expand_as(shift), shift)
        return waves.radial / decay * (1 - torch.exp(-decay * thickness))

    def raised(self, height: Tensor) -> Tensor:
        """Return the filter that continues a field up by this height."""
        return torch.exp(-self.waves.radial * height)

    def factor(self, direction: Tensor) -> Tensor:
        """Return the direction factor of each scene's unit vector."""
        return direction_factor(direction, self._headings)


def sampled(grids: Tensor, east: Tensor, north: Tensor, mode: str = "bicubic", width: float = WIDTH_CELLS) -> Tensor:
    """Return square grids of this `width` at places that are counted from their middles."""
    places = torch.stack(torch.broadcast_tensors(east, -north), -1) * (2 / width)
    return grid_sample(grids[:, None], places, mode, "reflection", align_corners=False)[:, 0]


def spread(grids: Tensor) -> Tensor:
    """Return each grid's standard deviation in the middle of the ground, where the survey lies."""
    middle = slice(SAMPLES // 5, -SAMPLES // 5, 4)
    return grids[:, middle, middle].std((1, 2), keepdim=True) + 1e-12
