"""One candidate on its way through the comparison, and the `Body` that the user is told of in the end."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ... import tuning
from ...bodies import Body
from ...geometry import Direction
from ...runtime.storage import with_halo
from .candidates import Candidate, unit
from .region import Region, closed
from .search import Search
from .trial import Trial
from .verdict import Verdict, at_first_sight, evidence_for, judge
from .window import Window

HOPELESS_RATIO = 1.1  # If the free vectors' direction fits no better than this, no better one is looked for.
OUTLINED_POWER_SHARE = 0.95  # The part of a body's power that lies within its outline.


@dataclass(eq=False)
class Case:
    """A candidate, its `number` among the search's owners, and what has been found of it so far.

    is_tried: it was drawn, or its free vectors lie far enough off the `inducing` unit vector to be worth a trial.
    """

    search: Search
    number: int
    candidate: Candidate
    inducing: np.ndarray
    verdict: Verdict
    is_tried: bool
    is_remanent: bool = False

    @classmethod
    def opened(cls, search: Search, number: int, candidate: Candidate) -> Case | None:
        """Return a candidate's case, and claim its cells if it is to be tried. None if it lies mostly in another."""
        region = candidate.region
        power, free = search.length(region.box) ** 2, region.cells & (search.owners[region.box] == 0)
        rest = Region.of(free, region.box)
        if rest is None or (not candidate.drawn and power[free].sum() < power[region.cells].sum() / 2):
            return None
        inducing = np.array(search.site(region.centre).directions[1].vector)
        candidate = candidate.on(rest, search.surveyed_vectors(rest.box))
        verdict, is_off = at_first_sight(candidate, inducing)
        case = cls(search, number, candidate, inducing, verdict, is_off or candidate.drawn is not None)
        if case.is_tried:
            rest.mark(search.owners, number)
        return case

    @property
    def region(self) -> Region:
        return self.candidate.region

    @property
    def is_doubtful(self) -> bool:
        """Lavas are rough where they are magnetic. So a rough low is no hole, though no one body may explain it."""
        if self.candidate.drawn:
            return self.candidate.drawn.status == "doubtful"
        is_rough_low = self.verdict.direction @ self.inducing < -0.5 and self.candidate.is_rough
        return not self.is_remanent and (is_rough_low or self.verdict.evidence > tuning.LIKELY_EVIDENCE)

    def window(self, remanent: Collection[int]) -> Window:
        """Return its surroundings, with the other bodies of these numbers taken as explained."""
        return Window(self.search, self.search.loosened(self.region), [one for one in remanent if one != self.number])

    def try_among(self, remanent: Collection[int], enough: float = math.inf) -> None:
        """Set the verdict by a trial in that `window`. With `enough` evidence, the direction is not refined."""
        candidate, free = self.candidate, unit(self.candidate.moment)
        if self.verdict.evidence > enough:
            return
        window = self.window(remanent)
        is_as_before = bool(remanent) and not candidate.drawn and not window.others.any()
        if not window.is_surveyed or (is_as_before and self.verdict.evidence < tuning.LIKELY_EVIDENCE):
            return
        trial, tilt = Trial(window, self.search.sheets, free), self.search.tilt(self.region)
        self.verdict = replace(self.verdict, evidence=evidence_for(trial, free, candidate, tilt))
        is_hopeful = trial.cost(trial.inducing) - trial.cost(free) > math.log(HOPELESS_RATIO)
        if candidate.drawn or self.is_remanent or (is_hopeful and self.verdict.evidence <= enough):
            self.verdict = judge(trial, candidate, tilt)

    def body(self) -> Body:
        """Return it on the survey's cells, with its strength in A/m."""
        search, drawn, verdict = self.search, self.candidate.drawn, self.verdict
        box = with_halo(self.region.box, 2, search.shape)[0]
        inside, length, corner = self.region.on(box), search.length(box), [cut.start for cut in box]
        strong = search.read(box)[..., inside & (length >= length[inside].max() / 2)]
        centre = np.add(ndimage.center_of_mass(inside * length**2 + 1e-30), corner).tolist()
        share = inside.astype(np.float32) if drawn else _outlined(length, inside)
        direction = Direction.of(*verdict.direction)
        return Body(
            *search.on_survey(centre),
            direction,
            verdict.error,
            direction.angle_to(search.site(centre).directions[0]),
            float(np.max(np.linalg.norm(strong, axis=0).mean(axis=1) * search.sheets.magnetizations)),
            float(np.sum(length[inside & search.has_data(box)] ** 2)) / search.power,
            self.is_remanent,
            (search.on_survey(corner), search.mesh.coarsening.steps, share),
            verdict.evidence,
            self.is_doubtful,
            drawn,
            verdict.overrules,
        )


def _outlined(length: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the length over twice the greatest level above which one connected part holds nearly all the power."""
    near, power = ndimage.maximum_filter(inside, 5), inside * length**2
    for level in length[inside].max() * np.geomspace(0.6, 0.01, 24):
        parts = ndimage.label(near & (length >= level))[0]
        powers = np.bincount(parts.ravel(), power.ravel())[1:]
        if powers.max() >= OUTLINED_POWER_SHARE * power.sum():
            break
    share = length / (2 * level)
    return np.where(closed(parts == 1 + powers.argmax()), np.maximum(share, 0.51), np.minimum(share, 0.49))
