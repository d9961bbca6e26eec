"""Tell the user of remanent bodies: those that were reduced their own way, or those that a short search finds.

remanent share = the remanent bodies' power / the power of all the bodies that were looked at
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ...bodies import Body
from ...findings import Findings
from ...geometry import Waves
from ...runtime.progress import Progress, cancel_check, in_threads, reporting, span
from ...runtime.storage import Box, blocks, box_shape, overlap, with_halo
from ...survey.grid import Survey
from ..fit.assessment import Assessment
from ..fit.direction_error import direction_warning
from ..fit.multigrid import Fit
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from ..mesh.tiles import tile_on
from .search import MARGIN_CELLS, Search
from .solver import SCREENING_SCHEDULE, SHORT_SCHEDULE

MAX_WHOLE_CELLS = 160**2  # A larger mesh is searched in patches, around its steepest blocks.
BLOCK_SIDE_CELLS = 32
PATCH_HALO_CELLS = 32
MIN_PATCHES = 2
CELLS_PER_FURTHER_PATCH = 400_000
NAMED_BODIES = 5
EVIDENT_LOW_SHARE = 0.05  # Induced rocks leave a smaller share of their pole map's power in lows.
EVIDENT_ERRORS = 5.0  # Dykes and bodies at the rim seem off the field by fewer times their direction's error.
REVERSED_ERRORS = 3.0  # A body that the search left induced still counts if it is this many errors off,
REVERSED_LOW_SHARE = 0.85  # and the pole map shows it as hardly anything but a low.
NOTABLE_POWER_SHARE = 0.25  # A share of the strongest body's. A doubtful body with more is named.


def look_for_remanence(assessed: Assessment, progress: Progress) -> tuple[list[Body], str]:
    """Search briefly, and return the bodies that were found and, in words, where they were looked for."""
    search = Search(assessed)
    patches = _patches(search.mesh, cancel_check(progress))

    def look(box: Box, report: Progress) -> list[Body]:
        found = search.in_tile(tile_on(box, MARGIN_CELLS // 2), SCREENING_SCHEDULE, span(report, 0, 0.3))
        if found and found.needs_longer_fit:
            found = search.in_tile(tile_on(box, MARGIN_CELLS), SHORT_SCHEDULE, span(report, 0.3, 1))
        return list(found.bodies.values()) if found else []

    searched = [body for found in in_threads(look, patches, progress) for body in found]
    whole = math.prod(search.mesh.shape) <= MAX_WHOLE_CELLS
    return (
        searched,
        "in the grid" if whole else f"around the grid's {len(patches)} steepest anomalies; there may be more",
    )


def warn_of_remanence(
    looked: tuple[list[Body], str] | None, prior: Prior, fit: Fit, survey: Survey, findings: Findings
) -> float:
    """Warn of a direction error and of the bodies that were `looked` for. Return those bodies' share of the power.

    Evidence is a direction that is well determined, or a false low that the induced `fit` needs in its place. Without
    either, plain highs such as a sill or a dyke explain the data as well.
    """
    searched, where = looked or ([], "")
    evident = [body for body in searched if _is_evident(body, prior, fit)]
    bodies = [body for body in searched if body.is_remanent or body in evident] if evident else []
    if looked:
        findings.measure("remanent_bodies", len(bodies), "", f"clearly magnetized in other directions, {where}")
    if bodies:
        findings.warn(
            f"Remanence: bodies are magnetized far from the direction given, at {_listed(bodies, survey)}. Around them "
            "the map has false lows and tails. Set REMANENCE=1 in a reduction to the pole, 'Apparent magnetization' or "
            f"'Pseudogravity', which gives each body its own direction. {direction_warning(prior)}".strip()
        )
    elif misdirected := direction_warning(prior):
        findings.warn(f"{misdirected} If they are right, it may be remanence: try REMANENCE=1.")
    return sum(body.power for body in bodies) / (sum(body.power for body in searched) or 1)


def _is_evident(body: Body, prior: Prior, fit: Fit) -> bool:
    if body.is_remanent:
        return body.angle > EVIDENT_ERRORS * body.error or _low_share(body, prior, fit) > EVIDENT_LOW_SHARE
    return body.angle > REVERSED_ERRORS * body.error and _low_share(body, prior, fit) > REVERSED_LOW_SHARE


def _low_share(body: Body, prior: Prior, fit: Fit) -> float:
    """Return the share of a body's power, in the induced pole map, that lies below the ground around it."""
    box, mesh = body.box(fit.mesh.shape), fit.mesh
    size = math.ceil(math.sqrt(math.prod(box_shape(box, mesh.shape))))
    around, inner = with_halo(with_halo(box, size // 4, mesh.shape)[0], size + PATCH_HALO_CELLS // 2, mesh.shape)
    layer, valid = fit.layer[around], np.isfinite(mesh.data[around])
    rows, columns = (np.pi * np.arange(length) / length for length in layer.shape)
    pole = fft.idctn(prior.pole_filter(Waves(rows[:, None], columns[None, :], mesh.cell).radial) * fft.dctn(layer))
    relief = (pole - np.quantile(pole[valid], 0.25))[inner][valid[inner]] if valid.any() else np.zeros(1)
    return float(np.sum(np.minimum(relief, 0) ** 2) / (np.sum(relief**2) + 1e-30))


def report_bodies(bodies: list[Body], survey: Survey) -> Findings:
    """Return what the user is told of the `bodies` of a run with remanence, which come strongest first."""
    findings, remanent = Findings(bodies=bodies), [body for body in bodies if body.is_remanent]
    findings.measure("remanent_bodies", len(remanent), "", "each reduced in its own direction")
    findings.notes.append(
        f"Remanent bodies lie at {_listed(remanent, survey)}. Each is a high on the map, even a reversed one."
        if remanent
        else "No body is clearly magnetized in another direction, so the map is that of REMANENCE=0."
    )
    if doubtful := [body for body in bodies if body.is_doubtful and body.power > NOTABLE_POWER_SHARE * bodies[0].power]:
        findings.notes.append(
            f"Left induced, though they may not be: {_listed(doubtful, survey)}. They lie at a rim or a gap, or stand "
            "out too little."
        )
    return findings


def _listed(bodies: list[Body], survey: Survey) -> str:
    named = [
        f"{survey.place(body.row, body.column)} ({body.angle:.0f}° from the field)"
        for body in sorted(bodies, key=lambda body: -body.power)[:NAMED_BODIES]
    ]
    return "; ".join(named) + (
        f"; and {len(bodies) - NAMED_BODIES:,} more places" if len(bodies) > NAMED_BODIES else ""
    )


def _patches(mesh: Mesh, progress: Progress) -> list[Box]:
    """Boxes that do not overlap."""
    cells = math.prod(mesh.shape)
    if cells <= MAX_WHOLE_CELLS:
        return blocks(mesh.shape, (mesh.shape[0], mesh.shape[1]))
    boxes = blocks(mesh.shape, (BLOCK_SIDE_CELLS, BLOCK_SIDE_CELLS))
    steepness = []
    for strip in reporting(blocks(mesh.shape, (BLOCK_SIDE_CELLS, mesh.shape[1])), progress):
        values = mesh.data[strip]
        squares = sum(np.nan_to_num(np.diff(values, axis=axis, append=np.nan)) ** 2 for axis in range(2))
        steepness += np.add.reduceat(np.sum(squares, axis=0), range(0, mesh.shape[1], BLOCK_SIDE_CELLS)).tolist()
    patches: list[Box] = []
    for index in np.argsort(steepness)[::-1]:
        patch = with_halo(boxes[index], PATCH_HALO_CELLS, mesh.shape)[0]
        if not any(overlap(patch, other) for other in patches):
            patches.append(patch)
        if len(patches) == MIN_PATCHES + cells // CELLS_PER_FURTHER_PATCH:
            break
    return patches
