"""Resample, level and join: merged = the upper survey, and beside it the lower one + its plane + the suture.

    suture = Σ over the scales of ramp x the local plane of what still differs

Each wave is spread about as far as it is long. A field of sources would fade so, and a narrow ramp would show in every
derivative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..blas import single_threaded_blas
from ..findings import Findings
from ..geometry import Cell
from ..numerics.polynomial import Plane
from ..numerics.stencils import blur
from ..progress import nth_span, report, span, streamed
from ..storage import MEGABYTE, Box, Workspace, Writable, grown, with_halo
from ..survey.fill import WithoutFill
from ..survey.observations import require_values
from .overlaps import Block, Piece, Source, difference, fit_planes, resampled, slopes

NOTABLE_SHARE = 0.25  # A share of the data's spread. A greater error draws a warning.
SCALES_CELLS = (24, 12, 6, 3)
FADE_SCALES = 1.5  # The distance over which a correction fades, against the scale at which it was measured.
FEATHER_CELLS = 2.0  # The width of the last blend, in the lower survey's cells.
MAX_FEATHER_CELLS = 8.0
FAINT_WEIGHT = 1e-5  # A mean fades out where its cells weigh less.
HALO_CELLS = 3 * sum(SCALES_CELLS) + 60


@dataclass(frozen=True)
class Correction:
    """What was added to a survey: a `base_level` at its middle, and tilts per kilometre.

    `before` and `after` are its RMS difference from the others, where they meet.
    """

    name: str
    base_level: float
    east: float
    north: float
    before: float
    after: float


@single_threaded_blas()
def merge_into(
    sources: Sequence[Source],
    shape: tuple[int, int],
    cell: Cell,
    sink: Writable,
    memory_budget_mb: float,
    findings: Findings,
) -> list[Correction]:
    """Write the merged grid of this `shape` to the sink, and return what was added to each source.

    The first sets the base level. Of two that overlap, the finer lies on top, or else the earlier.
    """
    screened = [WithoutFill(source.values) for source in sources]
    spread = float(np.median([require_values(values)[1].std(dtype=float) for values in screened])) or 1.0
    with Workspace(memory_budget_mb * MEGABYTE / 2) as workspace:
        pieces = []
        for index, (source, values) in enumerate(zip(sources, screened)):
            with span(0, 0.45), nth_span(index, len(sources)):
                pieces.append(resampled(replace(source, values=values), workspace))
        levelling = fit_planes(pieces, spread)
        merged = Piece((slice(0, shape[0]), slice(0, shape[1])), workspace)
        # Cells within a fifth of each other count as alike, and so do all that are finer than the result's.
        order = sorted(range(len(sources)), key=lambda index: round(2.5 * np.log(max(sources[index].coarseness, 1))))
        for count, index in enumerate(order):
            with span(0.5, 0.95), nth_span(count, len(order)):
                _lay_under(merged, pieces[index], levelling.planes[index], sources[index].coarseness)
        for box in merged.blocks():
            report(0.95)
            block = merged[box]
            sink[box] = np.where(block.surveyed, block.values, np.nan)

    corrections = []
    for source, values, plane, error, before, after, is_tied in zip(
        sources, screened, levelling.planes, levelling.errors, levelling.before, levelling.after, levelling.is_tied
    ):
        east, north = (1000 * float(plane.slopes @ cell.places(*way)) for way in ((1, 0), (0, 1)))
        corrections.append(Correction(source.name, plane.base_level, east, north, before, after))
        findings.warn_all(f"{source.name}: {warning}" for warning in values.warnings)
        if not is_tied:
            findings.warn(
                f"'{source.name}' does not touch the first grid, nor any that does, so its level is not tied to it. "
                "Check the CRSs, or add a regional grid that covers both."
            )
        elif error > NOTABLE_SHARE * spread:
            findings.warn(
                f"'{source.name}' overlaps the others too little to show its tilt, so its far side may be off by "
                f"{error:.2g}. The detail is not affected. A regional grid that covers all would settle it."
            )
        if after > NOTABLE_SHARE * spread and source is not sources[0]:
            findings.warn(
                f"'{source.name}' still differs from its neighbours by {after:.3g} RMS, against anomalies of "
                f"{spread:.3g}. Check that all are one quantity in one unit, and continue them to one height."
            )
    findings.measure(
        "misfit", max(levelling.after), "", "the greatest RMS difference of a levelled grid from the others"
    )
    return corrections


def _lay_under(merged: Piece, piece: Piece, plane: Plane, coarseness: float) -> None:
    """Add a piece and its plane to the merged grid in place, under what is there already."""

    def join(box: Box) -> Block:
        wide, inner = grown(box, HALO_CELLS, HALO_CELLS), np.s_[HALO_CELLS:-HALO_CELLS, HALO_CELLS:-HALO_CELLS]
        lower = piece[wide]
        both = sutured(merged[wide], Block(lower.values + plane.on(wide), lower.surveyed), coarseness)
        return Block(both.values[inner].astype(np.float32), both.surveyed[inner])

    # A block is written only once every block whose halo reaches it has been read.
    boxes, waiting = piece.blocks(), []
    for box, block in zip(boxes, streamed(join, boxes)):
        waiting.append((box, block))
        while waiting[0][0][0].stop + HALO_CELLS <= box[0].start:
            done, values = waiting.pop(0)
            merged[done] = values
    for done, values in waiting:
        merged[done] = values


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
