"""The delivered grid: its cells, what was done to it on the way, its noise and its gaps."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn.functional import interpolate

from ..waves import Waves
from .draws import Draws, either
from .flight import SIDE_CELLS
from .ground import sampled

FRAME_CELLS = 192
MAX_HALF_SIDE_CELLS = 74
CELL_KINDS = {
    "as gridded": 0.66,
    "warped": 0.10,  # Turned into another projection.
    "enlarged": 0.11,
    "oblong": 0.08,
    "nearly square": 0.05,  # As in degrees, or in a hand-typed extent.
}
TURN_RADIANS = (0.005, 0.5)
ENLARGEMENT = (1.1, 4.0)
ASPECT = (1.2, 4.2)
RESAMPLINGS = {"nearest": 0.3, "bilinear": 0.35, "bicubic": 0.35}
# These are shares of the anomaly's spread.
WHITE_NOISE_SHARE = (0.001, 0.2)
SMOOTH_NOISE_SHARE = (0.002, 0.08)
ROUNDING_SHARE = (0.002, 0.06)
TILT_SHARE = (0.1, 2.0)  # A main field that was not quite removed.
NOISELESS_CHANCE = 0.17  # Among the grids that were not flown.
SMOOTH_NOISE_CHANCE = 0.15
STRIPES_CHANCE = 0.08
SMOOTHED_CHANCE = 0.08
ROUNDED_CHANCE = 0.07
SPIKES_CHANCE = 0.03
TILT_CHANCE = 0.05
SMALL_CHANCE = 0.22  # For each axis.
RAGGED_CHANCE = 0.2
DROPOUTS_CHANCE = 0.06


class Delivery:
    """`east` and `north` are the centres of the frame's cells, and `source` those of the grid that it was made from.

    aspect: the cells' width over their height.
    half_sides: how far the survey extends from the middle, east and north.
    """

    def __init__(self, draw: Draws) -> None:
        self._draw, kind = draw, draw.kind(CELL_KINDS)
        stretch = either(kind["oblong"], draw.scale(*ASPECT), either(kind["nearly square"], draw.scale(1, 1.2), 1.0))
        size, is_wide = either(kind["enlarged"], 1 / draw.scale(*ENLARGEMENT), 1.0), draw.chance(0.5)
        width, height = size / either(is_wide, 1.0, stretch), size / either(is_wide, stretch, 1.0)
        self._columns, self._rows = _centres(FRAME_CELLS, draw.device)
        self.east, self.north, self.aspect = self._columns * width, self._rows * height, width / height
        self._halves = [MAX_HALF_SIDE_CELLS - draw.chance(SMALL_CHANCE) * 64 * draw.uniform() ** 1.5 for _ in range(2)]
        self.half_sides = self._halves[0] * width, self._halves[1] * height

        self._turn = kind["warped"] * draw.scale(*TURN_RADIANS) * draw.normal().sign()
        self._shift = [kind["warped"] * draw.uniform(-0.5, 0.5) for _ in range(2)]
        self.source = _centres(SIDE_CELLS, draw.device)
        self._resampling = draw.kind(RESAMPLINGS)
        # A grid that was not flown may have been computed on its final cells.
        self._may_be_direct = torch.maximum(1 - kind["warped"] - kind["enlarged"], kind["enlarged"] * draw.chance(0.5))
        self._is_oblong = kind["oblong"] + kind["nearly square"]

    def on_ground(self, east: Tensor, north: Tensor) -> tuple[Tensor, Tensor]:
        """Return where places on the source grid lie on the ground."""
        return _turned(east - self._shift[0], north - self._shift[1], -self._turn)

    def delivered(
        self, source: Tensor, anomaly: Tensor, is_flown: Tensor, size: Tensor, field: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return the data on the frame's cells, and 1 where they are known.

        source: the contractor's grid, or the true anomaly on its cells.
        anomaly: the true one on the frame's cells, whose spread is `size`.
        """
        draw = self._draw
        noisy = either(is_flown, draw.chance(0.15) * 0.15, 1 - draw.chance(NOISELESS_CHANCE))
        white, is_direct = size * noisy * draw.scale(*WHITE_NOISE_SHARE), (1 - is_flown) * self._may_be_direct
        source = source + torch.randn_like(source) * white
        blur = draw.chance(SMOOTHED_CHANCE) * is_flown * draw.uniform(0.3, 0.9)
        source = either(blur, Waves(SIDE_CELLS, 1, draw.device).blurred(source, blur), source)

        east, north = (at + by for at, by in zip(_turned(self.east, self.north, self._turn), self._shift))
        resampled = {mode: sampled(source, east, north, mode, SIDE_CELLS) for mode in RESAMPLINGS}
        data = sum(which * resampled[mode] for mode, which in self._resampling.items())
        data = either(self._is_oblong, resampled["bicubic"], data)
        data = either(is_direct, anomaly + torch.randn_like(anomaly) * white, data) + size * self._errors(field)
        step = size * draw.scale(*ROUNDING_SHARE)
        data = either(draw.chance(ROUNDED_CHANCE), (data / step).round() * step, data)
        return data, (self._mask() & (torch.maximum(east.abs(), north.abs()) < MAX_HALF_SIDE_CELLS + 2)).float()

    def _errors(self, field: Tensor) -> Tensor:
        """Return smooth noise, stripes, spikes and a tilt, as shares of the anomaly's spread."""
        draw, shape = self._draw, (FRAME_CELLS, FRAME_CELLS)
        smooth = Waves(FRAME_CELLS, 1, draw.device).blurred(draw.normal(*shape), draw.scale(0.5, 3))
        smooth = smooth / smooth.std((1, 2), keepdim=True)
        errors = smooth * draw.chance(SMOOTH_NOISE_CHANCE) * draw.scale(*SMOOTH_NOISE_SHARE)
        stripes = either(draw.chance(0.6), draw.normal(1, FRAME_CELLS), draw.normal(FRAME_CELLS, 1))
        errors += stripes * draw.chance(STRIPES_CHANCE) * draw.scale(*SMOOTH_NOISE_SHARE)
        errors += 2 * draw.normal(*shape) * (torch.rand_like(errors) < 0.0005 * draw.chance(SPIKES_CHANCE))
        # Only a tilt across the meridian at a low latitude can be told from the ground's own.
        east, north, down = field[:, None, None].unbind(-1)
        across = (self._columns * north - self._rows * east) / MAX_HALF_SIDE_CELLS
        return errors + across * (down < 0.45) * draw.chance(TILT_CHANCE) * draw.scale(*TILT_SHARE) * draw.normal()

    def _mask(self) -> Tensor:
        draw, columns, rows = self._draw, self._columns, self._rows
        inside = (columns.abs() < self._halves[0]) & (rows.abs() < self._halves[1])
        along, across = _turned(columns, rows, draw.angle())
        reach = either(draw.chance(0.1), draw.uniform(45, 75), 200.0)
        inside = inside & (torch.maximum(along.abs(), across.abs()) < reach)
        blobs = interpolate(draw.normal(1, 16, 16), size=FRAME_CELLS, mode="bicubic")[:, 0]
        rim = (torch.hypot(columns, rows) / MAX_HALF_SIDE_CELLS) ** 4 * draw.chance(0.6) * 2
        inside &= (blobs * draw.uniform(0.3, 1.3) + rim) * draw.chance(RAGGED_CHANCE) < draw.uniform(1.2, 2.2)
        dropouts = draw.chance(DROPOUTS_CHANCE) * draw.uniform(0, 0.04)
        inside &= (torch.rand_like(blobs) >= dropouts) & (torch.rand_like(blobs[:, :1]) >= dropouts / 2)
        return inside | ((columns.abs() < 6) & (rows.abs() < 6))


def _centres(side: int, device: torch.device) -> tuple[Tensor, Tensor]:
    axis = torch.arange(side, device=device) - (side - 1) / 2
    return axis[None, None, :], -axis[None, :, None]


def _turned(east: Tensor, north: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
    return east * angle.cos() - north * angle.sin(), east * angle.sin() + north * angle.cos()
