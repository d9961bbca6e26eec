"""Wavenumbers of periodic, square grids, and the filters that are made of them."""

from __future__ import annotations

import math

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2


class Waves:
    """Those of a real FFT of `samples` a side, which lie `step` cells apart. They are in radians per cell."""

    def __init__(self, samples: int, step: float, device: torch.device, dtype: torch.dtype = torch.float32) -> None:
        self.east = 2 * math.pi * torch.fft.rfftfreq(samples, step, device=device, dtype=dtype)[None, :]
        self.north = -2 * math.pi * torch.fft.fftfreq(samples, step, device=device, dtype=dtype)[:, None]
        self.radial = torch.hypot(self.east, self.north)

    def bell(self, width: Tensor | float) -> Tensor:
        """Return the filter of a Gaussian blur with this standard deviation."""
        return torch.exp(-((self.radial * width) ** 2) / 2)

    def blurred(self, grids: Tensor, width: Tensor | float) -> Tensor:
        """Return the grids under that blur."""
        return irfft2(rfft2(grids) * self.bell(width))

    def headings(self, aspect: Tensor | float = 1.0) -> tuple[Tensor, Tensor]:
        """Return each wave's unit vector on the ground, for cells that are `aspect` times as wide as they are tall."""
        east = self.east / aspect
        length = torch.hypot(east, self.north).clamp_min(1e-9)
        return east / length, self.north / length


def direction_factor(vector: Tensor, headings: tuple[Tensor, Tensor]) -> Tensor:
    """Return Θ = u_down + i (u · k) / |k|, for one unit vector u in each scene (Blakely 1995)."""
    east, north, down = vector[:, None, None].unbind(-1)
    across = east * headings[0] + north * headings[1]
    return torch.complex(down.expand_as(across), across)


def damped_inverse(factor: Tensor, damping: float) -> Tensor:
    """Return the filter that undoes a complex `factor` by damped least squares."""
    return factor.conj() / (factor.real**2 + factor.imag**2 + damping)


def masked_mean(grids: Tensor, mask: Tensor) -> Tensor:
    """Return each grid's mean under a mask of weights, in a shape that broadcasts against the grids."""
    return (grids * mask).sum((-2, -1), keepdim=True) / (mask.sum((-2, -1), keepdim=True) + 1e-9)
