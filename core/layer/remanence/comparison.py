"""Which of a mesh's bodies are remanent, which are doubtful, and which are induced.

Each is first tried alone, with all its neighbours induced, so that the pieces of one induced body cannot bear each
other out. Remanent bodies come in suites. So near one that is clear, the others are tried again with the neighbours in
their own directions, and less evidence serves.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, spatial

from ... import tuning
from ...bodies import Body
from ...runtime.progress import Progress, in_threads, reporting, span
from ...runtime.storage import with_halo
from .candidates import Candidate
from .case import Case
from .region import Region
from .search import Search
from .trial import Trial
from .verdict import degrees_between

SUITE_CELLS = 200  # How far from a clearly remanent body its suite reaches.
TOUCHING_CELLS = 3
ALIKE_ERRORS = 2.0  # Remanent bodies that touch are one, if their directions lie within this many errors.
STEEP_SINE = 0.5  # The end of a dyke seems steeper than 30°.


def compare(
    search: Search, candidates: Sequence[Candidate], progress: Progress, *, is_brief: bool = False
) -> dict[int, Body]:
    """Return the bodies by their numbers. The search's `owners` are left with the cells of the remanent and drawn ones.

    candidates: those that the user drew, and then the others, strongest first. The earlier one takes any shared cells.
    is_brief: a direction is refined only where that may change the decision.
    """
    opened = (Case.opened(search, number, one) for number, one in enumerate(candidates, 1))
    cases = [case for case in opened if case]
    drawn = [case for case in cases if case.candidate.drawn]
    found = [case for case in cases if case.is_tried and not case.candidate.drawn]
    in_threads(lambda case, _: case.try_among((), tuning.CLEAR_EVIDENCE), found, span(progress, 0, 0.4))
    for case in drawn:
        case.is_remanent = bool(case.candidate.drawn and case.candidate.drawn.status == "remanent")
    for case in found:
        case.is_remanent = case.verdict.evidence > tuning.CLEAR_EVIDENCE and not _may_end_a_dyke(case, found)

    clear = spatial.cKDTree(np.reshape([case.region.centre for case in cases if case.is_remanent], (-1, 2)))
    suite = [case for case in found if clear.query(case.region.centre)[0] < SUITE_CELLS]
    numbers = [case.number for case in suite] + [case.number for case in drawn if case.is_remanent]
    enough = tuning.LIKELY_EVIDENCE if is_brief else math.inf
    in_threads(lambda case, _: case.try_among(numbers, enough), drawn + suite, span(progress, 0.4, 0.9))
    for case in suite:
        case.is_remanent |= case.verdict.evidence > tuning.LIKELY_EVIDENCE
    if not is_brief:
        pieces = _join_pieces([case for case in suite if case.is_remanent], span(progress, 0.9, 0.95))
        cases = [case for case in cases if case not in pieces]

    for case in found:
        if not case.is_remanent:
            case.region.mark(search.owners, 0)
    for case in cases:
        if case.is_remanent:
            # A drawn outline is loose already. One that was found misses the weak parts of a ring or a patchy body.
            search.loosened(case.region, filled=not case.candidate.drawn).mark(search.owners, case.number)
    return {case.number: case.body() for case in reporting(cases, span(progress, 0.95, 1))}


def _may_end_a_dyke(case: Case, others: list[Case]) -> bool:
    """Return whether a body and another may be the two ends of one induced dyke, which no window holds whole.

    A dyke along a flat field shows only its ends. They are opposite poles, like the tops of two steep pipes.
    """
    steep = case.verdict.direction[2]
    for other in others if abs(steep) > STEEP_SINE else ():
        if np.sign(steep) * other.verdict.direction[2] < -STEEP_SINE:
            east, north = case.search.mesh.cell.offsets(*np.subtract(other.region.centre, case.region.centre))
            along = np.sign(steep) * np.array([east, north, 0])
            if along @ case.inducing > math.cos(math.radians(tuning.HIDDEN_DYKE_DEGREES)) * np.linalg.norm(along):
                return True
    return False


def _join_pieces(remanent: list[Case], progress: Progress) -> set[Case]:
    """Join each piece of a complex to a stronger one that it touches, try that anew, and return the pieces."""
    by_number, pieces, grown = {case.number: case for case in remanent}, set(), set()
    for case in reporting(remanent[::-1], progress):
        search = case.search
        near = with_halo(case.region.box, TOUCHING_CELLS, search.shape)[0]
        touched = search.owners[near][ndimage.maximum_filter(case.region.on(near), 2 * TOUCHING_CELLS + 1)]
        stronger = (by_number[number] for number in np.unique(touched) if number < case.number and number in by_number)
        if whole := next((other for other in stronger if _are_alike(case, other, list(by_number))), None):
            region = Region.union([case.region, whole.region])
            region.mark(search.owners, whole.number)
            whole.candidate = whole.candidate.on(region, search.surveyed_vectors(region.box))
            pieces.add(case)
            grown.add(whole)
    for case in grown - pieces:
        progress(1)
        case.try_among(by_number)
    return pieces


def _are_alike(case: Case, stronger: Case, remanent: list[int]) -> bool:
    """Return whether two directions agree within their errors, or the stronger body's serves the other too.

    The second holds for the limbs of a fold, each of which hides the part of the direction along its own strike.
    """
    own, other = case.verdict, stronger.verdict
    if degrees_between(own.direction, other.direction) < ALIKE_ERRORS * math.hypot(own.error, other.error):
        return True
    trial = Trial(case.window(remanent), case.search.sheets, own.direction)
    return trial.cost(other.direction) - trial.cost(own.direction) < math.log(tuning.CLEAR_EVIDENCE)
