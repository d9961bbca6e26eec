"""How a map is shown, alike in QGIS, in reports and in pictures: equalized colours, under sun shading as hard light.

colour = ramp(the share of the map that lies below the value),    in few enough steps to make a legend
light = the surface's unit normal · the unit vector to the sun    (Lambert's law)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Cell
from ..progress import streamed
from ..storage import Box, Readable, Writable, blocks, sample_boxes, with_halo

STOPS = 13
CLIPPED_SHARE = 0.002  # A share of the map at either end, within which the colour stays the same.
BARREN_SHARE = 0.025  # A share of the strongest value. Equalizing weaker rocks would show only noise.
NEGATIVE_COLOUR = (92, 46, 10)  # A brown that no ramp holds.
# The rainbow's colours are equally far apart in CIELAB, so that it draws no contours of its own.
RAMPS = {
    "rainbow": "1c2cb8 1d64cf 0b88c9 19a1af 31b085 4fbf54 a9cf32 f6d521 f99f20 ef5e20 e43248 db2b7c e860d0",
    "viridis": "440154 481f70 443983 3b528b 31688e 287c8e 21918c 20a486 35b779 5ec962 90d743 c8e020 fde725",
    "grey": "101010 f5f5f5",
    # ColorBrewer's blue to red.
    "diverging": "053061 2166ac 4393c3 92c5de d1e5f0 f0f0f0 fddbc7 f4a582 d6604d b2182b 67001f",
}
# The surface is raised until half of it is steeper than this, so that quiet ground shows its relief too.
MEDIAN_SLOPE = 0.4
OPACITY = 0.5


@dataclass(frozen=True)
class Stretch:
    """Rising `values`, and the red, green and blue of each from 0 to 255. Colours are linear between them."""

    values: tuple[float, ...]
    colours: tuple[tuple[int, ...], ...]

    @classmethod
    def equalized(cls, sample: np.ndarray, ramp: str, *, signed: bool = False) -> Stretch:
        """Return a stretch whose steps each cover as much of the `sample`.

        If `signed`, a value and its negative match.
        """
        sample = sample[np.isfinite(sample)].astype(float)
        sample = np.concatenate([sample, -sample]) if signed else sample
        shares = np.clip(np.linspace(0, 1, STOPS), CLIPPED_SHARE, 1 - CLIPPED_SHARE)
        return cls._through(np.quantile(sample, shares) if sample.size else np.zeros(STOPS), ramp)

    @classmethod
    def from_zero(cls, sample: np.ndarray, ramp: str) -> Stretch:
        """Return a stretch that starts at 0, and is equalized over the part of the `sample` that is clearly above it.

        Any values that are clearly below it get a colour of their own.
        """
        sample = sample[np.isfinite(sample)].astype(float)
        clear = BARREN_SHARE * float(np.quantile(np.abs(sample), 1 - CLIPPED_SHARE)) if sample.size else 0.0
        above, below = sample[sample > clear], sample[sample < -clear]
        shares = np.minimum(np.linspace(0, 1, STOPS)[1:], 1 - CLIPPED_SHARE)
        stretch = cls._through(np.append(0, np.quantile(above, shares) if above.size else shares * (clear or 1)), ramp)
        if not below.size:
            return stretch
        return cls((float(f"{np.median(below):.2g}"), *stretch.values), (NEGATIVE_COLOUR, *stretch.colours))

    @classmethod
    def linear(cls, limit: float, ramp: str) -> Stretch:
        """Return a stretch in even steps from -`limit` to `limit`."""
        return cls._through(np.linspace(-limit, limit, STOPS), ramp)

    @classmethod
    def _through(cls, stops: np.ndarray, ramp: str) -> Stretch:
        """Return the stretch through these rising stops, with repeats merged and each rounded for the legend."""
        # Where much of the map has one value, several stops fall on it, and it takes their middle colour.
        values, which = np.unique(stops, return_inverse=True)
        shares = np.bincount(which, np.linspace(0, 1, STOPS)) / np.bincount(which)
        if len(values) == 1:
            values, shares = values + np.array([-1, 0, 1]), np.array([0, 0.5, 1])
        gaps = np.diff(values)
        nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        # To the digit that moves a stop by at most a twentieth of the way to the next.
        rounded = (round(value, 1 - math.floor(math.log10(gap))) + 0.0 for value, gap in zip(values.tolist(), nearest))
        return cls(tuple(rounded), _colours(ramp, shares.tolist()))

    def coloured(self, values: np.ndarray) -> np.ndarray:
        """Return red, green and blue from 0 to 255, along a new first axis."""
        return np.array([np.interp(values, self.values, channel) for channel in zip(*self.colours)], np.float32)


def _colours(ramp: str, shares: Sequence[float]) -> tuple[tuple[int, ...], ...]:
    known = np.array([list(bytes.fromhex(colour)) for colour in RAMPS[ramp].split()])
    channels = [np.interp(shares, np.linspace(0, 1, len(known)), channel) for channel in known.T]
    return tuple(map(tuple, np.rint(channels).astype(int).T.tolist()))


@dataclass(frozen=True)
class Sun:
    """Degrees east of north, and above the horizon."""

    azimuth: float = 45.0
    elevation: float = 45.0


def exaggeration(values: Readable, cell: Cell) -> float:
    """Return the height at which one unit of the map is drawn, in the unit of the cell. It is 0 for a flat map."""
    slopes = np.concatenate(
        [np.hypot(*_gradient(values[box], cell))[1:-1, 1:-1].ravel() for box in sample_boxes(values)]
    )
    slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
    return MEDIAN_SLOPE / float(np.median(slopes)) if slopes.size else 0.0


def picture(values: np.ndarray, stretch: Stretch, cell: Cell, height: float, sun: Sun) -> np.ndarray:
    """Return red, green, blue and opacity as bytes, along a new first axis. `height` is the exaggeration, or 0 for
    none.
    """
    colours = stretch.coloured(np.nan_to_num(values))
    if height:
        east, north = (height * np.nan_to_num(part) for part in _gradient(values, cell))
        azimuth, elevation = math.radians(sun.azimuth), math.radians(sun.elevation)
        towards_sun = east * math.sin(azimuth) + north * math.cos(azimuth)
        light = (math.sin(elevation) - math.cos(elevation) * towards_sun) / np.sqrt(1 + east**2 + north**2)
        # From -1 in shadow to 1 in full light, and 0 on flat ground whatever the sun's height.
        relief = np.interp(light * np.abs(light), [0, math.sin(elevation) ** 2, 1 + 1e-9], [-1, 0, 1]).astype(
            np.float32
        )
        colours += OPACITY * relief * np.where(relief < 0, colours, 255 - colours)
    known = np.isfinite(values)
    return np.rint(np.concatenate([colours, np.full((1, *values.shape), 255)]) * known).astype(np.uint8)


def picture_into(values: Readable, stretch: Stretch, cell: Cell, sun: Sun, sink: Writable) -> None:
    """Write the `picture` of a grid of any size to the sink, block by block."""
    height = exaggeration(values, cell)

    def drawn(box: Box) -> np.ndarray:
        wide, inner = with_halo(box, 1, values.shape)
        return picture(values[wide], stretch, cell, height, sun)[:, inner[0], inner[1]]

    boxes = blocks(values.shape, (256, 2048))
    for box, bands in zip(boxes, streamed(drawn, boxes)):
        sink[box] = bands


def _gradient(values: np.ndarray, cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    """East and north. Beside no-data, the difference is one-sided."""
    steps = []
    for axis in (0, 1):
        ahead = np.diff(values.astype(float), axis=axis, append=np.nan)
        behind = np.roll(ahead, 1, axis)
        steps.append(np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2)))
    east, north = (rows * steps[0] + columns * steps[1] for rows, columns in (cell.places(1, 0), cell.places(0, 1)))
    return east, north
