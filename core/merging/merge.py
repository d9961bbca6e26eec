"""Resample, level and join: merged = the upper survey, and beside it the lower one + its plane + the suture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..findings import Findings
from ..geometry import Cell
from ..physics.polynomial import Plane
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import nth_span, report, span, streamed
from ..runtime.storage import MEGABYTE, Box, Workspace, Writable, grown
from ..survey.fill import WithoutFill
from ..survey.observations import require_values
from .levelling import fit_planes
from .pieces import Block, Piece, Source, resampled
from .suture import HALO_CELLS, sutured

NOTABLE_SHARE = 0.25  # A share of the data's spread. A greater error draws a warning.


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
