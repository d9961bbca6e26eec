"""The total magnetization direction of one anomaly, as a pole map finds it for a body that is outlined."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..bodies import KnownBody
from ..errors import InputError
from ..findings import Findings
from ..geometry import Direction
from ..job import Options
from ..numerics.gaps import fill_gaps
from ..progress import Progress, takes_progress
from ..run import transform
from ..storage import EVERYTHING, Box
from ..survey.fill import without_fill
from ..survey.grid import Survey
from ..survey.observations import require_values
from ..transformations import reduction_to_pole

MAX_CELLS = 2**22
ANOMALY_GRADIENT_SHARE = 0.15  # A share of the greatest gradient, at which the anomaly ends.
POOR_DEGREES = 15.0  # A greater spread draws a warning.
POOR_MISFIT_SHARE = 0.5  # A greater misfit, over the anomaly's RMS, draws a warning.


@dataclass(frozen=True)
class DirectionEstimate:
    """`spread` is in degrees; `misfit` is the RMS of what other directions explain, over the anomaly's RMS."""

    direction: Direction
    spread: float
    misfit: float


@takes_progress
def estimate_magnetization_direction(
    survey: Survey,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> DirectionEstimate:
    """Estimate the total magnetization direction of one anomaly.

    Args:
        survey: It should hold the anomaly whole, with some ground around it. Of several, the steepest is taken.
        options: Of these, the memory budget counts.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The `direction`, its `spread` in degrees, and the RMS `misfit` over the anomaly's RMS.

    >>> from eqlayer import core
    >>> scene, field, remanent = core.single_prism(), core.Direction(25, -20), core.Direction(-40, 60)
    >>> survey = core.Survey(scene.fields(field, remanent)[0], core.Site(scene.cell, field))
    >>> core.estimate_magnetization_direction(survey).direction.angle_to(remanent) < 5
    True
    """
    findings = findings or Findings()
    if math.prod(survey.shape) > MAX_CELLS:
        raise InputError(f"The area has more than {MAX_CELLS:,} cells. Give an extent around one anomaly.")
    if not np.ptp(require_values(survey.values)[1]):
        raise InputError("The area is constant, so it shows no direction. Give an extent around an anomaly.")
    values = without_fill(survey.values)[EVERYTHING]
    rows, columns = _around_anomaly(values)
    ring = np.column_stack([np.repeat([rows.start, rows.stop], 2), [columns.start, *[columns.stop] * 2, columns.start]])
    budget = (options or Options()).memory_budget_mb
    outlined = Options(memory_budget_mb=budget, known_bodies=(KnownBody([[ring - 0.5]]),))
    result = transform(survey, reduction_to_pole(), options=outlined)
    (body,) = (body for body in result.findings.bodies if body.drawn)
    findings.warn_all(result.findings.warnings)
    findings.notes.append(f"The body lies at {survey.place(body.row, body.column)}.")
    estimate = DirectionEstimate(body.direction, body.error, body.misfit)
    _report(estimate, findings)
    return estimate


def _report(estimate: DirectionEstimate, findings: Findings) -> None:
    reason = "the one that fits the anomaly best, given its pole field"
    findings.measure("mag_inclination", estimate.direction.inclination, "°", reason)
    findings.measure("mag_declination", estimate.direction.declination, "°", reason)
    findings.measure("direction_spread", estimate.spread, "°", "eight times in ten, the truth is within twice this")
    findings.measure("relative_misfit", estimate.misfit, "", "what other directions explain, over the anomaly's RMS")
    if estimate.spread > POOR_DEGREES or estimate.misfit > POOR_MISFIT_SHARE:
        findings.warn(
            f"The direction is poorly determined: it may be off by {min(2 * estimate.spread, 180):.0f}°, and "
            f"{estimate.misfit:.0%} of the anomaly needs other directions. Choose an extent that holds one compact "
            "anomaly, whole, with some ground around it; or see the BODIES of a pole map, which separates them."
        )


def _around_anomaly(values: np.ndarray) -> Box:
    gradient = ndimage.gaussian_gradient_magnitude(fill_gaps(values.astype(float)), 2.0, mode="nearest")
    labels, _ = ndimage.label(ndimage.maximum_filter(gradient, 5) > ANOMALY_GRADIENT_SHARE * gradient.max())
    return ndimage.find_objects(labels)[labels.flat[gradient.argmax()] - 1]
