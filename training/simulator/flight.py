"""Flight lines over a known anomaly, and a contractor's grid of their readings.

reading = the anomaly at the aircraft's place and height + the line's offset and drift + noise
"""

from __future__ import annotations

import math

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2

from ..waves import Waves
from .draws import Draws, either

SIDE_CELLS = 160
FLOWN_CELLS = 77  # How far the lines reach from the middle. The rest lets the periodic gridder turn round.
USUAL_SPACING_CELLS = (3.6, 5.3)
ANY_SPACING_CELLS = (2.0, 8.0)
WANDER_SPACINGS = (0.0, 0.08)
WOBBLE_CLEARANCES = (0.005, 0.12)  # The error of the aircraft's height.
# These are shares of the anomaly's usual size.
LEVELLING_SHARE = (0.001, 0.12)
READING_NOISE_SHARE = (0.0005, 0.02)
SPIKES_CHANCE = 0.08
SEAM_CHANCE = 0.06  # Two surveys with different levels were gridded together.
# Minimum curvature penalizes the square of the Laplacian. A higher power is like gridding by an equivalent layer.
STIFF_CHANCE = 0.3
STIFF_POWER = (2.0, 3.0)
TENSION_CHANCE = 0.2
NEAREST_CELL_CHANCE = 0.15  # The gridder moves each reading to the centre of its cell.
GRIDDING_STEPS = 50


class Flight:
    """One reading in each cell that a line crosses. `east` and `north` are the places of all the cells' readings."""

    def __init__(self, draw: Draws, east: Tensor, north: Tensor) -> None:
        self._draw = draw
        heading = either(draw.chance(0.6), math.pi / 2 * draw.chance(0.4), draw.angle()) + 0.012 * draw.normal()
        spacing = either(draw.chance(0.65), draw.uniform(*USUAL_SPACING_CELLS), draw.uniform(*ANY_SPACING_CELLS))
        cosine, sine = heading.cos(), heading.sin()
        across, self._along = east * cosine - north * sine + draw.uniform(0, 8), east * sine + north * cosine
        self._line = (across / spacing).round()
        to_line = (self._line + self._wavy() * draw.uniform(*WANDER_SPACINGS)) * spacing - across
        is_near = to_line.abs() < torch.maximum(cosine.abs(), sine.abs()) * 0.55
        self._has_reading = (is_near & (east.abs() < FLOWN_CELLS) & (north.abs() < FLOWN_CELLS)).float()
        self._offsets = to_line * cosine * self._has_reading, -to_line * sine * self._has_reading
        self.east, self.north = east + self._offsets[0], north + self._offsets[1]

    def gridded(self, anomaly: Tensor, rise: Tensor, size: Tensor) -> Tensor:
        """Return the contractor's grid.

        anomaly, rise: at the readings, the true field and its change over one clearance of height.
        size: the anomaly's usual size.
        """
        draw = self._draw
        levels = (self._by_line() + self._by_line() * self._along / 90) * draw.scale(*LEVELLING_SHARE)
        noise = torch.randn_like(anomaly) * draw.scale(*READING_NOISE_SHARE)
        spikes = (torch.rand_like(anomaly) < 0.003 * draw.chance(SPIKES_CHANCE)) * torch.randn_like(anomaly)
        is_beyond = self.east * draw.normal() + self.north * draw.normal() > draw.uniform(-30, 30)
        seam = is_beyond * draw.chance(SEAM_CHANCE) * 0.3 * draw.normal()
        errors = size * (levels + noise + spikes * draw.scale(0.5, 5) + seam)
        return self._interpolated(anomaly + rise * self._wavy() * draw.scale(*WOBBLE_CLEARANCES) + errors)

    def _by_line(self) -> Tensor:
        """Return a standard normal number for each line, in the cells nearest to it."""
        return self._draw.normal(128).gather(1, (self._line.long() % 128).flatten(1)).view_as(self._line)

    def _wavy(self) -> Tensor:
        """Return a smooth error of about 1 along each line."""
        phase = self._along / self._draw.scale(6, 30)
        return sum(torch.sin(phase * rate + 9 * self._by_line()) * self._by_line() for rate in (1, 0.43))

    def _interpolated(self, readings: Tensor) -> Tensor:
        """Return the grid u that minimizes ‖S u - readings‖² + uᵀ stiffness u, by conjugate gradients."""
        draw, has_reading, waves = self._draw, self._has_reading, Waves(SIDE_CELLS, 1, self._draw.device)
        laplacian = 4 - 2 * waves.east.cos() - 2 * waves.north.cos()
        power = either(draw.chance(STIFF_CHANCE), draw.uniform(*STIFF_POWER), 2.0)
        tension = draw.chance(TENSION_CHANCE) * draw.uniform(0, 0.35)
        stiffness = draw.scale(0.005, 0.03) * (laplacian.clamp_min(0) ** power + tension * laplacian)
        preconditioner = 1 / (stiffness + 0.12 * has_reading.mean((1, 2), keepdim=True))

        # S interpolates by a parabola along the rows and one along the columns.
        is_exact = 1 - draw.chance(NEAREST_CELL_CHANCE)
        right, down = self._offsets[0] * is_exact, -self._offsets[1] * is_exact
        stencil = [(has_reading - right**2 - down**2, 0, 1)]
        stencil += [(by * (by + side) / 2, side, axis) for by, axis in ((down, 1), (right, 2)) for side in (-1, 1)]

        def sample(grid: Tensor) -> Tensor:
            return sum(weight * grid.roll(-side, axis) for weight, side, axis in stencil)

        def scatter(values: Tensor) -> Tensor:
            return sum((weight * values).roll(side, axis) for weight, side, axis in stencil)

        def dot(one: Tensor, other: Tensor) -> Tensor:
            return (one * other).sum((1, 2), keepdim=True) + 1e-30

        mean = dot(readings, has_reading) / dot(has_reading, has_reading)
        grid, direction, left, before = 0 * readings, 0 * readings, scatter(readings - mean), torch.ones_like(mean)
        for _ in range(GRIDDING_STEPS):
            search = irfft2(rfft2(left) * preconditioner)
            size = dot(left, search)
            direction, before = search + size / before * direction, size
            change = scatter(sample(direction)) + irfft2(rfft2(direction) * stiffness)
            length = size / dot(direction, change)
            grid, left = grid + length * direction, left - length * change
        return grid + mean
