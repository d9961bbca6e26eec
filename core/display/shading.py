"""Sun shading: the map as a surface, lit from one side, and laid over its colours as hard light.

light = the surface's unit normal · the unit vector to the sun        (Lambert's law)
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry import Cell
from ..runtime.progress import streamed
from ..runtime.storage import Box, Readable, Writable, blocks, sample_boxes, with_halo
from .stretch import Stretch

# The surface is raised until half of it is steeper than this, so that quiet ground shows its relief too.
MEDIAN_SLOPE = 0.4
OPACITY = 0.5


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
