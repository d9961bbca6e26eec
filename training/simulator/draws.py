"""Random numbers of the shape (scenes, 1, 1), which broadcast against a batch of grids."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import accumulate

import torch
from torch import Tensor
from torch.nn.functional import normalize


class Draws:
    """Every call gives each of `count` scenes a number of its own, from PyTorch's seeded generator."""

    def __init__(self, count: int, device: torch.device) -> None:
        self.count, self.device = count, device

    def uniform(self, low: float = 0.0, high: float = 1.0) -> Tensor:
        """Return a number between the two."""
        return low + (high - low) * torch.rand(self.count, 1, 1, device=self.device)

    def scale(self, low: float, high: float) -> Tensor:
        """Return a size between the two, whose logarithm is uniform."""
        return self.uniform(math.log(low), math.log(high)).exp()

    def angle(self) -> Tensor:
        """Return any angle, in radians."""
        return self.uniform(0, 2 * math.pi)

    def normal(self, *shape: int) -> Tensor:
        """Return a standard normal number, or an array of them in this `shape`."""
        return torch.randn(self.count, *(shape or (1, 1)), device=self.device)

    def chance(self, share: Tensor | float) -> Tensor:
        """Return 1 for this share of the scenes, and 0 for the others."""
        return (self.uniform() < share).float()

    def kind(self, shares: Mapping[str, float]) -> dict[str, Tensor]:
        """Give each scene one of several kinds. Return by name 1 for the scenes of that kind, and 0 for the others."""
        drawn, ends = self.uniform(0, sum(shares.values())), [0.0, *accumulate(shares.values())]
        ends[-1] = math.inf
        return {name: ((drawn >= low) & (drawn < high)).float() for name, low, high in zip(shares, ends, ends[1:])}

    def scattered(self, vector: Tensor, spread: Tensor) -> Tensor:
        """Return a unit vector near each `vector`, whose components are first moved by about `spread`."""
        return normalize(vector + self.normal(3) * spread[:, 0], dim=1)


def either(which: Tensor, one: Tensor | float, other: Tensor | float) -> Tensor:
    """Return `one` for the scenes where `which` is 1, and the `other` where it is 0."""
    return torch.where(which > 0, one, other)
