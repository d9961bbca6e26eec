"""From the polygons that the user drew to candidates on the mesh."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...findings import Findings
from ...known_body import KnownBody
from ...numerics.polygons import rasterized
from ...runtime.storage import with_halo
from .candidates import GROUND_CELLS, MIN_CELLS, Candidate, contrasts_of
from .region import Region
from .search import BORDER_CELLS, Search

NAMED_POLYGONS = 8


def drawn_regions(known: Sequence[KnownBody], search: Search, findings: Findings) -> dict[KnownBody, Region]:
    """Return the cells of each polygon that can be used, smallest first, and warn of the others.

    Where two overlap, the smaller takes the shared cells, as a plug within a complex should.
    """
    coarsening, regions = search.mesh.coarsening, {}
    left_out: dict[str, list[KnownBody]] = {}
    for body in known:
        moved = body.moved(
            lambda *at: [coarsening.from_survey(axis, one) + BORDER_CELLS for axis, one in enumerate(at)]
        )
        cells, box = rasterized(moved.polygons, search.shape)
        region = Region.of(cells, box)
        if region is None and cells.size:  # A tiny one lies between the cells' centres.
            region = Region(box, np.arange(cells.size).reshape(cells.shape) == 0)
        if region is None or not search.has_data(region.box)[region.cells].any():
            left_out.setdefault("they are empty, or lie off the data", []).append(body)
        else:
            regions[body] = region
    if known and not regions:
        raise InputError("No polygon of KNOWN_BODIES lies on the data. Check the layer's CRS, or leave it unset.")
    usable, overlapping = {}, []
    for body, region in sorted(regions.items(), key=lambda item: item[1].area):
        rest = Region.of(region.cells & (search.owners[region.box] == 0), region.box)
        if rest is None or np.count_nonzero(search.has_data(rest.box)[rest.cells]) < MIN_CELLS:
            small = f"they cover under {MIN_CELLS} blocks of {search.mesh.cell.size:.3g} m, so draw them wider"
            left_out.setdefault(small if region.area < 2 * MIN_CELLS else "others cover them", []).append(body)
        else:
            usable[body] = rest
            rest.mark(search.owners, 1)
            overlapping += [body] * (rest.area < region.area)
    for region in usable.values():
        region.mark(search.owners, 0)
    for reason, bodies in left_out.items():
        findings.warn(f"Some of KNOWN_BODIES are left out, because {reason}: {named(bodies)}.")
    if overlapping:
        findings.notes.append(
            f"Some of KNOWN_BODIES give up cells to smaller ones that they meet: {named(overlapping)}."
        )
    return usable


def as_candidate(search: Search, body: KnownBody, region: Region) -> Candidate:
    """Return a drawn body with its contrast. Its direction is the field's until its vectors are looked at."""
    box = with_halo(region.box, GROUND_CELLS, search.shape)[0]
    has_data, inducing = search.has_data(box), np.array(search.site(region.centre).directions[1].vector)
    contrasts = contrasts_of(search.length(box), region.on(box) & has_data, has_data)
    return Candidate(region, inducing, *contrasts, drawn=body)


def named(bodies: Sequence[KnownBody]) -> str:
    """Return the first few names, for a message."""
    more = f" and {len(bodies) - NAMED_POLYGONS:,} more" * (len(bodies) > NAMED_POLYGONS)
    return ", ".join(body.name for body in bodies[:NAMED_POLYGONS]) + more
