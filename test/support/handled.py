"""What happens to a grid between the contractor and the dialog. Each handling returns the grid and its cell."""

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage

from eqlayer.core import Cell

from .geology import CELL

NEAREST, BILINEAR, CUBIC = 0, 1, 3


@dataclass(frozen=True)
class Handling:
    """`spoil` changes the values. The new cells are turned by `degrees`, `scale` times as wide, and `trim` fewer."""

    spoil: Callable = lambda values: values
    degrees: float = 0.0
    scale: float = 1.0
    order: int = NEAREST
    trim: int = 0

    @property
    def cell(self):
        sine, cosine = (CELL * self.scale * part(np.radians(self.degrees)) for part in (np.sin, np.cos))
        return Cell((cosine, sine), (sine, -cosine))

    def of_data(self, values):
        return self.of_map(self.spoil(values))

    def of_truth(self, values):
        return self.of_map(values, CUBIC)

    def of_map(self, values, order=None):
        """On the new cells, with NaN beyond the old ones."""
        values = values[self.trim : len(values) - self.trim // 2, self.trim // 2 : values.shape[1] - self.trim]
        old, last = Cell.north_up(CELL), np.subtract(values.shape, 1)
        corners = old.offsets(np.array([0, 0, 1, 1]) * values.shape[0], np.array([0, 1, 0, 1]) * values.shape[1])
        shape = np.rint(np.ptp(self.cell.places(*corners), axis=1)).astype(int)
        offsets = self.cell.offsets(*(np.indices(shape) - (shape[:, None, None] - 1) / 2))
        places = old.places(*offsets) + last[:, None, None] / 2
        inside = ((places > -0.5) & (places < last[:, None, None] + 0.5)).all(axis=0)
        order = self.order if order is None else order
        return np.where(inside, ndimage.map_coordinates(values, places, order=order, mode="nearest"), np.nan)


def with_smooth_noise(share, width=1.0, seed=0):
    def spoil(values):
        noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=values.shape), width)
        return values + share * values.std() * noise / noise.std()

    return spoil


def rounded(values, levels_per_spread):
    step = values.std() / levels_per_spread
    return np.round(values / step) * step


def tilted(values):
    rows, columns = np.meshgrid(*(np.linspace(-1, 1, size) for size in values.shape), indexing="ij")
    return values + values.std() * (0.8 * rows + 1.8 * columns)


HANDLINGS = {
    "smooth noise": Handling(with_smooth_noise(0.006)),
    "rounded": Handling(lambda values: rounded(values, 40)),
    "tilted": Handling(tilted),
    "clipped": Handling(trim=3),
    "enlarged": Handling(scale=0.6),
    "nearest, 3°": Handling(degrees=3),
    "nearest, 20°": Handling(degrees=20, scale=1.1),
    "bilinear": Handling(degrees=3, order=BILINEAR),
}
