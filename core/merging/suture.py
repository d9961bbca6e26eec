"""Two levelled surveys joined without a seam.

    lower survey += Σ over the scales of ramp x the local plane of what still differs

Each wave is spread about as far as it is long. A field of sources would fade so, and a narrow ramp would show in every
derivative.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from ..numerics.blur import blur
from ..runtime.storage import with_halo
from .pieces import Block, difference, slopes

SCALES_CELLS = (24, 12, 6, 3)
FADE_SCALES = 1.5  # The distance over which a correction fades, against the scale at which it was measured.
FEATHER_CELLS = 2.0  # The width of the last blend, in the lower survey's cells.
MAX_FEATHER_CELLS = 8.0
FAINT_WEIGHT = 1e-5  # A mean fades out where its cells weigh less.
HALO_CELLS = 3 * sum(SCALES_CELLS) + 60


def sutured(upper: Block, lower: Block, coarseness: float) -> Block:
    """Return the two blocks as one. The upper keeps its values, but for its last few cells.

    coarseness: the lower survey's cell size over the merged grid's.
    """
    has_upper, has_lower = np.isfinite(upper.values), np.isfinite(lower.values)
    result = Block(np.where(has_upper, upper.values, lower.values), upper.surveyed | lower.surveyed)
    for seam in ndimage.find_objects((has_upper & has_lower).astype(np.int8)):
        near = with_halo(seam, 4 * SCALES_CELLS[0], has_upper.shape)[0]
        above, below = (Block(one.values[near], one.surveyed[near]) for one in (upper, lower))
        joined = _joined(above, below, coarseness)
        result.values[near], result.surveyed[near] = joined.values, joined.surveyed
    return result


def _joined(upper: Block, lower: Block, coarseness: float) -> Block:
    """Return the two blocks as one, with the lower bent towards the upper at each scale, and a last narrow blend."""
    surveyed = upper.surveyed | lower.surveyed
    has_upper, has_lower = np.isfinite(upper.values), np.isfinite(lower.values)

    def share(cells: np.ndarray, width: float) -> np.ndarray:
        part, whole = (blur(one, (width, width), periodic=False) for one in (cells, surveyed))
        return np.clip(part / np.maximum(whole, 1e-9), 0, 1)

    rest, bent = difference(upper, lower), np.nan_to_num(lower.values).astype(float)
    for scale in SCALES_CELLS:
        near = np.minimum(2 * share(upper.surveyed, FADE_SCALES * scale), 1)
        # This ramp has no jump even in its curvature, which shading would show.
        change = near**3 * (10 - 15 * near + 6 * near**2) * _local_plane(rest, scale)
        bent, rest = bent + change, rest - change

    inside = share(upper.surveyed, min(FEATHER_CELLS * max(coarseness, 1), MAX_FEATHER_CELLS)) ** 3
    weights = [
        has * (part * share(one.surveyed, 1) ** 4 + 1e-9)
        for one, has, part in ((upper, has_upper, inside), (lower, has_lower, 1 - inside))
    ]
    with np.errstate(invalid="ignore"):
        values = (weights[0] * np.nan_to_num(upper.values) + weights[1] * bent) / (weights[0] + weights[1])
    return Block(values, surveyed | _between(upper, lower))


def _local_plane(values: np.ndarray, scale: float) -> np.ndarray:
    """Through the mean of the known values nearby, with their mean slope: a kink would show as a line."""
    mean = partial(blur, widths=(scale, scale), periodic=False)
    known = np.isfinite(values)
    weight, plane = mean(known), mean(np.nan_to_num(values))
    for slope, places in zip(slopes(values), np.indices(values.shape)):
        mean_slope = mean(np.nan_to_num(slope)) / (mean(np.isfinite(slope)) + FAINT_WEIGHT)
        plane += mean_slope * (weight * places - mean(known * places))
    return plane / (weight + FAINT_WEIGHT)


def _between(one: Block, other: Block) -> np.ndarray:
    """A crack of a cell or two between neighbours, as resampling leaves, counts as surveyed."""
    first, second, both = (
        ndimage.minimum_filter(ndimage.maximum_filter(cells, 3), 3)
        for cells in (one.surveyed, other.surveyed, one.surveyed | other.surveyed)
    )
    return both & ~first & ~second & np.isfinite(one.values) & np.isfinite(other.values)
