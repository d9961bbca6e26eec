"""The polygons that the user drew, and the bodies that were found, as cells of a mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...bodies import Body
from ...errors import InputError
from ...findings import Findings
from ...known_body import MAX_KNOWN_BODIES, KnownBody
from ...numerics.polygons import rasterized
from ...runtime.storage import Box, overlap, shifted
from ..mesh import Mesh

NAMED_POLYGONS = 8


@dataclass(frozen=True, eq=False)
class Outline:
    """The `cells` of one known `body`, within a `box` of the mesh."""

    body: KnownBody
    box: Box
    cells: np.ndarray


def outlines_on(mesh: Mesh, known: Sequence[KnownBody]) -> list[Outline]:
    """Return the cells with data that each polygon covers, largest first. Some may have none."""
    outlines = []
    for body in known:
        moved = body.moved(lambda *at: [mesh.coarsening.from_survey(axis, one) for axis, one in enumerate(at)])
        cells, box = rasterized(moved.polygons, mesh.shape)
        if cells.size <= 9:  # A tiny one may lie between the cells' centres.
            cells[:] = True
        outlines.append(Outline(body, box, cells & np.isfinite(mesh.data[box]) if cells.size else cells))
    return sorted(outlines, key=lambda outline: -np.count_nonzero(outline.cells))


def outlines_of_found(mesh: Mesh, bodies: Sequence[Body]) -> list[Outline]:
    """Return loose outlines, on a coarser mesh, of the remanent and doubtful bodies that the finest one has found."""
    coarsening, outlines = mesh.coarsening, []
    origin, scale = np.array([coarsening.from_survey(axis, 0) for axis in (0, 1)]), 1 / np.array(coarsening.steps)
    for body in [one.moved(origin, scale) for one in bodies if one.is_listed and not one.drawn][:MAX_KNOWN_BODIES]:
        box = body.box(mesh.shape)
        if (cells := body.share(box) >= 0.5).any():
            cells = ndimage.binary_dilation(cells) & np.isfinite(mesh.data[box])
            outlines.append(Outline(KnownBody([], status=body.status), box, cells))
    return outlines


def owners_on(box: Box, outlines: Sequence[Outline]) -> np.ndarray:
    """Return for each cell of a box the index of the polygon that has it, or -1.

    Where two overlap the smaller takes the shared cells, as a plug within a complex should.
    """
    owners = np.full([cut.stop - cut.start for cut in box], -1, np.int16)
    for index, outline in enumerate(outlines):
        if shared := overlap(box, outline.box):
            cells = outline.cells[shifted(shared, -outline.box[0].start, -outline.box[1].start)]
            owners[shifted(shared, -box[0].start, -box[1].start)][cells] = index
    return owners


def usable_bodies(mesh: Mesh, known: Sequence[KnownBody], findings: Findings) -> list[KnownBody]:
    """Return the polygons that have cells of their own on the finest mesh, and tell of the others."""
    outlines = outlines_on(mesh, known)
    usable, off, covered, cut = (list[KnownBody]() for _ in range(4))
    for index, outline in enumerate(outlines):
        whole, own = np.count_nonzero(outline.cells), np.count_nonzero(owners_on(outline.box, outlines) == index)
        (usable if own else covered if whole else off).append(outline.body)
        if 0 < own < whole:
            cut.append(outline.body)
    if known and not usable:
        raise InputError("No polygon of KNOWN_BODIES lies on the data. Check the layer's CRS, or leave it unset.")
    for bodies, reason in ((off, "they are empty, or lie off the data"), (covered, "others cover them")):
        if bodies:
            findings.warn(f"Some of KNOWN_BODIES are left out, because {reason}: {named(bodies)}.")
    if cut:
        findings.notes.append(f"Some of KNOWN_BODIES give up cells to smaller ones that they meet: {named(cut)}.")
    return usable


def named(bodies: Sequence[KnownBody]) -> str:
    """Return the first few names, for a message."""
    more = f" and {len(bodies) - NAMED_POLYGONS:,} more" if len(bodies) > NAMED_POLYGONS else ""
    return ", ".join(body.name for body in bodies[:NAMED_POLYGONS]) + more
