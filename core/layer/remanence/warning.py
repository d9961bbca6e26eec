"""Tell the user of remanent bodies: those that were reduced their own way, or those that a short search finds.

remanent share = the remanent bodies' power / the power of all the ground that was looked at
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ... import tuning
from ...bodies import Body
from ...findings import Findings
from ...runtime.progress import Progress, cancel_check, in_threads, reporting, span
from ...runtime.storage import Box, Workspace, blocks, overlap, with_halo
from ...survey.grid import Survey
from ..fit.assessment import Assessment
from ..fit.direction_error import direction_warning
from ..forward.prior import Prior
from ..mesh.mesh import Mesh
from .comparison import compare
from .drawn import named
from .search import Search, choose_mesh
from .solver import SCREENING_SCHEDULE, WARNING_SCHEDULE, Schedule

MAX_WHOLE_CELLS = 160**2  # A larger mesh is searched in patches, around its steepest blocks.
BLOCK_SIDE_CELLS = 32
PATCH_HALO_CELLS = 32
MIN_PATCHES = 2
CELLS_PER_FURTHER_PATCH = 400_000
SCREENED_CANDIDATES = 4  # Only the strongest are tried, to see whether a longer fit is needed.
NAMED_BODIES = 5
NOTABLE_POWER_SHARE = 0.2  # Doubtful bodies with more of the survey's power draw a warning.
SETTLING = (
    "A hole in magnetic ground looks like a reversed body, and a dip like a direction. If you know the rocks to be "
    "remanent, outline them in KNOWN_BODIES with REMANENCE=1, or change their status in BODIES and give that."
)


def look_for_remanence(assessed: Assessment, progress: Progress) -> tuple[list[Body], str]:
    """Search briefly, and return the bodies that were found and, in words, where they were looked for."""
    mesh = choose_mesh(assessed)
    patches = _patches(mesh, cancel_check(progress))

    def bodies_in(box: Box, schedule: Schedule, most: int | None, report: Progress) -> list[Body]:
        search = Search(assessed, Workspace(math.inf), box, schedule)
        # Bodies have yet to gather after so few steps, so they stand out less.
        candidates = search.propose(span(report, 0, 0.8), tuning.LEAST_CONTRAST / (2 if most else 1))[:most]
        return list(compare(search, candidates, span(report, 0.8, 1), is_brief=True).values())

    def look(box: Box, report: Progress) -> list[Body]:
        screened = bodies_in(box, SCREENING_SCHEDULE, SCREENED_CANDIDATES, span(report, 0, 0.3))
        if not any(body.is_remanent or body.is_doubtful for body in screened):
            return []
        found = bodies_in(box, WARNING_SCHEDULE, None, span(report, 0.3, 1))
        return [replace(body, power=body.power / len(patches)) for body in found]

    searched = [body for found in in_threads(look, patches, progress) for body in found]
    whole = math.prod(mesh.shape) <= MAX_WHOLE_CELLS
    return (
        searched,
        "in the grid" if whole else f"around the grid's {len(patches)} steepest anomalies; there may be more",
    )


def warn_of_remanence(looked: tuple[list[Body], str] | None, prior: Prior, survey: Survey, findings: Findings) -> float:
    """Warn of a direction error and of the bodies that were `looked` for. Return those bodies' share of the power."""
    searched, where = looked or ([], "")
    bodies = [body for body in searched if body.is_remanent]
    if looked:
        findings.measure("remanent_bodies", len(bodies), "", f"clearly magnetized in other directions, {where}")
    if bodies:
        findings.warn(
            f"Remanence: bodies are magnetized far from the direction given, at {_listed(bodies, survey)}. Around them "
            "the map has false lows and tails. Set REMANENCE=1 in a reduction to the pole, 'Apparent magnetization' or "
            f"'Pseudogravity', which gives each body its own direction. {direction_warning(prior)}".strip()
        )
    else:
        _tell_of_doubts(searched, survey, findings)
        if misdirected := direction_warning(prior):
            findings.warn(f"{misdirected} If they are right, it may be remanence: try REMANENCE=1.")
    return sum(body.power for body in bodies)


def report_bodies(bodies: list[Body], survey: Survey) -> Findings:
    """Return what the user is told of the `bodies` of a run with remanence, which come strongest first."""
    findings, remanent = Findings(bodies=bodies), [body for body in bodies if body.is_remanent]
    findings.measure("remanent_bodies", len(remanent), "", "each reduced in its own direction")
    findings.notes.append(
        f"Remanent bodies lie at {_listed(remanent, survey)}. Each is a high on the map, even a reversed one."
        if remanent
        else "No body is clearly magnetized in another direction, so the map is that of REMANENCE=0."
    )
    _tell_of_doubts(bodies, survey, findings)
    narrowly = [body for body in remanent if not body.drawn and body.evidence < tuning.CLEAR_EVIDENCE**2]
    reversed_ = [body for body in narrowly if body.angle > 180 - 2 * body.error]
    if sum(body.power for body in reversed_) > NOTABLE_POWER_SHARE:
        findings.warn(
            f"The highs at {_listed(reversed_, survey)} are taken for reversely magnetized bodies, but holes in "
            "magnetic ground would look nearly the same. If those rocks are barren, set their status in BODIES to "
            "'induced', and give that as KNOWN_BODIES."
        )
    if unproven := [body.drawn for body in remanent if body.drawn and body.evidence < tuning.LIKELY_EVIDENCE]:
        findings.notes.append(
            f"Some of KNOWN_BODIES are remanent on your word alone, since induced rock explains the data as well: "
            f"{named(unproven)}."
        )
    if overruled := [body.drawn for body in remanent if body.drawn and body.overrules]:
        findings.warn(
            f"The data contradict the direction given for some of KNOWN_BODIES, so it was fitted: {named(overruled)}. "
            "Give the total magnetization, induced plus remanent, and check the outline."
        )
    return findings


def _tell_of_doubts(bodies: list[Body], survey: Survey, findings: Findings) -> None:
    """Name the doubtful bodies: in a warning if they make much of the map, and else in a note."""
    doubtful = [body for body in bodies if body.is_doubtful]
    if sum(body.power for body in doubtful) > NOTABLE_POWER_SHARE:
        findings.warn(
            f"The map is unreliable around {_listed(doubtful, survey)}. The rocks there may be remanent, as reversed "
            f"lavas are, but no body clearly explains them, so they keep the field's direction. Check the date or "
            f"the angles too. {SETTLING}"
        )
    elif doubtful:
        findings.notes.append(f"Doubtful bodies keep the field's direction, at {_listed(doubtful, survey)}. {SETTLING}")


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
