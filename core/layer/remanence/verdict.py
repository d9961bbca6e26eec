"""One body's direction, the error of that, and the evidence that it is not the field's.

    gain = credit x ln(the misfit of the best induced model / the misfit with its own direction)
    1 / ln evidence = 1 / gain + (feigned angle / its angle from the field)²

The induced models are a body along the field, and a hole in magnetic ground. The credit is less for a body that stands
out little, since the trial's smooth ground misses the odd strong anomaly. The second line allows for a dip, which turns
a direction unseen: near the field's, no gain is enough.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ... import tuning
from .candidates import Candidate, unit
from .trial import Trial

# The calibration of the errors, which `make benchmark ARGS=remanence` checks.
LEAST_ERROR_DEGREES = 5.0  # What a body's dip and shape leave, however strong it is.
NO_CONTRAST_ERROR_DEGREES = 70.0  # The error of the free vectors, for a body no stronger than the ground around it.
MAX_SCATTER_DEGREES = 15.0  # With more among its free vectors, a body's direction comes from the trial anyway.
MAX_ERROR_DEGREES = 90.0
EFFECTIVE_COUNT = 50.0  # A window's observations are worth this many independent ones.
USUAL_CONTRAST = 50.0  # The contrast that earns a credit of 1.
TRIED_ERRORS = 1.5  # Free vectors that lie nearer to the field's direction are not tried.
CONFLICT_ERRORS = 3.0  # A measured direction that lies farther from the fitted one is set aside.


@dataclass(frozen=True, eq=False)
class Verdict:
    """`direction` is a unit vector (east, north, down), and `error` is in degrees.

    evidence: 1 where an induced model explains the data as well.
    overrules: the data clearly contradict the direction that was measured.
    """

    direction: np.ndarray
    error: float
    evidence: float = 1.0
    overrules: bool = False


def at_first_sight(candidate: Candidate, inducing: np.ndarray) -> tuple[Verdict, bool]:
    """Return the verdict of the free vectors alone, and whether they are far enough off the field for a trial."""
    direction = unit(candidate.moment)
    error = math.hypot(LEAST_ERROR_DEGREES, NO_CONTRAST_ERROR_DEGREES / math.sqrt(candidate.contrast))
    angle = degrees_between(direction, inducing)
    return Verdict(direction, min(max(error, angle), MAX_ERROR_DEGREES)), angle > TRIED_ERRORS * error


def judge(trial: Trial, candidate: Candidate, tilt: float) -> Verdict:
    """Return the verdict of a trial. `tilt` is the degrees by which the ground slopes, which the flat sheets do not.

    The direction is a mean of the trial's, the free vectors' and any measured one, by their inverse covariances. The
    free vectors see finer detail, so they count most in a compact body, where they agree among themselves.
    """
    free, drawn = unit(candidate.moment), candidate.drawn
    measured = np.array(drawn.direction.vector) if drawn and drawn.direction else None
    fits = [trial.best(start) for start in (measured, free) if start is not None]
    if len(fits) > 1 and trial.cost(fits[0][0]) - trial.cost(fits[1][0]) > math.log(tuning.LIKELY_EVIDENCE):
        del fits[0]
    fitted, covariance = fits[0][0], 2 * fits[0][1] / EFFECTIVE_COUNT
    evidence, apart = evidence_for(trial, fitted, candidate, tilt), degrees_between(fitted, free)
    spread = math.degrees(math.sqrt(np.trace(covariance)))
    scatter = min(candidate.scatter, MAX_SCATTER_DEGREES)
    error = min(math.hypot(LEAST_ERROR_DEGREES, tilt, spread, scatter, apart / 2), MAX_ERROR_DEGREES)
    if drawn is None or measured is None:
        return Verdict(
            _mean(fitted, covariance, free, math.hypot(LEAST_ERROR_DEGREES, candidate.scatter)), error, evidence
        )
    if degrees_between(fitted, measured) > CONFLICT_ERRORS * math.hypot(error, drawn.error):
        return Verdict(fitted, error, evidence, overrules=True)
    # The error is not less still, because a direction that is fed back came from these same data.
    return Verdict(_mean(fitted, covariance, measured, drawn.error), min(error, drawn.error), evidence)


def degrees_between(first: np.ndarray, second: np.ndarray) -> float:
    """Return the angle between two unit vectors."""
    return math.degrees(math.acos(np.clip(first @ second, -1, 1)))


def evidence_for(trial: Trial, direction: np.ndarray, candidate: Candidate, tilt: float) -> float:
    """Return the evidence for one direction, which is 1 or more. `tilt` is as in `judge`."""
    angle, induced = degrees_between(direction, trial.inducing), trial.cost(trial.inducing)
    if angle > 90 and not candidate.is_rough:
        # A hole is credited with only a part of what it explains: less if it is long and narrow, and less still if it
        # is so deep that the ground around it, which hardly varies, cannot be that magnetic.
        likely = min(math.exp(-candidate.elongation / tuning.HOLE_ELONGATION), USUAL_CONTRAST / candidate.prominence)
        induced -= likely * max(induced - trial.cost(-trial.inducing), 0)
    gain = max(induced - trial.cost(direction), 0) * (candidate.contrast / USUAL_CONTRAST) ** tuning.CONTRAST_EXPONENT
    feigned = math.hypot(tuning.FEIGNED_DEGREES, tuning.FEIGNED_TILTS * tilt)
    return math.exp(gain * angle**2 / (angle**2 + gain * feigned**2 + 1e-30))


def _mean(fitted: np.ndarray, covariance: np.ndarray, other: np.ndarray, error: float) -> np.ndarray:
    """Return the mean of two unit vectors. One has a covariance in radians², and the other an error in degrees."""
    both = covariance + math.radians(error) ** 2 / 2 * np.eye(3)
    return unit(fitted + covariance @ np.linalg.solve(both, other - fitted))
