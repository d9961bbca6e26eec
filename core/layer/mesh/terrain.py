"""Where the layer lies: flat under the lowest sensor, or following the ground as smoothly as each mesh needs.

    a mesh's surface = the coarser mesh's surface + a Gaussian mean of the ground that this still misses

`forward.relief` computes the field of such a layer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import ndimage

from ...numerics.padding import fill_gaps
from ...physics.drape import drape_heights
from ...runtime.progress import Progress, reporting
from ...runtime.storage import (
    EVERYTHING,
    Box,
    Readable,
    Store,
    Workspace,
    blocks,
    each_block,
    grown,
    read_padded,
    shifted,
)
from ...survey.observations import Observations
from .mesh import Mesh
from .pyramid import refine
from .tiles import MARGIN_CELLS

FOLLOWING_DEPTHS = 1.0  # The layer follows the ground where the sensor's height varies by more.
SMOOTHING_CELLS = 4.0  # The width of the Gaussian mean.
SMOOTHING_PASSES = 3  # Each adds a mean of what is still missed, which keeps the surface close on summits.
HALO_CELLS = MARGIN_CELLS + 2  # Enough for the smoothing, and to reach the mesh from anywhere in its border.
STEEP_SLOPE = 1.0  # Slopes are rise over run. Beyond this one, the series in `relief` diverges.
MAX_SLOPE = 2.0  # The layer is never steeper.
NOTABLE_SLOPE = 0.7  # A pole map suffers from this slope on, which is 35°.
NOTABLE_STEEP_SHARE = 0.002  # A warning is given where more of the survey is that steep.
MAX_DIP_CELLS = 0.7  # How far a sensor may lie below a mesh's surface.


@dataclass(frozen=True, eq=False)
class Surface:
    """The surface on which one mesh's layer gives its field. All is in metres.

    heights: above the surface, at which fields are computed. They span the sensor's.
    elevation: above the lowest sensor, stored with a border of `MARGIN_CELLS`. None for a flat surface.
    lowered: by how much the surface lies below that elevation, to stay under the sensor.
    relief: the range of the coarsest mesh's elevation.
    """

    heights: np.ndarray
    elevation: Readable | None = None
    lowered: float = 0.0
    relief: float = 0.0

    def on(self, box: Box) -> np.ndarray | None:
        """Return the elevation in metres on a box of the mesh, which may reach beyond it.

        None if the surface is flat.
        """
        if self.elevation is None:
            return None
        return read_padded(self.elevation, shifted(box, MARGIN_CELLS, MARGIN_CELLS), repeat_edge=True) - np.float32(
            self.lowered
        )


def is_rugged(observations: Observations, finest: Mesh, depth: float) -> bool:
    """Return whether the sensor's height varies by more than the sources' `depth`, in metres."""
    if finest.height is None:
        return False
    flown = np.concatenate([finest.height[box][np.isfinite(finest.data[box])] for box in observations.samples])
    return bool(np.ptp(np.quantile(flown, (0.005, 0.995))) > FOLLOWING_DEPTHS * depth)


def follow_ground(
    observations: Observations,
    mesh: Mesh,
    ground: Store,
    heights: tuple[float, float],
    workspace: Workspace,
    progress: Progress,
) -> tuple[Observations, Mesh]:
    """Return the survey and its mesh with heights measured from a ground that lies just below the sensor.

    ground: the smoothed flight surface in metres. It is lowered in place.
    heights: the least and the greatest height of the sensor above that surface, in metres.
    """
    height, low = workspace.zeros(mesh.shape), np.float32(heights[0])
    for box in each_block(mesh.shape, progress):
        smooth = ground[box]
        height[box], ground[box] = cast(Readable, mesh.height)[box] - smooth - low, smooth + low
    survey, relief = replace(observations.survey, height=height), float(heights[1] - heights[0]) + 1e-3
    return replace(observations, survey=survey, height_range=(0.0, relief)), replace(mesh, height=height, ground=ground)


def check_slope(observations: Observations, finest: Mesh) -> Iterator[str]:
    """Yield a warning if much of the ground is too steep for the layer to follow well."""
    ground = cast(Readable, finest.ground)
    slopes = [np.hypot(*np.gradient(ground[box], *finest.cell.spacing)) for box in observations.samples]
    steep = sum(np.count_nonzero(part > NOTABLE_SLOPE) for part in slopes) / sum(part.size for part in slopes)
    if steep > NOTABLE_STEEP_SHARE:
        yield (
            f"About {steep:.1%} of the flight surface is steeper than 35°. The layer follows it only roughly, so the "
            "map is less accurate. Check that the heights are elevations, in metres."
        )


def lay_surfaces(
    meshes: list[Mesh], relief: float, dip: float, band_limit: float, workspace: Workspace, progress: Progress
) -> list[Surface]:
    """Return the surface of each mesh, finest first.

    relief: the range of the sensor's height above the meshes' ground, in metres.
    dip: how far the lowest observation lies below that ground, in metres.
    band_limit: the greatest wavenumber of the signal, in radians per metre.
    """
    if meshes[0].ground is None:
        return [Surface(drape_heights(relief, band_limit))] * len(meshes)
    elevations: list[Readable] = []
    steps: list[tuple[float, float]] = []
    for index, mesh in reversed(list(enumerate(meshes))):
        parent = (meshes[index + 1], elevations[0]) if elevations else None
        elevation, added, rest = _smoothed_ground(mesh, parent, workspace, progress)
        elevations.insert(0, elevation)
        steps.insert(0, added)
    low, high = rest[0] - dip, rest[1] + relief
    surfaces = []
    for mesh, elevation, added in zip(meshes, elevations, steps):
        lowered = max(-low - MAX_DIP_CELLS * mesh.cell.size, 0)
        heights = low + lowered + drape_heights(high - low + 1e-3, min(band_limit, math.pi / mesh.cell.size))
        surfaces.append(Surface(heights, elevation, lowered, float(np.ptp(elevations[-1][EVERYTHING]))))
        low, high = low + added[0], high + added[1]
    return surfaces


def _smoothed_ground(
    mesh: Mesh, parent: tuple[Mesh, Readable] | None, workspace: Workspace, progress: Progress
) -> tuple[Readable, tuple[float, float], tuple[float, float]]:
    """Return a mesh's elevation, the range of what it adds to its parent's, and the range of the ground above it."""
    elevation, ranges = workspace.zeros(tuple(size + 2 * MARGIN_CELLS for size in mesh.shape)), np.zeros((2, 2))

    def slope(values: np.ndarray) -> np.ndarray:
        return np.hypot(*np.gradient(values, *mesh.cell.spacing))

    for stored in reporting(blocks(elevation.shape, (512, 512)), progress):
        box = grown(shifted(stored, -MARGIN_CELLS, -MARGIN_CELLS), HALO_CELLS, HALO_CELLS)
        ground = read_padded(cast(Readable, mesh.ground), box)
        valid = np.isfinite(ground)
        if parent:
            base = refine(parent[1], MARGIN_CELLS, parent[0], mesh, box)
        else:
            base = ndimage.gaussian_filter(fill_gaps(ground.copy()), SMOOTHING_CELLS)
            base = (base - base.mean()) * min(MAX_SLOPE / (slope(base).max() + 1e-9), 1) + base.mean()
        detail = np.zeros_like(base)
        for _ in range(SMOOTHING_PASSES):
            detail += ndimage.gaussian_filter(np.where(valid, ground - base - detail, 0), SMOOTHING_CELLS)
        before, after = slope(base), slope(base + detail)
        share = np.clip((MAX_SLOPE - before) / np.maximum(after - before, 1e-6), 0, 1)
        detail *= ndimage.gaussian_filter(np.where(after > MAX_SLOPE, share, 1), SMOOTHING_CELLS)
        inner = np.s_[HALO_CELLS:-HALO_CELLS, HALO_CELLS:-HALO_CELLS]
        elevation[stored] = (base + detail)[inner]
        for bounds, values in zip(ranges, (detail, ground - base - detail)):
            values = values[inner][valid[inner]]
            bounds[:] = values.min(initial=bounds[0]), values.max(initial=bounds[1])
    return elevation, (ranges[0, 0], ranges[0, 1]), (ranges[1, 0], ranges[1, 1])
